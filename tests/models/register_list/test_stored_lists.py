"""Lists that were saved before entries were checked as they are now."""

import asyncio

from tests.models.register_list.pasting import advice, listed_keys, store, stored, tried

WAS_ACCEPTED = """\
sensors:
  - {name: Mode, address: 0, options: {5: Away}, bits: 0-1}
  - {name: Total, address: 0, unit_of_measurement: kWh, device_class: energy,
     state_class: measurement}
switches:
  - {name: Pump, address: 1, bitmask: 4, write_type: , x: !secret x}
numbers:
  - {name: Limit, address: 0, verify: {address: 1}}
fans:
  - {name: Attic, address: 1, bitmask: 4}
  - {name: Other, slave: 2}
  - {name: Sound, slave: 2, address: 1}
"""
KEYS = ["number.Limit", "sensor.Mode", "sensor.Total", "switch.Pump"]


async def test_a_stored_list_gains_the_further_kinds(rig):
    text = """\
sensors: [{name: A, address: 0}]
climates: [{name: A, address: 0, target_temp_register: 1}]
covers: [{name: A, address: 1}]
fans: [{name: A, address: 1, verify: }]
lights: [{name: A, address: 1, verify: }]
"""
    device = await stored(rig, text, holding={0: 20, 1: 1})

    states = [rig.state(device, key) for key in listed_keys(rig, device)]
    assert states == ["auto", "open", "on", "on", "20"]
    assert not rig.repairs()
    assert not rig.writes()


async def test_a_newly_found_fault_raises_a_repair_and_removes_nothing(rig):
    device = await stored(rig, WAS_ACCEPTED, holding={0: 5, 1: 0})

    assert listed_keys(rig, device) == KEYS
    assert [rig.state(device, key) for key in KEYS] == ["5.0", "5", "5", "unknown"]
    assert rig.get(device, "sensor.Total").attributes["state_class"] == "measurement"
    await rig.set(device, "switch.Pump", True)
    assert rig.writes() == ["06 00 01 00 01"]
    repair = rig.repairs()["list_faults"]
    assert repair.translation_placeholders["lines"] == "2, 6, 8, 10"


async def test_saving_it_again_ends_the_repair(rig):
    device = await stored(rig, WAS_ACCEPTED, holding={0: 5, 1: 0})
    ids = {key: rig.entity_id(device, key) for key in KEYS}
    mended = WAS_ACCEPTED.replace("bitmask: 4, write_type: , x: !secret x", "bit: 2")
    mended = mended.replace("5: Away", "1: Away")

    dialog = await (await rig.settings(device, "yaml")).submit(yaml=mended)
    assert set(advice(dialog)) == {"unknown", "missing"}
    await dialog.submit(yaml=mended, leave_out=True)
    await (await tried(dialog)).choose("yaml_keep")
    await asyncio.sleep(3)

    assert not rig.repairs()
    assert {key: rig.entity_id(device, key) for key in KEYS} == ids
    assert rig.state(device, "sensor.Mode") == "Away"


async def test_a_device_never_gets_anothers_entries(rig):
    await rig.start(settle=0)
    rig.subentry_ids["gone"] = store(rig, "switches: [{name: A, address: 0}]", slave=2)
    await asyncio.sleep(1)
    assert listed_keys(rig, "gone") == []
