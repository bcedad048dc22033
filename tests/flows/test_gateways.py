import asyncio
import socket

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice
import pytest
import serialx
from serialx.platforms.serial_rfc2217 import RFC2217Serial, RFC2217SerialTransport

from simulator import OM121, VRCR2, Rfc2217Port, Settings, TcpGateway, TRS04a

HOST = "127.0.0.1"
PROTOCOLS = ["modbus_tcp", "raw"]


def hub_on(gateway):
    return {
        "device": f"socket://{HOST}:{gateway.port}",
        "modbus_tcp": gateway.protocol == "modbus_tcp",
    }


def unused_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


async def add(rig, port, **user_input):
    dialog = await rig.add_hub("network")
    await dialog.submit(host=HOST, port=port, **user_input)
    return await dialog.finished()


@pytest.mark.parametrize(
    ("protocol", "absent_code"),
    [("raw", None), ("modbus_tcp", None), ("modbus_tcp", 0x0B)],
)
async def test_the_protocol_is_detected_and_one_connection_serves_all(
    rig, protocol, absent_code
):
    om, vrc = OM121(address=12), VRCR2(address=13, settings=Settings(9600))
    rig.line.devices += [om, vrc]
    gateway = await rig.serve(TcpGateway(rig.line, protocol, absent_code=absent_code))
    dialog = await (await add(rig, gateway.port, addresses="1-14")).submit()
    rig.entry = dialog.result["result"]
    await asyncio.sleep(3)
    assert rig.entry.data == hub_on(gateway)
    connections = gateway.connections

    rig.line.devices.append(TRS04a(address=30))
    dialog = await (await rig.add_device("scan")).submit(addresses="12-30")
    await rig.set(vrc, "relay_1", True)
    assert (await dialog.finished()).fields == {"devices": ["TRS-04a @ 30 (9600 8N1)"]}
    assert (rig.state(om, "voltage"), vrc.relays[0]) == ("230.0", True)
    assert gateway.connections == connections


@pytest.mark.parametrize(
    ("protocol", "stored"), [("auto", False), ("modbus_tcp", True)]
)
async def test_a_silent_gateway_can_become_an_empty_hub(rig, protocol, stored):
    gateway = await rig.serve(TcpGateway(rig.line))
    dialog = await add(rig, gateway.port, addresses="1", protocol=protocol)
    assert dialog.step == "empty"
    assert (await dialog.choose("finish")).result["data"]["modbus_tcp"] is stored


@pytest.mark.parametrize(
    ("host", "error"),
    [(HOST, "port_unreachable"), ("tcp://gateway:502", "invalid_host")],
)
async def test_a_bad_gateway_is_refused_and_kept(rig, host, error):
    dialog = await (await rig.add_hub("network")).submit(host=host, port=unused_port())
    assert (dialog.error, dialog.fields["host"]) == (error, host)


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_a_reset_goes_unnoticed(rig, protocol):
    trs = TRS04a()
    gateway = await rig.serve(TcpGateway(rig.line, protocol))
    await rig.start(trs, hub=hub_on(gateway))
    seen = rig.watch(trs, "connectivity")
    gateway.reset()
    trs.temperature = 30
    await rig.until(trs, "temperature", "30.0", within=6)
    assert (seen, gateway.connections) == ([], 2)


@pytest.mark.parametrize("protocol", [*PROTOCOLS, "rfc2217"])
async def test_a_connection_that_falls_silent_is_opened_anew(rig, protocol):
    trs, vrc = (
        TRS04a(),
        VRCR2(settings=Settings(19200 if protocol == "rfc2217" else 9600)),
    )
    if protocol == "rfc2217":
        gateway = await rig.serve(Rfc2217Port(rig.line))
        hub = {"device": gateway.url}
    else:
        gateway = await rig.serve(TcpGateway(rig.line, protocol))
        hub = hub_on(gateway)
    await rig.start(trs, vrc, hub=hub)
    gateway.go_silent()
    trs.temperature = 30
    with pytest.raises(HomeAssistantError):
        await rig.set(vrc, "relay_1", True)

    await rig.until(trs, "temperature", "30.0", within=30)
    assert (vrc.writes, len(gateway.clients)) == ([], 1)


@pytest.mark.parametrize("absent_code", [0x0A, 0x0B, None])
async def test_an_absent_device_behind_a_gateway_affects_only_itself(rig, absent_code):
    om, trs = OM121(), TRS04a()
    gateway = await rig.serve(TcpGateway(rig.line, absent_code=absent_code))
    await rig.start(om, trs, hub=hub_on(gateway))
    seen = rig.watch(om, "connectivity")
    trs.power_off()
    await rig.until(trs, "temperature", "unavailable", within=10)
    await asyncio.sleep(60)
    trs.power_on()
    await rig.until(trs, "temperature", "21.5", within=30)
    assert (seen, gateway.connections, rig.repairs()) == ([], 1, {})


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("silent_for", [0, 30])
async def test_a_command_that_fails_takes_no_other_devices_with_it(
    rig, protocol, silent_for
):
    dead, alive = (VRCR2(address=n, settings=Settings(9600)) for n in (1, 2))
    gateway = await rig.serve(TcpGateway(rig.line, protocol, absent_code=None))
    await rig.start(dead, alive, hub=hub_on(gateway))
    dead.power_off()
    await asyncio.sleep(silent_for)

    async def fail_soon():
        await asyncio.sleep(0.005)
        with pytest.raises(HomeAssistantError):
            await rig.act("write_coil", dead, address=0, value=True)

    failing, on = asyncio.create_task(fail_soon()), True
    while not failing.done():
        await rig.set(alive, "relay_1", on)
        assert alive.relays[0] is on
        on = not on
    await failing


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_moving_from_an_adapter_to_a_gateway_keeps_every_entity(rig, protocol):
    om = OM121(address=40)
    await rig.start(om)
    before = {key: (e.id, e.entity_id) for key, e in rig.entities(om).items()}
    gateway = await rig.serve(TcpGateway(rig.line, protocol))
    rig.port.unplug()

    dialog = await rig.reconfigure_hub("network")
    om.power_off()
    assert (await dialog.submit(host=HOST, port=gateway.port)).error == "gateway_silent"
    om.power_on()
    assert (
        await dialog.submit(host=HOST, port=gateway.port)
    ).reason == "reconfigure_successful"
    await asyncio.sleep(3)

    assert rig.entry.data == hub_on(gateway)
    assert {key: (e.id, e.entity_id) for key, e in rig.entities(om).items()} == before
    assert rig.state(om, "voltage") == "230.0"
    shown = (await rig.reconfigure_hub("network")).fields
    assert (shown["host"], shown["port"]) == (HOST, gateway.port)


async def test_the_same_gateway_is_examined_only_while_the_hub_is_not_running(rig):
    gateway = TcpGateway(rig.line, "raw")
    async with gateway:
        await rig.start(OM121(), hub=hub_on(gateway))
        dialog = await rig.reconfigure_hub("network")
        await dialog.submit(**dialog.fields)
        await asyncio.sleep(3)
        assert (rig.entry.data, gateway.connections) == (hub_on(gateway), 2)
        await rig.unload()
    dialog = await rig.reconfigure_hub("network")
    assert (await dialog.submit(**dialog.fields)).error == "port_unreachable"


async def test_against_pymodbus_own_server(rig):
    def block(address, *values):
        return SimData(address, values=list(values), datatype=DataType.REGISTERS)

    blocks = [
        block(1, 215, 0, 450, 0, 1, 1, 0, 0),
        block(0x20, 9),
        block(0xFFF0, 0, 1, 0x8F, 0x0203, 1),
    ]
    port = unused_port()
    server = ModbusTcpServer(SimDevice(9, simdata=blocks), address=(HOST, port))
    await server.serve_forever(background=True)
    try:
        dialog = await (await add(rig, port, addresses="9")).submit()
        rig.entry = dialog.result["result"]
        await asyncio.sleep(3)
        module = TRS04a(address=9)
        await rig.set(module, "humidity_averaging", 4)
        assert rig.entry.data["modbus_tcp"]
        assert (
            rig.state(module, "temperature"),
            rig.state(module, "humidity_averaging"),
        ) == ("21.5", "4")
        await rig.unload()
    finally:
        await server.shutdown()


async def test_an_esphome_proxy_is_waited_for_until_its_integration_loads(rig):
    """The proxy's own transport is stood in for by another that carries settings."""
    om, vrc = OM121(), VRCR2()
    port = await rig.serve(Rfc2217Port(rig.line))
    await rig.start(om, vrc, hub={"device": port.url})
    await rig.unload()
    rig.hass.config_entries.async_update_entry(
        rig.entry, data={"device": "esphome-hass://esphome/entry?port_name=RS485"}
    )
    await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY

    class Proxy(RFC2217SerialTransport):
        async def _connect(self, *, path=None, **kwargs):
            await super()._connect(path=port.url, **kwargs)

    unregister = serialx.register_uri_handler(
        scheme="esphome-hass://",
        unique_scheme="proxy://",
        sync_cls=RFC2217Serial,
        async_transport_cls=Proxy,
    )
    try:
        await asyncio.sleep(20)
    finally:
        unregister()
    assert (rig.state(om, "voltage"), rig.state(vrc, "relay_1")) == ("230.0", "off")
