import asyncio

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
import pytest

from simulator import TR100M, Fault

RELAYS = ("trip", "alarm", "fan", "fault")


async def test_temperatures(rig):
    tr = TR100M()
    tr.temperatures[0] = -25
    tr.registers[126] = 3
    await rig.start(tr)
    shown = [rig.state(tr, f"temperature_{n}") for n in range(1, 5)]
    assert shown == ["-25", "unknown", "63", "unknown"]


@pytest.mark.parametrize("fault", ["short", "open"])
async def test_a_faulty_sensor_has_no_temperature(rig, fault):
    tr = TR100M()
    tr.sensors[1] = fault
    await rig.start(tr, settle=6)
    assert (
        rig.state(tr, "temperature_2")
        == rig.state(tr, "max_temperature_2")
        == "unknown"
    )
    assert rig.state(tr, "max_temperature_1") == "61"
    assert rig.get(tr, "sensor_fault_2").attributes["cause"] == fault
    states = [
        rig.state(tr, key)
        for key in ("sensor_fault_1", "sensor_fault_2", "fault_relay", "alarm")
    ]
    assert states == ["off", "on", "on", "on"]


@pytest.mark.parametrize(
    ("degrees", "passed"),
    [
        (100, []),
        (135, ["fan"]),
        (150, ["alarm", "fan"]),
        (160, ["trip", "alarm", "fan"]),
    ],
)
async def test_thresholds_trip_relays(rig, all_entities, degrees, passed):
    tr = TR100M()
    await rig.start(tr)
    tr.temperatures[2] = degrees
    await asyncio.sleep(6)
    assert [name for name in RELAYS if rig.state(tr, f"{name}_relay") == "on"] == passed
    assert [
        name for name in RELAYS[:3] if rig.state(tr, f"above_{name}_3") == "on"
    ] == passed


async def test_a_channel_switched_off_at_the_panel_shows_no_false_value(rig):
    tr = TR100M()
    await rig.start(tr)
    seen = rig.watch(tr, "temperature_1")
    tr.registers[120] = 0
    tr.override[8] = 0
    await asyncio.sleep(6)
    assert [state.state for state in seen] == ["unknown"]


async def test_a_channels_settings_reach_its_temperature_at_once(rig, all_entities):
    tr = TR100M()
    await rig.start(tr)
    await rig.set(tr, "channel_enabled_4", True)
    assert rig.state(tr, "temperature_4") == "40"
    await rig.set(tr, "sensor_type_4", "ptc")
    assert rig.state(tr, "temperature_4") == "unknown"
    with pytest.raises(ServiceValidationError):
        await rig.set(tr, "sensor_type_3", "ptc")
    assert tr.writes == [(132, 1), (134, 3)]


async def test_relays_follow_commands_only_under_remote_control(rig, all_entities):
    tr = TR100M()
    await rig.start(tr)
    assert not [key for key in rig.entities(tr) if key.endswith("_relay_control")]
    assert (rig.writes(), rig.repairs()) == ([], {})

    await rig.set(tr, "remote_control", True)
    assert "remote_control" in rig.repairs()
    await asyncio.sleep(1)
    for name in RELAYS:
        await rig.set(tr, f"{name}_relay_control", True)
        assert tr.relays[name]
        assert rig.state(tr, f"{name}_relay_control") == "on"

    await rig.set(tr, "remote_control", False)
    await rig.set(tr, "fan_relay_control", False)
    assert tr.writes == [(109, 2), (12, 1), (13, 1), (14, 1), (15, 1), (109, 1)]
    assert rig.state(tr, "fan_relay_control") == "unavailable"
    assert not rig.repairs()


async def test_remote_control_from_the_panel_is_reported_and_followed(rig):
    tr = TR100M()
    tr.registers[109] = 2
    await rig.start(tr)
    assert "remote_control" in rig.repairs()

    tr.registers[109] = 1
    with pytest.raises(HomeAssistantError, match="refused"):
        await rig.set(tr, "fan_relay_control", True)
    await rig.until(tr, "fan_relay_control", "unavailable", within=1)
    assert not rig.repairs()


async def test_a_maximum_is_reset(rig, all_entities):
    tr = TR100M()
    tr.registers[127] = 140
    await rig.start(tr)
    assert rig.state(tr, "max_temperature_2") == "140"
    await rig.set(tr, "reset_max_temperature_2")
    await rig.until(tr, "max_temperature_2", "62", within=0.5)
    assert tr.writes == [(127, 0xFF9D)]


@pytest.mark.parametrize(
    ("degrees", "raised"),
    [
        (131, []),
        (150, ["alarm", "above_alarm"]),
        (200, ["alarm", "above_alarm", "above_trip"]),
    ],
)
@pytest.mark.parametrize("rs485", [1, 2])
async def test_heat_shows_whatever_the_relays_do(rig, rs485, degrees, raised):
    tr = TR100M()
    tr.registers[109], tr.temperatures[1] = rs485, degrees
    await rig.start(tr)
    keys = ("alarm", "above_alarm", "above_trip")
    assert [key for key in keys if rig.state(tr, key) == "on"] == raised


@pytest.mark.parametrize("bit", range(6))
async def test_every_fault_but_the_fans_threshold_is_an_alarm(rig, bit):
    tr = TR100M()
    tr.override[3] = 1 << bit
    await rig.start(tr)
    assert rig.state(tr, "alarm") == ("off" if bit == 5 else "on")


async def test_a_maximum_that_keeps_its_marker_is_not_reset(rig, all_entities):
    tr = TR100M()
    tr.override[127] = 999
    tr.override[9] = 999
    await rig.start(tr)
    with pytest.raises(HomeAssistantError, match="does not report the new value"):
        await rig.set(tr, "reset_max_temperature_2")


async def under_remote_control(rig):
    tr = TR100M()
    tr.registers[109] = 2
    await rig.start(tr)
    return tr


async def test_the_warning_stands_while_the_device_is_silent(rig):
    tr = await under_remote_control(rig)
    tr.power_off()
    await rig.unload()
    assert rig.repairs()["remote_control"].is_persistent
    assert (await rig.fix("remote_control")).reason == "device_not_running"
    await rig.load(settle=30)
    dialog = await (await rig.fix("remote_control")).submit()
    assert dialog.error == "device_offline"

    tr.registers[109] = 1
    tr.power_on()
    await asyncio.sleep(20)
    assert not rig.repairs()


async def test_the_repair_gives_the_protection_back(rig):
    tr = await under_remote_control(rig)
    dialog = await rig.fix("remote_control")
    assert rig.writes() == []
    assert (await dialog.submit()).created
    assert (tr.writes, rig.repairs()) == ([(109, 1)], {})


@pytest.mark.parametrize("deleted", ["device", "hub"])
async def test_the_warning_outlives_the_device(rig, deleted):
    tr = await under_remote_control(rig)
    entries = rig.hass.config_entries
    if deleted == "hub":
        await entries.async_remove(rig.entry.entry_id)
    else:
        entries.async_remove_subentry(rig.entry, rig.subentry_ids[tr])
    await asyncio.sleep(3)
    dialog = await rig.fix("remote_control")
    assert (dialog.step, dialog.placeholders["name"]) == ("deleted", "TR-100M")
    await dialog.submit()
    assert (rig.writes(), rig.repairs()) == ([], {})


async def test_remote_control_that_may_have_begun_is_warned_of(rig, all_entities):
    tr = TR100M()
    await rig.start(tr)
    tr.permanent_fault = Fault(lose_reply=True)
    with pytest.raises(HomeAssistantError):
        await rig.set(tr, "remote_control", True)
    assert tr.registers[109] == 2
    assert "remote_control" in rig.repairs()
