import asyncio

from homeassistant.core import Context
from homeassistant.exceptions import (
    HomeAssistantError,
    ServiceValidationError,
    Unauthorized,
)
import pytest
import voluptuous as vol

from simulator import OM121, PD22, TR100M, VRCR2, TRS04a
from tests.rig import DOMAIN


async def read(rig, device, **data):
    return await rig.act("read_registers", device, response=True, **data)


async def test_a_read_keeps_to_the_devices_limit(rig):
    trs, vrc = TRS04a(), VRCR2()
    vrc.relays[1] = True
    await rig.start(trs, vrc)
    assert await read(rig, trs, address=1, count=6) == {
        "address": 1,
        "values": [215, 0, 450, 0, 1, 1],
    }
    assert (await read(rig, trs, address="0x21"))["values"] == [0x8F]
    assert (await read(rig, vrc, address=0, count=2, table="coil"))["values"] == [0, 1]
    with pytest.raises(
        HomeAssistantError, match="TRS-04a refused the request with Modbus exception 2"
    ):
        await read(rig, trs, address=100)


async def test_a_raw_write_is_shown_unlocked_and_saved_like_any_other(
    rig, all_entities
):
    om, tr = OM121(password="abc"), TR100M(address=2)
    await rig.start(om, tr, options={om: {"password": "abc"}})
    await rig.act("write_register", om, address=107, value=1234)
    await rig.act("write_register", tr, address=121, value=-2)
    await asyncio.sleep(10)
    assert (rig.state(om, "power_threshold"), rig.state(tr, "offset_1")) == (
        "1234",
        "-2",
    )
    assert (om.saved[107], om.locked) == (1234, True)


@pytest.mark.parametrize(
    ("model", "address", "count"),
    [
        (OM121, 126, 2),
        (OM121, 134, 1),
        (OM121, 50, 2),
        (TR100M, 100, 36),
        (PD22, 1, 1),
        (PD22, 8034, 1),
        (PD22, 4505, 1),
        (TRS04a, 65535, 2),
    ],
)
async def test_secret_registers_are_not_read(rig, model, address, count):
    device = model()
    await rig.start(device)
    with pytest.raises(ServiceValidationError):
        await read(rig, device, address=address, count=count)


@pytest.mark.parametrize(
    ("model", "address", "value"),
    [
        (OM121, 51, 97),
        (OM121, 127, 97),
        (TR100M, 109, 0),
        (TR100M, 116, 1),
        (TR100M, 117, 0),
        (TR100M, 118, 1),
        (TRS04a, 9, 0),
        (TRS04a, 11, 0),
        (PD22, 4500, 1),
        (PD22, 4001, 3),
    ],
)
async def test_forbidden_registers_are_not_written(rig, model, address, value):
    device = model()
    await rig.start(device)
    with pytest.raises(ServiceValidationError, match="Nothing was sent"):
        await rig.act("write_register", device, address=address, value=value)
    assert (address, value) not in device.writes


@pytest.mark.parametrize("value", [1.5, 65536, -32769, "ten", True])
async def test_a_value_that_is_no_register_word_is_refused(rig, value):
    trs = TRS04a()
    await rig.start(trs)
    with pytest.raises(vol.Invalid):
        await rig.act("write_register", trs, address=7, value=value)


async def test_only_administrators_may_act(rig, hass_read_only_user):
    trs = TRS04a()
    await rig.start(trs)
    target = {"device_id": rig.registered(trs).id, "address": 7}
    for action, data in (("read_registers", {}), ("write_register", {"value": 1})):
        with pytest.raises(Unauthorized):
            await rig.hass.services.async_call(
                DOMAIN,
                action,
                target | data,
                blocking=True,
                return_response=not data,
                context=Context(user_id=hass_read_only_user.id),
            )


async def test_a_wrong_target_is_named(rig):
    trs = TRS04a()
    await rig.start(trs)
    with pytest.raises(ServiceValidationError, match="not the hub itself"):
        await read(rig, None, address=1)
    with pytest.raises(ServiceValidationError, match="TRS-04a is not a PD22"):
        await rig.act("import_archive", trs)
    await rig.unload()
    with pytest.raises(ServiceValidationError, match="Line is not running"):
        await read(rig, trs, address=1)
