import asyncio
from itertools import pairwise
from unittest.mock import patch

from homeassistant.exceptions import HomeAssistantError
import pytest

from custom_components.rs485_hub.models.driver import Driver
from simulator import (
    OM121,
    TR100M,
    VRCR2,
    Fault,
    GenericDevice,
    Noise,
    OtherMaster,
    TRS04a,
)
from tests.rig import five_devices


def logged(caplog):
    return [
        r.getMessage()
        for r in caplog.records
        if r.name.startswith("custom_components.rs485_hub")
    ]


def longest_gap(rig, device):
    return max(
        later.time - earlier.time for earlier, later in pairwise(rig.exchanges(device))
    )


@pytest.mark.parametrize(
    "fault",
    [
        Fault(lose_request=True),
        Fault(lose_reply=True),
        Fault(corrupt=True),
        Fault(exception=6),
        Fault(exception=4),
        Fault(extra_bytes=2),
        Fault(extra_bytes=-2),
        Fault(late=0.225),
    ],
)
async def test_a_passing_fault_changes_no_state(rig, caplog, fault):
    vrc = VRCR2()
    vrc.counters[0] = 5000
    await rig.start(vrc)
    seen = [
        rig.watch(vrc, key)
        for key in ("counter_1", "input_1", "relay_1", "connectivity")
    ]
    for _ in range(4):
        vrc.faults.append(fault)
        await asyncio.sleep(3)

    assert not vrc.faults
    assert not any(seen)
    assert logged(caplog) == []


@pytest.mark.parametrize("victim", range(5))
async def test_only_the_device_that_loses_power_is_lost(rig, caplog, victim):
    devices = five_devices()
    await rig.start(*devices, settle=60)
    dead = devices[victim]
    others = [
        rig.watch(device, "connectivity") for device in devices if device is not dead
    ]
    caplog.clear()

    dead.power_off()
    await rig.until(dead, "connectivity", "off", within=10)
    states = {
        rig.get(dead, key).state
        for key, e in rig.entities(dead).items()
        if not e.disabled
    }
    assert states == {"off", "unavailable"}
    rig.line.log.clear()
    await asyncio.sleep(120)
    assert 5 < len(rig.exchanges(dead)) < 15

    dead.power_on()
    await rig.until(dead, "connectivity", "on", within=30)
    assert not any(others)
    lost, back = logged(caplog)
    assert "is unavailable: no reply" in lost
    assert "is answering again" in back


async def test_dead_devices_barely_delay_a_healthy_one(rig):
    om, tr, vrc, trs, _ = five_devices()
    dead = [TRS04a(address=20 + n) for n in range(7)]
    await rig.start(om, tr, vrc, trs, *dead, settle=10)
    for device in dead:
        device.power_off()
    await asyncio.sleep(30)
    rig.line.log.clear()
    tr.power_off()
    await asyncio.sleep(120)

    assert max(longest_gap(rig, om), longest_gap(rig, trs)) <= 1.3


async def test_a_device_that_needs_a_pause_and_time_can_have_them(rig):
    om, trs = OM121(reply_delay=0.6), TRS04a()
    trs.needs_pause = 0.05
    await rig.start(
        om, trs, options={om: {"timeout": 800}, trs: {"pause": 60}}, settle=15
    )
    assert (rig.state(om, "voltage"), rig.state(trs, "temperature")) == (
        "230.0",
        "21.5",
    )
    assert all(exchange.reply for exchange in rig.line.log)


async def test_a_refused_register_costs_only_its_entity(rig):
    om = OM121()
    om.refused_registers.add(19)
    await rig.start(om, options={om: {"state_interval": 5}}, settle=6)
    assert rig.state(om, "apparent_power") == "unavailable"
    assert (rig.state(om, "current"), rig.state(om, "active_power")) == ("5.0", "1100")

    rig.line.log.clear()
    await asyncio.sleep(5)
    assert rig.requests() == ["03 00 05 00 0e", "03 00 14 00 08"]

    om.power_off()
    await rig.until(om, "voltage", "unavailable", within=15)
    om.refused_registers.clear()
    om.power_on()
    await rig.until(om, "apparent_power", "1150", within=30)


async def test_a_refused_register_between_values_costs_nothing(rig):
    om = OM121()
    om.refused_registers.add(12)
    await rig.start(om, options={om: {"state_interval": 5}}, settle=6)
    rig.line.log.clear()
    await asyncio.sleep(5)
    assert rig.requests() == ["03 00 05 00 03", "03 00 11 00 0b"]
    assert (rig.state(om, "reclose_count"), rig.state(om, "voltage")) == ("0", "230.0")


@pytest.mark.parametrize("fault", [{"lose_request": True}, {"exception": 4}])
async def test_one_failing_block_costs_only_its_entities(rig, fault):
    vrc = VRCR2()
    await rig.start(vrc)
    vrc.permanent_fault = Fault(when=lambda pdu: pdu[0] == 4, **fault)
    await rig.until(vrc, "input_1", "unavailable", within=10)
    assert (rig.state(vrc, "relay_1"), rig.state(vrc, "connectivity")) == ("off", "on")
    vrc.permanent_fault = None
    await rig.until(vrc, "input_1", "off", within=2)


async def test_settings_that_were_missed_are_read_again_soon(rig):
    om = OM121()
    om.faults += [Fault(lose_reply=True, when=lambda pdu: pdu[2] == 100)] * 2
    await rig.start(om)
    assert rig.state(om, "overvoltage_threshold") == "unavailable"
    await rig.until(om, "overvoltage_threshold", "243.0", within=6)


async def test_with_an_echo_reads_are_right_and_a_write_to_nobody_fails(rig):
    vrc = VRCR2()
    rig.line.echo = True
    await rig.start(vrc)
    await rig.set(vrc, "relay_1", True)
    assert rig.state(vrc, "relay_1") == "on"

    vrc.power_off()
    with pytest.raises(HomeAssistantError, match="VRC-R2 did not answer"):
        await rig.set(vrc, "relay_2", True)


@pytest.mark.parametrize("address", [77, 254])
async def test_another_master_is_ignored_and_reported(rig, address):
    trs = TRS04a()
    await rig.start(trs)
    seen = [rig.watch(trs, key) for key in ("temperature", "humidity", "flooded")]
    # At our own device's address, with the size of our own reads.
    request, reply = bytes.fromhex("03 0011 0003"), bytes.fromhex("03 06" + "00ff" * 3)
    with OtherMaster(
        rig.line, period=0.37, address=address, request=request, reply=reply
    ):
        await asyncio.sleep(130)

    assert not any(seen)
    assert "other_master" in rig.repairs()
    await asyncio.sleep(700)
    assert not rig.repairs()


async def test_endless_noise_shows_no_wrong_value(rig):
    trs = TRS04a()
    await rig.start(trs)
    seen = rig.watch(trs, "temperature")
    with Noise(rig.line, seed=3):
        await rig.until(trs, "temperature", "unavailable", within=10)
        await asyncio.sleep(65)
    await rig.until(trs, "temperature", "21.5", within=30)
    assert [state.state for state in seen] == ["unavailable", "21.5"]
    assert not rig.repairs()


async def test_an_hour_without_the_adapter_logs_two_lines(rig, caplog):
    om, trs = OM121(), TRS04a()
    await rig.start(om, trs)
    caplog.clear()
    rig.line.log.clear()
    while not rig.line.log:  # noqa: ASYNC110
        await asyncio.sleep(0.001)
    rig.port.unplug()
    await rig.until(om, "voltage", "unavailable", within=10)
    await asyncio.sleep(3600)
    rig.port.plug()

    await rig.until(om, "voltage", "230.0", within=10)
    await rig.until(trs, "temperature", "21.5", within=10)
    lost, back = [r.getMessage() for r in caplog.records]
    assert "port missing" in lost
    assert "is back" in back


@pytest.mark.parametrize(
    "stranger", [TR100M(), GenericDevice(holding=dict.fromkeys(range(200), 19))]
)
async def test_another_device_at_the_address_is_neither_shown_nor_written(
    rig, stranger
):
    om = OM121()
    await rig.start(om)
    rig.line.devices.remove(om)
    await rig.until(om, "voltage", "unavailable", within=10)
    seen = rig.watch(om, "voltage")
    rig.line.devices.append(stranger)
    await asyncio.sleep(40)

    assert seen == []
    assert "other_device" in rig.repairs()
    with pytest.raises(HomeAssistantError, match="nothing was sent"):
        await rig.act("write_register", om, address=101, value=2500)
    assert stranger.writes == []

    rig.line.devices[:] = [om]
    await rig.until(om, "voltage", "230.0", within=30)
    assert not rig.repairs()


async def test_a_fault_of_ours_leaves_no_stale_value(rig, caplog):
    trs = TRS04a()
    await rig.start(trs)
    with patch.object(Driver, "polled", side_effect=ZeroDivisionError):
        await rig.until(trs, "temperature", "unavailable", within=2)
    assert "Unexpected error with 'TRS-04a'" in caplog.text
    caplog.clear()
    await rig.until(trs, "temperature", "21.5", within=5)
