"""Entities that are never read back follow what others write by number."""

from simulator import Fault
from tests.models.register_list.pasting import add
from tests.sharing.clients import connect, share

TEXT = """
switches:
  - {name: Horn, address: 0, command_on: 5}
  - {name: Pump, address: 0, write_type: coil, command_on: 0, command_off: 1}
lights: [{name: Lamp, address: 1, brightness_address: 2}]
numbers: [{name: Limit, address: 3, data_type: uint32, scale: 0.5, write_only: true}]
selects: [{name: Mode, address: 5, options: {0: Home, 2: Away}, write_only: true}]
"""
KEYS = ("switch.Horn", "switch.Pump", "light.Lamp", "number.Limit", "select.Mode")


async def listed(rig):
    return await add(rig, TEXT, holding=dict.fromkeys(range(6), 0), coils={0: True})


def states(rig, device):
    return [rig.state(device, key) for key in KEYS]


async def test_a_clients_write_shows(rig):
    device = await listed(rig)
    await share(rig, device)
    client = await connect(rig)
    await client.ask(1, "03 0000 0001")
    await client.ask(1, "10 0000 0006 0c 0005 0001 0064 0001 0001 0002")
    await client.ask(1, "05 0000 0000")
    assert states(rig, device) == ["on", "on", "on", "32768.5", "Away"]
    assert rig.get(device, "light.Lamp").attributes["brightness"] == 255

    # A code without a meaning, half a value, and a write that may not have arrived.
    await client.ask(1, "06 0000 0007")
    await client.ask(1, "06 0004 0007")
    device.faults.append(Fault(lose_reply=True, when=lambda pdu: pdu[0] == 6))
    await client.ask(1, "06 0005 0000")
    assert states(rig, device) == ["unknown", "on", "on", "unknown", "unknown"]


async def test_an_actions_write_shows(rig):
    device = await listed(rig)
    await rig.act("write_register", device, address=3, value=[0, 9])
    await rig.act("write_coil", device, address=0, value=True)
    await rig.unload()
    await rig.load()
    assert states(rig, device) == ["unknown", "off", "unknown", "4.5", "unknown"]
