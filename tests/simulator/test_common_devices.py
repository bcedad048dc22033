"""What the common devices share: unknown addresses, violations and line settings."""

from contextlib import suppress

import pytest

from simulator import (
    B21,
    B23,
    B24,
    DDS238,
    DDSU666,
    DTSU666,
    EM24,
    EM100,
    EM300,
    EM500,
    PZEMAC,
    PZEMDC,
    SDM72V1,
    SDM72V2,
    SDM120,
    SDM220,
    SDM230,
    SDM630,
    WE514,
    WE516,
    XYMD02,
    Settings,
    Tracer,
    WaveshareRelay,
    look_alikes,
)
from simulator.demo import Demo

from .bench import Master, Refused, virtual_time

MODELS = (
    B21,
    B23,
    B24,
    DDS238,
    DDSU666,
    DTSU666,
    EM24,
    EM100,
    EM300,
    EM500,
    PZEMAC,
    PZEMDC,
    SDM72V1,
    SDM72V2,
    SDM120,
    SDM220,
    SDM230,
    SDM630,
    WE514,
    WE516,
    XYMD02,
    Tracer,
    WaveshareRelay,
)


async def outcome(master, pdu):
    """Return the reply in hex, an exception's code, or None for silence."""
    try:
        return (await master.ask(bytes.fromhex(pdu))).hex()
    except Refused as refusal:
        return str(refusal)
    except TimeoutError:
        return None


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("undefined", "address", "function"),
    [("refuse", "02", "01"), ("ignore", None, None), ("zeros", "0400000000", "01")],
)
@virtual_time
async def test_undefined(model, undefined, address, function):
    master = Master(model(undefined=undefined), real_time=True)
    read = "04" if model is SDM630 else "03"
    expected = read + address if undefined == "zeros" else address
    assert await outcome(master, f"{read} 7000 0002") == expected
    assert await outcome(master, "11") == function


@pytest.mark.parametrize(
    ("model", "pdu", "attribute", "value"),
    [
        (SDM72V1, "03 0018 0002", "password", 1000),
        (SDM72V1, "10 0018 0002 04 40A0 0000", "password", 5),
        (SDM72V2, "10 000E 0002 04 40A0 0000", "password", 1000),
        (SDM72V2, "10 F010 0001 02 0003", "resettable_imported", 0),
        (SDM630, "03 000E 0002", "password", 1000),
        (SDM630, "03 0014 000A", "password", 1000),
        (SDM630, "10 00D8 0002 04 3F80 0000", "imported_phases", [0, 0, 0]),
        (SDM630, "10 001E 0002 04 3F80 0000", "megawatt_hours", True),
        (SDM630, "10 0028 0002 04 3F80 0000", "low_word_first", True),
        (PZEMAC, "41 3721", "imported", 1234.5),
        (PZEMDC, "42", "imported", 0),
        (EM100, "04 1000 0001", "imported", 1234.5),
        (EM300, "06 4000 0001", "imported", 0),
        (EM24, "03 1100 0002", "imported", 1234.5),
        (EM24, "06 3000 0001", "resettable_imported", 0),
        (DDSU666, "03 0000 0002", "keypad_code", 701),
        (DDSU666, "06 0002 0001", "imported", 0),
        (DTSU666, "04 0001 0001", "keypad_code", 701),
        (DTSU666, "06 0001 0007", "keypad_code", 7),
        (DDS238, "10 0000 0002 04 0000 0000", "exported", 0),
        (Tracer, "05 0013 FF00", "battery_type", 1),
        (Tracer, "05 0014 FF00", "generated", [0, 0, 0, 0]),
    ],
)
@virtual_time
async def test_violation_and_its_effect(model, pdu, attribute, value):
    device = model()
    master = Master(device)
    with suppress(Refused):
        await master.ask(bytes.fromhex(pdu))
    assert len(master.line.violations) == 1
    assert getattr(device, attribute) == value


@pytest.mark.parametrize("model", MODELS)
@virtual_time
async def test_reading_register_0_alone_is_no_violation(model):
    master = Master(model())
    answered = await outcome(master, "03 0000 0001") is not None
    assert answered == (model is not XYMD02)
    assert not master.line.violations


@pytest.mark.parametrize(
    ("model", "options", "pdu", "at_once"),
    [
        (SDM120, {}, "10 0014 0002 04 4110 0000", True),
        (SDM230, {}, "10 0014 0002 04 4110 0000", False),
        (SDM630, {}, "10 0014 0002 04 4110 0000", False),
        (PZEMAC, {}, "06 0002 0009", True),
        (EM300, {}, "06 2000 0009", True),
        (EM24, {}, "06 110A 0009", True),
        (WE514, {}, "06 0110 0009", True),
        (WE516, {}, "06 0002 0009", True),
        (DDSU666, {}, "06 0006 0009", True),
        (DTSU666, {}, "06 002E 0009", True),
        (DTSU666, {"edition": 2016}, "06 002D 0009", True),
        (DDS238, {}, "10 0015 0001 02 0901", True),
        (XYMD02, {}, "06 0101 0009", True),
        (XYMD02, {"line_change": "after_restart"}, "06 0101 0009", False),
        (WaveshareRelay, {}, "06 4000 0009", True),
    ],
)
@virtual_time
async def test_new_address(model, options, pdu, at_once):
    device = model(**options)
    settings = device.settings
    await Master(device).ask(bytes.fromhex(pdu))
    assert device.address == (9 if at_once else 1)
    device.power_off()
    device.power_on()
    assert (device.address, device.settings) == (9, settings)


@pytest.mark.parametrize(
    ("model", "pdu", "settings"),
    [
        (SDM120, "10 001C 0002 04 4000 0000", Settings(9600)),
        (XYMD02, "06 0102 4B00", Settings(19200)),
    ],
)
@virtual_time
async def test_a_new_speed_waits_for_a_restart(model, pdu, settings):
    device = model()
    await Master(device).ask(bytes.fromhex(pdu))
    assert device.settings == model().settings
    device.power_off()
    device.power_on()
    assert device.settings == settings


@pytest.mark.parametrize("model", [DDS238, WaveshareRelay])
@virtual_time
async def test_answers_at_address_0(model):
    master = Master(model(undefined="zeros"))
    master.address = 0
    assert await master.read(0x7000) == [0]
    assert len(master.line.violations) == 1


@virtual_time
async def test_look_alikes():
    devices = look_alikes()
    assert {(d.address, d.settings) for d in devices.values()} == {(1, Settings(9600))}
    shifted = await Master(devices["shifted_abb"]).read(0x5B00, 51)
    assert (shifted[:4], shifted[0x32]) == ([0xFFFF, 0xFFFF, 0, 2252], 4995)
    assert await Master(devices["em340_sample"]).read(0, 2) == [0, 2301]
    assert await Master(devices["early_dds238"]).read(8, 4) == [0, 0, 0, 0]
    assert await outcome(Master(devices["md02_in_holding"]), "04 0001 0002") == "01"


def test_the_demos_meters_count_and_its_inputs_move():
    demo = Demo()
    mains, circuit = demo.mains.imported, demo.circuit.imported
    for second in range(1, 11):
        demo.step(second)
    assert demo.mains.imported > mains + 0.01
    assert demo.circuit.imported > circuit + 0.001
    assert demo.board.inputs[:2] == [True, False]
