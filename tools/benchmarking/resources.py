"""The CPU and memory that the integration adds to Home Assistant."""

import asyncio
from contextlib import AsyncExitStack
import gc
from pathlib import Path
import resource
import sys
import time
import tracemalloc
from typing import NamedTuple

from .core import home_assistant, until
from .hub import Hub
from .lines import reference_line
from .simulation import simulated
from .trial import Figure, isolated

MEGABYTE = 1_000_000
_IDLE_SECONDS = 5
_EXCHANGES = 100_000
_WARM_UP_EXCHANGES = 20_000
# The silence between frames alone would keep one line busy for seven minutes.
_PARALLEL_LINES = 10
# What is in flight differs from one moment to the next. A leak in one exchange of
# fifty would exceed this.
_STEADY_BLOCKS = 2000


class _Cost(NamedTuple):
    # As a part of one core.
    cpu: float
    memory: int
    exchanges: int


def resident_bytes() -> int:
    """Return the memory that this process occupies now."""
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * resource.getpagesize()


async def _cpu_share(seconds: float) -> float:
    cpu, started = time.process_time(), time.monotonic()
    await asyncio.sleep(seconds)
    return (time.process_time() - cpu) / (time.monotonic() - started)


async def _idle_share() -> float:
    # Start-up has some work left.
    await asyncio.sleep(2)
    return await _cpu_share(_IDLE_SECONDS)


async def _added_cpu() -> float:
    async with simulated(reference_line()) as line, home_assistant() as hass:
        idle = await _idle_share()
        hub = await Hub.empty(hass, line)
        await hub.fill()
        await line.set_real_time(True)
        return await _cpu_share(60) - idle


async def cpu() -> list[Figure]:
    """Poll the reference line at the default intervals."""
    share = await isolated(_added_cpu)
    return [
        Figure(
            "CPU added on the reference line",
            f"{share:.2%} of a core",
            "under 3%",
            share < 0.03,
        )
    ]


async def _cost_of(copies: int) -> _Cost:
    # Without transmission times, as fifty devices would otherwise fill the line and
    # be polled less often.
    async with (
        simulated(reference_line(copies)) as line,
        home_assistant(recorder=False) as hass,
    ):
        hub = await Hub.empty(hass, line)
        idle = await _idle_share()
        tracemalloc.start()
        # Polls would leave ten PD22 little time to read their tables.
        await hub.fill(state_interval=60, measurement_interval=60)
        await hub.set_options(state_interval=1, measurement_interval=5)
        await asyncio.sleep(5)
        gc.collect()
        memory, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        await line.start_counting()
        return _Cost(await _cpu_share(30) - idle, memory, await line.counted())


async def scaling() -> list[Figure]:
    """Put ten of each model on the line in place of one."""
    one, ten = await asyncio.gather(isolated(_cost_of, 1), isolated(_cost_of, 10))
    cpu_ratio, memory_ratio = ten.cpu / one.cpu, ten.memory / one.memory
    return [
        Figure(
            "Ten times the devices: CPU",
            f"{cpu_ratio:.1f} times ({one.cpu:.2%} to {ten.cpu:.2%}), for "
            f"{ten.exchanges / one.exchanges:.1f} times the requests",
            "at most 10 times",
            cpu_ratio <= 10,
        ),
        Figure(
            "Ten times the devices: memory",
            f"{memory_ratio:.1f} times ({one.memory / MEGABYTE:.1f} to "
            f"{ten.memory / MEGABYTE:.1f} MB)",
            "at most 10 times",
            memory_ratio <= 10,
        ),
    ]


async def _growth() -> tuple[int, int]:
    async with AsyncExitStack() as stack:
        lines = [
            await stack.enter_async_context(simulated(reference_line()))
            for _ in range(_PARALLEL_LINES)
        ]
        hass = await stack.enter_async_context(home_assistant(recorder=False))
        hubs = [await Hub.empty(hass, line) for line in lines]
        await asyncio.gather(*(hub.fill() for hub in hubs))
        await asyncio.gather(
            *(
                h.set_options(state_interval=0.04, measurement_interval=0.04)
                for h in hubs
            )
        )
        for line in lines:
            await line.start_counting()

        async def memory_after(exchanges: int) -> tuple[int, int]:
            async def done() -> bool:
                return sum([await line.counted() for line in lines]) >= exchanges

            await until(done)
            gc.collect()
            return sys.getallocatedblocks(), resident_bytes()

        blocks, resident = await memory_after(_WARM_UP_EXCHANGES)
        later = await memory_after(_WARM_UP_EXCHANGES + _EXCHANGES)
        return later[0] - blocks, later[1] - resident


async def growth() -> list[Figure]:
    """Watch the memory over many exchanges."""
    blocks, resident = await isolated(_growth)
    return [
        Figure(
            f"Growth over {_EXCHANGES:,} exchanges",
            f"{blocks:+,} allocations, {resident / MEGABYTE:+.1f} MB",
            f"none (under {_STEADY_BLOCKS:,} and 1 MB)",
            blocks < _STEADY_BLOCKS and resident < MEGABYTE,
        )
    ]
