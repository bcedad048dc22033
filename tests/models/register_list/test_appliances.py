"""Thermostats, covers and lights, where they go beyond the built-in integration."""

import asyncio

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
import pytest

from simulator import Fault
from tests.models.register_list.pasting import add, call

MODES = """\
climates:
  - name: C
    address: 0
    scale: 0.1
    precision: 1
    target_temp_register: [10, 11, 12, 13, 14, 15, 16]
    hvac_onoff_register: 2
    hvac_mode_register: {address: 1, values: {state_heat: 1, state_cool: 2}}
    fan_mode_register: {address: 3, values: {state_fan_low: 1}}
    swing_mode_register:
"""
REGISTERS = {0: 200, 1: 1, 2: 1, 3: 1, 11: 250, 14: 210, 16: 50}


@pytest.fixture
async def thermostat(rig):
    device = await add(rig, MODES, holding=REGISTERS)
    return device, rig.entity_id(device, "climate.C")


async def test_a_target_goes_to_the_mode_that_the_device_is_in_now(rig, thermostat):
    device, entity_id = thermostat
    device.holding[1] = 2
    await call(rig, entity_id, "set_temperature", temperature=17.2)

    assert device.writes == [(11, 172)]
    state = rig.hass.states.get(entity_id)
    assert (state.state, state.attributes["temperature"]) == ("cool", 17.2)


async def test_codes_that_are_not_listed_show_nothing(rig, thermostat):
    device, entity_id = thermostat
    device.holding |= {1: 9, 3: 9}
    await rig.until(device, "climate.C", "unknown", within=16)
    attributes = rig.hass.states.get(entity_id).attributes
    assert (attributes["temperature"], attributes["fan_mode"]) == (None, None)

    with pytest.raises(HomeAssistantError, match="mode is not known"):
        await call(rig, entity_id, "set_temperature", temperature=20)
    assert not rig.writes()


async def test_a_cancelled_change_of_mode_is_still_whole(rig, thermostat):
    device, entity_id = thermostat
    task = asyncio.create_task(call(rig, entity_id, "set_hvac_mode", hvac_mode="cool"))
    await rig.after(lambda: device.writes)
    task.cancel()
    await rig.until(device, "climate.C", "cool", within=1)
    assert device.writes == [(2, 1), (1, 2)]


async def test_a_change_that_fails_half_way_shows_what_it_did(rig, thermostat):
    device, entity_id = thermostat
    await call(rig, entity_id, "turn_off")
    device.permanent_fault = Fault(exception=3, when=lambda pdu: pdu[:3] == b"\6\0\1")
    with pytest.raises(HomeAssistantError, match="refused"):
        await call(rig, entity_id, "set_hvac_mode", hvac_mode="cool")
    await rig.until(device, "climate.C", "heat", within=1)


@pytest.mark.parametrize(
    ("action", "data", "message"),
    [
        ("turn_on", {}, "no mode for this"),
        ("turn_off", {}, "no mode for this"),
        ("set_temperature", {"temperature": "nan"}, "number"),
        ("set_temperature", {"temperature": 35}, "does not fit"),
    ],
)
async def test_what_a_thermostat_cannot_do_is_explained(rig, action, data, message):
    text = "climates: [{name: C, address: 0, target_temp_register: 0, scale: 0.001}]"
    device = await add(rig, text, holding={0: 0})
    with pytest.raises(ServiceValidationError, match=message):
        await call(rig, rig.entity_id(device, "climate.C"), action, **data)
    assert not rig.writes()


async def test_a_covers_command_is_not_repeated(rig):
    device = await add(rig, "covers: [{name: Gate, address: 0}]", holding={0: 0})
    device.faults.append(Fault(lose_reply=True, when=lambda pdu: pdu[0] == 6))
    with pytest.raises(HomeAssistantError, match="may or may not"):
        await call(rig, rig.entity_id(device, "cover.Gate"), "open_cover")
    await rig.until(device, "cover.Gate", "open", within=2)
    assert device.writes == [(0, 1)]


async def test_a_lights_levels_stay_within_their_range(rig):
    text = (
        "lights: [{name: L, address: 1, brightness_address: 0, color_temp_address: 2,"
    )
    device = await add(rig, text + " verify: }]", holding={0: 0xFFFF, 1: 0, 2: 0})
    entity_id = rig.entity_id(device, "light.L")
    await call(rig, entity_id, "turn_on", color_temp_kelvin=9000)

    attributes = rig.hass.states.get(entity_id).attributes
    assert device.writes == [(2, 100), (1, 1)]
    assert (attributes["brightness"], attributes["color_temp_kelvin"]) == (None, 7000)


async def test_a_light_that_is_not_read_back_recalls_its_level(rig):
    text = "lights: [{name: L, address: 0, brightness_address: 1}]"
    device = await add(rig, text, holding={0: 0, 1: 0})
    await call(rig, rig.entity_id(device, "light.L"), "turn_on", brightness=51)
    await rig.unload()
    await rig.load()

    state = rig.get(device, "light.L")
    assert (state.state, state.attributes["brightness"]) == ("on", 51)
    assert device.writes == [(1, 20), (0, 1)]
