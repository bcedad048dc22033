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
async def test_a_glitch_adds_nothing_to_the_statistics(
    recorder_mock, rig, clock, freezer, glitch, restart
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
    else:
        await readings(om, glitch)
    freezer.tick()
    await readings(om, *[5001 * KWH] * 3)

    entity_id = rig.entity_id(om, "active_energy")
    with clock.held():
        await async_wait_recording_done(rig.hass)
        do_adhoc_statistics(rig.hass, start=period)
        await async_wait_recording_done(rig.hass)
    (row,) = statistics_during_period(
        rig.hass, period, period="5minute", statistic_ids={entity_id}
    )[entity_id]
    assert (row["state"], row["sum"]) == (5001, 1)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((0, 0, 5000 * KWH + 100), [5000.001]),
        ((0, 2**32 - 1, 9000 * KWH, 5000 * KWH), []),
        ((0, 10, 20), [0.0002]),
        ((6000 * KWH,) * 3, [6000]),
    ],
)
async def test_only_three_readings_in_a_row_confirm_a_fall_or_jump(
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
    [("0_01_wh", "10_wh", 10), ("10_wh", "100_wh", 100), ("100_wh", "0_01_wh", 0.01)],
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
    ("watt_hours", "watts"), [(0.01, 1100), (0.3, 1100), (0.01, 0)]
)
async def test_no_repair_unless_another_unit_fits(rig, watt_hours, watts):
    om = OM121()
    om.wh_per_count, om.active_power = watt_hours, watts
    await rig.start(om, settle=400)
    assert not rig.repairs()


async def test_the_unit_is_a_setting(rig):
    om = await started(rig, counts=0)
    dialog = await rig.settings(om, "energy_unit")
    await dialog.submit(energy_unit="10_wh")
    await readings(om, 3, 3)
    assert rig.state(om, "active_energy") == "0.03"
