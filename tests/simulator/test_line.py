"""Timing, collisions and faults."""

import asyncio

import pytest

from simulator import OM121, TR100M, Fault, Noise, OtherMaster, Settings, TRS04a
from simulator.framing import Frame, decode

from .bench import Master, virtual_time

READ = Frame(254, bytes.fromhex("0300010002")).encode()
REPLY = Frame(254, bytes.fromhex("030400D70000")).encode()
CHARACTER = 10 / 9600


@virtual_time
async def test_bytes_arrive_at_their_true_times():
    master = Master(TRS04a(), real_time=True)
    assert await master.exchange(READ) == REPLY
    assert [time for time, _ in master.chunks] == pytest.approx(
        [9 * CHARACTER + 0.005, 17 * CHARACTER + 0.005]
    )
    assert master.line.log[0].reply_end == pytest.approx(17 * CHARACTER + 0.005)
    assert master.line.busy_time == pytest.approx(17 * CHARACTER)


@pytest.mark.parametrize(("characters", "short"), [(3.4, 1), (3.5, 0)])
@virtual_time
async def test_short_silence(characters, short):
    master = Master(TRS04a(), real_time=True)
    master.patience = (17 + characters) * CHARACTER + 0.005
    await master.exchange(READ)
    await master.exchange(READ)
    assert master.line.short_silences == short


@virtual_time
async def test_request_written_in_two_parts():
    master = Master(TRS04a(), real_time=True)
    master.line.send(master, READ[:3])
    assert await master.exchange(READ[3:]) == REPLY


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (Settings(9600, stop=2), REPLY),
        (Settings(19200), b""),
        (Settings(9600, parity="E"), b""),
    ],
)
@virtual_time
async def test_device_hears_only_its_own_settings(settings, expected):
    master = Master(TRS04a())
    master.settings = settings
    assert await master.exchange(READ) == expected


@pytest.mark.parametrize("real_time", [True, False])
@virtual_time
async def test_two_devices_at_one_address_garble(real_time):
    master = Master(OM121(), TR100M(), real_time=real_time)
    received = await master.exchange(Frame(1, bytes.fromhex("0300000001")).encode())
    assert len(received) == 7
    assert decode(received) is None


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (Fault(lose_request=True), b""),
        (Fault(lose_reply=True), b""),
        (Fault(lose_reply=True, when=lambda pdu: pdu[0] == 6), REPLY),
        (Fault(exception=6), Frame(254, b"\x83\x06").encode()),
        (Fault(corrupt=True), REPLY[:6] + b"\x01" + REPLY[7:]),
        (Fault(prefix=b"\x00", suffix=b"\xff"), b"\x00" + REPLY + b"\xff"),
        (Fault(extra_bytes=-2), Frame(254, b"\x03\x02\x00\xd7").encode()),
    ],
)
@virtual_time
async def test_one_shot_fault(fault, expected):
    device = TRS04a()
    device.faults.append(fault)
    master = Master(device)
    assert await master.exchange(READ) == expected
    assert await master.exchange(READ) == REPLY


@virtual_time
async def test_late_reply_in_pieces():
    device = TRS04a()
    device.permanent_fault = Fault(late=0.2, piece_gap=0.03)
    master = Master(device, patience=1)
    assert await master.exchange(READ) == REPLY
    assert [time for time, _ in master.chunks] == pytest.approx([0.2, 0.23, 0.26])


@virtual_time
async def test_ignored_write_is_acknowledged():
    device = TRS04a()
    device.faults.append(Fault(ignore_write=True))
    await Master(device).write(7, 3)
    assert device.registers[7] == 0


@virtual_time
async def test_device_that_needs_a_pause():
    device = TRS04a()
    device.needs_pause = 0.05
    master = Master(device)
    assert await master.exchange(READ) == REPLY
    assert await master.exchange(READ) == b""
    await asyncio.sleep(0.05)
    assert await master.exchange(READ) == REPLY


@virtual_time
async def test_echo():
    master = Master(TRS04a())
    master.line.echo = True
    assert await master.exchange(READ) == READ + REPLY


@pytest.mark.parametrize("interference", [Noise, OtherMaster])
@virtual_time
async def test_interference_drowns_a_request_until_it_stops(interference):
    master = Master(TRS04a(), real_time=True)
    with interference(master.line):
        assert REPLY not in await master.exchange(READ)
    await asyncio.sleep(1)
    assert await master.exchange(READ) == REPLY
