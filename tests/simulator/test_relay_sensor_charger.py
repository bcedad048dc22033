"""The Waveshare relay board, the XY-MD02 and the Tracer."""

import asyncio

import pytest

from simulator import XYMD02, Tracer, WaveshareRelay

from .bench import Master, Refused, virtual_time


async def ask(master, pdu):
    return (await master.ask(bytes.fromhex(pdu))).hex(" ")


@virtual_time
async def test_relays_switch_together_and_toggle():
    board = WaveshareRelay(channels=4)
    master = Master(board)
    await ask(master, "05 00FF FF00")
    await ask(master, "05 0001 5500")
    await ask(master, "0F 0002 0002 01 02")
    assert board.relays == [True, False, False, True]
    with pytest.raises(Refused, match="02"):
        await ask(master, "05 0004 FF00")


@virtual_time
async def test_pulses_end_unless_a_command_comes_first():
    board = WaveshareRelay(channels=3)
    master = Master(board)
    for pdu in ("05 0200 0005", "05 0401 0005", "05 0202 0005", "05 0002 FF00"):
        await ask(master, pdu)
    await asyncio.sleep(0.4)
    assert board.relays == [True, False, True]
    await asyncio.sleep(0.1)
    assert board.relays == [False, True, True]


@pytest.mark.parametrize(("backwards", "data"), [(False, "01 00"), (True, "00 01")])
@virtual_time
async def test_order_of_the_coil_bytes(backwards, data):
    board = WaveshareRelay(channels=16, reversed_bytes=backwards)
    board.relays[0] = True
    master = Master(board)
    assert await ask(master, "01 0000 0010") == f"01 02 {data}"
    assert await ask(master, "01 0000 0008") == "01 01 01"


@virtual_time
async def test_inputs_can_drive_the_relays():
    board = WaveshareRelay(inputs=True)
    master = Master(board)
    await master.write_block(0x1000, 1, 2)
    board.inputs[:3] = [True] * 3
    assert await ask(master, "02 0000 0008") == "02 01 07"
    assert board.relays[:3] == [True, True, False]
    board.inputs[:3] = [False] * 3
    assert board.relays[:3] == [False, True, False]


@pytest.mark.parametrize(("as_code", "speed"), [(False, 9600), (True, 0)])
@virtual_time
async def test_xymd02_settings(as_code, speed):
    master = Master(XYMD02(speed_as_code=as_code))
    await master.write(0x103, 0xFFF6)
    assert await master.read(0x101, 4) == [1, speed, 0xFFF6, 0]
    assert await master.read(1, 2, function=4) == [224, 487]


@pytest.mark.parametrize("manual_mode", [False, True])
@virtual_time
async def test_tracer_load_follows_its_coil_only_in_manual_mode(manual_mode):
    charger = Tracer(manual_mode=manual_mode)
    master = Master(charger)
    await ask(master, "05 0002 0000")
    assert await ask(master, "01 0002 0001") == "01 01 00"
    assert charger.load_on is not manual_mode


@virtual_time
async def test_tracer_takes_its_limits_and_clock_only_whole():
    charger = Tracer()
    master = Master(charger)
    for start in (0x9003, 0x9013):
        with pytest.raises(Refused, match="03"):
            await master.write_block(start, 1500)
    await master.write_block(0x9003, *[1250] * 12)
    await master.write_block(0x9013, 0x3035, 0x1300, 0x0F06)
    assert charger.limits == [12.5] * 12
    assert str(charger.clock) == "2015-06-19 00:48:53"


@virtual_time
async def test_tracer_without_function_43():
    with pytest.raises(Refused, match="01"):
        await ask(Master(Tracer(has_device_id=False)), "2B 0E 01 00")
