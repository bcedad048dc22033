"""Texts in the shapes in which people publish them, through the dialog."""

import asyncio
from unittest.mock import patch

import pytest
import yaml

from simulator import GenericDevice, Rfc2217Port, Settings
from tests.models.register_list.pasting import (
    add,
    advice,
    keep,
    listed_keys,
    paste,
    results,
    sensors,
    store,
    tried,
)

FAULTY = """\
sensors:
  - {name: Flow, address: 0}
  - {name: Type, address: 1, data_type: string}
switches:
  - name: Pump
    address: 2
    write_type:
  - {name: "`Valve`", address: 2, bitmask: 4, command_on: 70000}
"""


@pytest.fixture
async def device(rig):
    await rig.start(settle=0)
    device = GenericDevice(holding={0: 5, 1: 6, 2: 0}, coils={1: True})
    rig.line.devices.append(device)
    return device


async def test_all_faults_are_listed_at_once_with_their_lines(rig, device):
    dialog = await paste(rig, FAULTY)

    assert dialog.fields == {"leave_out": False, "yaml": FAULTY}
    valve = "`- {name: \"'Valve'\", address: 2, bitmask: 4, command_on: 70000}`"
    assert advice(dialog) == {
        "missing": "\n- **3** `- {name: Type, address: 1, data_type: string}` → count",
        "empty": "\n- **7** `write_type:` → write\\_type",
        "unknown": f"\n- **8** {valve} → bitmask",
        "whole": f"\n- **8** {valve} → command\\_on\\: 0 … 65535",
    }
    assert (await dialog.submit(yaml=FAULTY)).error == "yaml_faults"


async def test_faults_are_mended_or_left_out(rig, device):
    dialog = await paste(rig, FAULTY)
    mended = "\n" + FAULTY.replace("write_type:", "write_type: holding")
    await tried(await dialog.submit(yaml=mended, leave_out=True))
    assert advice(dialog)["left_out"] == "4, 9"

    await keep(rig, await dialog.choose("yaml_device"), device)
    await rig.unload()
    await rig.load()
    assert listed_keys(rig, device) == ["sensor.Flow", "switch.Pump"]
    assert not rig.repairs()


async def test_a_fault_that_was_not_shown_is_not_left_out(rig, device):
    dialog = await paste(rig, FAULTY)
    await dialog.submit(yaml=FAULTY + "  - {name: Fan}", leave_out=True)
    assert dialog.step == "yaml_faults"
    assert "**9**" in advice(dialog)["missing"]


async def test_a_text_of_only_faults_cannot_be_left_out(rig, device):
    dialog = await paste(rig, "sensors: [{name: Flow}]")
    assert list(dialog.fields) == ["yaml"]

    await dialog.submit(yaml="sensors: [")
    assert (dialog.error, dialog.fields) == ("yaml_broken", {"yaml": "sensors: ["})


async def test_a_bare_list_is_asked_for_its_kind(rig, device):
    text = "- name: Flow\n  address: 0\n- name: Level\n  address: 1\n"
    dialog = await paste(rig, text)
    assert dialog.fields == {"yaml_kind": "sensors"}

    await keep(rig, await dialog.submit(yaml_kind="numbers"), device)
    assert listed_keys(rig, device) == ["number.Flow", "number.Level"]
    assert rig.state(device, "number.Level") == "6.0"
    dialog = await (await rig.settings(device, "yaml")).submit(yaml=text)
    assert dialog.fields == {"yaml_kind": "numbers"}


async def test_each_secret_slave_is_a_device(rig, device):
    rig.line.devices.append(other := GenericDevice(address=7, holding={0: 9}))
    text = "sensors:\n" + "".join(
        f"  - name: S{n}\n    address: 0\n    slave: !secret {secret}\n"
        for n, secret in enumerate(["boiler", "boiler", "meter"])
    )
    dialog = await paste(rig, text)
    assert (dialog.fields["name"], dialog.placeholders["count"]) == (
        "Register list boiler",
        "2",
    )
    await (await tried(dialog)).choose("yaml_keep")
    await keep(rig, dialog, other, address=7)
    assert rig.state(other, "sensor.S2") == "9"

    dialog = await (await rig.settings(other, "yaml")).submit(yaml=text)
    assert dialog.fields["address"] == 7


async def test_an_included_file_is_named_and_the_rest_is_taken(rig, device):
    text = "- sensors: !include more.yaml\n  switches: [{name: Pump, address: 2}]"
    dialog = await tried(await paste(rig, text))

    assert list(results(dialog)) == ["Pump"]
    assert advice(dialog)["included"] == r"\!include more.yaml (1)"


async def test_the_old_platform_style(rig):
    text = """\
modbus:
  - {name: plant, type: tcp}
sensor:
  - platform: modbus
    scan_interval: 2
    registers:
      - {name: Total, hub: plant, register: 0, count: 2, register_type: input}
binary_sensor:
  - platform: modbus
    coils: [{name: Door, coil: 1}]
    inputs: [{name: Window, address: 1, input_type: discrete_input}]
switch:
  - platform: modbus
    coils: [{name: Pump, coil: 1}]
    registers:
      - {name: Heater, register: 4, command_on: 8, command_off: 0, verify_register: 5}
      - {name: Horn, register: 4, command_on: 1, command_off: 0, verify_state: false}
climate:
  - platform: modbus
    name: Hall
    current_temp_register: 5
    target_temp_register: 4
    data_type: int
    data_count: 1
"""
    tables = {"coils": {1: True}, "discrete": {1: False}, "input": {0: 1, 1: 2}}
    device = await add(rig, text, holding={4: 0, 5: 8}, **tables)

    assert {key: rig.state(device, key) for key in listed_keys(rig, device)} == {
        "binary_sensor.Door": "on",
        "binary_sensor.Window": "off",
        "climate.Hall": "auto",
        "sensor.Total": "65538",
        "switch.Heater": "on",
        "switch.Horn": "unknown",
        "switch.Pump": "on",
    }
    device.input[1] = 3
    await rig.until(device, "sensor.Total", "65539", within=2.5)
    await rig.set(device, "switch.Pump", False)
    assert rig.writes() == ["05 00 01 00 00"]


async def test_old_coils_are_switches_only_among_switches(rig, device):
    coils = "- platform: Modbus\n  coils: [{name: Pump, coil: 1}]\n"
    assert (await paste(rig, coils)).fields == {"yaml_kind": "switches"}

    other = "- platform: template\n  switches: {boost: {value_template: x}}\n"
    dialog = await tried(await paste(rig, other + coils))
    assert advice(dialog)["unsupported"] == r"platform\: template (1)"
    await keep(rig, await dialog.choose("yaml_device"), device)
    assert listed_keys(rig, device) == ["switch.Pump"]


async def test_a_name_may_be_anothers_unique_id(rig):
    text = "sensors: [{name: flow, address: 0}, {name: B, unique_id: flow, address: 1}]"
    device = await add(rig, text, holding={0: 5, 1: 6})
    assert [rig.state(device, key) for key in listed_keys(rig, device)] == ["5", "6"]


async def test_energy_keeps_its_class_and_is_offered_a_state_class(rig, device):
    keys = "unit_of_measurement: kWh, device_class: energy, state_class: measurement"
    dialog = await tried(await paste(rig, sensors(0, extra=keys)))
    assert advice(dialog) == {"state_classes": r"total / total\_increasing (2)"}

    await keep(rig, await dialog.choose("yaml_device"), device)
    attributes = rig.get(device, "sensor.R0").attributes
    assert (attributes["device_class"], attributes.get("state_class")) == (
        "energy",
        None,
    )


async def test_ascii_with_eight_bits_and_parity(rig):
    port = await rig.serve(Rfc2217Port(rig.line))
    await rig.start(hub={"device": port.url}, settle=0)
    settings = Settings(19200, 8, "E", ascii=True)
    rig.line.devices.append(device := GenericDevice(settings=settings, holding={0: 5}))
    keys = "type: serial\nmethod: ascii\nbaudrate: 19200\nbytesize: 8\nparity: E\n"
    dialog = await paste(rig, keys + sensors(0))

    assert [dialog.fields[key] for key in ("mode", "pause")] == ["ascii_8e1", 30]
    await keep(rig, dialog, device)
    assert rig.state(device, "sensor.R0") == "5"
    assert rig.subentry(device).data["pause"] == 30


async def test_a_format_that_is_not_supported_is_named(rig, device):
    dialog = await paste(rig, "baudrate: 9600\nbytesize: 5\nstopbits: 1\n" + sensors(0))
    assert advice(await tried(dialog)) == {"formats": "RTU 5N1 (1)"}


async def test_a_text_is_parsed_once_for_all_its_slaves(rig):
    slaves = range(1, 13)
    text = "sensors:\n" + "".join(
        f"  - {{name: Once, slave: {n}, address: 0}}\n" for n in slaves
    )
    await rig.start(settle=0)
    devices = [GenericDevice(address=n, holding={0: n}) for n in slaves]
    rig.line.devices.extend(devices)
    with patch("yaml.compose_all", wraps=yaml.compose_all) as compose:
        for device in devices:
            rig.subentry_ids[device] = store(rig, text, device.address)
        await asyncio.sleep(5)

    assert [int(rig.state(device, "sensor.Once")) for device in devices] == [*slaves]
    assert compose.call_count == 1
