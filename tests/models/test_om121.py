import asyncio

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import OM121, Fault

SAVE = (50, 0x472C)
CAUSES = {
    1: "lockout",
    2: "overvoltage",
    3: "severe_overvoltage",
    4: "undervoltage",
    5: "severe_undervoltage",
    6: "overcurrent",
    7: "overpower",
    8: "overfrequency",
    9: "underfrequency",
    19: "overload",
}
OTHER_FLAGS = {
    10: "voltage_reclose_pending",
    11: "voltage_trip_pending",
    12: "current_reclose_pending",
    13: "current_trip_pending",
    14: "power_reclose_pending",
    15: "power_trip_pending",
    16: "frequency_reclose_pending",
    17: "frequency_trip_pending",
    18: "reclose_reset_pending",
    30: "eeprom_fault",
    31: "uncalibrated",
}


async def test_measurements(rig):
    om = OM121()
    om.voltage, om.current, om.frequency, om.energy_frozen = 231.4, 12.7, 49.98, True
    await rig.start(om)
    expected = {
        "voltage": "231.4",
        "current": "12.7",
        "apparent_power": "1150",
        "active_power": "1100",
        "reactive_power": "335",
        "power_factor": "0.957",
        "frequency": "49.98",
        "active_energy": "5.0",
        "reactive_energy": "1.0",
    }
    assert {key: rig.state(om, key) for key in expected} == expected


async def test_each_status_bit_has_its_flag(rig, all_entities):
    om = OM121()
    await rig.start(om)
    flags = CAUSES | OTHER_FLAGS
    for bit, key in flags.items():
        om.forced_status = 1 << bit
        await asyncio.sleep(1.2)
        assert [other for other in flags.values() if rig.state(om, other) == "on"] == [
            key
        ]
        assert (rig.state(om, "alarm") == "on") is (bit in CAUSES)


async def test_a_threshold_trips_the_relay(rig, all_entities):
    om = OM121()
    await rig.start(om)
    await rig.set(om, "voltage_protection", "both")
    await rig.set(om, "voltage_trip_delay", 10)
    assert rig.state(om, "relay_closed") == "on"
    om.voltage = 250
    await rig.until(om, "overvoltage", "on", within=1.2)
    await rig.until(om, "voltage_trip_countdown", "5", within=7)
    await rig.until(om, "relay_closed", "off", within=7)


async def test_the_relay_switch_works_only_in_manual_mode(rig):
    om = OM121()
    await rig.start(om)
    assert "relay" not in rig.entities(om)
    assert rig.state(om, "relay_closed") == "on"
    await rig.set(om, "relay_mode", "manual")
    await asyncio.sleep(1)
    for closed in (False, True):
        await rig.set(om, "relay", closed)
        assert om.relay_closed is closed
        assert rig.state(om, "relay") == ("on" if closed else "off")
    await rig.set(om, "relay_mode", "limiter")
    await rig.unload()
    await rig.load()
    assert rig.state(om, "relay") == "unavailable"
    assert "restored" not in rig.get(om, "relay").attributes


async def test_a_burst_of_changes_is_saved_once(rig):
    om = OM121()
    await rig.start(om)
    for watts in (1000, 2000, 3000):
        await rig.set(om, "power_threshold", watts)
        await asyncio.sleep(2)
    await asyncio.sleep(600)
    assert om.writes == [(107, 1000), (107, 2000), (107, 3000), SAVE]


@pytest.mark.parametrize("ending", ["unload", "shutdown", "removal"])
async def test_changes_are_saved_before_the_end(rig, ending):
    om = OM121()
    await rig.start(om)
    await rig.set(om, "current_limit", True)
    if ending == "unload":
        await rig.unload()
    elif ending == "shutdown":
        await rig.hass.async_stop(force=True)
        assert not rig.port.in_use
    else:
        rig.hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_ids[om])
        await rig.hass.async_block_till_done()
    assert om.writes == [(104, 1), SAVE]


async def test_a_restart_saves_first_and_a_reload_discards(rig, all_entities):
    om = OM121()
    await rig.start(om)
    await rig.set(om, "power_threshold", 1000)
    await rig.set(om, "restart")
    await asyncio.sleep(5)
    await rig.set(om, "power_threshold", 2000)
    await rig.set(om, "reload_settings")
    await rig.until(om, "power_threshold", "1000", within=0.5)
    await asyncio.sleep(30)
    assert (om.restarts, om.saves) == (1, 1)


async def test_a_save_that_fails_is_reported_and_repeated(rig):
    om = OM121()
    await rig.start(om)
    await rig.set(om, "power_threshold", 1000)
    om.permanent_fault = Fault(when=lambda pdu: pdu[0] == 6, lose_request=True)
    await asyncio.sleep(10)
    assert "unsaved_settings" in rig.repairs()
    om.permanent_fault = None
    await asyncio.sleep(60)
    assert (om.saves, rig.repairs()) == (1, {})


async def test_a_setting_lost_at_a_power_cut_is_shown_as_lost(rig):
    om = OM121()
    await rig.start(om)
    await rig.set(om, "power_threshold", 1000)
    om.power_off()
    await asyncio.sleep(20)
    with pytest.raises(HomeAssistantError):
        await rig.act("write_register", om, address=107, value=1)
    om.power_on()
    await rig.until(om, "power_threshold", "5700", within=30)


async def test_a_change_whose_confirmation_is_lost_is_still_shown_and_saved(rig):
    om = OM121()
    await rig.start(om)
    om.faults += [
        Fault(when=lambda pdu: pdu[:3] == bytes([3, 0, 107]), lose_reply=True)
    ] * 2
    with pytest.raises(HomeAssistantError):
        await rig.set(om, "power_threshold", 1000)
    await asyncio.sleep(10)
    assert (rig.state(om, "power_threshold"), om.saved[107]) == ("1000", 1000)


async def test_a_change_under_way_at_an_unload_is_saved(rig):
    om = OM121()
    await rig.start(om)
    change = asyncio.create_task(rig.set(om, "power_threshold", 1000))
    await asyncio.sleep(0.005)
    await rig.unload()
    await change
    assert om.saved[107] == 1000
