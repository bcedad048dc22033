"""One register list, for every server."""

from tests.models.register_list.pasting import paste, results, tried
from tests.peers.programs import PATIENCE

ADDRESS = 5
# 230.1 as a float, and the target.
REGISTERS = [0x4366, 0x199A, 215]
TARGET = 2
TEXT = f"""\
sensors:
  - name: Voltage
    unique_id: voltage
    slave: {ADDRESS}
    address: 0
    data_type: float32
    precision: 1
numbers:
  - name: Target
    unique_id: target
    slave: {ADDRESS}
    address: {TARGET}
    scan_interval: 0.5
switches:
  - name: Pump
    unique_id: pump
    slave: {ADDRESS}
    address: 0
    write_type: coil
    verify:
"""
SERVER = "server"


async def add_server(rig):
    """Paste the list into a running hub, and wait for the first poll."""
    dialog = await tried(await paste(rig, TEXT))
    shown = results(dialog)
    assert shown == {"Voltage": "230.1", "Target": "215.0", "Pump": "○"}, shown
    assert (await dialog.choose("yaml_keep")).created
    rig.subentry_ids[SERVER] = list(rig.entry.subentries)[-1]
    await rig.after(lambda: "switch.pump" in rig.entities(SERVER), PATIENCE)
    await rig.until(SERVER, "sensor.voltage", "230.1", PATIENCE)
    await rig.until(SERVER, "number.target", "215.0", PATIENCE)
    await rig.until(SERVER, "switch.pump", "off", PATIENCE)


async def command(rig):
    """Set the target to 300, and switch the pump on."""
    await rig.set(SERVER, "number.target", 300)
    await rig.set(SERVER, "switch.pump", True)
    assert rig.state(SERVER, "number.target") == "300.0"
    assert rig.state(SERVER, "switch.pump") == "on"
