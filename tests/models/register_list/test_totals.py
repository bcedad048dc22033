"""A total that reads zero for a while."""

import asyncio

import pytest

from simulator import Fault
from tests.models.register_list.pasting import add, sensors

KEY = "sensor.R0"
TOTAL = "state_class: total_increasing, unit_of_measurement: kWh"


@pytest.fixture
async def inverter(rig):
    return await add(rig, sensors(0, extra=TOTAL), holding={0: 900})


async def shown_during(rig, device, *counts_for_seconds):
    seen = rig.watch(device, KEY)
    for count, seconds in counts_for_seconds:
        device.holding[0] = count
        await asyncio.sleep(seconds)
    return [state.state for state in seen]


async def test_a_zero_of_five_minutes_is_never_shown(rig, inverter):
    assert await shown_during(rig, inverter, (0, 300), (901, 20)) == ["unknown", "901"]


async def test_a_zero_that_lasts_is_a_reset(rig, inverter):
    assert await shown_during(rig, inverter, (0, 340), (1, 20)) == ["unknown", "0", "1"]


async def test_a_new_count_shows_at_once(rig, inverter):
    assert await shown_during(rig, inverter, (0, 20), (2, 20)) == ["unknown", "2"]


async def test_the_wait_starts_on_waking_even_after_a_restart(rig, inverter):
    await shown_during(rig, inverter, (0, 200))
    inverter.power_off()
    await asyncio.sleep(200)
    inverter.power_on()
    assert "0" not in await shown_during(rig, inverter, (0, 280))

    await rig.unload()
    await rig.load()
    assert rig.state(inverter, KEY) == "unknown"
    assert await shown_during(rig, inverter, (0, 280), (900, 20)) == ["900"]


async def test_the_wait_starts_anew_after_a_night_of_refusals(rig, inverter):
    await shown_during(rig, inverter, (0, 60))
    inverter.permanent_fault = Fault(exception=4)
    await asyncio.sleep(400)
    inverter.permanent_fault = None
    assert await shown_during(rig, inverter, (0, 60), (900, 20)) == ["unknown", "900"]


async def test_a_rare_poll_does_not_make_a_zero_last(rig):
    text = sensors(0, extra=f"{TOTAL}, scan_interval: 600, offset: 7")
    device = await add(rig, text, holding={0: 900})
    device.holding[0] = 0
    await rig.until(device, KEY, "unknown", within=601)
    assert await shown_during(rig, device, (900, 601)) == ["907"]


async def test_other_zeros_show_at_once(rig):
    text = sensors(0, extra=TOTAL) + "  - {name: Power, address: 1}"
    device = await add(rig, text, holding={0: 0, 1: 5})
    device.holding[1] = 0
    await rig.until(device, "sensor.Power", "0", within=16)
    assert rig.state(device, KEY) == "0"
