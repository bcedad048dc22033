"""Run one measurement in a fresh process, and what a row makes of it."""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import ProcessPoolExecutor
import fcntl
from functools import cache
import logging
import multiprocessing
import os
from typing import Any, NamedTuple

from . import BenchmarkError

# It only ends a hang, and includes the wait for other trials to start.
_TIME_LIMIT = 720
RUNS = 3
# Closer start-ups would only queue for two cores.
_STAGGER = 2.5
_launching = asyncio.Lock()
# Each process has its own shared lock on this file for as long as it starts up.
_STARTING = os.open(__file__, os.O_RDONLY)


class Figure(NamedTuple):
    """One line of the table."""

    name: str
    ours: str
    target: str
    # None for a figure without a target.
    met: bool | None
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


def _begin_start_up() -> None:
    fcntl.flock(_STARTING, fcntl.LOCK_SH)


# Only once, or later start-ups would stretch a trial that is under way.
@cache
def _end_start_up() -> None:
    fcntl.flock(_STARTING, fcntl.LOCK_EX)
    fcntl.flock(_STARTING, fcntl.LOCK_UN)


async def all_started() -> None:
    """Wait until no trial is starting up, as that takes a whole core."""
    await asyncio.to_thread(_end_start_up)


async def isolated[T, *Ts](trial: Callable[[*Ts], Awaitable[T]], *arguments: *Ts) -> T:
    """Return a trial's result. No trial inherits another's memory or caches."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, _begin_start_up) as process:
        async with _launching:
            result = process.submit(_run, trial, arguments)
            await asyncio.sleep(_STAGGER)
        return await asyncio.wrap_future(result)


async def side_by_side[T, *Ts](
    trial: Callable[[*Ts], Awaitable[T]], *arguments: *Ts, runs: int = RUNS
) -> list[T]:
    """Return the results of several runs of a trial."""
    return await asyncio.gather(*(isolated(trial, *arguments) for _ in range(runs)))
