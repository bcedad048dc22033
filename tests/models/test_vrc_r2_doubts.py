"""Readings of a VRC-R2 that must not be taken at their word."""

import asyncio
from copy import deepcopy

from simulator import VRCR2, Fault
from tests.rig import DOMAIN


async def test_a_spike_in_the_first_poll_after_an_outage_is_not_booked(rig):
    vrc = VRCR2()
    vrc.counters[0] = 5000
    await rig.start(vrc)
    vrc.permanent_fault = Fault(lose_request=True)
    await asyncio.sleep(100)
    vrc.counters[0], vrc.permanent_fault = 9000, None
    await rig.after(lambda: rig.state(vrc, "counter_1") != "unavailable")
    vrc.counters[0] = 5000
    await asyncio.sleep(5)
    assert rig.state(vrc, "counter_1") == "5000"


async def test_a_crash_does_not_forget_that_the_counter_began_again(rig, hass_storage):
    vrc = VRCR2()
    vrc.counters[0] = 100
    await rig.start(vrc, settle=65)
    vrc.counters[0] = 20
    await rig.until(vrc, "counter_1", "120", within=5)
    key = f"{DOMAIN}.{rig.entry.entry_id}"
    on_disk = deepcopy(hass_storage[key])
    await rig.unload()
    hass_storage[key], vrc.counters[0] = on_disk, 900
    await rig.load(settle=6)
    assert rig.state(vrc, "counter_1") == "1000"


async def test_an_input_that_is_neither_open_nor_closed_is_unknown(rig):
    vrc = VRCR2()
    await rig.start(vrc)
    # The simulator multiplies this by 0xFFFF, and sends the low word.
    vrc.inputs[0] = 2
    await rig.until(vrc, "input_1", "unknown", within=3)
