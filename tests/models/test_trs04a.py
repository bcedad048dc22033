import asyncio

import pytest

from simulator import Fault, GenericDevice, TRS04a

FLAGS = ("flooded", "temperature_fault", "humidity_fault", "condensation")


@pytest.mark.parametrize(
    ("condition", "temperature", "humidity", "raised", "cause"),
    [
        ({"temperature": -12.3, "humidity": 100}, "-12.3", "100.0", [], None),
        (
            {"temperature_status": 0x20},
            "unknown",
            "45.0",
            ["temperature_fault"],
            "broken",
        ),
        (
            {"temperature_status": 0x40},
            "unknown",
            "45.0",
            ["temperature_fault"],
            "too_low",
        ),
        (
            {"temperature_status": 0x80},
            "unknown",
            "45.0",
            ["temperature_fault"],
            "too_high",
        ),
        ({"humidity_status": 0x41}, "21.5", "unknown", ["humidity_fault"], None),
        ({"humidity_status": 0x81}, "21.5", "unknown", ["condensation"], None),
        (
            {"humidity_status": 0xC1},
            "21.5",
            "unknown",
            ["humidity_fault", "condensation"],
            None,
        ),
        ({"flooded": True}, "unknown", "unknown", ["flooded"], None),
        (
            {"flooded": True, "temperature_status": 0x20},
            "unknown",
            "unknown",
            ["flooded", "temperature_fault"],
            "broken",
        ),
        ({"override": {1: 851, 3: 1001}}, "unknown", "unknown", [], None),
    ],
)
async def test_values_and_statuses(
    rig, condition, temperature, humidity, raised, cause
):
    trs = TRS04a()
    await rig.start(trs)
    for name, value in condition.items():
        setattr(trs, name, value)
    await asyncio.sleep(6)

    assert (rig.state(trs, "temperature"), rig.state(trs, "humidity")) == (
        temperature,
        humidity,
    )
    assert [key for key in FLAGS if rig.state(trs, key) == "on"] == raised
    assert rig.get(trs, "temperature_fault").attributes["cause"] == cause


async def test_a_value_read_while_bad_is_not_shown_when_its_status_clears(rig):
    trs = TRS04a()
    trs.temperature, trs.temperature_status = 80, 0x20
    await rig.start(trs)
    seen = rig.watch(trs, "temperature")
    trs.temperature, trs.temperature_status = 20, 0
    await asyncio.sleep(6)
    assert [state.state for state in seen] == ["20.0"]


async def test_averaging(rig):
    trs = TRS04a()
    await rig.start(trs)
    await rig.set(trs, "temperature_averaging", 5)
    await rig.set(trs, "humidity_averaging", 4)
    assert trs.writes == [(7, 5), (8, 4)]


async def scanned(rig, device):
    await rig.start(settle=0)
    rig.line.devices.append(device)
    dialog = await rig.add_device("scan")
    await (await dialog.submit(addresses=str(device.address))).finished()
    return dialog


async def test_a_module_without_a_nameplate_is_recognised(rig):
    trs = TRS04a()
    trs.refused_registers.add(0xFFF0)
    await (await scanned(rig, trs)).submit()
    await asyncio.sleep(3)
    assert rig.state(trs, "temperature") == "21.5"
    assert rig.registered(trs).serial_number is None


@pytest.mark.parametrize(("identifier", "code"), [(0x8E, 1), (0x8F, 2)])
async def test_a_stranger_without_a_nameplate_is_not(rig, identifier, code):
    stranger = GenericDevice(address=20, holding={0: 0, 0x20: 20, 0x21: identifier})
    stranger.permanent_fault = Fault(when=lambda pdu: pdu[0] == 17, exception=code)
    assert list((await scanned(rig, stranger)).fields) == ["unknown"]
