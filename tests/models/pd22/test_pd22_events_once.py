"""Each archived event fires once, whatever happens to the place in the archive."""

import asyncio
from copy import deepcopy

import pytest

from simulator import PD22, Condition, EventEntry, Fault
from tests.rig import DOMAIN

NOON = 1780315200
PAGE = "03 10 cf 00 2b"


@pytest.fixture
async def pd22(rig):
    pd22 = PD22(clock=NOON, event_capacity=40)
    pd22.event_table[3] = EventEntry(1, Condition.ABOVE, 10)
    pd22.event_archive.extend((n, NOON, 1) for n in range(38))
    await rig.start(pd22, settle=15)
    return pd22


def fired(states):
    """Return the ids of the events in a list of states; each changes the state."""
    distinct = {s.state: s.attributes["event_id"] for s in states if s.state[0] == "2"}
    return list(distinct.values())


async def test_a_crash_fires_nothing_again(rig, pd22, hass_storage):
    seen = rig.watch(pd22, "archived_event")
    pd22.event_archive.append(50, NOON + 1, 1)
    await rig.after(lambda: seen)
    await asyncio.sleep(1)
    key = f"{DOMAIN}.{rig.entry.entry_id}"
    on_disk = deepcopy(hass_storage[key])
    await rig.unload()
    hass_storage[key] = on_disk
    pd22.event_archive.append(51, NOON + 2, 1)
    await rig.load(settle=10)
    assert fired(seen) == [50, 51]


async def test_none_is_skipped_when_the_ring_overwrites_the_same_second(rig, pd22):
    seen = rig.watch(pd22, "archived_event")
    await rig.unload()
    pd22.event_archive.extend((n, NOON, 1) for n in range(50, 55))
    await rig.load(settle=10)
    assert fired(seen) == [50, 51, 52, 53, 54]


async def test_a_lost_page_that_looks_like_the_last_is_not_skipped(rig, pd22):
    seen = rig.watch(pd22, "archived_event")
    pd22.faults.append(
        Fault(when=lambda pdu: seen and pdu.hex(" ") == PAGE, lose_reply=True)
    )
    pd22.event_archive.extend((3, NOON + 1, n % 2) for n in range(30))
    await asyncio.sleep(15)
    assert (len(seen), pd22.faults) == (30, [])


async def test_a_page_of_impossible_size_fires_nothing(rig, pd22):
    seen = rig.watch(pd22, "archived_event")
    pd22.override[4305] = 44
    await asyncio.sleep(6)
    assert seen == []
