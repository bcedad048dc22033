"""Whether the hub learns the timing that a device needs."""

import asyncio
from dataclasses import replace

from .hub import steady_hub
from .lines import reference_line, trs04a
from .simulation import simulated
from .timings import unread
from .trial import Figure, all_started, isolated

_SLOW = (replace(trs04a(101), needs_pause=0.06), replace(trs04a(102), reply_delay=0.5))
_LEARNING_SECONDS = 300
_WATCHED_SECONDS = 60


async def _losses() -> Figure:
    async with simulated(reference_line(), _SLOW) as line, steady_hub(line) as hub:
        await all_started()
        hub.add(_SLOW)
        await asyncio.sleep(_LEARNING_SECONDS)
        async with line.recorded() as recording:
            before = hub.failures
            await asyncio.sleep(_WATCHED_SECONDS)
            failures = hub.failures - before
    # A request that collides gets no reply either.
    lost = sum(exchange.reply is None for exchange in recording.exchanges)
    # A hub that gives a device up loses no requests to it.
    missing = unread(recording, (*line.stations, *_SLOW))
    return Figure(
        "Requests lost beside two slow devices, after five minutes",
        f"{lost} of {len(recording.exchanges)}; {failures} by the hub's count"
        + (f"; {missing} values never read" if missing else ""),
        "none",
        not (lost or failures or missing),
    )


async def slow_devices() -> list[Figure]:
    """Add a device that needs a pause and one that answers late, with no options."""
    return [await isolated(_losses)]
