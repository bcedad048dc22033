"""Clients that we did not write, on a shared line."""

import asyncio
import shutil

from homeassistant.setup import async_setup_component
from pymodbus.client import AsyncModbusTcpClient

from simulator import SDM630, GenericDevice, WaveshareRelay
from tests.peers.programs import HOST, PATIENCE, require, running
from tests.sharing.clients import other, share


async def shared_line(rig, **fields):
    meter, board = SDM630(reply_delay=0.005), WaveshareRelay(address=2)
    # A loaded machine must not make the simulator seem late.
    patient = {"timeout": 5000}
    await rig.start(meter, board, options={meter: patient, board: patient}, settle=0)
    await share(rig, board, **fields)
    for device in (meter, board):
        await rig.until(device, "connectivity", "on", PATIENCE)
    return board


async def state_of(hass, entity_id, state):
    async with asyncio.timeout(PATIENCE):
        while not hass.states.is_state(entity_id, state):  # noqa: ASYNC110
            await asyncio.sleep(0.05)


async def test_pymodbus(rig):
    board = await shared_line(rig)
    async with AsyncModbusTcpClient(
        HOST, port=rig.shared_port, timeout=PATIENCE
    ) as client:
        reply = await client.read_input_registers(0, count=2, device_id=1)
        volts = client.convert_from_registers(reply.registers, client.DATATYPE.FLOAT32)
        assert round(volts, 1) == 230.1
        assert not (
            await client.write_coils(1, [True, False, True], device_id=2)
        ).isError()
        assert (await client.read_coils(0, count=8, device_id=2)).bits == board.relays
        assert rig.state(board, "relay_4") == "on"
        assert (
            await client.read_holding_registers(0x18, count=2, device_id=1)
        ).exception_code == 2
        assert (await client.read_coils(0, device_id=7)).exception_code == 0x0A


async def test_mbpoll(rig):
    mbpoll = require(shutil.which("mbpoll"), "mbpoll")
    board = await shared_line(rig)

    async def run(*arguments):
        command = (
            mbpoll,
            "-1",
            "-0",
            "-o",
            "10",
            "-p",
            str(rig.shared_port),
            *arguments,
        )
        async with running(
            *command, stdout=asyncio.subprocess.PIPE, stderr=asyncio.subprocess.STDOUT
        ) as process:
            return (await process.communicate())[0].decode()

    assert "230.1" in await run("-a", "1", "-t", "3:float", "-B", "-r", "0", HOST)
    assert "Written 1" in await run("-a", "2", "-t", "0", "-r", "5", HOST, "1")
    assert rig.state(board, "relay_6") == "on"
    assert "Gateway path unavailable" in await run("-a", "7", "-r", "0", HOST)


async def test_the_built_in_yaml_integration(rig):
    board = await shared_line(rig)
    voltage = {
        "name": "U",
        "slave": 1,
        "address": 0,
        "input_type": "input",
        "data_type": "float32",
        "precision": 1,
    }
    relay = {"name": "R", "slave": 2, "address": 2, "write_type": "coil"}
    config = {
        "name": "shared",
        "type": "tcp",
        "host": HOST,
        "port": rig.shared_port,
        "sensors": [voltage],
        "switches": [relay],
    }
    assert await async_setup_component(rig.hass, "modbus", {"modbus": [config]})
    await state_of(rig.hass, "sensor.u", "230.1")
    await rig.hass.services.async_call(
        "switch", "turn_on", {"entity_id": "switch.r"}, blocking=True
    )
    assert rig.state(board, "relay_3") == "on"
    await rig.hass.services.async_call(
        "modbus", "stop", {"hub": "shared"}, blocking=True
    )


async def test_cores_flexit_integration_on_modbus_connection(rig):
    registers = dict.fromkeys(range(64), 0)
    unit = GenericDevice(
        address=9, holding=registers | {8: 215}, input=registers | {9: 203}
    )
    await shared_line(rig, other_addresses=[other(9, writable=True)])
    rig.line.devices.append(unit)
    flows = rig.hass.config_entries.flow
    page = await flows.async_init("flexit", context={"source": "user"})
    page = await flows.async_configure(page["flow_id"], {"next_step_id": "tcp"})
    async with asyncio.timeout(PATIENCE):
        # Its first request may come back before the device is identified.
        while page["type"] == "form":
            page = await flows.async_configure(
                page["flow_id"], {"host": HOST, "port": rig.shared_port, "unit": 9}
            )
    await rig.hass.async_block_till_done()
    (climate,) = rig.hass.states.async_all("climate")
    assert (
        climate.attributes["temperature"],
        climate.attributes["current_temperature"],
    ) == (21.5, 20.3)
    await rig.hass.services.async_call(
        "climate",
        "set_temperature",
        {"entity_id": climate.entity_id, "temperature": 19},
        blocking=True,
    )
    assert unit.holding[8] == 190
    assert await rig.hass.config_entries.async_unload(page["result"].entry_id)
