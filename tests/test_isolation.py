"""One fault stays one fault."""

import asyncio
from unittest.mock import patch

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
import pytest

from custom_components.rs485_hub.catalog.lumel.pd22.archive import Cursor
from custom_components.rs485_hub.catalog.lumel.pd22.history import History
from simulator import OM121, PD22, TR100M, VRCR2, Condition, EventEntry, TRS04a
from tests.rig import DOMAIN


def store(rig, device, data):
    rig.hass.config_entries.async_update_subentry(
        rig.entry, rig.subentry(device), data=data
    )


def tracebacks(caplog):
    """Count the logged tracebacks, and take them for expected."""
    count = sum(bool(record.exc_info) for record in caplog.records)
    caplog.clear()
    return count


@pytest.mark.parametrize(
    ("change", "repair"),
    [
        ({"model": "OM-999"}, "unknown_model"),
        ({"model": None}, "device_damaged"),
        ({"address": None}, "device_damaged"),
        ({"mode": "rtu_9z9"}, "device_damaged"),
        ({"energy_unit": "joule"}, "device_damaged"),
    ],
)
async def test_a_device_that_cannot_start_is_left_out(rig, change, repair):
    om, trs = OM121(), TRS04a()
    await rig.start(om, trs)
    await rig.unload()
    good = rig.subentry(om).data
    store(rig, om, {k: v for k, v in {**good, **change}.items() if v is not None})
    await rig.load()

    assert rig.state(trs, "temperature") == "21.5"
    assert list(rig.repairs()) == [repair]
    assert (await rig.settings(om)).reason == "device_not_running"
    with pytest.raises(ServiceValidationError, match="could not be started"):
        await rig.act("write_register", om, address=107, value=1)
    dialog = await rig.settings(trs, "move")
    assert (await dialog.submit(address=9)).reason == "reconfigure_successful"

    store(rig, om, good)
    await rig.until(om, "voltage", "230.0", within=5)
    assert not rig.repairs()


@pytest.mark.parametrize(
    ("model", "memory"),
    [(PD22, {"history": {"catch_up": {}}}), (PD22, {"tables": {}}), (OM121, [])],
)
async def test_damaged_memory_costs_only_its_device(rig, hass_storage, model, memory):
    device, other = model(), TR100M(address=2)
    await rig.start(device, other)
    await rig.unload()
    stored = hass_storage[f"{DOMAIN}.{rig.entry.entry_id}"]["data"]["devices"]
    stored[rig.subentry_ids[device]] = memory
    await rig.load()
    assert rig.state(other, "temperature_1") == "61"
    assert list(rig.repairs()) == ["device_damaged"]
    await rig.unload()
    assert not rig.repairs()


async def test_storage_from_a_newer_version_is_named_and_kept(
    rig, hass_storage, caplog
):
    await rig.start(VRCR2())
    await rig.unload()
    key = f"{DOMAIN}.{rig.entry.entry_id}"
    hass_storage[key] = newer = {"version": 2, "key": key, "data": {"new": 1}}
    assert not await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    await asyncio.sleep(70)
    assert rig.entry.state is ConfigEntryState.SETUP_ERROR
    assert rig.entry.error_reason_translation_key == "storage_too_new"
    assert hass_storage[key] is newer
    assert not rig.port.in_use
    caplog.clear()


async def test_an_error_in_background_work_leaves_the_device_alone(rig, caplog):
    pd22 = PD22()
    pd22.channels[1] = 5
    pd22.event_table[70] = EventEntry(1, Condition.ABOVE, 10)
    await rig.start(pd22, settle=15)
    pd22.set_event(70, False)
    pd22.set_event(70, True)
    await rig.until(pd22, "event_70", "on", within=65)
    seen = rig.watch(pd22, "channel_1")

    with patch.object(Cursor, "read", side_effect=ZeroDivisionError) as failing:
        await asyncio.sleep(600)
    assert (tracebacks(caplog), seen) == (1, [])
    assert failing.call_count < 8
    assert "background_failed" in rig.repairs()
    assert rig.state(pd22, "event_70") == "unknown"

    await rig.until(pd22, "event_70", "on", within=900)
    await asyncio.sleep(1800)
    assert "background_failed" not in rig.repairs()


async def test_an_error_on_stopping_one_device_does_not_stop_the_hub(rig, caplog):
    pd22, trs = PD22(), TRS04a()
    await rig.start(pd22, trs)
    with patch.object(History, "save", side_effect=ZeroDivisionError):
        await (await rig.settings(pd22, "polling")).submit(state_interval=2)
        await asyncio.sleep(3)
    assert tracebacks(caplog) == 1
    assert rig.state(pd22, "connectivity") == rig.state(trs, "connectivity") == "on"


async def test_a_disabled_device_is_not_asked(rig):
    om, trs = OM121(), TRS04a()
    await rig.start(om, trs)
    registry, device_id = dr.async_get(rig.hass), rig.registered(om).id
    registry.async_update_device(device_id, disabled_by=dr.DeviceEntryDisabler.USER)
    for _ in range(2):
        await asyncio.sleep(1)
        rig.line.log.clear()
        await asyncio.sleep(60)
        assert {exchange.address for exchange in rig.line.log} == {254}
        await rig.unload()
        await rig.load()

    registry.async_update_device(device_id, disabled_by=None)
    await asyncio.sleep(40)
    assert rig.state(om, "voltage") == "230.0"
