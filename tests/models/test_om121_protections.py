"""An OM-121 that does not guard its load as it seems to."""

import asyncio

import pytest

from simulator import OM121

WITHOUT_EFFECT = "protection_without_effect"


@pytest.mark.parametrize(
    ("key", "on", "off"),
    [
        ("voltage_protection", "upper", "off"),
        ("current_limit", True, False),
        ("power_limit", "active", "off"),
        ("frequency_protection", "lower", "off"),
    ],
)
async def test_a_protection_in_manual_mode_is_reported(rig, key, on, off):
    om = OM121()
    await rig.start(om)
    steps = [
        (key, on, False),
        ("relay_mode", "manual", True),
        (key, off, False),
        (key, on, True),
        ("relay_mode", "limiter", False),
    ]
    for changed, value, reported in steps:
        await rig.set(om, changed, value)
        assert (WITHOUT_EFFECT in rig.repairs()) is reported


async def test_the_warning_needs_no_entity_and_outlasts_a_silent_start(rig):
    om = OM121()
    await rig.start(om)
    await rig.keep_only(om, "voltage")
    om.registers.update({100: 3, 121: 0})
    om.saved.update(om.registers)
    await asyncio.sleep(301)
    assert WITHOUT_EFFECT in rig.repairs()
    om.power_off()
    await rig.unload()
    await rig.load(settle=10)
    assert WITHOUT_EFFECT in rig.repairs()


async def test_a_lockout_offers_the_restart(rig):
    om = OM121()
    om.registers.update({100: 3, 112: 0, 119: 0})
    await rig.start(om)
    await rig.keep_only(om, "voltage")
    om.voltage = 270
    await asyncio.sleep(10)
    om.voltage = 230
    await asyncio.sleep(60)
    dialog = await rig.fix("lockout")
    assert (om.relay_closed, rig.writes()) == (False, [])

    assert (await dialog.submit()).created
    await asyncio.sleep(20)
    assert (om.relay_closed, om.restarts, rig.repairs()) == (True, 1, {})


async def limited(rig, amperes_per_count, trip_delay=10, **options):
    """Start a meter whose threshold is 160 counts."""
    om = OM121()
    om.threshold_amperes_per_count = amperes_per_count
    om.registers.update({104: 1, 105: 160, 114: trip_delay})
    om.saved.update(om.registers)
    await rig.start(om, options={om: options})
    return om


async def test_a_threshold_in_amperes_is_found_out(rig):
    om = await limited(rig, 1)
    assert rig.state(om, "current_threshold") == "16.0"
    om.current = 20
    await asyncio.sleep(10)
    assert not rig.repairs()
    await asyncio.sleep(15)

    dialog = await rig.fix("current_unit")
    assert dialog.fields == {"current_unit": "1_a"}
    await dialog.submit()
    await asyncio.sleep(60)
    assert rig.state(om, "current_threshold") == "160"
    assert (rig.repairs(), rig.writes()) == ({}, [])
    await rig.set(om, "current_threshold", 16)
    await rig.until(om, "overcurrent", "on", within=2)


async def test_the_verdict_needs_no_entity_and_outlasts_the_load(rig):
    om = await limited(rig, 1)
    await rig.keep_only(om, "voltage")
    om.current = 20
    await asyncio.sleep(30)
    om.current = 5
    await rig.unload()
    await rig.load(settle=30)
    assert "current_unit" in rig.repairs()

    om.threshold_amperes_per_count, om.current = 0.1, 20
    await asyncio.sleep(6)
    assert "current_unit" not in rig.repairs()


@pytest.mark.parametrize(
    ("amperes_per_count", "changes"), [(0.1, {}), (1, {104: 0}), (0.1, {105: 300})]
)
async def test_a_meter_that_acts_as_it_is_set_is_not_doubted(
    rig, amperes_per_count, changes
):
    om = await limited(rig, amperes_per_count)
    om.registers.update(changes)
    om.current = 20
    await asyncio.sleep(120)
    assert "current_unit" not in rig.repairs()


@pytest.mark.parametrize("between", ["low", "silent"])
async def test_two_short_peaks_are_not_one_long_one(rig, between):
    om = await limited(rig, 1, trip_delay=20)
    om.current = 20
    await asyncio.sleep(15)
    if between == "low":
        om.current = 5
    else:
        om.power_off()
    await asyncio.sleep(20)
    om.current = 20
    om.power_on()
    await asyncio.sleep(18)
    assert rig.state(om, "current") == "20.0"
    assert not rig.repairs()


async def test_the_unit_is_a_setting_that_writes_nothing(rig):
    om = await limited(rig, 1)
    dialog = await rig.settings(om, "current_unit")
    assert dialog.fields == {"current_unit": "0_1_a"}
    await dialog.submit(current_unit="1_a")
    await asyncio.sleep(10)
    threshold = rig.get(om, "current_threshold")
    assert (threshold.state, threshold.attributes["step"]) == ("160", 1)
    assert rig.writes() == []
