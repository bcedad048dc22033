"""ser2net in front of the simulated line."""

import os
from pathlib import Path
import shutil
import socket

import pytest

from simulator import OM121, VRCR2, Settings
from tests.peers.programs import HOST, PATIENCE, require, running


@pytest.fixture
def ser2net():
    # A user's PATH may lack the directory that Debian puts it in.
    path = os.pathsep.join([*os.get_exec_path(), "/usr/sbin"])
    return require(shutil.which("ser2net", path=path), "ser2net")


def is_listening(port):
    # Connecting to find out would take the port's only connection.
    return f":{port:04X} 00000000:0000 0A" in Path("/proc/net/tcp").read_text()


async def serve(rig, ser2net, accepter, *devices):
    """Return the TCP port that leads to these devices."""
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        port = probe.getsockname()[1]
    configuration = (
        "connection: &line",
        f"  accepter: {accepter},{HOST},{port}",
        f"  connector: serialdev,{await rig.wire(*devices)},9600n81,local",
    )
    # In the foreground, without lock files; "#" stands for a new line.
    await rig.serve(running(ser2net, "-n", "-u", "-Y", "#".join(configuration)))
    await rig.after(lambda: is_listening(port), PATIENCE)
    return port


async def switch_on(rig, vrc):
    await rig.after(lambda: "relay_1" in rig.entities(vrc), PATIENCE)
    await rig.until(vrc, "relay_1", "off", PATIENCE)
    await rig.set(vrc, "relay_1", True)
    assert vrc.relays == [True, False]


async def test_in_raw_mode_a_device_is_found_and_switched(ser2net, rig):
    vrc = VRCR2(address=3, settings=Settings(9600))
    port = await serve(rig, ser2net, "tcp", vrc)
    dialog = await rig.add_hub("network")
    await dialog.submit(host=HOST, port=port, addresses="3")
    rig.entry = (await (await dialog.finished()).submit()).result["result"]
    assert not rig.entry.data["modbus_tcp"]
    await switch_on(rig, vrc)


async def test_rfc_2217_carries_two_speeds(ser2net, rig):
    """Before 4.6.1, ser2net does not acknowledge the masks that serialx sets."""
    om, vrc = OM121(), VRCR2(address=3, settings=Settings(19200))
    port = await serve(rig, ser2net, "telnet(rfc2217),tcp")
    await rig.start(om, vrc, hub={"device": f"rfc2217://{HOST}:{port}"}, settle=0)
    await switch_on(rig, vrc)
    await rig.until(om, "voltage", "230.0", PATIENCE)
