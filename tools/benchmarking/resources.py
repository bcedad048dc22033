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
from .hub import Hub, steady_hub
from .lines import reference_line
from .others import built_in
from .simulation import Simulation, simulated
from .trial import Figure, isolated, side_by_side

MEGABYTE = 1_000_000
# A whole number of every interval, so that each recurring job counts in full.
_CPU_SECONDS = 60
# The built-in integration cannot keep up with the hub's one second for states.
_COMMON_INTERVAL = 5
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
    exchanges: int
    memory: int = 0


def resident_bytes() -> int:
    """Return the memory that this process occupies now."""
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * resource.getpagesize()


async def _running_cost(line: Simulation) -> _Cost:
    # Start-up has some work left, and one collection of its garbage would cost as
    # much as a minute's polls.
    await asyncio.sleep(5)
    gc.collect()
    async with line.recorded() as recording:
        before = time.process_time()
        await asyncio.sleep(_CPU_SECONDS)
        used = time.process_time() - before
    return _Cost(used / (recording.end - recording.start), len(recording.exchanges))


async def _idle_cost() -> _Cost:
    async with simulated([]) as line, home_assistant():
        return await _running_cost(line)


async def _our_cost(options: dict[str, float]) -> _Cost:
    async with simulated(reference_line()) as line, steady_hub(line, **options):
        return await _running_cost(line)


async def _built_in_cost() -> _Cost:
    async with simulated(reference_line()) as line, built_in(line, _COMMON_INTERVAL):
        return await _running_cost(line)


async def cpu() -> list[Figure]:
    """Poll the reference line at the default intervals, and as the built-in does."""
    common: dict[str, float] = dict.fromkeys(
        ("state_interval", "measurement_interval"), _COMMON_INTERVAL
    )
    idle, *costs = await asyncio.gather(
        isolated(_idle_cost),
        isolated(_our_cost, {}),
        isolated(_our_cost, common),
        isolated(_built_in_cost),
    )
    default, ours, theirs = (cost.cpu - idle.cpu for cost in costs)
    return [
        Figure(
            "CPU added on the reference line",
            f"{default:.2%} of a core",
            "under 3%",
            default < 0.03,
        ),
        Figure(
            f"CPU added with every live value read every {_COMMON_INTERVAL} s",
            f"{ours:.2%} ({costs[1].exchanges} requests): {ours / theirs:.2f} times",
            "at most half the built-in's",
            ours <= theirs / 2,
            built_in=f"{theirs:.2%} ({costs[2].exchanges} requests)",
        ),
    ]


async def _cost_of(copies: int) -> _Cost:
    # Without transmission times, as fifty devices would otherwise fill the line and
    # be polled less often.
    async with (
        simulated(reference_line(copies)) as line,
        home_assistant(recorder=False) as hass,
    ):
        hub = await Hub.empty(hass, line)
        # What start-up still allocates is not the devices'.
        await asyncio.sleep(5)
        tracemalloc.start()
        # Polls would leave ten PD22 little time to read their tables.
        await hub.fill(state_interval=60, measurement_interval=60)
        await hub.set_options(state_interval=1, measurement_interval=5)
        await asyncio.sleep(5)
        gc.collect()
        memory, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return (await _running_cost(line))._replace(memory=memory)


async def scaling() -> list[Figure]:
    """Put ten of each model on the line in place of one."""
    # The small figure is the one that noise can move.
    ten, ones, idle = await asyncio.gather(
        isolated(_cost_of, 10), side_by_side(_cost_of, 1), isolated(_cost_of, 0)
    )
    one = sorted(ones)[len(ones) // 2]
    spread = (max(ones).cpu - min(ones).cpu) / 2
    small, large = one.cpu - idle.cpu, ten.cpu - idle.cpu
    cpu_ratio, memory_ratio = large / small, ten.memory / one.memory
    return [
        Figure(
            "Ten times the devices: CPU",
            f"{cpu_ratio:.1f} times ({small:.2%} ± {spread:.2%} to {large:.2%}), for "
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
