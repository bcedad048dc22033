"""What the PD22's window for single requests must not be trusted with."""

import asyncio

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import OM121, PD22, Fault, ScanEntry, TRS04a

START, CLEAR = "06 10 04 00 01", "06 10 04 00 03"


async def start(rig, device, **options):
    """Load a PD22, and add a device on its port 1."""
    pd22 = PD22(port1=[device])
    pd22.scan_table[0] = ScanEntry(1, device.address, 1)
    await rig.start(pd22, settle=12)
    dialog = await (await rig.add_device("behind")).submit()
    await (await (await dialog.choose("scan")).submit()).finished()
    assert (await dialog.submit()).created
    subentry = rig.subentry(device)
    rig.hass.config_entries.async_update_subentry(
        rig.entry, subentry, data={**subentry.data, **options}
    )
    await asyncio.sleep(8)
    return pd22


async def test_a_meter_behind_it_is_saved_before_the_pd22_stops(rig):
    om = OM121()
    await start(rig, om)
    await rig.set(om, "power_threshold", 1000)
    await rig.unload()
    assert om.saved[107] == 1000


async def test_the_whole_window_is_wiped_after_a_password(rig):
    om = OM121(password="Z")
    pd22 = await start(rig, om, password="Z")
    pd22.writes.clear()
    await rig.set(om, "power_threshold", 1000)
    assert (4122, 0) in pd22.writes[pd22.writes.index((4105, ord("Z"))) :]


async def test_a_reply_from_another_address_is_never_shown(rig):
    trs = TRS04a(address=5)
    pd22 = await start(rig, trs)
    seen = rig.watch(trs, "temperature")
    pd22.override[4103], trs.temperature = 0x0903, 30
    await asyncio.sleep(10)
    assert [state.state for state in seen] == ["unavailable"]


async def test_a_write_is_in_doubt_if_the_pd22_is_lost_on_the_way(rig):
    trs = TRS04a(address=5)
    pd22 = await start(rig, trs)
    pd22.permanent_fault = Fault(when=lambda _: trs.writes, lose_request=True)
    with pytest.raises(HomeAssistantError, match="may or may not"):
        await rig.act("write_register", trs, address=7, value=3)
    assert trs.writes == [(7, 3)]


async def test_a_request_from_before_a_reload_is_left_to_end(rig):
    trs = TRS04a(address=5)
    pd22 = await start(rig, trs)
    await rig.set(pd22, "port1_timeout", 5)
    trs.power_off()
    rig.line.log.clear()
    await rig.after(lambda: START in rig.requests())
    await rig.unload()
    rig.line.log.clear()
    await rig.load(settle=4)
    assert CLEAR not in rig.requests()
