"""Telling a model from a device that only resembles it."""

import asyncio

import pytest

from simulator import OM121, PD22, Fault, GenericDevice, Settings

# At address 1 and 9600 bit/s.
OM121_LIKE = {0: 19, 1: 1, 122: 0, 123: 1, 124: 3, 125: 0}
TR100M_LIKE = {0: 4, 1: 1, 110: 1, 111: 0, 112: 2, 113: 0}
VRCR2_LIKE = {0: 0x02}


async def add_by_hand(rig, model, **place):
    dialog = await (await rig.add_device("manual")).submit(model=model)
    return await dialog.submit(**dialog.fields | {"baudrate": "9600"} | place)


@pytest.mark.parametrize(
    ("model", "registers", "difference"),
    [
        ("OM-121", OM121_LIKE, {0: 20}),
        ("OM-121", OM121_LIKE, {123: 0}),
        ("OM-121", OM121_LIKE, {123: 2}),
        ("OM-121", OM121_LIKE, {124: 0}),
        ("TR-100M", TR100M_LIKE, {0: 5}),
        ("VRC-R2", VRCR2_LIKE, {0: 0x42}),
    ],
)
async def test_one_register_tells_a_stranger(rig, model, registers, difference):
    await rig.start(settle=0)
    device = GenericDevice(
        holding=registers | difference, input={0: 0, 1: 0}, coils={0: False, 1: False}
    )
    rig.line.devices.append(device)
    assert (await add_by_hand(rig, model)).error == "not_that_model"
    device.holding.update(registers)
    assert (await add_by_hand(rig, model)).created


@pytest.mark.parametrize("register", [4517, 4518])
async def test_a_port_code_that_no_pd22_has_tells_a_stranger(rig, register):
    await rig.start(settle=0)
    pd22 = PD22(settings=Settings(9600))
    pd22.override[register] = 8
    rig.line.devices.append(pd22)
    assert (await add_by_hand(rig, "PD22")).error == "not_that_model"


async def test_a_pd22_is_ruled_out_before_other_models_registers_are_read(rig):
    await rig.start(settle=0)
    pd22 = PD22(address=5, settings=Settings(9600))
    pd22.registers[0] = OM121_LIKE[0]
    rig.line.devices.append(pd22)
    dialog = await (await rig.add_device("scan")).submit(addresses="5")
    assert (await dialog.finished()).fields == {"devices": ["PD22 @ 5 (9600 8N1)"]}
    assert rig.line.violations == []


async def test_a_busy_device_is_not_taken_for_another(rig):
    om = OM121()
    om.permanent_fault = Fault(exception=6)
    await rig.start(om)
    await asyncio.sleep(10)
    assert rig.state(om, "voltage") == "unavailable"
    assert not rig.repairs()
