"""Where the common meters surprise a master."""

import asyncio

import pytest

from simulator import (
    B21,
    B23,
    DDSU666,
    DTSU666,
    EM24,
    EM100,
    EM300,
    EM500,
    PZEMAC,
    PZEMDC,
    SDM72V2,
    SDM120,
    SDM220,
    SDM230,
    SDM630,
    WE514,
    WE516,
    GenericDevice,
)
from simulator.protocol import float_words, pack_words, words_float

from .bench import Master, Refused, virtual_time


async def read_float(master, start, function=4):
    return pytest.approx(words_float(await master.read(start, 2, function)))


@pytest.mark.parametrize(
    ("model", "start", "count", "code"),
    [
        (SDM630, 1, 2, "02"),
        (SDM630, 0, 3, "02"),
        (SDM630, 0, 82, "03"),
        (SDM220, 0, 14, "02"),
        (SDM72V2, 0, 60, "02"),
        (EM24, 0, 12, "03"),
        (EM300, 0, 21, "03"),
        (EM500, 0, 0x25, "02"),
    ],
)
@virtual_time
async def test_refused_read(model, start, count, code):
    with pytest.raises(Refused, match=code):
        await Master(model()).read(start, count, function=4)


@pytest.mark.parametrize(
    ("model", "function", "start", "count"),
    [
        (SDM120, 4, 0, 80),
        (SDM230, 4, 0, 80),
        (SDM630, 4, 0, 80),
        (EM500, 4, 0, 0x50),
        (WE516, 3, 0, 0x3C),
        (WE516, 3, 0x100, 0x30),
        (DDSU666, 3, 0x2000, 18),
        (DTSU666, 4, 0x2000, 34),
    ],
)
@virtual_time
async def test_block_that_may_be_read_whole(model, function, start, count):
    assert any(await Master(model()).read(start, count, function))


@virtual_time
async def test_eastron_needs_silence():
    master = Master(SDM120())
    assert await master.read(0xFC02) == [0x20]
    with pytest.raises(TimeoutError):
        await master.read(0xFC02)
    await asyncio.sleep(0.06)
    assert await master.read(0xFC02) == [0x20]


@virtual_time
async def test_eastron_without_a_code_still_answers_one_register():
    master = Master(SDM120(code=None), real_time=True)
    assert await master.read(0xFC02) == [168]
    with pytest.raises(Refused, match="02"):
        await master.read(0xFC02, 2)


@virtual_time
async def test_sdm72_ignores_a_long_read():
    master = Master(SDM72V2(limit=10), real_time=True)
    assert any(await master.read(0, 10, function=4))
    with pytest.raises(TimeoutError):
        await master.read(0, 12, function=4)


@virtual_time
async def test_sdm120_totals():
    master = Master(SDM120(), real_time=True)
    assert await read_float(master, 0x34) == 0
    assert await read_float(master, 0x156) == 1234.5 + 87.6
    await master.write_block(0xF920, 3)
    assert await read_float(master, 0x156) == 1234.5 - 87.6


@virtual_time
async def test_sdm630_wiring_needs_the_password_and_hides_the_phases():
    master = Master(SDM630(), real_time=True)
    with pytest.raises(Refused, match="03"):
        await master.write_block(0x0A, *float_words(2))
    await master.write_block(0x18, *float_words(1000))
    await master.write_block(0x0A, *float_words(2))
    values = [await read_float(master, start) for start in (0, 6, 0x0C, 0x34)]
    assert values == [0, 5.12, 0, 3404]


@virtual_time
async def test_sdm630_unit_and_word_order():
    meter = SDM630()
    meter.megawatt_hours = meter.low_word_first = True
    low, high = await Master(meter).read(0x48, 2, function=4)
    assert (high, low) == float_words(1.2345)


@virtual_time
async def test_two_pzems_collide_at_248():
    master = Master(PZEMAC(address=5), real_time=True)
    master.address = 248
    assert await master.read(2) == [5]
    assert master.chunks[0][1] == bytes([248])
    master.line.devices.append(PZEMDC(address=6))
    with pytest.raises(TimeoutError):
        await master.read(2)


@virtual_time
async def test_pzem_thresholds():
    ac, dc = PZEMAC(), PZEMDC()
    await Master(ac).write(1, 2300)
    await Master(dc).write(0, 1480, 1150)
    assert (ac.power_threshold, dc.high_threshold, dc.low_threshold) == (
        2300,
        14.8,
        11.5,
    )


@virtual_time
async def test_carlo_gavazzi_code_and_overflow():
    meter = EM300()
    meter.line_voltages[2] = None
    master = Master(meter)
    assert await master.read(0x0B) == [341]
    assert await master.read(0x0A, 2) == [0xFFFF, 0x7FFF]


@pytest.mark.parametrize(("packing", "start"), [(1, b"\0A\0B"), (2, b"AB\0\0")])
@virtual_time
async def test_carlo_gavazzi_serial_number(packing, start):
    master = Master(EM100(serial_number="AB", characters_per_word=packing))
    assert pack_words(await master.read(0x5000, 7)) == start + bytes(10)


@virtual_time
async def test_em100_shows_export_only_in_mode_b():
    meter = EM100()
    meter.power, meter.current = -0.1, 0.002
    master = Master(meter)
    assert await master.read(2, 4) == [0xFFFE, 0xFFFF, 0xFFFF, 0xFFFF]
    # An invalid value brings the default, mode A.
    await master.write(0x1103, 5)
    assert await master.read(2, 4) == [2, 0, 1, 0]


@virtual_time
async def test_em24_has_two_import_counters():
    master = Master(EM24())
    assert await master.read(0x3E, 2) == [12345, 0]
    assert await master.read(0x42, 2) == [567, 0]


@pytest.mark.parametrize(("model", "register"), [(WE514, 0x130), (B23, 0x5B2C)])
@virtual_time
async def test_misses_a_request_soon_after_another_devices_reply(model, register):
    meter = model()
    other = GenericDevice(address=2, settings=meter.settings, holding={0: 7})
    master = Master(other, meter, patience=0.06)
    await master.read(0)
    master.address = 1
    with pytest.raises(TimeoutError):
        await master.read(register)
    assert await master.read(register) == await master.read(register) == [4990]


@pytest.mark.parametrize(("holds_primary", "current"), [(False, 256), (True, 5120)])
@virtual_time
async def test_dtsu666_ratios(holds_primary, current):
    master = Master(DTSU666(current_ratio=20, holds_primary=holds_primary))
    assert await master.read(6, 2) == [20, 10]
    assert await read_float(master, 0x200C) == current


@pytest.mark.parametrize(
    ("edition", "present", "absent"), [(2016, 0x401E, 0x101E), (2019, 0x101E, 0x401E)]
)
@virtual_time
async def test_dtsu666_energy_block(edition, present, absent):
    master = Master(DTSU666(edition=edition))
    assert await read_float(master, present) == 1234.5
    with pytest.raises(Refused, match="02"):
        await master.read(absent, 2)


@virtual_time
async def test_ddsu666_can_be_switched_out_of_modbus():
    master = Master(DDSU666())
    await master.write(5, 1)
    with pytest.raises(TimeoutError):
        await master.read(6)


@virtual_time
async def test_b21_marks_what_it_lacks():
    meter = B21()
    meter.exported = None
    master = Master(meter)
    assert pack_words(await master.read(0x8960, 6)) == b"B21 312-100\0"
    assert await master.read(0x5004, 4) == [0xFFFF] * 4
    assert await master.read(0x5B00, 4) == [0, 2304, 0xFFFF, 0xFFFF]
    assert await master.read(0x5B16, 2) == [0x7FFF, 0xFFFF]
