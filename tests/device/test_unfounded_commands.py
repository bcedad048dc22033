"""A command rests on what the device says now, not on what it once said."""

import asyncio

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import OM121, TR100M, VRCR2, Fault


async def test_a_threshold_is_not_written_if_its_limit_cannot_be_read(rig):
    tr = TR100M()
    await rig.start(tr)
    tr.registers[102] = 120
    tr.permanent_fault = Fault(when=lambda pdu: pdu[0] == 3, exception=4)
    with pytest.raises(HomeAssistantError):
        await rig.set(tr, "alarm_threshold", 130)
    assert rig.writes() == []


async def test_an_old_reading_does_not_confirm_a_write(rig):
    vrc = VRCR2()
    vrc.relays[0] = True
    await rig.start(vrc)
    vrc.relays[0] = False
    vrc.faults.append(Fault(when=lambda pdu: pdu[0] == 5, ignore_write=True))
    vrc.permanent_fault = Fault(when=lambda pdu: pdu[0] == 1, exception=4)
    with pytest.raises(HomeAssistantError):
        await rig.set(vrc, "relay_1", True)


async def test_commands_that_wait_are_dropped_when_the_device_is_lost(rig):
    tr = TR100M()
    await rig.start(tr)
    calls = []

    def queue_commands_behind_each_poll(pdu):
        if pdu[0] == 3 and rig.state(tr, "connectivity") == "on":
            for _ in range(3):
                call = rig.act("write_register", tr, address=107, value=9)
                calls.append(asyncio.create_task(call))
        return True

    tr.permanent_fault = Fault(when=queue_commands_behind_each_poll, lose_request=True)
    await rig.after(lambda: rig.state(tr, "connectivity") == "off")
    rig.line.log.clear()
    errors = await asyncio.gather(*calls, return_exceptions=True)
    assert errors[-1].translation_key == "device_offline"
    assert len(rig.writes()) <= 1


async def test_a_device_that_names_another_address_is_not_written_to(rig):
    om = OM121()
    om.override[123] = 9
    await rig.start(om, settle=10)
    assert rig.state(om, "voltage") == "unavailable"
    with pytest.raises(HomeAssistantError):
        await rig.act("write_register", om, address=107, value=1000)
    assert (rig.writes(), list(rig.repairs())) == ([], ["other_device"])
