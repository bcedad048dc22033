"""Waiting for another process to get somewhere."""

import asyncio
from collections.abc import Awaitable, Callable

from . import HarnessError

_POLL_INTERVAL = 0.25
# This only ends a hang. A busy machine must never reach it.
_PATIENCE = 180


class GaveUpError(HarnessError):
    """What was awaited did not happen."""


async def wait_until[T](
    what: str, probe: Callable[[], Awaitable[T | None]], patience: float = _PATIENCE
) -> T:
    """Return the probe's first true result."""
    deadline = asyncio.get_running_loop().time() + patience
    while not (result := await probe()):
        if asyncio.get_running_loop().time() > deadline:
            raise GaveUpError(f"Gave up waiting until {what}.")
        await asyncio.sleep(_POLL_INTERVAL)
    return result
