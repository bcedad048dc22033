"""A write that has begun runs to its end, whoever stops waiting or crashes."""

import asyncio
from copy import deepcopy

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import OM121, PD22, TR100M, Fault, Settings
from tests.models.register_list.pasting import add
from tests.rig import DOMAIN

DELAYED = "switches: [{name: Pump, address: 4, scan_interval: 0, verify: {delay: 3}}]"


async def abandon(rig, call, condition):
    """Cancel a call as soon as a condition holds, as stopping its script does."""
    task = asyncio.create_task(call)
    await rig.after(condition)
    assert task.cancel()
    await asyncio.wait([task])
    assert task.cancelled()


@pytest.mark.parametrize("password", [None, "abc"])
@pytest.mark.parametrize("frames", [1, 2])
async def test_a_threshold_is_saved_and_locked_all_the_same(rig, password, frames):
    om = OM121(password=password)
    await rig.start(om, options={om: {"password": password}})
    rig.line.log.clear()
    call = rig.set(om, "power_threshold", 1000)
    await abandon(rig, call, lambda: len(rig.line.log) >= frames)
    await asyncio.sleep(10)
    assert (om.saved[107], om.locked) == (1000, bool(password))
    assert rig.state(om, "power_threshold") == "1000"


async def test_a_command_that_has_not_begun_is_dropped(rig):
    tr = TR100M()
    await rig.start(tr)
    first = asyncio.create_task(rig.set(tr, "fan_threshold", 100))
    await abandon(rig, rig.set(tr, "relay_delay", 9), lambda: tr.writes)
    await first
    await asyncio.sleep(3)
    assert tr.writes == [(105, 100)]


async def test_the_failure_of_an_abandoned_command_is_logged(rig, caplog):
    tr = TR100M()
    await rig.start(tr)
    tr.faults.append(Fault(when=lambda pdu: pdu[0] == 6, ignore_write=True))
    await abandon(rig, rig.set(tr, "fan_threshold", 100), rig.writes)
    await asyncio.sleep(3)
    assert "stopped waiting: TR-100M acknowledged the change but" in caplog.text


async def test_a_port_setting_is_put_into_force_all_the_same(rig):
    pd22 = PD22()
    await rig.start(pd22)
    call = rig.set(pd22, "port1_speed", "19200")
    await abandon(rig, call, lambda: (4513, 4) in pd22.writes)
    await asyncio.sleep(1)
    assert pd22.port1_settings == Settings(19200)


async def test_a_table_entry_is_written_and_shown_all_the_same(rig):
    pd22 = PD22(security_code=77)
    await rig.start(pd22, options={pd22: {"security_code": 77}}, settle=12)
    call = rig.act(
        "set_event_entry", pd22, index=3, channel=1, condition="above", threshold=5
    )
    await abandon(rig, call, lambda: (4020, 77) in pd22.writes)
    await asyncio.sleep(3)
    assert rig.state(pd22, "event_3") == "off"
    assert dict(pd22.writes)[4020] == 0


@pytest.mark.parametrize("text", ["switches: [{name: Pump, address: 4}]", DELAYED])
async def test_a_switch_shows_its_abandoned_command(rig, text):
    device = await add(rig, text, holding={4: 0})
    await abandon(rig, rig.set(device, "switch.Pump", True), lambda: device.writes)
    await rig.until(device, "switch.Pump", "on", within=5)


async def test_a_later_command_within_the_delay_is_no_failure(rig):
    device = await add(rig, DELAYED, holding={4: 0})
    first = asyncio.create_task(rig.set(device, "switch.Pump", True))
    await asyncio.sleep(1)
    await rig.set(device, "switch.Pump", False)
    await first
    assert device.writes == [(4, 1), (4, 0)]


async def crash_when(rig, hass_storage, om, condition):
    """Set a threshold, and restart with what disk and device held at an instant."""
    key = f"{DOMAIN}.{rig.entry.entry_id}"
    change = asyncio.create_task(rig.set(om, "power_threshold", 1000))
    await rig.after(condition)
    on_disk = deepcopy(hass_storage[key])
    om.permanent_fault = Fault(lose_request=True)
    await asyncio.gather(change, return_exceptions=True)
    await rig.unload()
    hass_storage[key], om.permanent_fault = on_disk, None
    await rig.load(settle=10)


async def test_a_crash_does_not_leave_a_meter_unlocked(rig, hass_storage):
    om = OM121(password="abc")
    await rig.start(om, options={om: {"password": "abc"}}, settle=65)
    await crash_when(rig, hass_storage, om, lambda: not om.locked)
    assert om.locked


async def test_a_crash_does_not_leave_a_threshold_unsaved(rig, hass_storage):
    om = OM121()
    await rig.start(om, settle=65)
    await crash_when(rig, hass_storage, om, lambda: om.writes)
    assert (om.saved[107], rig.repairs()) == (1000, {})


async def test_a_refused_setting_is_not_followed_by_a_save(rig):
    om = OM121()
    await rig.start(om)
    om.refused_registers.add(107)
    with pytest.raises(HomeAssistantError):
        await rig.set(om, "power_threshold", 1000)
    await rig.unload()
    await rig.load(settle=10)
    assert om.saves == 0


async def test_an_unconfirmed_raw_write_is_saved(rig):
    om = OM121()
    await rig.start(om)
    om.faults.append(Fault(when=lambda pdu: pdu[0] == 6, lose_reply=True))
    with pytest.raises(HomeAssistantError, match="may or may not"):
        await rig.act("write_register", om, address=107, value=1000)
    await asyncio.sleep(10)
    assert om.saved[107] == 1000


async def test_the_repair_for_unsaved_settings_outlasts_a_reload(rig):
    om = OM121()
    await rig.start(om)
    await rig.set(om, "power_threshold", 1000)
    om.permanent_fault = Fault(lose_request=True)
    await rig.unload()
    await rig.load()
    assert "unsaved_settings" in rig.repairs()


async def test_a_write_that_a_meter_has_accepted_is_awaited_and_not_repeated(rig):
    om = OM121()
    await rig.start(om)
    om.permanent_fault = Fault(when=lambda pdu: pdu[0] == 6, exception=5)
    rig.hass.loop.call_later(1.5, om.registers.update, {107: 1000})
    await rig.set(om, "power_threshold", 1000)
    await asyncio.sleep(70)
    assert rig.writes() == ["06 00 6b 03 e8", "06 00 32 47 2c"]
    assert (rig.state(om, "power_threshold"), rig.repairs()) == ("1000", {})


async def test_a_read_that_a_meter_is_working_on_is_asked_again(rig):
    om = OM121()
    await rig.start(om)
    om.faults.append(Fault(when=lambda pdu: pdu[2] == 0, exception=5))
    reply = await rig.act("read_registers", om, response=True, address=0)
    assert reply["values"] == [19]
