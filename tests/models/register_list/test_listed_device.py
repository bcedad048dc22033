"""A device from a register list, once it runs."""

import asyncio
import json

from homeassistant.exceptions import ServiceValidationError
import pytest

from custom_components.rs485_hub.diagnostics import async_get_config_entry_diagnostics
from simulator import Fault
from tests.models.register_list.pasting import add, sensors


def counting(size):
    return {n: n for n in range(size)}


async def one_poll(rig):
    rig.line.log.clear()
    await asyncio.sleep(15)
    return [(e.request[2], e.request[4]) for e in rig.line.log]


@pytest.mark.parametrize(
    ("settings", "reads"),
    [
        ({}, [(0, 3), (4, 1)]),
        ({"allow_gaps": True}, [(0, 5)]),
        ({"read_limit": 2}, [(0, 2), (2, 1), (4, 1)]),
    ],
)
async def test_reads_join_neighbours_up_to_the_limit(rig, settings, reads):
    await add(rig, sensors(0, 1, 2, 4), settings, holding=counting(5))
    assert await one_poll(rig) == reads


async def test_a_refused_block_is_split_and_remembered(rig):
    device = await add(rig, sensors(0, 1, 2, 3), holding={0: 5, 1: 6, 3: 8})

    assert await one_poll(rig) == [(0, 2), (3, 1)]
    states = [rig.state(device, f"sensor.R{n}") for n in range(4)]
    assert states == ["5", "6", "unavailable", "8"]


async def test_scan_interval(rig):
    text = """\
sensors:
  - {name: Often, address: 0, scan_interval: 2}
  - {name: Usual, address: 2}
  - {name: Once, address: 4, scan_interval: 0}
"""
    device = await add(rig, text, holding=counting(5))
    rig.line.log.clear()
    await asyncio.sleep(60)

    starts = [exchange.request[2] for exchange in rig.line.log]
    assert [starts.count(start) for start in (0, 2, 4)] == [30, 4, 0]
    assert rig.state(device, "sensor.Once") == "4"


async def test_an_ignored_register_does_not_keep_the_device_offline(rig):
    device = await add(rig, sensors(0, 2, 4), holding=counting(5))
    await rig.unload()
    device.permanent_fault = Fault(lose_request=True, when=lambda pdu: pdu[2] == 0)
    await rig.load(settle=60)

    assert rig.state(device, "sensor.R0") == "unavailable"
    assert rig.state(device, "sensor.R4") == "4"
    device.power_off()
    await rig.until(device, "connectivity", "off", within=30)


async def test_what_cannot_be_shown_is_unknown(rig):
    text = """\
sensors:
  - {name: inf, address: 0, data_type: float32, precision: 0}
  - {name: bytes, address: 1, data_type: string, count: 2}
  - {name: words, address: 3, data_type: string, count: 1, unit_of_measurement: V}
  - {name: pair, address: 3, data_type: custom, structure: BB, state_class: total}
  - {name: long, address: 3, data_type: custom, structure: 120B}
  - {name: padding, address: 3, data_type: custom, structure: xx}
  - {name: huge, address: 4, data_type: float64, virtual_count: 1}
numbers:
  - {name: inf, address: 0, data_type: float32}
"""
    holding = {0: 0x7F80, 1: 0, 2: 0xFFFF} | dict.fromkeys(range(3, 70), 0x7A7A)
    device = await add(rig, text, holding=holding)

    listed = [key for key in rig.entities(device) if "." in key]
    assert [rig.state(device, key) for key in listed] == ["unknown"] * 9


async def test_classes_that_do_not_fit_are_left_off(rig, caplog):
    text = """\
sensors:
  - {name: connectivity, address: 0, device_class: timestamp}
  - {name: B, address: 0, device_class: power, unit_of_measurement: kVA}
  - {name: C, address: 0, device_class: enum, precision: 1}
  - {name: D, address: 0, device_class: Voltage, unit_of_measurement: V}
"""
    device = await add(rig, text, holding={0: 3})

    states = [rig.get(device, f"sensor.{n}") for n in ("connectivity", "B", "C", "D")]
    assert [(s.state, s.attributes.get("device_class")) for s in states] == [
        ("3", None),
        ("3", None),
        ("3.0", "enum"),
        ("3", "voltage"),
    ]
    assert rig.state(device, "connectivity") == "on"
    assert "bug report" not in caplog.text


@pytest.mark.parametrize(
    ("keys", "value", "frame", "state"),
    [
        ("scale: 0.1", 21.5, "06 00 00 00 d7", "21.5"),
        ("scale: 0.1", 0.25, "06 00 00 00 03", "0.3"),
        ("scale: 0.1, offset: -40", -41, "06 00 00 ff f6", "-41.0"),
        ("scale: 0.01, precision: 1", 1.26, "06 00 00 00 7e", "1.3"),
        ("write_type: holdings, swap: byte", 1, "10 00 00 00 01 02 01 00", "1.0"),
        ("data_type: uint32, swap: word", 1, "10 00 00 00 02 04 00 01 00 00", "1.0"),
        ("data_type: float32", 0.1, "10 00 00 00 02 04 3d cc cc cd", "0.1"),
    ],
)
async def test_a_number_writes_the_nearest_value(rig, keys, value, frame, state):
    text = f"numbers: [{{name: N, address: 0, {keys}}}]"
    device = await add(rig, text, holding={0: 0, 1: 0})
    await rig.set(device, "number.N", value)

    assert rig.writes() == [frame]
    assert rig.state(device, "number.N") == state


async def test_a_number_that_does_not_fit_is_not_sent(rig):
    text = "numbers: [{name: N, address: 0, min: 5, max: 99999, step: 5}]"
    device = await add(rig, text, holding={0: 10})
    attributes = rig.get(device, "number.N").attributes
    assert [attributes[key] for key in ("min", "max", "step")] == [5, 99999, 5]

    with pytest.raises(ServiceValidationError, match="does not fit"):
        await rig.set(device, "number.N", 32768)
    assert rig.writes() == []


async def test_a_switch_shows_no_state_that_it_has_not_seen(rig):
    text = "switches: [{name: A, address: 0}, {name: B, address: 0, verify: }]"
    device = await add(rig, text, holding={0: 9})

    assert rig.state(device, "switch.A") == rig.state(device, "switch.B") == "unknown"
    assert rig.writes() == []


async def test_the_text_stays_out_of_diagnostics_and_logs(rig, caplog):
    caplog.set_level("DEBUG", "custom_components.rs485_hub")
    text = "host: private.invalid\nport: !secret private\npassword: private\n"
    await add(rig, text + sensors(0, extra="scale: 2, pin: private"), holding={0: 1})

    report = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    assert "private" not in json.dumps(report) + caplog.text
    assert report["devices"][0]["model"]["entries"] == [
        {"sensors": {"name": "R0", "address": 0, "scale": 2}}
    ]


async def test_a_stored_text_that_no_longer_reads_can_be_mended(rig, caplog):
    device = await add(rig, sensors(0), holding={0: 1})
    subentry = rig.subentry(device)
    rig.hass.config_entries.async_update_subentry(
        rig.entry, subentry, data={**subentry.data, "yaml": "host: [private"}
    )
    await asyncio.sleep(2)

    assert "cannot be read (yaml_broken)" in caplog.text
    assert (await rig.settings(device, "yaml")).fields == {"yaml": "host: [private"}
