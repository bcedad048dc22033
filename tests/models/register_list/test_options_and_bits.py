"""Words for codes, and values that share a register."""

import asyncio

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
import pytest

from simulator import Fault
from tests.models.register_list.pasting import add

SHARED = """\
binary_sensors: [{name: Alarm, address: 0, bit: 15}]
sensors: [{name: Stage, address: 0, bits: 4-7}]
switches:
  - {name: Pump, address: 0, bit: 3}
  - {name: Quiet, address: 0, bit: 2, command_on: 0, command_off: 1}
selects: [{name: Mode, address: 0, bits: 0-1, options: {0: Off, 2: Away}}]
numbers: [{name: Level, address: 0, bits: 11-8, scale: 10}]
"""


def is_write(pdu):
    return pdu[0] == 6


async def test_options_make_a_sensor_an_enum_and_stay_words(rig):
    text = """\
sensors:
  - name: No
    address: 0
    options: {0: Off, 1: No, 0x10: 1.50, -1: null, 3: Off}
"""
    device = await add(rig, text, holding={0: 0})
    key = "sensor.False"
    state = rig.get(device, key)
    assert (state.state, state.name) == ("Off", "Register list No")
    assert state.attributes["device_class"] == "enum"
    assert state.attributes["options"] == ["Off", "No", "1.50", "null"]

    for code, word in ((1, "No"), (16, "1.50"), (0xFFFF, "null"), (2, "unknown")):
        device.holding[0] = code
        await rig.until(device, key, word, within=16)


async def test_a_select_writes_its_code(rig):
    text = "selects: [{name: M, address: 4, options: {0: Off, 2: Away, 3: Away}}]"
    device = await add(rig, text, holding={4: 0})
    assert rig.state(device, "select.M") == "Off"

    await rig.set(device, "select.M", "Away")
    assert (rig.writes(), rig.state(device, "select.M")) == (["06 00 04 00 02"], "Away")


async def test_bits_are_read(rig):
    device = await add(rig, SHARED, holding={0: 0x835A})
    keys = "binary_sensor.Alarm sensor.Stage switch.Pump switch.Quiet select.Mode"
    states = [rig.state(device, key) for key in [*keys.split(), "number.Level"]]
    assert states == ["on", "5", "on", "on", "Away", "30.0"]


@pytest.mark.parametrize(
    ("key", "value", "word"),
    [
        ("switch.Pump", False, 0xFFF7),
        ("switch.Quiet", True, 0xFFFB),
        ("select.Mode", "Away", 0xFFFE),
        ("number.Level", 50, 0xF5FF),
    ],
)
async def test_a_write_reads_afresh_and_changes_only_its_bits(rig, key, value, word):
    device = await add(rig, SHARED, holding={0: 0})
    device.holding[0] = 0xFFFF
    await rig.set(device, key, value)
    assert device.writes == [(0, word)]


async def test_bits_of_two_swapped_registers(rig):
    text = "numbers: [{name: N, address: 0, data_type: int32, swap: word, bits: 12-19}]"
    device = await add(rig, text, holding={0: 0x1234, 1: 0xF678})
    assert rig.state(device, "number.N") == f"{0x81}.0"
    await rig.set(device, "number.N", 0xAB)
    assert rig.writes() == ["10 00 00 00 02 04 b2 34 f6 7a"]


async def test_a_number_too_big_for_its_bits_is_not_sent(rig):
    text = "numbers: [{name: N, address: 0, bits: 0-3, max: 99}]"
    device = await add(rig, text, holding={0: 0})
    with pytest.raises(ServiceValidationError, match="does not fit"):
        await rig.set(device, "number.N", 16)
    assert not rig.writes()


async def test_writes_at_once_keep_each_others_bits(rig):
    device = await add(rig, SHARED, holding={0: 0})
    await asyncio.gather(
        rig.set(device, "switch.Pump", True), rig.set(device, "select.Mode", "Away")
    )
    assert device.holding[0] == 0b1010


async def test_a_write_that_shows_late_is_not_undone(rig):
    text = "switches:\n" + "".join(
        f"  - {{name: S{n}, address: 0, bit: {n}, verify: {{delay: 2}}}}\n"
        for n in (0, 1)
    )
    device = await add(rig, text, holding={0: 0})
    first = asyncio.create_task(rig.set(device, "switch.S0", True))
    await rig.after(lambda: device.writes)
    device.holding[0] = 0
    await rig.set(device, "switch.S1", True)
    await first
    assert device.writes == [(0, 1), (0, 3)]

    device.holding[0] = 0
    await rig.set(device, "switch.S1", True)
    assert device.holding[0] == 2


@pytest.mark.parametrize("fault", [{"exception": 4}, {"lose_reply": True}])
async def test_nothing_is_written_if_the_register_cannot_be_read(rig, fault):
    device = await add(rig, SHARED, holding={0: 0})
    device.permanent_fault = Fault(**fault, when=lambda pdu: pdu[0] == 3)
    with pytest.raises(HomeAssistantError, match=r"other bits|did not answer"):
        await rig.set(device, "switch.Pump", True)
    assert not rig.writes()


async def test_a_lost_write_is_built_anew(rig):
    device = await add(rig, SHARED, holding={0: 0})

    def changes_meanwhile(pdu):
        if is_write(pdu):
            device.holding[0] = 0x80
        return is_write(pdu)

    device.faults.append(Fault(lose_request=True, when=changes_meanwhile))
    await rig.set(device, "switch.Pump", True)
    assert device.writes == [(0, 0x88)]


async def test_a_bit_may_be_verified_elsewhere(rig):
    text = """\
switches:
  - {name: A, address: 0, bit: 1, verify: {address: 5, input_type: input, bit: 9}}
  - {name: B, address: 0, bit: 2, verify: {address: 5, input_type: coil}}
"""
    device = await add(rig, text, holding={0: 0x10}, input={5: 0x200}, coils={5: False})
    assert [rig.state(device, f"switch.{n}") for n in "AB"] == ["on", "off"]
    await rig.set(device, "switch.A", True)
    assert device.writes == [(0, 0x12)]
