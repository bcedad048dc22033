import asyncio
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from unittest.mock import patch

from homeassistant.components.recorder import statistics
from homeassistant.components.recorder.db_schema import StatisticsRuns
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.recorder import session_scope
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)
from sqlalchemy.exc import SQLAlchemyError

from custom_components.rs485_hub.catalog.lumel.pd22.stamps import wall_seconds
from simulator import PD22, ArchiveEntry, Condition, Fault

HOUR = 3600
# 2025-06-01 12:00 in the tests' time zone, on the device's clock and in truth.
NOON = 1748779200
NOON_UTC = datetime(2025, 6, 1, 19, tzinfo=UTC)


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """Have the database ready before Home Assistant is."""


class Site:
    """A PD22 with one channel, whose archive the test writes."""

    def __init__(self, rig, clock):
        self.rig = rig
        self.clock = clock
        self.pd22 = PD22(clock=wall_seconds(dt_util.utcnow()))
        self.archive = self.pd22.data_archive

    async def start(self, period=600, condition=Condition.ALWAYS, **options):
        pd22 = self.pd22
        # Not enabled, so that the simulator adds no records of its own.
        pd22.archive_table[0] = ArchiveEntry(1, period, condition, enabled=False)
        pd22.channels[1] = 0
        self.rig.line.real_time = False
        options = {pd22: {"channels": {"1": options}, "state_interval": 5}}
        await self.rig.start(pd22, options=options, settle=8)
        self.entity_id = self.rig.entity_id(pd22, "channel_1")

    def add(self, start, values, period=600):
        self.archive.extend((1, start + n * period, v) for n, v in enumerate(values))

    async def recorded(self):
        with self.clock.held():
            await async_wait_recording_done(self.rig.hass)

    async def run(self, seconds):
        for _ in range(seconds):
            await asyncio.sleep(1)
            await self.recorded()

    async def finished(self):
        for _ in range(300):
            await self.run(1)
            if self.rig.state(self.pd22, "import_progress") == "100":
                return await self.hours()
        raise AssertionError("the import does not end")

    async def imported(self, **data):
        await self.rig.act("import_archive", self.pd22, **data)
        return await self.finished()

    async def hours(self, origin=NOON_UTC):
        """Return mean, minimum and maximum by the hours since an origin."""
        await self.recorded()
        rows = await self.rig.hass.async_add_executor_job(
            statistics.statistics_during_period,
            *(self.rig.hass, datetime(2020, 1, 1, tzinfo=UTC), None, {self.entity_id}),
            *("hour", None, {"mean", "min", "max"}),
        )
        return {
            (row["start"] - origin.timestamp()) / HOUR: tuple(
                round(row[key], 6) for key in ("mean", "min", "max")
            )
            for row in rows.get(self.entity_id, ())
        }

    async def record_hour(
        self, value, unit=None, unit_class=None, mean_type=StatisticMeanType.ARITHMETIC
    ):
        metadata = {
            "mean_type": mean_type,
            "has_sum": False,
            "name": None,
            "source": "recorder",
            "statistic_id": self.entity_id,
            "unit_class": unit_class,
            "unit_of_measurement": unit,
        }
        row = {"start": NOON_UTC, "mean": value, "min": value, "max": value}
        statistics.async_import_statistics(self.rig.hass, metadata, [row])
        await self.recorded()


@pytest.fixture
async def site(recorder_mock, rig, clock):
    return Site(rig, clock)


async def test_means_are_weighted_and_carried_but_gaps_stay_empty(site):
    for minute, value in ((0, 10), (15, 20), (35, 20), (50, 40), (70, 4), (115, 4)):
        site.archive.append(1, NOON + 60 * minute, value)
    site.add(NOON + 5 * HOUR, [7, float("nan")])
    await site.start(period=1200)
    assert await site.hours() == {}
    assert await site.imported() == {
        0: (round((150 + 700 + 400) / 60, 6), 10, 40),
        1: (10, 4, 40),
        5: (7, 7, 7),
    }


async def test_an_outage_is_filled_but_a_recorded_hour_stays(site):
    site.add(NOON - HOUR, [1] * 6)
    await site.start()
    await site.record_hour(99)
    await site.rig.unload()
    site.add(NOON, [2] * 6 + [3] * 6 + [4] * 6)
    await site.rig.load()
    await site.run(3)
    assert await site.hours() == {0: (99, 99, 99), 1: (3, 3, 3), 2: (4, 4, 4)}


async def test_hours_that_the_recorder_will_compile_are_left_to_it(site):
    hass = site.rig.hass

    def compiled_until(moment):
        with session_scope(hass=hass) as session:
            session.query(StatisticsRuns).delete()
            session.add(StatisticsRuns(start=moment - timedelta(minutes=5)))

    site.add(NOON, [1] * 18)
    await site.start()
    await hass.async_add_executor_job(compiled_until, NOON_UTC + timedelta(minutes=115))
    assert list(await site.imported()) == [0]
    await hass.async_add_executor_job(compiled_until, NOON_UTC + timedelta(minutes=120))
    assert list(await site.imported()) == [0, 1]


async def test_a_start_limits_the_import(site):
    site.add(NOON + 300, [1] * 6 + [3] * 6)
    await site.start()
    hours = await site.imported(start="2025-06-01 13:30:00")
    assert hours == {1: (round(170 / 60, 6), 1, 3)}


async def test_values_are_scaled_and_put_in_the_statistics_unit(site):
    site.add(NOON + HOUR, [-10, -30] * 3)
    await site.start(unit="kW", device_class="power", scale=-0.1)
    await site.record_hour(5000, "W", "power")
    assert (await site.imported())[1] == (2, 1, 3)


async def test_statistics_in_another_unit_are_left_alone(site, caplog):
    site.add(NOON + HOUR, [1] * 6)
    await site.start(unit="kW", device_class="power")
    await site.record_hour(5, "apples")
    assert list(await site.imported()) == [0]
    assert "are left out" in caplog.text


@pytest.mark.parametrize(
    "setup", [{"condition": Condition.ABOVE}, {"state_class": "total"}]
)
async def test_biased_samples_and_totals_are_not_imported(site, setup):
    site.add(NOON, [1] * 6)
    await site.start(**setup)
    assert await site.imported() == {}


@pytest.mark.parametrize(
    "start", [datetime(2025, 3, 9, 8, tzinfo=UTC), datetime(2025, 11, 2, 7, tzinfo=UTC)]
)
async def test_daylight_saving_changes(site, start):
    for n in range(24):
        moment = start + timedelta(minutes=10 * n)
        site.archive.append(1, wall_seconds(moment), n // 6)
    await site.start()
    await site.imported()
    assert await site.hours(start) == {n: (n, n, n) for n in range(4)}


async def test_records_after_a_clock_was_set_back_count_too(site):
    site.add(NOON, [2] * 12)
    site.add(NOON + HOUR, [4] * 12)
    await site.start()
    assert await site.imported() == {0: (2, 2, 2), 1: (3, 2, 4), 2: (4, 4, 4)}


async def test_a_long_import_survives_lost_replies_and_a_restart(site):
    rig, pd22 = site.rig, site.pd22
    site.add(NOON, [n % 360 for n in range(360 * 34)], period=10)
    await site.start(period=10)
    rig.line.real_time = True
    pages = iter(range(10**6))

    def now_and_then(pdu):
        return pdu.hex() == "03106b0035" and next(pages) % 100 == 99

    pd22.permanent_fault = Fault(lose_reply=True, when=now_and_then)
    await rig.act("import_archive", pd22)
    await site.run(6)
    assert 0 <= int(rig.state(pd22, "import_progress")) < 100
    await rig.unload()
    await rig.load()

    assert await site.finished() == dict.fromkeys(range(34), (179.5, 0, 359))
    assert rig.get(pd22, "import_progress").attributes["records"] == 360 * 34
    # Each lost page is looked at again, and a few are read to find the place.
    assert next(pages) < 36 * 34 * 1.01 + 10


async def test_an_import_fills_the_line_but_delays_no_poll(site):
    rig = site.rig
    site.add(NOON, [1] * 4000, period=10)
    await site.start(period=10)
    rig.line.real_time = True
    rig.line.log.clear()
    await site.imported()

    pages = [e.time for e in rig.line.log if e.request.hex() == "03106b0035"]
    # A request, a reply with ten records, the reply delay and the silence.
    wire_time = (8 + 107) * 10 / 115200 + 0.005 + 0.00175
    assert pages[399] - pages[0] < 1.25 * 399 * wire_time
    polls = [e.time for e in rig.line.log if e.request.hex().startswith("031fa4")]
    assert max(b - a for a, b in pairwise(polls)) < 5.1


async def test_a_line_outage_is_filled(site):
    await site.start(condition=Condition.CHANGE)
    site.pd22.power_off()
    await site.run(15)
    site.add(NOON, [2, 8], period=2700)
    site.pd22.power_on()
    await site.run(20)
    assert await site.hours() == {0: (3.5, 2, 8)}


async def test_a_database_error_only_postpones_the_import(site, caplog):
    site.add(NOON, [1] * 6)
    await site.start()
    with patch.object(statistics, "get_metadata", side_effect=SQLAlchemyError):
        await site.rig.act("import_archive", site.pd22)
        await site.run(2)
    assert "waits for the database" in caplog.text
    assert site.rig.state(site.pd22, "channel_1") == "0.0"
    await site.rig.unload()
    await site.rig.load()
    assert await site.finished() == {0: (1, 1, 1)}


async def test_an_import_can_be_cancelled(site):
    rig, pd22 = site.rig, site.pd22
    site.add(NOON, [1] * 4000, period=10)
    await site.start(period=10)
    rig.line.real_time = True
    with pytest.raises(HomeAssistantError, match="in the future"):
        await rig.act("import_archive", pd22, start="2999-01-01 00:00:00")
    await rig.act("import_archive", pd22)
    await asyncio.sleep(1)
    with pytest.raises(HomeAssistantError, match="already under way"):
        await rig.act("import_archive", pd22)

    await rig.set(pd22, "cancel_import")
    await site.run(10)
    assert rig.state(pd22, "import_progress") == "unknown"
    assert await site.hours() == {}


async def test_a_channel_turns_unavailable_before_the_recorder_stops(rig):
    pd22 = PD22()
    pd22.channels[1] = 5
    await rig.start(pd22)
    at_the_stop = []
    rig.hass.bus.async_listen(
        EVENT_HOMEASSISTANT_STOP,
        callback(lambda _: at_the_stop.append(rig.state(pd22, "channel_1"))),
    )
    await rig.hass.async_stop(force=True)
    assert at_the_stop == ["unavailable"]


@pytest.mark.parametrize("ahead", [-HOUR, HOUR, 1200])
async def test_a_wrong_clock_is_allowed_for(site, freezer, ahead):
    freezer.move_to(NOON_UTC + timedelta(hours=9))
    site.pd22.clock = NOON + 9 * HOUR + ahead
    site.add(NOON + ahead, [1] * 6 + [2] * 6)
    await site.start()
    assert await site.imported(start="2025-06-01 12:00") == {0: (1, 1, 1), 1: (2, 2, 2)}


async def test_a_clock_that_misses_daylight_saving_and_is_set_later(site, freezer):
    rig, pd22 = site.rig, site.pd22
    # The clocks go forward two hours after this.
    start = datetime(2025, 3, 9, 8, tzinfo=UTC)
    winter = wall_seconds(start)
    freezer.move_to(start)
    pd22.clock = winter
    await site.start()
    await rig.unload()

    freezer.move_to(start + timedelta(hours=4))
    pd22.clock = winter + 4 * HOUR
    site.add(winter, [n // 6 for n in range(24)])
    await rig.load()
    await rig.set(pd22, "sync_clock")
    await rig.unload()

    freezer.move_to(start + timedelta(hours=9))
    pd22.clock = winter + 10 * HOUR
    site.add(winter + 5 * HOUR, [4] * 6 + [5] * 6)
    await rig.load()
    await site.run(3)
    assert await site.hours(start) == {n: (n, n, n) for n in range(6)}


async def test_nothing_is_imported_while_the_clock_shows_no_date(site):
    site.add(NOON, [1] * 6)
    site.pd22.override[4510] = 0
    await site.start()
    await site.rig.act("import_archive", site.pd22)
    await site.run(5)
    assert await site.hours() == {}
    del site.pd22.override[4510]
    await site.rig.unload()
    await site.rig.load()
    assert await site.finished() == {0: (1, 1, 1)}


async def test_a_record_from_the_future_is_passed_only_once(site):
    await site.start()
    site.add(wall_seconds(dt_util.utcnow()) + 10**7, [9])
    site.add(NOON, [1] * 600)
    await asyncio.sleep(900)
    await site.run(3)
    site.rig.line.log.clear()
    site.add(NOON + 100 * HOUR, [2] * 6)
    await asyncio.sleep(900)
    await site.run(3)
    assert site.rig.requests().count("03 10 6b 00 35") == 2
    assert (await site.hours())[100] == (2, 2, 2)


@pytest.mark.parametrize("problem", ["disabled", "circular", "another_class"])
async def test_statistics_that_cannot_take_hours_get_none(site, problem):
    site.add(NOON + HOUR, [1] * 6)
    await site.start(unit="kW", device_class="power")
    if problem == "disabled":
        await site.rig.keep_only(site.pd22, "import_progress")
    elif problem == "circular":
        await site.record_hour(5, "kW", "power", StatisticMeanType.CIRCULAR)
    else:
        await site.record_hour(5, "kWh", "energy")
    assert 1 not in await site.imported()


async def test_without_a_recorder_the_archive_is_not_read(rig):
    pd22 = PD22()
    await rig.start(pd22, settle=15)
    with pytest.raises(HomeAssistantError, match="recorder is not running"):
        await rig.act("import_archive", pd22)
    assert not [register for register, _ in pd22.writes if 4200 <= register < 4300]
