"""Buttons, and the ways in which a number is written."""

import asyncio

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import Fault
from tests.models.register_list.pasting import add


def number(keys):
    return f"numbers: [{{name: N, address: 0, {keys}}}]"


@pytest.mark.parametrize(
    ("keys", "frame"),
    [
        ("value: 0xA5", "06 00 01 00 a5"),
        ("command: -1, write_type: holdings", "10 00 01 00 01 02 ff ff"),
        ("value: [1, 2]", "10 00 01 00 02 04 00 01 00 02"),
        ("value: 1, write_type: coil", "05 00 01 ff 00"),
    ],
)
async def test_a_button_writes_its_constant(rig, keys, frame):
    text = f"buttons: [{{name: B, address: 1, {keys}}}]"
    device = await add(rig, text, holding={1: 0, 2: 0}, coils={1: False})
    assert not rig.writes()
    await rig.set(device, "button.B")
    await rig.set(device, "button.B")
    assert rig.writes() == [frame] * 2


async def test_a_press_is_not_repeated_after_a_lost_reply(rig):
    device = await add(
        rig, "buttons: [{name: B, address: 1, value: 1}]", holding={1: 0}
    )
    device.faults.append(Fault(lose_reply=True, when=lambda pdu: pdu[0] == 6))
    with pytest.raises(HomeAssistantError, match="may or may not"):
        await rig.set(device, "button.B")
    assert device.writes == [(1, 1)]


@pytest.mark.parametrize(
    ("keys", "writes"), [("", 0), ("always_write: true", 2), ("verify: {delay: 1}", 2)]
)
async def test_whether_a_number_that_is_held_is_sent(rig, keys, writes):
    device = await add(rig, number(keys), holding={0: 16})
    for _ in range(2):
        await rig.set(device, "number.N", 16)
    assert device.writes == [(0, 16)] * writes


async def test_always_write_repeats_a_lost_write_of_the_same_value(rig):
    device = await add(rig, number("always_write: true"), holding={0: 16})
    device.faults.append(Fault(lose_request=True, when=lambda pdu: pdu[0] == 6))
    await rig.set(device, "number.N", 16)
    assert device.writes == [(0, 16)]


async def test_a_number_is_verified_after_its_delay(rig):
    keys = "verify: {delay: 3, address: 7, input_type: input}"
    device = await add(rig, number(keys), holding={0: 0}, input={7: 1})
    rig.hass.loop.call_later(2.5, device.input.update, {7: 9})
    await rig.set(device, "number.N", 9)
    assert rig.state(device, "number.N") == "9.0"

    with pytest.raises(HomeAssistantError, match="does not report"):
        await rig.set(device, "number.N", 10)
    assert (device.writes, rig.state(device, "number.N")) == ([(0, 9), (0, 10)], "9.0")


@pytest.mark.parametrize(
    ("entry", "key", "value", "state"),
    [
        ("numbers: [{name: N", "number.N", 7, "7.0"),
        ("selects: [{name: N, options: {7: High}", "select.N", "High", "High"),
    ],
)
async def test_write_only_is_never_read_and_is_recalled(rig, entry, key, value, state):
    text = (
        f"{entry}, address: 99, write_only: true}}]\nsensors: [{{name: S, address: 1}}]"
    )
    device = await add(rig, text, holding={1: 0, 99: 3})
    assert rig.state(device, key) == "unknown"
    rig.line.log.clear()

    for _ in range(2):
        await rig.set(device, key, value)
    await rig.unload()
    await rig.load()
    await asyncio.sleep(30)
    assert (rig.state(device, key), device.writes) == (state, [(99, 7)] * 2)
    assert rig.get(device, key).attributes["assumed_state"]
    assert set(rig.requests()) == {"03 00 01 00 01", "06 00 63 00 07"}
