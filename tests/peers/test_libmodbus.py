"""libmodbus as the device, over RTU and over TCP."""

from ctypes.util import find_library
from subprocess import PIPE
import sys

from homeassistant.config_entries import ConfigSubentry
import pytest

from simulator import TRS04a
from tests.peers import libmodbus_server
from tests.peers.listed import ADDRESS, REGISTERS, SERVER, TARGET, add_server, command
from tests.peers.programs import HOST, PATIENCE, Cable, require, running
from tests.rig import config_of

ABSENT = ADDRESS - 1


@pytest.fixture
def tables(tmp_path):
    require(find_library("modbus"), "libmodbus5")
    tables = libmodbus_server.Tables.in_file(tmp_path / "tables")
    tables.registers[: len(REGISTERS)] = REGISTERS
    return tables


async def start_server(rig, tmp_path, *device):
    arguments = libmodbus_server.__file__, tmp_path / "tables", str(ADDRESS), *device
    server = await rig.serve(running(sys.executable, *arguments, stdout=PIPE))
    ready = await server.stdout.readline()
    assert ready
    return ready


@pytest.fixture
def cable():
    return Cable()


@pytest.fixture
async def adapter(tables, rig, cable, tmp_path):
    """The path of a port with the RTU server behind it."""
    ours, theirs = await cable.ends(rig, tmp_path)
    await start_server(rig, tmp_path, theirs)
    return ours


async def test_over_tcp_it_is_detected_read_and_written(tables, rig, tmp_path):
    port = int(await start_server(rig, tmp_path))
    dialog = await rig.add_hub("network")
    await dialog.submit(host=HOST, port=port, addresses=str(ADDRESS))
    assert len((await dialog.finished()).options("unknown")) == 1
    rig.entry = (await dialog.submit()).result["result"]
    assert rig.entry.data["modbus_tcp"]

    await add_server(rig)
    await command(rig)
    assert (tables.registers[TARGET], tables.coils[0]) == (300, 1)


async def test_over_rtu_it_is_read_and_written(rig, adapter, tables):
    await rig.start(hub={"device": adapter}, settle=0)
    await add_server(rig)
    await command(rig)
    assert (tables.registers[TARGET], tables.coils[0]) == (300, 1)


# After a request to another address, libmodbus takes the next frame within 500 ms for
# that device's reply, and drops it.


async def test_it_is_found_just_after_an_absent_address(rig, adapter):
    dialog = await rig.add_hub("serial")
    await dialog.submit(device=adapter, addresses=f"{ABSENT}-{ADDRESS}")
    assert (await dialog.finished()).step == "confirm"
    (found,) = dialog.options("unknown")
    assert found.startswith(f"{ADDRESS} (9600 ")


async def test_it_is_polled_beside_an_absent_device(rig, adapter, cable, tables):
    await rig.start(hub={"device": adapter}, settle=0)
    await add_server(rig)
    seen = rig.watch(SERVER, "number.target")
    absent = ConfigSubentry(
        data=config_of(TRS04a(address=ABSENT)),
        subentry_type="device",
        title="Absent",
        unique_id=None,
    )
    rig.hass.config_entries.async_add_subentry(rig.entry, absent)

    for value in (1, 2, 3):
        cable.carried.clear()
        await rig.after(lambda: any(f[0] == ABSENT for f in cable.carried), PATIENCE)
        tables.registers[TARGET] = value
        await rig.until(SERVER, "number.target", f"{value}.0", PATIENCE)
    assert [state.state for state in seen] == ["1.0", "2.0", "3.0"]
