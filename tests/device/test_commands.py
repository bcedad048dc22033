import asyncio

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
import pytest

from simulator import OM121, PD22, TR100M, VRCR2, Condition, EventEntry, Fault, Settings
from tests.rig import five_devices


def on_write(**fault):
    return Fault(when=lambda pdu: pdu[0] in (5, 6), **fault)


async def test_a_command_is_the_next_frame_and_never_bounces(rig):
    _, _, vrc, *_ = devices = five_devices()
    await rig.start(*devices)
    seen = rig.watch(vrc, "relay_1")
    loop = rig.hass.loop
    for turn in range(60):
        await asyncio.sleep(0.173)
        asked = loop.time()
        await rig.set(vrc, "relay_1", turn % 2 == 0)
        assert loop.time() - asked < 0.5
        assert next(e for e in rig.line.log if e.time >= asked).request[0] == 5

    await asyncio.sleep(2)
    assert [state.state for state in seen] == ["on", "off"] * 30


@pytest.mark.parametrize(
    ("model", "key", "value", "written", "shown"),
    [
        (OM121, "overvoltage_threshold", 251.1, (101, 2511), "251.1"),
        (OM121, "overvoltage_threshold", 251.15, (101, 2512), "251.2"),
        (OM121, "underfrequency_threshold", 49.85, (110, 4985), "49.85"),
        (OM121, "current_threshold", 16.3, (105, 163), "16.3"),
        (TR100M, "offset_2", -2, (125, 0xFFFE), "-2"),
        (TR100M, "alarm_threshold", 140.6, (100, 141), "141"),
        (TR100M, "reply_delay", 10.2, (114, 51), "10.2"),
    ],
)
async def test_numbers_are_rounded(
    rig, all_entities, model, key, value, written, shown
):
    device = model()
    await rig.start(device)
    await rig.set(device, key, value)
    assert device.writes == [written]
    assert rig.state(device, key) == shown


@pytest.mark.parametrize(
    ("model", "key", "value", "message"),
    [
        (OM121, "undervoltage_threshold", 243, "below the upper one, which is 243.0 V"),
        (OM121, "undervoltage_threshold", 242.96, "below the upper"),
        (OM121, "overvoltage_threshold", 160, "above the lower one, which is 160.0 V"),
        (OM121, "underfrequency_threshold", 50.2, "below the upper"),
        (OM121, "overfrequency_threshold", 49, "above the lower"),
        (TR100M, "alarm_threshold", 155, "below the upper"),
        (TR100M, "trip_threshold", 145, "above the lower"),
        (TR100M, "trip_threshold", "nan", "finite|range"),
    ],
)
async def test_thresholds_in_the_wrong_order_are_refused(
    rig, model, key, value, message
):
    device = model()
    await rig.start(device)
    with pytest.raises(ServiceValidationError, match=message):
        await rig.set(device, key, value)
    assert rig.writes() == []


async def test_the_order_is_checked_against_what_the_device_holds_now(rig):
    om = OM121()
    await rig.start(om)
    await rig.keep_only(om, "undervoltage_threshold")
    om.registers[101] = 2000
    with pytest.raises(ServiceValidationError, match=r"200\.0 V"):
        await rig.set(om, "undervoltage_threshold", 210)


async def test_a_setting_that_the_device_holds_is_not_written(rig):
    tr = TR100M()
    await rig.start(tr)
    await rig.set(tr, "fan_threshold", 130)
    await rig.set(tr, "fan_mode", "channels_1_3")
    assert rig.writes() == []

    tr.registers[105] = 120  # at the front panel, since the last poll
    await rig.set(tr, "fan_threshold", 130)
    assert tr.writes == [(105, 130)]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (on_write(exception=3), "TR-100M refused the request with Modbus exception 3"),
        (on_write(exception=6), "TR-100M stayed busy"),
        (on_write(lose_request=True), "TR-100M did not answer"),
        (on_write(ignore_write=True), "TR-100M acknowledged the change but"),
    ],
)
async def test_a_failed_write_raises_and_the_state_stays_true(rig, fault, message):
    tr = TR100M()
    await rig.start(tr)
    seen = rig.watch(tr, "fan_threshold")
    tr.permanent_fault = fault
    with pytest.raises(HomeAssistantError, match=message):
        await rig.set(tr, "fan_threshold", 100)
    tr.permanent_fault = None
    await asyncio.sleep(30)
    assert (seen, tr.writes) == ([], [])


@pytest.mark.parametrize(
    "fault",
    [on_write(lose_reply=True), on_write(lose_request=True), on_write(exception=6)],
)
async def test_a_write_survives_one_fault_and_lands_once(rig, fault):
    tr = TR100M()
    await rig.start(tr)
    tr.faults.append(fault)
    await rig.set(tr, "fan_threshold", 100)
    assert tr.writes == [(105, 100)]
    assert rig.state(tr, "fan_threshold") == "100"


async def test_a_command_to_an_absent_device_fails_at_once_and_for_good(rig):
    vrc = VRCR2()
    await rig.start(vrc)
    vrc.power_off()
    await rig.until(vrc, "relay_1", "unavailable", within=10)
    asked = rig.hass.loop.time()
    with pytest.raises(HomeAssistantError, match="VRC-R2 is not answering"):
        await rig.act("write_register", vrc, address=0, value=0x0A03)
    assert rig.hass.loop.time() == asked
    await rig.set(vrc, "relay_1", True)

    vrc.power_on()
    await rig.until(vrc, "relay_1", "off", within=30)
    assert rig.writes() == []


async def test_a_command_while_the_adapter_is_gone_names_the_connection(rig):
    vrc = VRCR2()
    await rig.start(vrc)
    rig.port.unplug()
    await asyncio.sleep(0.1)
    with pytest.raises(HomeAssistantError, match="connection to VRC-R2 is down"):
        await rig.set(vrc, "relay_1", True)


@pytest.mark.parametrize("key", ["restart", "reset_active_energy"])
async def test_a_one_off_command_is_not_repeated(rig, all_entities, key):
    om = OM121()
    await rig.start(om)
    om.faults.append(on_write(lose_reply=True))
    with pytest.raises(HomeAssistantError, match="may or may not"):
        await rig.set(om, key)
    await asyncio.sleep(30)
    assert len(rig.writes()) == 1


@pytest.mark.parametrize(
    ("model", "key"),
    [(OM121, "reset_active_energy"), (TR100M, "reset_max_temperature_1")],
)
async def test_an_ignored_reset_raises(rig, all_entities, model, key):
    device = model()
    device.override[123] = 140 if model is TR100M else 1
    await rig.start(device)
    device.faults.append(on_write(ignore_write=True))
    with pytest.raises(HomeAssistantError, match="acknowledged the change but"):
        await rig.set(device, key)


async def test_no_background_read_of_a_slow_pd22_keeps_a_command_waiting(rig):
    pd22 = PD22(settings=Settings(9600))
    pd22.channels[1] = 1
    pd22.event_table[0] = EventEntry(1, Condition.ABOVE, 5)
    await rig.start(pd22, settle=120)
    for value in (9, 1) * 10:
        pd22.channels[1] = value
        await asyncio.sleep(0.1)
    await asyncio.sleep(70)
    assert max(e.reply_end - e.time for e in rig.line.log) < 0.09


async def test_queued_commands_do_not_hide_the_loss_of_their_device(rig):
    tr = TR100M()
    await rig.start(tr)
    tr.power_off()
    calls = [rig.act("write_register", tr, address=107, value=n) for n in range(60)]
    outcomes = asyncio.gather(*calls, return_exceptions=True)
    await rig.until(tr, "temperature_1", "unavailable", within=8)
    assert all(isinstance(outcome, HomeAssistantError) for outcome in await outcomes)
    assert len(rig.writes()) <= 8
