import asyncio

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
import pytest

from simulator import TR100M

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
    assert {rig.state(tr, f"{name}_relay_control") for name in RELAYS} == {
        "unavailable"
    }
    await rig.set(tr, "fan_relay_control", True)
    assert (rig.writes(), rig.repairs()) == ([], {})

    await rig.set(tr, "remote_control", True)
    assert "remote_control" in rig.repairs()
    for name in RELAYS:
        await rig.set(tr, f"{name}_relay_control", True)
        assert tr.relays[name]
        assert rig.state(tr, f"{name}_relay_control") == "on"

    await rig.set(tr, "remote_control", False)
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
