"""The import of a PD22's data archive into long-term statistics."""

import asyncio
from datetime import UTC, datetime
import time
from typing import NamedTuple

from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.helpers.recorder import get_instance

from . import BenchmarkError
from .floor import wire_time
from .hub import Hub, steady_hub
from .lines import ARCHIVE_PERIOD, HOLDING, HOUR, PD22_SETTINGS, Read, Station, pd22
from .resources import MEGABYTE, resident_bytes
from .simulation import simulated
from .timings import longest, poll_waits
from .trial import RUNS, Figure, isolated, side_by_side

_CAPACITY = 390_000
_CHANNELS = range(1, 11)
# The count of registers fetched, then ten records of five registers.
_PAGE = Read(1, HOLDING, 4205, 51)
_PAGE_RECORDS = 10


class _Import(NamedTuple):
    seconds: float
    added_memory: int


async def _import(hub: Hub, station: Station) -> _Import:
    progress_id = hub.entity_id(station, "sensor", "import_progress")
    before = peak = resident_bytes()
    started = time.monotonic()
    await hub.import_archive(station)
    while not (progress := hub.hass.states.get(progress_id)) or progress.state != "100":
        await asyncio.sleep(0.05)
        peak = max(peak, resident_bytes())
    if (records := progress.attributes["records"]) != station.archived_records:
        raise BenchmarkError(f"{records} of {station.archived_records} records came")
    return _Import(time.monotonic() - started, peak - before)


async def _check_hours(hub: Hub, station: Station) -> None:
    """Fail unless every archived hour of every channel is in the statistics."""
    ids = {hub.entity_id(station, "sensor", f"channel_{n}") for n in station.channels}
    rows = await get_instance(hub.hass).async_add_executor_job(
        lambda: statistics_during_period(
            hub.hass, datetime.fromtimestamp(0, UTC), None, ids, "hour", None, {"mean"}
        )
    )
    expected = station.archived_records // len(ids) * ARCHIVE_PERIOD // HOUR
    if (hours := min(len(rows.get(entity_id, ())) for entity_id in ids)) < expected:
        raise BenchmarkError(f"{hours} of {expected} hours are in the statistics")


async def _timed_import(records: int) -> tuple[float, float]:
    station = pd22(1, _CHANNELS, PD22_SETTINGS, records)
    async with simulated([station]) as line, steady_hub(line) as hub:
        async with line.recorded() as recording:
            await asyncio.sleep(3)
            result = await _import(hub, station)
        await _check_hours(hub, station)
        return result.seconds, longest(poll_waits(recording, [station]))


async def _untimed_import(records: int) -> int:
    station = pd22(1, _CHANNELS, PD22_SETTINGS, records)
    async with simulated([station]) as line, steady_hub(line) as hub:
        await line.set_real_time(False)
        result = await _import(hub, station)
        await _check_hours(hub, station)
        return result.added_memory


async def tenth() -> list[Figure]:
    """Import a tenth of a full archive, with real timing."""
    records = _CAPACITY // 10
    least = records / _PAGE_RECORDS * wire_time(_PAGE, PD22_SETTINGS, PD22_SETTINGS)
    # A neighbour would add to the time, but hardly to a single poll's delay.
    seconds, delay = await isolated(_timed_import, records)
    more = await side_by_side(_timed_import, records, runs=RUNS - 1)
    delay = max(delay, *(later for _, later in more))
    return [
        Figure(
            f"Importing {records:,} records, in wire times of {least:.1f} s",
            f"{seconds / least:.3f}",
            "at most 1.15",
            seconds / least <= 1.15,
        ),
        Figure(
            "Longest delay of an alarm poll during that import",
            f"{delay:.3f} s",
            "at most 0.1 s",
            delay <= 0.1,
        ),
    ]


async def whole() -> list[Figure]:
    """Import a full archive, without transmission times."""
    memory = await isolated(_untimed_import, _CAPACITY)
    return [
        Figure(
            f"Memory added by importing {_CAPACITY:,} records",
            f"{memory / MEGABYTE:.1f} MB",
            "under 30 MB",
            memory < 30 * MEGABYTE,
        )
    ]
