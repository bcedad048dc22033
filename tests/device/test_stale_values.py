"""A value goes when it can no longer be vouched for, however rarely it is polled."""

import asyncio

import pytest

from simulator import OM121, PD22, TR100M, VRCR2, Fault

RARELY = {"state_interval": 600, "measurement_interval": 600, "setting_interval": 600}


async def first_strike(device, when=lambda _: True):
    """Have some requests go unanswered from now on, and wait for the first."""
    struck = asyncio.Event()

    def strikes(pdu):
        if hit := when(pdu):
            struck.set()
        return hit

    device.permanent_fault = Fault(lose_request=True, when=strikes)
    await asyncio.wait_for(struck.wait(), 700)


async def test_a_register_that_starts_being_refused_loses_its_value(rig):
    om = OM121()
    await rig.start(om)
    assert rig.state(om, "apparent_power") == "1150"
    om.refused_registers.add(19)
    await rig.until(om, "apparent_power", "unavailable", within=10)


async def test_a_silent_block_is_given_up_before_its_next_poll(rig):
    vrc = VRCR2()
    await rig.start(vrc, options={vrc: RARELY})
    await first_strike(vrc, lambda pdu: pdu[0] == 4)
    await rig.until(vrc, "input_1", "unavailable", within=10)
    assert rig.state(vrc, "relay_1") == "off"


async def test_a_silent_device_is_given_up_before_its_next_poll(rig):
    om = OM121()
    await rig.start(om, options={om: RARELY})
    await first_strike(om)
    await rig.until(om, "voltage", "unavailable", within=10)


async def test_a_silent_setting_is_given_up_before_its_next_poll(rig):
    om = OM121()
    await rig.start(om, options={om: RARELY})
    await first_strike(om, lambda pdu: pdu[2] == 100)
    await rig.until(om, "overvoltage_threshold", "unavailable", within=15)


async def test_a_value_follows_its_setting_at_once(rig, all_entities):
    tr = TR100M()
    await rig.start(tr, options={tr: RARELY})
    assert rig.state(tr, "temperature_1") == "61"
    await rig.set(tr, "sensor_type_1", "ptc")
    assert rig.state(tr, "temperature_1") == "unknown"


async def test_a_value_is_not_shown_without_its_setting(rig):
    tr = TR100M()
    tr.refused_registers.add(122)
    await rig.start(tr)
    assert rig.state(tr, "temperature_1") == "unavailable"
    assert rig.state(tr, "temperature_2") == "62"


async def test_a_new_value_is_not_shown_on_an_old_status(rig):
    pd22 = PD22()
    pd22.channels[1] = 5
    await rig.start(pd22, options={pd22: RARELY}, settle=12)
    seen = rig.watch(pd22, "channel_1")
    pd22.channels[1] = 666
    pd22.invalid.add(1)
    await first_strike(pd22, lambda pdu: pdu.hex() == "031fa40008")
    await asyncio.sleep(10)
    assert [state.state for state in seen] == ["unavailable"]


async def test_a_new_entity_does_not_wait_for_the_next_poll(rig):
    pd22 = PD22()
    pd22.channels[1] = 5
    await rig.start(pd22, options={pd22: RARELY}, settle=12)
    pd22.channels[100] = 7
    await asyncio.sleep(35)
    assert rig.state(pd22, "channel_100") == "7.0"


@pytest.mark.parametrize(
    ("key", "register"), [("fan_mode", 104), ("channel_enabled_1", 120)]
)
async def test_a_code_without_a_meaning_is_unknown(rig, all_entities, key, register):
    tr = TR100M()
    tr.override[register] = 9
    await rig.start(tr)
    assert rig.state(tr, key) == "unknown"
