"""An ESPHome serial proxy, through the real serialx and aioesphomeapi."""

import asyncio
from base64 import b64encode
import logging
import time

from aioesphomeapi import APIClient
from homeassistant.exceptions import HomeAssistantError
import pytest
import serialx
from serialx.platforms.serial_esphome import ESPHomeSerial, ESPHomeSerialTransport

from custom_components.rs485_hub.bus.port import Endpoint
from simulator import OM121, VRCR2, Settings
from tests.esphome_proxy import HOST, PORT_NAME, EsphomeProxy

KEY = b64encode(b"not the key of this ESPHome node").decode()
SHARED_URL = f"esphome-hass://esphome/entry?port_name={PORT_NAME}"


@pytest.fixture
async def shared(rig):
    """A proxy and a connection to it, lent out as the ESPHome integration does."""
    proxy = await rig.serve(EsphomeProxy(rig.line))
    client = APIClient(HOST, proxy.port, None, provide_time=False)
    await client.connect(login=True)

    class Borrowing(ESPHomeSerialTransport):
        async def _connect(self, **kwargs):
            await super()._connect(api=client, port_name=PORT_NAME, **kwargs)

    unregister = serialx.register_uri_handler(
        scheme="esphome-hass://",
        unique_scheme="borrowing://",
        sync_cls=ESPHomeSerial,
        async_transport_cls=Borrowing,
    )
    yield proxy, client
    unregister()
    await client.disconnect()


async def refusal(rig, url):
    return await (await rig.add_hub("serial")).submit(device=url)


async def test_devices_at_two_speeds_are_read_and_switched(rig):
    om, vrc = OM121(), VRCR2()
    proxy = await rig.serve(EsphomeProxy(rig.line))
    await rig.start(om, vrc, hub={"device": proxy.url()})
    await rig.set(vrc, "relay_1", True)
    assert (rig.state(om, "voltage"), vrc.relays[0]) == ("230.0", True)
    await rig.unload()
    await rig.after(lambda: not proxy.clients)


@pytest.mark.parametrize(
    ("node", "query", "error"),
    [
        ({"busy": True}, "port_name=RS485", "port_proxy_busy"),
        ({"encrypted": True}, f"port_name=RS485&key={KEY}", "port_proxy_key"),
        ({"encrypted": True}, f"port_name=RS485&key={KEY[:-4]}", "port_proxy_key"),
        ({"encrypted": True}, "port_name=RS485", "port_proxy_key"),
        ({}, f"port_name=RS485&key={KEY}", "port_proxy_key"),
        ({}, "port_name=RS232", "port_proxy_name"),
        ({}, "", "port_proxy_name"),
    ],
    ids=["busy", "wrong key", "cut key", "no key", "needless key", "name", "no name"],
)
async def test_each_refusal_has_its_own_message(rig, caplog, node, query, error):
    caplog.set_level(logging.DEBUG)
    proxy = await rig.serve(EsphomeProxy(rig.line, **node))
    dialog = await refusal(rig, proxy.url(query))
    assert dialog.error == error
    assert KEY[:20] not in caplog.text + str(dialog.placeholders)
    await rig.after(lambda: not proxy.clients)


async def test_a_node_that_is_off_is_unreachable(rig):
    async with EsphomeProxy(rig.line) as proxy:
        url = proxy.url()
    assert (await refusal(rig, url)).error == "port_unreachable"


@pytest.mark.parametrize("outage", [0, 8])
async def test_a_failed_command_is_not_delivered_when_the_network_is_back(rig, outage):
    vrc = VRCR2(settings=Settings(9600))
    proxy = await rig.serve(EsphomeProxy(rig.line))
    await rig.start(vrc, hub={"device": proxy.url()})
    proxy.lose_packets()
    with pytest.raises(HomeAssistantError):
        await rig.set(vrc, "relay_1", True)
    await asyncio.sleep(outage)
    proxy.pass_packets()

    # The kernel sends again in real time.
    await rig.hass.async_add_executor_job(time.sleep, 1)
    await asyncio.sleep(30)
    assert (vrc.writes, rig.state(vrc, "relay_1")) == ([], "off")


async def test_neither_of_two_failed_commands_is_delivered_later(rig):
    modules = [VRCR2(address=n, settings=Settings(9600)) for n in (1, 2)]
    proxy = await rig.serve(EsphomeProxy(rig.line))
    await rig.start(*modules, hub={"device": proxy.url()})
    proxy.lose_packets()
    for command in asyncio.as_completed(rig.set(m, "relay_1", True) for m in modules):
        with pytest.raises(HomeAssistantError):
            await command
        proxy.pass_packets()

    await rig.hass.async_add_executor_job(time.sleep, 1)
    await asyncio.sleep(30)
    assert [module.writes for module in modules] == [[], []]


async def test_on_a_shared_connection_a_failed_command_may_still_arrive(rig, shared):
    proxy, _ = shared
    vrc = VRCR2(settings=Settings(9600))
    await rig.start(vrc, hub={"device": SHARED_URL})
    proxy.lose_packets()
    with pytest.raises(HomeAssistantError, match="may still arrive"):
        await rig.set(vrc, "relay_1", True)
    proxy.pass_packets()


async def test_a_shared_connection_outlives_the_hub(rig, shared):
    _, client = shared
    om = OM121()
    await rig.start(om, hub={"device": SHARED_URL})
    assert rig.state(om, "voltage") == "230.0"
    await rig.unload()
    assert await client.device_info()


async def test_a_busy_port_is_named_on_a_shared_connection_too(rig, shared):
    proxy, _ = shared
    proxy.busy = True
    assert (await refusal(rig, SHARED_URL)).error == "port_proxy_busy"


def test_only_a_connection_that_we_cannot_reset_may_deliver_late():
    ours = ["/dev/ttyUSB0", "socket://a:1", "tcp://a:1", "rfc2217://a:1", "esphome://a"]
    late = [url for url in [*ours, SHARED_URL] if Endpoint(url).may_deliver_late]
    assert late == [SHARED_URL]
