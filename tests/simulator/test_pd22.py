"""The PD22's channels, tables, archives and pass-through."""

import asyncio

import pytest

from simulator import PD22, ArchiveEntry, Condition, EventEntry, ScanEntry, TRS04a
from simulator.demo import Demo

from .bench import Master, Refused, virtual_time


async def fetch_channels(master):
    """Return the channel numbers in the next window of a streaming archive."""
    count, *words = await master.read(4205, 51)
    return words[:count:5]


@virtual_time
async def test_channels_and_validity():
    device = PD22()
    device.channels.update({1: 1000.0, 2: 1.0, 40: 2.0})
    device.invalid.add(2)
    master = Master(device)
    assert await master.read(1000, 3) == [0x447A, 0, 0x3F80]
    assert await master.read(8106, 4) == [0, 1, 0, 1 << 7]
    await master.write_block(1078, 0x4148, 0)
    assert device.channels[40] == 12.5


@virtual_time
async def test_table_changes_need_the_security_code():
    device = PD22(security_code=42)
    master = Master(device)
    await master.write_block(4002, 7, 1, 40, 5, 3, 2, 1, 10)
    with pytest.raises(Refused, match="05"):
        await master.write(4001, 1)
    await master.write(4000, 42, 1)
    assert device.scan_table == {7: ScanEntry(40, 5, 3, count=2, period=10)}
    await master.write(4001, 2)
    await master.write(4001, 0)
    assert await master.read(4003, 7) == [0] * 7


@virtual_time
async def test_clock_is_set_as_a_whole_and_runs():
    master = Master(PD22())
    await master.write_block(4510, 0x1A02, 0x1C17, 0x3B3B)
    await asyncio.sleep(1)
    assert await master.read(4510, 3) == [0x1A03, 0x0100, 0]


@virtual_time
async def test_ports_change_only_when_applied():
    device = PD22()
    master = Master(device)
    await master.write(4516, 9, 3)
    assert device.address == 254
    await master.write(4520, 1)
    assert (device.address, device.settings.baud) == (9, 9600)


@virtual_time
async def test_tables_fill_the_archives():
    device = PD22(clock=1000)
    device.archive_table[0] = ArchiveEntry(1, period=60)
    device.event_table[3] = EventEntry(1, Condition.ABOVE, 10)
    device.channels[1] = 11
    assert device.active_events == {3}
    await asyncio.sleep(30)
    device.channels[1] = 9
    await asyncio.sleep(60)
    assert list(device.data_archive) == [(1, 1020, 11), (1, 1080, 9)]
    master = Master(device)
    await master.write(4303, 12)
    await master.write(4300, 4)
    assert await master.read(4304, 10) == [3, 8, 3, 0, 1000, 1, 3, 0, 1030, 0]


@pytest.mark.parametrize(
    ("time", "status", "channels"),
    [(0, 1, [2, 3]), (15, 1, [3, 4]), (21, 1, [6]), (31, 4, [])],
)
@virtual_time
async def test_seek_in_a_wrapped_ring_whose_clock_went_back(time, status, channels):
    device = PD22(data_capacity=5)
    times = [5, 10, 20, 20, 15, 30]
    device.data_archive.extend((n, at, 0) for n, at in enumerate(times, 1))
    master = Master(device)
    await master.write(4201, 0, time, 10)
    await master.write(4200, 1)
    assert await master.read(4204) == [status]
    await master.write(4200, 5)
    assert await fetch_channels(master) == channels


@virtual_time
async def test_streaming_advances_and_can_be_overtaken():
    device = PD22(data_capacity=4)
    device.data_archive.extend((n, n, 0) for n in range(1, 5))
    master = Master(device)
    await master.write(4203, 5)
    await master.write(4200, 5)
    assert [await fetch_channels(master) for _ in range(2)] == [[1], [2]]
    device.data_archive.extend((n, n, 0) for n in range(5, 9))
    assert await fetch_channels(master) == [5]


@virtual_time
async def test_pass_through_reply():
    master = Master(PD22(port1=[TRS04a(address=5)]), real_time=True)
    master.patience = 0.008
    await master.write_block(4102, 6, 0x0503, 1, 2)
    await master.write(4100, 1)
    assert [await master.read(4101) for _ in range(3)] == [[2], [3], [1]]
    await master.write(4100, 2)
    assert await master.read(4102, 5) == [7, 0x0503, 0x0400, 0xD700, 0]


@virtual_time
async def test_pass_through_timeout():
    master = Master(PD22())
    await master.write_block(4102, 6, 0x0503, 1, 2)
    await master.write(4100, 1)
    with pytest.raises(Refused, match="04"):
        await master.write(4100, 2)
    await asyncio.sleep(0.5)
    assert await master.read(4101) == [4]


@virtual_time
async def test_violation_behind_the_pass_through():
    master = Master(PD22(port1=[TRS04a(address=5)]))
    await master.write_block(4102, 6, 0x0506, 9, 2)
    await master.write(4100, 1)
    assert master.line.violations == [
        "PD22 at 254: on port 1, TRS04a at 5: write to calibration register 9"
    ]


@virtual_time
async def test_demo_has_history_and_an_alarm_that_comes_and_goes():
    demo = Demo()
    assert len(demo.concentrator.data_archive) >= 3 * 24 * 60
    running = asyncio.create_task(demo.run())
    await asyncio.sleep(60)
    assert demo.transformer.relays["alarm"]
    await asyncio.sleep(20)
    assert not demo.transformer.relays["alarm"]
    running.cancel()
