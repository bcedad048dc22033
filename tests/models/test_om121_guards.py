"""What an OM-121 is not left with, and which of its warnings must stand."""

import asyncio

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import OM121, Fault


async def test_a_failed_change_leaves_nothing_of_a_longer_password_entered(rig):
    om = OM121(password="Zq7xK")
    await rig.start(om, options={om: {"password": "Zq7xK"}})
    second_letter_wiped = bytes([6, 0, 52, 0, 0])
    om.faults += [
        Fault(when=lambda pdu: pdu == second_letter_wiped, lose_request=True)
    ] * 2
    dialog = await (await rig.settings(om, "password")).submit(new_password="a")
    assert dialog.error == "password_unchanged"
    assert not any(dict(om.writes)[register] for register in range(51, 60))


async def test_storing_a_password_does_not_switch_protection_on(rig):
    om = OM121()
    await rig.start(om)
    dialog = await rig.settings(om, "password")
    await dialog.submit(password="abc", protection=False)
    assert (rig.subentry(om).data["password"], rig.writes()) == ("abc", [])


async def test_a_write_under_way_at_unload_is_saved(rig):
    om = OM121()
    await rig.start(om)
    change = asyncio.create_task(rig.set(om, "power_threshold", 1000))
    await rig.after(rig.writes)
    await rig.unload()
    await change
    assert om.saved[107] == 1000


async def test_a_move_that_a_restart_ignores_is_taken_back_for_good(rig):
    om = OM121(line_change="never")
    await rig.start(om)
    dialog = await rig.settings(om, "move")
    await dialog.submit(**dialog.fields | {"address": 7})
    await dialog.submit(**dialog.fields | {"restart": True})
    assert (dialog.error, om.saved[123]) == ("move_ignored", 1)


async def test_a_lockout_is_watched_after_its_protection_is_switched_off(rig):
    om = OM121()
    om.registers[100], om.forced_status = 3, 0xFFFFFFFF
    await rig.start(om)
    await rig.keep_only(om, "voltage")
    om.registers[100] = 0
    await asyncio.sleep(310)
    assert "lockout" in rig.repairs()
    om.forced_status = 0
    await asyncio.sleep(10)
    assert "lockout" not in rig.repairs()


async def test_a_current_that_trips_in_either_unit_confirms_neither(rig):
    om = OM121()
    om.threshold_amperes_per_count, om.current = 1, 5
    om.registers.update({104: 1, 105: 10, 114: 10})
    await rig.start(om, settle=30)
    assert "current_unit" in rig.repairs()
    om.current = 12
    await asyncio.sleep(8)
    assert "current_unit" in rig.repairs()


async def test_counts_from_an_outage_do_not_confirm_a_reset(rig):
    om = OM121()
    om.energy_frozen = True
    await rig.start(om)
    om.active_energy_counts = 0
    await asyncio.sleep(25)
    om.permanent_fault = Fault(lose_request=True)
    await rig.until(om, "active_energy", "unavailable", within=20)
    om.active_energy_counts, om.permanent_fault = 10, None
    await asyncio.sleep(30)
    assert rig.state(om, "active_energy") == "5.0"


async def test_a_new_password_is_saved_even_if_the_first_try_fails(rig):
    om = OM121(password="abc")
    await rig.start(om, options={om: {"password": "abc"}})
    save = Fault(when=lambda pdu: pdu[:3] == bytes([6, 0, 50]), lose_request=True)
    om.faults += [save] * 2
    await (await rig.settings(om, "password")).submit(new_password="new")
    await asyncio.sleep(70)
    om.power_off()
    om.power_on()
    assert om.password == rig.subentry(om).data["password"] == "new"


async def test_an_ignored_reset_does_not_vouch_for_later_zeros(rig, all_entities):
    om = OM121()
    await rig.start(om)
    om.faults.append(Fault(when=lambda pdu: pdu[0] == 6, ignore_write=True))
    with pytest.raises(HomeAssistantError):
        await rig.set(om, "reset_active_energy")
    await asyncio.sleep(10)
    om.energy_frozen, om.active_energy_counts = True, 0
    await asyncio.sleep(30)
    assert float(rig.state(om, "active_energy")) > 5
