import asyncio

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component
import pytest

from simulator import OM121, VRCR2, Fault, TRS04a
from tests.rig import DOMAIN, five_devices


async def test_five_devices_show_live_values(rig):
    om, tr, vrc, trs, pd22 = devices = five_devices()
    vrc.inputs[1] = True
    await rig.start(*devices, settle=8)

    assert rig.state(om, "voltage") == "230.0"
    assert rig.state(tr, "temperature_2") == "62"
    assert rig.state(vrc, "input_2") == "on"
    assert rig.state(trs, "temperature") == "21.5"
    assert rig.state(pd22, "channel_40") == "0.1"
    assert rig.line.short_silences == 0


async def test_devices_hang_under_the_hub(rig):
    om, trs = OM121(), TRS04a(serial_number=70000)
    await rig.start(om, trs)

    meter, module = rig.registered(om), rig.registered(trs)
    assert meter.via_device_id == module.via_device_id == rig.registered(None).id
    assert (meter.manufacturer, meter.model, meter.sw_version) == (
        "Novatek-Electro",
        "OM-121",
        "1.0",
    )
    assert (module.serial_number, module.sw_version) == ("70000", "2.03 build 1")


async def test_a_silent_line_does_not_delay_the_set_up(rig):
    om, *others = devices = five_devices()
    for device in devices:
        device.power_off()
    started = rig.hass.loop.time()
    await rig.start(*devices, settle=0)
    assert rig.hass.loop.time() - started < 2

    await asyncio.sleep(60)
    om.power_on()
    await rig.until(om, "voltage", "230.0", within=30)
    assert {rig.state(device, "connectivity") for device in others} == {"off"}


async def test_a_missing_port_is_retried(rig):
    trs = TRS04a()
    await rig.start(trs)
    await rig.unload()
    rig.port.unplug()

    assert not await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    assert rig.entry.error_reason_translation_key == "port_missing"
    rig.port.plug()
    await asyncio.sleep(15)
    assert rig.state(trs, "temperature") == "21.5"


@pytest.mark.parametrize("into_the_request", [0.002, 0.02, 0.1])
async def test_unload_during_a_request_leaves_nothing(rig, into_the_request):
    trs = TRS04a()
    assert await async_setup_component(rig.hass, "usb", {})
    before = asyncio.all_tasks()
    await rig.start(trs)
    trs.permanent_fault = Fault(late=0.1)
    rig.line.log.clear()
    while not rig.line.log:  # noqa: ASYNC110
        await asyncio.sleep(0.001)
    await asyncio.sleep(into_the_request)

    await rig.unload()

    assert not rig.port.in_use
    assert asyncio.all_tasks() <= before
    await rig.load()
    assert rig.state(trs, "temperature") == "21.5"


async def test_removing_a_device_does_not_interrupt_the_others(rig, hass_storage):
    vrc, trs = VRCR2(address=3), TRS04a()
    await rig.start(vrc, trs)
    seen = rig.watch(trs, "temperature")
    relay = rig.entity_id(vrc, "relay_1")

    rig.hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_ids[vrc])
    await asyncio.sleep(1)
    rig.line.log.clear()
    await asyncio.sleep(70)

    assert seen == []
    assert rig.hass.states.get(relay) is None
    assert {exchange.address for exchange in rig.line.log} == {254}
    stored = hass_storage[f"{DOMAIN}.{rig.entry.entry_id}"]
    assert list(stored["data"]["devices"]) == [rig.subentry_ids[trs]]


async def test_a_device_is_deleted_from_its_page_but_the_hub_is_not(
    rig, hass_ws_client, clock
):
    trs = TRS04a()
    await rig.start(trs)
    assert await async_setup_component(rig.hass, "config", {})
    client = await hass_ws_client(rig.hass)

    async def delete(device):
        await client.send_json_auto_id(
            {
                "type": "config/device_registry/remove",
                "device_id": rig.registered(device).id,
            }
        )
        return (await client.receive_json())["success"]

    assert not await delete(None)
    assert await delete(trs)
    assert not rig.entry.subentries


async def test_removing_the_hub_deletes_its_storage(rig, hass_storage):
    await rig.start(VRCR2())
    key = f"{DOMAIN}.{rig.entry.entry_id}"
    await asyncio.sleep(61)
    assert hass_storage[key]["version"] == 1

    await rig.hass.config_entries.async_remove(rig.entry.entry_id)
    assert key not in hass_storage


async def test_a_device_and_its_settings_keep_one_name(rig):
    trs = TRS04a()
    await rig.start(trs)
    seen = rig.watch(trs, "temperature")

    dr.async_get(rig.hass).async_update_device(
        rig.registered(trs).id, name_by_user="Cellar"
    )
    await asyncio.sleep(1)
    assert rig.subentry(trs).title == "Cellar"

    rig.hass.config_entries.async_update_subentry(
        rig.entry, rig.subentry(trs), title="Attic"
    )
    await asyncio.sleep(1)
    assert rig.subentry(trs).title == "Attic"
    assert rig.get(trs, "temperature").name == "Attic Temperature"
    assert {state.state for state in seen} == {"21.5"}
