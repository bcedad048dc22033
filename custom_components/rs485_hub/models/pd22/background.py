"""What the PD22's background jobs share."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ...bus.client import Client
from ...bus.errors import BusError, RefusedError
from ...bus.link import Priority
from ...const import LOGGER
from ..driver import Device

# The PD22 gives these exception codes meanings of its own.
IN_PROGRESS = 0x04
IMPOSSIBLE = 0x05
# For a request that does no harm when it arrives twice.
ATTEMPTS = 3

_RETRY = 1.0
_RETRY_AFTER_REFUSAL = 60.0


def spare_time(device: Device) -> Client:
    """Return the device's client for work that can wait."""
    return device.client.at(Priority.BACKGROUND)


async def persist[T](device: Device, work: Callable[[], Awaitable[T]]) -> T:
    """Repeat work until it succeeds. The polls decide whether the device is lost."""
    while True:
        try:
            return await work()
        except BusError as err:
            LOGGER.debug("Background work on %r will be retried: %s", device.name, err)
            refused = isinstance(err, RefusedError) and err.code != IN_PROGRESS
            await asyncio.sleep(_RETRY_AFTER_REFUSAL if refused else _RETRY)


async def rest(alarm: asyncio.Event, seconds: float) -> None:
    """Sleep until an alarm is set or time is up."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await alarm.wait()
    alarm.clear()
