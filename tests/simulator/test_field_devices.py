"""The behaviour of the four field devices."""

import asyncio

import pytest

from simulator import OM121, TR100M, VRCR2, GenericDevice, Settings

from .bench import Master, Refused, virtual_time

SAVE = 0x472C


@virtual_time
async def test_om121_trips_and_recloses():
    meter = OM121()
    master = Master(meter)
    meter.registers[100] = 1
    meter.voltage = 250
    assert await master.read(5, 2) == [0, 1 << 2 | 1 << 11]
    await asyncio.sleep(1)
    assert await master.read(5, 2) == [0, 1 | 1 << 2 | 1 << 10]
    meter.voltage = 240
    await asyncio.sleep(10)
    assert not meter.relay_closed
    meter.voltage = 238
    assert meter.relay_closed


@virtual_time
async def test_om121_locks_out_after_repeated_trips():
    meter = OM121()
    meter.registers.update({104: 1, 105: 100, 119: 2})
    reclosed = []
    for _ in range(4):
        meter.current = 11
        await asyncio.sleep(2)
        meter.current = 1
        await asyncio.sleep(10)
        reclosed.append(meter.relay_closed)
    assert reclosed == [True, True, True, False]


@virtual_time
async def test_om121_integrates_power():
    meter = OM121()
    meter.active_energy_counts = 0
    meter.active_power = 1000
    await asyncio.sleep(3600)
    assert await Master(meter).read(22, 2) == [1, 100_000 - 65_536]


@virtual_time
async def test_om121_loses_unsaved_settings():
    meter = OM121()
    master = Master(meter)
    await master.write(101, 2500)
    await master.write(50, SAVE)
    await master.write(101, 2600)
    meter.power_off()
    meter.power_on()
    assert await master.read(101) == [2500]
    assert meter.saves == 1


@virtual_time
async def test_om121_password():
    meter = OM121(password="abc")
    master = Master(meter)
    with pytest.raises(Refused, match="02"):
        await master.write(101, 2500)
    await master.write(51, *b"abc")
    await master.write(127, *b"wxyz")
    await master.write(51, 0)
    assert (meter.password, meter.locked) == ("wxyz", True)


@pytest.mark.parametrize(
    ("line_change", "addresses"),
    [("at_once", (7, 7)), ("after_restart", (1, 7)), ("never", (1, 1))],
)
@virtual_time
async def test_line_change(line_change, addresses):
    relay = TR100M(line_change=line_change)
    await Master(relay).write(110, 7)
    before_restart = relay.address
    relay.power_off()
    relay.power_on()
    assert (before_restart, relay.address) == addresses


@virtual_time
async def test_tr100m_alarm_has_a_delay_and_a_differential():
    relay = TR100M()
    relay.temperatures[0] = 150
    await asyncio.sleep(3)
    assert not relay.relays["alarm"]
    await asyncio.sleep(1)
    assert await Master(relay).read(2, 3) == [0b01101, 0b110000, 0b11000]
    relay.temperatures[0] = 140
    assert relay.relays["alarm"]
    relay.temperatures[0] = 139
    assert not relay.relays["alarm"]
    assert relay.registers[123] == 150


@virtual_time
async def test_tr100m_remote_control_overrides_a_sensor_fault():
    relay = TR100M()
    master = Master(relay)
    relay.sensors[1] = "open"
    assert relay.relays["fault"]
    assert await master.read(127) == [999]
    await master.write(109, 2)
    await master.write(15, 0)
    assert not relay.relays["fault"]


@virtual_time
async def test_vrcr2_keeps_relays_but_not_counters_through_a_power_cut():
    module = VRCR2(impulse_relay=True)
    module.press(1, times=3)
    assert module.counters == [0, 3]
    await Master(module).write(0, 0x0A12)
    module.power_off()
    module.power_on()
    assert (module.relays, module.counters) == ([False, True], [0, 0])
    assert module.settings == Settings(9600, parity="E")


@virtual_time
async def test_generic_device_writes_and_reads_coils():
    master = Master(GenericDevice(coils=dict.fromkeys(range(10), False)))
    await master.ask(bytes.fromhex("0F 0000 000A 02 05 02"))
    assert await master.ask(bytes.fromhex("01 0000 000A")) == bytes.fromhex("01020502")
