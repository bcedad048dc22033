import asyncio
import struct

import pytest

from simulator import OM121, TR100M, Fault, GenericDevice
from tests.models.register_list.pasting import add, keep, paste, sensors, stored


def value(name, address, table="holding", **more):
    return {"name": name, "table": table, "address": address, **more}


def states(rig):
    return {
        state.name: state.state
        for state in rig.hass.states.async_all(("sensor", "binary_sensor"))
        if not state.name.startswith(("Line", "OM-121")) and "Connect" not in state.name
    }


async def unknown(rig, **tables):
    await rig.start(OM121())
    rig.line.devices.append(device := GenericDevice(address=7, **tables))
    return device


async def test_ticked_values_become_a_device(rig, viewer):
    high, low = struct.unpack(">2H", struct.pack(">f", 49.987))
    words = {0: 2301, 1: 0xFFFB, 2: 1, 3: 2, 4: low, 5: high}
    device = await unknown(rig, holding=words, coils={3: True})
    saved = await viewer.save(
        device,
        value("Voltage", 0, scale=0.1, unit="V"),
        value("No: [#1] 'é'", 1, data_type="int16"),
        value("Energy", 2, data_type="uint32", scale=0.01, unit="kWh"),
        value("Frequency", 4, data_type="float32", swap=True, unit="Hz"),
        value("On", 3, "coil"),
    )
    await asyncio.sleep(2)

    assert states(rig) == {
        "Boiler Voltage": "230.1",
        "Boiler No: [#1] 'é'": "-5",
        "Boiler Energy": "655.38",
        "Boiler Frequency": "49.987",
        "Boiler On": "on",
    }
    energy = rig.hass.states.get("sensor.boiler_energy").attributes
    assert (energy["device_class"], energy["state_class"]) == (
        "energy",
        "total_increasing",
    )
    assert saved["registry_id"] == (await viewer.devices())["Boiler"]["registry_id"]
    assert rig.writes() == []

    await viewer.save(device, value("Low", 3))
    await asyncio.sleep(2)
    assert (states(rig)["Boiler Low"], len(states(rig))) == ("2", 6)


ENTRY = "{name: Old, address: 0}"


@pytest.mark.parametrize(
    "text",
    [
        f"sensors: [{ENTRY}]  # as typed",
        f"```yaml\n    sensors:\r\n      - {ENTRY}\r\n```",
        f"modbus:\n  - name: a\n  - name: b\n    sensors: [{ENTRY}]",
        f"packages:\n  heating:\n    modbus:\n      - sensors: [{ENTRY}]",
        f"sensor:\n  - platform: modbus\n    registers: [{ENTRY}]",
        "sensors: [{name: Old, address: 0, slave: !secret boiler}]",
    ],
)
async def test_values_are_appended_to_any_form_of_list(rig, viewer, text):
    device = await add(rig, text, holding={0: 5, 1: 6, 2: 7})
    before = {key: entity.entity_id for key, entity in rig.entities(device).items()}
    await viewer.save(device, value("New", 1))
    await viewer.save(device, value("Newer", 2))
    await asyncio.sleep(2)

    assert sorted(states(rig).values()) == ["5", "6", "7"]
    assert (
        before.items()
        < {k: e.entity_id for k, e in rig.entities(device).items()}.items()
    )
    assert rig.subentry(device).data["yaml"].startswith(text)
    assert not rig.repairs()
    # The dialog takes the text as it now is.
    dialog = await rig.settings(device, "yaml")
    await dialog.submit(yaml=rig.subentry(device).data["yaml"])
    assert (dialog.step, dialog.placeholders["count"]) == ("yaml_device", "3")


async def test_values_are_appended_to_a_list_of_the_first_release(rig, viewer):
    device = await stored(rig, f"sensors: [{ENTRY}]", holding={0: 5, 1: 6})
    await viewer.save(device, value("New", 1, scale=0.1))
    await asyncio.sleep(2)
    assert states(rig) == {"Old Old": "5", "Old New": "0.6"}


async def test_adding_to_a_hub_that_the_text_lacks_is_a_fault(rig):
    await rig.start()
    dialog = await rig.add_device("yaml")
    await dialog.submit(
        yaml=f"sensors: [{ENTRY}]\n---\nadd_to_hub: 2\nsensors: [{ENTRY}]"
    )
    assert dialog.step == "yaml_faults"


@pytest.mark.parametrize(
    ("values", "name", "error"),
    [
        ([value(" ", 0)], "Boiler", "name_missing"),
        ([value("A", 0)], " ", "name_missing"),
        ([value("A", 0), value("B", 0)], "Boiler", "picks_unusable"),
        ([value("A", 65535, data_type="int32")], "Boiler", "picks_unusable"),
        ([value("A", 0), value("B", 9)], "Boiler", "pick_unreadable"),
        ([value("A", 0, scale=0)], "Boiler", "invalid_format"),
    ],
)
async def test_bad_values_save_nothing(rig, viewer, values, name, error):
    device = await unknown(rig, holding={0: 1})
    assert await viewer.error_of(viewer.save(device, *values, name=name)) == error
    assert len(rig.entry.subentries) == 1


async def test_a_value_is_not_appended_twice(rig, viewer):
    device = await unknown(rig, holding={0: 1})
    await viewer.save(device, value("A", 0))
    assert await viewer.error_of(viewer.save(device, value("B", 0))) == "picks_unusable"


async def test_a_list_that_is_edited_meanwhile_is_left_alone(rig, viewer):
    device = await add(rig, f"sensors: [{ENTRY}]", holding={0: 5, 1: 6})
    saving = asyncio.create_task(viewer.error_of(viewer.save(device, value("New", 1))))
    await asyncio.sleep(0.2)
    rig.hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_ids[device])
    assert await saving == "changed_meanwhile"


async def test_known_models_keep_their_guard_and_their_entities(rig, viewer):
    om, tr = OM121(), TR100M(address=2)
    await rig.start(om)
    rig.line.devices.append(tr)
    assert await viewer.error_of(viewer.save(om, value("A", 17))) == "has_no_list"
    assert (
        await viewer.error_of(viewer.save(tr, value("PIN", 117))) == "yaml_known_model"
    )


async def test_a_list_that_reads_gaps_is_not_stretched_over_a_secret(rig, viewer):
    tr = TR100M()
    await rig.start(settle=0)
    rig.line.devices.append(tr)
    await keep(rig, await paste(rig, sensors(116)), tr, allow_gaps=True)
    assert await viewer.error_of(viewer.save(tr, value("A", 118))) == "yaml_known_model"


async def test_a_value_that_the_list_could_not_read_is_not_appended(rig, viewer):
    device = await add(rig, sensors(0), {"read_limit": 1}, holding={0: 5, 1: 6, 2: 7})
    wide = value("A", 1, data_type="int32")
    assert await viewer.error_of(viewer.save(device, wide)) == "read_limit_too_low"


async def test_a_scaled_float_keeps_its_digits(rig, viewer):
    words = struct.unpack(">2H", struct.pack(">f", 0.25))
    device = await unknown(rig, holding=dict(enumerate(words)))
    await viewer.save(device, value("A", 0, data_type="float32", scale=0.001))
    await asyncio.sleep(2)
    assert float(states(rig)["Boiler A"]) == 0.00025


async def test_a_pair_is_saved_of_a_device_that_ignores_all_else(rig, viewer):
    device = await unknown(rig, holding={0x7700: 1, 0x7701: 2})
    device.permanent_fault = Fault(
        lose_request=True, when=lambda pdu: pdu != bytes.fromhex("03 7700 0002")
    )
    await viewer.save(device, value("A", 0x7700, data_type="int32"))
    await asyncio.sleep(30)
    assert states(rig) == {"Boiler A": "65538"}


async def test_a_slow_device_is_saved_and_read(rig, viewer):
    device = await unknown(rig, holding={0: 5}, reply_delay=0.6)
    await viewer.save(device, value("A", 0))
    await asyncio.sleep(30)
    assert states(rig) == {"Boiler A": "5"}


async def test_saving_is_answered_when_the_hub_stops(rig, viewer):
    device = await unknown(rig, holding={0: 5})
    device.permanent_fault = Fault(exception=6)
    saving = asyncio.create_task(viewer.error_of(viewer.save(device, value("A", 0))))
    await rig.after(lambda: len(rig.requests(device)) == 5)
    await asyncio.sleep(0.1)
    await rig.unload()
    async with asyncio.timeout(30):
        assert await saving == "link_down"


async def test_saving_waits_for_a_command(rig, viewer):
    device = await add(rig, sensors(0), holding={0: 5, 1: 6})
    await viewer.explore(device, 0, 2)
    commands = rig.entry.runtime_data.devices[rig.subentry_ids[device]].commands
    command = asyncio.create_task(commands.run(lambda _: asyncio.sleep(2)))
    await viewer.save(device, value("A", 1))
    await command


async def test_a_list_device_is_given_its_own_timeout(rig, viewer):
    tables = {"holding": {0: 5, 1: 6}, "reply_delay": 1.2}
    device = await add(rig, sensors(0), {"timeout": 2000}, **tables)
    await asyncio.sleep(5)
    await viewer.save(device, value("A", 1))
    await asyncio.sleep(10)
    assert sorted(states(rig).values()) == ["5", "6"]
