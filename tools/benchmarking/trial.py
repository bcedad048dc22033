"""Run one measurement in a fresh process, and what a row makes of it."""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import ProcessPoolExecutor
import logging
import multiprocessing
from typing import Any, NamedTuple

from . import BenchmarkError

_TIME_LIMIT = 420


class Figure(NamedTuple):
    """One line of the table."""

    name: str
    ours: str
    target: str
    met: bool
    built_in: str = ""
    modbus_connection: str = ""


def _run[T](trial: Callable[..., Awaitable[T]], arguments: tuple[Any, ...]) -> T:
    async def limited() -> T:
        try:
            async with asyncio.timeout(_TIME_LIMIT):
                return await trial(*arguments)
        except TimeoutError:
            raise BenchmarkError(f"No result within {_TIME_LIMIT} s") from None

    logging.basicConfig(level=logging.ERROR)
    # These report every request to a device that was switched off on purpose.
    for name in ("homeassistant.components.modbus", "pymodbus", "tmodbus"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    return asyncio.run(limited())


async def isolated[T, *Ts](trial: Callable[[*Ts], Awaitable[T]], *arguments: *Ts) -> T:
    """Return a trial's result. No trial inherits another's memory or caches."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return await asyncio.wrap_future(process.submit(_run, trial, arguments))
