"""From a running built-in integration to ours, with ids, names and statistics."""

import asyncio
from datetime import timedelta
from textwrap import indent

from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
from homeassistant.helpers import area_registry as ar, entity_registry as er
from homeassistant.helpers.entity_component import async_update_entity
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from homeassistant.util.yaml import parse_yaml
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
    do_adhoc_statistics,
    statistics_during_period,
)

from simulator import GenericDevice, TcpGateway
from tests.models.register_list.pasting import advice, call, paste, stored, tried

LISTS = """\
sensors:
  - {name: Energy, unique_id: energy, address: 0, unit_of_measurement: kWh,
     device_class: energy, state_class: total_increasing}
  - {name: Phase, unique_id: phase, address: 1, virtual_count: 1}
  - {name: Anonymous, address: 1}
switches:
  - {name: Horn, unique_id: energy, address: 3}
"""
OLD_IDS = {
    "sensor.energy": "sensor.bought",
    "sensor.phase": "sensor.phase",
    "sensor.phase_1": "sensor.phase_1",
    "switch.energy": "switch.horn",
}
ONE = "sensors: [{name: Flow, unique_id: flow, address: 0}]"


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """Have the database ready before Home Assistant is."""


def left_behind(rig):
    registry = er.async_get(rig.hass)
    return registry.async_get_or_create(
        "sensor", "modbus", "flow", suggested_object_id="old_flow"
    )


async def saved(rig, dialog):
    return await (await tried(dialog)).choose("yaml_keep")


async def test_everything_moves_over(recorder_mock, rig, clock, freezer):
    hass, registry = rig.hass, er.async_get(rig.hass)
    start = dt_util.utcnow().replace(minute=0, second=0, microsecond=0)
    periods = [start + timedelta(hours=1, minutes=minutes) for minutes in (0, 5)]

    async def count(period, *readings):
        for reading in readings:
            device.holding[0] = reading
            freezer.tick()
            await async_update_entity(hass, "sensor.bought")
            await asyncio.sleep(1)
        with clock.held():
            await async_wait_recording_done(hass)
            do_adhoc_statistics(hass, start=period)
            await async_wait_recording_done(hass)

    freezer.move_to(periods[0])
    await rig.start(settle=0)
    rig.line.devices.append(device := GenericDevice(holding={0: 100, 1: 7, 2: 8, 3: 0}))
    gateway = await rig.serve(TcpGateway(rig.line))
    hub = f"name: Meter\ntype: tcp\nhost: 127.0.0.1\nport: {gateway.port}\n"
    text = "modbus:\n" + indent(hub + LISTS, "  ")
    assert await async_setup_component(hass, "modbus", parse_yaml(text))
    await asyncio.sleep(2)
    area = ar.async_get(hass).async_create("Cellar")
    registry.async_update_entity(
        "sensor.energy", new_entity_id="sensor.bought", name="Bought", area_id=area.id
    )
    await asyncio.sleep(2)
    await call(rig, "switch.horn", "turn_on")
    await count(periods[0], 100, 103)

    # Nothing is offered while the built-in integration runs.
    dialog = await saved(rig, await paste(rig, text))
    assert dialog.created
    hass.config_entries.async_remove_subentry(rig.entry, *rig.entry.subentries)
    for platform in hass.data["entity_platform"]["modbus"]:
        await platform.async_reset()
    await hass.data["modbus"]["Meter"].async_close()

    freezer.move_to(periods[1])
    dialog = await saved(rig, await paste(rig, text))
    assert (dialog.fields, dialog.placeholders["count"]) == ({"take_over": True}, "4")
    assert not advice(dialog)
    assert (await dialog.submit()).created
    (rig.subentry_ids[device],) = rig.entry.subentries
    await asyncio.sleep(3)
    # The inverter's zero on waking is no reset.
    await count(periods[1], 0, 103, 110)

    assert {key: rig.entity_id(device, key) for key in OLD_IDS} == OLD_IDS
    states = [hass.states.get(entity_id) for entity_id in OLD_IDS.values()]
    assert [(state.name, state.state) for state in states] == [
        ("Bought", "110"),
        ("Phase", "7"),
        ("Phase 1", "8"),
        ("Horn", "on"),
    ]
    moved = registry.async_get("sensor.bought")
    assert (moved.area_id, moved.device_id) == (area.id, rig.registered(device).id)
    rows = statistics_during_period(
        hass, periods[0], period="5minute", statistic_ids={"sensor.bought"}
    )["sensor.bought"]
    assert [(row["state"], row["sum"]) for row in rows] == [(103, 3), (110, 10)]
    assert device.writes == [(3, 1)]
    assert not rig.repairs()


async def test_an_offer_that_is_declined_is_not_pressed(rig):
    old = left_behind(rig)
    await rig.start(settle=0)
    rig.line.devices.append(device := GenericDevice(holding={0: 1}))
    await (await saved(rig, await paste(rig, ONE))).submit(take_over=False)
    (rig.subentry_ids[device],) = rig.entry.subentries
    await asyncio.sleep(2)
    assert er.async_get(rig.hass).async_get(old.entity_id) == old
    assert not rig.repairs()

    dialog = await rig.settings(device, "yaml")
    await saved(rig, await dialog.submit(yaml=ONE))
    assert (dialog.fields, advice(dialog)) == ({"take_over": False}, {"replaced": ""})
    await dialog.submit(take_over=True)
    await asyncio.sleep(2)
    assert rig.entity_id(device, "sensor.flow") == old.entity_id


async def test_a_stored_list_is_offered_them_once_home_assistant_has_started(rig):
    old = left_behind(rig)
    rig.hass.set_state(CoreState.starting)
    device = await stored(rig, ONE, holding={0: 1})
    own = rig.entity_id(device, "sensor.flow")
    assert not rig.repairs()
    rig.hass.set_state(CoreState.running)
    rig.hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await asyncio.sleep(1)

    assert (await (await rig.fix("take_over")).submit()).created
    await asyncio.sleep(2)
    assert rig.hass.states.get(old.entity_id).state == "1"
    assert rig.hass.states.get(own) is None
    assert not rig.repairs()


async def test_only_the_entity_that_was_agreed_is_ever_taken(rig):
    old = left_behind(rig)
    device = await stored(rig, ONE, holding={0: 1})
    await (await rig.fix("take_over")).submit()
    await asyncio.sleep(2)

    later = left_behind(rig)
    await rig.unload()
    await rig.load()
    assert rig.entity_id(device, "sensor.flow") == old.entity_id
    assert er.async_get(rig.hass).async_get(later.entity_id).platform == "modbus"


async def test_a_total_that_is_taken_over_at_zero_books_nothing(rig):
    old = left_behind(rig)
    await rig.start(settle=0)
    rig.line.devices.append(device := GenericDevice(holding={0: 0}))
    text = ONE.replace("}", ", state_class: total_increasing}")
    await (await saved(rig, await paste(rig, text))).submit()
    await asyncio.sleep(200)
    assert rig.hass.states.get(old.entity_id).state == "unknown"
    device.holding[0] = 900
    await asyncio.sleep(20)
    assert rig.hass.states.get(old.entity_id).state == "900"
