import asyncio
from datetime import timedelta

from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
    do_adhoc_statistics,
    statistics_during_period,
)

from simulator import OM121
from tests.rig import DOMAIN

KWH = 100_000


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """Let tests that need the recorder have one."""


async def started(rig, counts=5000 * KWH, **options):
    om = OM121()
    om.energy_frozen, om.active_energy_counts = True, counts
    await rig.start(om, options={om: options})
    return om


async def readings(om, *values):
    """Give the next polls one value each."""
    for value in values:
        om.active_energy_counts = value
        await asyncio.sleep(5)


def shown(seen):
    return [float(state.state) for state in seen if state.state != "unavailable"]


@pytest.mark.parametrize("glitch", [0, 40_000 * KWH])
@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("polls", [1, 6])
async def test_a_glitch_adds_nothing_to_the_statistics(
    recorder_mock, rig, clock, freezer, glitch, restart, polls
):
    period = dt_util.utcnow().replace(minute=0, second=0, microsecond=0) + timedelta(
        hours=1
    )
    freezer.move_to(period + timedelta(seconds=1))
    om = await started(rig)
    freezer.tick()
    if restart:
        await rig.unload()
        om.active_energy_counts = glitch
        await rig.load(settle=1)
    await readings(om, *[glitch] * polls)
    freezer.tick()
    await readings(om, *[5000 * KWH + 1000] * 4)

    entity_id = rig.entity_id(om, "active_energy")
    with clock.held():
        await async_wait_recording_done(rig.hass)
        do_adhoc_statistics(rig.hass, start=period)
        await async_wait_recording_done(rig.hass)
    (row,) = statistics_during_period(
        rig.hass, period, period="5minute", statistic_ids={entity_id}
    )[entity_id]
    assert (row["state"], row["sum"]) == pytest.approx((5000.01, 0.01))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((0, 0, 5000 * KWH + 100), [5000.001]),
        ((0, 2**32 - 1, 9000 * KWH, 5000 * KWH), []),
        ((0, 10, 20), [0.0002]),
        ((0,) * 5 + (10, 20), [0.0001, 0.0002]),
        ((0,) * 5 + (5000 * KWH + 100,) * 3, [5000.001]),
        ((0, 10, 20) + (5000 * KWH + 20,) * 3 + (5000 * KWH + 30,), [0.0002, 0.0003]),
        ((6000 * KWH,) * 5 + (6000 * KWH + 100,), [5000.001]),
        ((4000 * KWH,) * 5 + (4000 * KWH + 100,), [5000.001]),
        ((6000 * KWH,) * 5 + (5000 * KWH + 100,) * 3, [5000.001]),
    ],
)
async def test_only_a_reset_that_counts_on_is_shown_and_never_a_jump(
    rig, values, expected
):
    om = await started(rig)
    seen = rig.watch(om, "active_energy")
    await readings(om, *values)
    assert shown(seen) == expected


async def test_the_total_rises_through_a_wrap(rig):
    om = await started(rig, counts=2**32 - 100)
    await readings(om, 100)
    assert float(rig.state(om, "active_energy")) == (2**32 + 100) / KWH


async def test_the_counters_can_be_reset(rig, all_entities):
    om = await started(rig)
    for counter in ("active_energy", "reactive_energy"):
        await rig.set(om, f"reset_{counter}")
        await rig.until(om, counter, "0.0", within=16)


async def test_a_refused_counter_costs_only_its_entity(rig):
    om = OM121()
    om.refused_registers.add(24)
    await rig.start(om)
    assert (rig.state(om, "reactive_energy"), rig.state(om, "voltage")) == (
        "unavailable",
        "230.0",
    )


@pytest.mark.parametrize(
    ("configured", "true", "watt_hours"),
    [
        ("0_01_wh", "0_001_wh", 0.001),
        ("0_01_wh", "0_1_wh", 0.1),
        ("0_01_wh", "1_wh", 1),
        ("0_01_wh", "10_wh", 10),
        ("10_wh", "100_wh", 100),
        ("100_wh", "0_01_wh", 0.01),
    ],
)
async def test_a_repair_sets_the_right_unit_without_a_jump(
    rig, configured, true, watt_hours
):
    om = OM121()
    om.wh_per_count, om.active_power = watt_hours, 12_000
    await rig.start(om, options={om: {"energy_unit": configured}}, settle=600)
    om.energy_frozen = True
    await asyncio.sleep(20)
    before = float(rig.state(om, "active_energy"))

    dialog = await rig.fix("energy_unit")
    assert dialog.fields == {"energy_unit": true}
    assert (await dialog.submit()).created
    await asyncio.sleep(3)
    assert float(rig.state(om, "active_energy")) == pytest.approx(before, abs=1e-4)

    om.energy_frozen = False
    await asyncio.sleep(600)
    assert float(rig.state(om, "active_energy")) - before == pytest.approx(2, abs=0.11)
    assert not rig.repairs()


@pytest.mark.parametrize(
    ("watt_hours", "watts", "seconds", "repairs"),
    [
        (0.01, 1100, 400, []),
        (0.01, 0, 400, []),
        (0.3, 1100, 400, ["energy_mismatch"]),
        (1000, 14_000, 4500, ["energy_unit"]),
        (1e9, 14_000, 6500, ["energy_mismatch"]),
    ],
)
async def test_a_counter_that_does_not_fit_the_power_is_reported(
    rig, watt_hours, watts, seconds, repairs
):
    om = OM121()
    om.wh_per_count, om.active_power = watt_hours, watts
    await rig.start(om, options={om: {"state_interval": 5}}, settle=seconds)
    assert list(rig.repairs()) == repairs


async def test_glitches_are_not_taken_for_another_unit(rig):
    om = OM121()
    await rig.start(om)
    for _ in range(6):
        om.override.update({22: 0, 23: 0})
        await asyncio.sleep(10)
        om.override.clear()
        await asyncio.sleep(65)
        assert not rig.repairs()


async def test_a_power_that_is_no_longer_read_says_nothing_of_the_unit(rig, caplog):
    om = OM121()
    om.active_power = 12_000
    await rig.start(om, options={om: {"state_interval": 5}}, settle=10)
    om.refused_registers.add(20)
    await rig.until(om, "active_power", "unavailable", within=15)
    om.active_power = 1200
    await asyncio.sleep(300)
    assert rig.state(om, "active_energy") != "unavailable"
    assert not rig.repairs()
    assert "Traceback" not in caplog.text


async def test_a_reset_does_not_hold_up_the_check_of_the_unit(rig):
    om = OM121()
    om.wh_per_count, om.active_power, om.active_energy_counts = 0.1, 1100, 5000 * KWH
    await rig.start(om, options={om: {"state_interval": 5}}, settle=30)
    om.active_energy_counts = 0
    await asyncio.sleep(300)
    assert list(rig.repairs()) == ["energy_unit"]


async def test_a_reset_that_would_be_a_small_fall_is_counted_on(rig):
    om = await started(rig, counts=1000)
    seen = rig.watch(om, "active_energy")
    await readings(om, 0, 0, 0, 950)
    assert shown(seen) == [0.0195]


@pytest.mark.parametrize("damage", [None, {"version": 1, "data": []}])
async def test_without_its_storage_the_total_carries_on(rig, hass_storage, damage):
    om = await started(rig, counts=5 * KWH)
    await (await rig.settings(om, "energy_unit")).submit(energy_unit="10_wh")
    await asyncio.sleep(3)
    om.power_off()
    await rig.until(om, "active_energy", "unavailable", within=10)
    await rig.unload()
    key = f"{DOMAIN}.{rig.entry.entry_id}"
    del hass_storage[key]
    hass_storage.update({key: damage} if damage else {})
    om.power_on()
    om.active_energy_counts += 1
    await rig.load()
    assert rig.state(om, "active_energy") == "5.01"


async def test_the_unit_is_a_setting(rig):
    om = await started(rig, counts=0)
    dialog = await rig.settings(om, "energy_unit")
    await dialog.submit(energy_unit="10_wh")
    await readings(om, 3, 3)
    assert rig.state(om, "active_energy") == "0.03"
