"""Archived records that must not reach the statistics."""

import asyncio
from datetime import UTC, datetime, timedelta

from homeassistant.components.recorder import statistics
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from simulator import PD22, ArchiveEntry

HOUR = 3600
# 2025-06-01 12:00 in the tests' time zone, on the device's clock and in truth.
NOON = 1748779200
NOON_UTC = datetime(2025, 6, 1, 19, tzinfo=UTC)


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """Have the database ready before Home Assistant is."""


@pytest.fixture
def pd22():
    """Made before time is frozen, as the simulator looks up the time zone."""
    return PD22()


@pytest.fixture
async def visit(pd22, recorder_mock, rig, clock, freezer):
    """Return a call that adds whole hours to the archive and loads the hub."""
    freezer.move_to(NOON_UTC)
    pd22.clock = NOON
    # Not enabled, so that the simulator adds no records of its own.
    pd22.archive_table[0] = ArchiveEntry(1, 600, enabled=False)
    pd22.channels[1] = 0
    rig.line.real_time = False
    await rig.start(pd22, settle=8)
    entity_id = rig.entity_id(pd22, "channel_1")

    async def visit(*, at, archived=(), ahead=0):
        """Return the hours that have statistics. All count from noon."""
        await rig.unload()
        freezer.move_to(NOON_UTC + timedelta(hours=at))
        pd22.clock = NOON + round((at + ahead) * HOUR)
        for hour in archived:
            start = NOON + hour * HOUR
            pd22.data_archive.extend((1, start + 600 * n, 9) for n in range(6))
        await rig.load()
        for _ in range(3):
            await asyncio.sleep(1)
            with clock.held():
                await async_wait_recording_done(rig.hass)
        rows = await rig.hass.async_add_executor_job(
            statistics.statistics_during_period,
            *(rig.hass, NOON_UTC - timedelta(days=2), None, {entity_id}),
            *("hour", None, {"mean"}),
        )
        starts = [row["start"] for row in rows.get(entity_id, ())]
        return [(start - NOON_UTC.timestamp()) / HOUR for start in starts]

    return visit


async def test_a_record_from_the_future_is_not_kept_for_its_hour(visit):
    assert await visit(at=3, archived=[1, 6]) == [1]
    assert await visit(at=9) == [1]


async def test_a_time_that_the_clock_never_showed_is_left_out(visit):
    assert await visit(at=3, ahead=24, archived=[1, 7]) == [1]


async def test_an_hour_waits_for_the_end_of_its_last_reading(visit):
    assert await visit(at=2.1, archived=[1]) == []
    assert await visit(at=2.5) == [1]


async def test_an_hour_waits_for_a_slow_clock_to_leave_it(visit, pd22):
    pd22.data_archive.append(1, NOON + HOUR, 9)
    assert await visit(at=2 + 30 / HOUR, ahead=-100 / HOUR) == []
    assert await visit(at=2.1, ahead=-100 / HOUR) == [1]


@pytest.mark.parametrize("recorder_config", [{"exclude": {"domains": ["sensor"]}}])
async def test_a_sensor_that_is_not_recorded_gets_no_hours(visit):
    assert await visit(at=3, archived=[1]) == []
