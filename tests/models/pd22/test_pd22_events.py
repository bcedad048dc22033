import asyncio
from datetime import datetime

from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
import pytest

from simulator import PD22, Condition, EventEntry, Fault, Settings, TcpGateway
from tests.flows.test_gateways import hub_on

# 2026-06-01 12:00 on the device's clock.
NOON = 1780315200


@pytest.fixture
async def pd22(rig):
    pd22 = PD22(clock=NOON)
    pd22.event_table = {n: EventEntry(1, Condition.ABOVE, 10) for n in (3, 70)}
    pd22.event_archive.extend((3, NOON - 50 + n, n % 2) for n in range(25))
    await rig.start(pd22, settle=15)
    return pd22


def fired(states):
    """Return the events in a list of states; each changes the state."""
    distinct = {s.state: s.attributes for s in reversed(states) if s.state[0] == "2"}
    return [
        (attributes["event_id"], attributes["event_type"], attributes["late"])
        for _, attributes in sorted(distinct.items())
    ]


async def test_the_first_set_up_replays_nothing(rig, pd22):
    assert rig.state(pd22, "archived_event") == "unknown"


async def test_events_between_polls_fire_once_each_in_order(rig, pd22):
    seen = rig.watch(pd22, "archived_event")
    pd22.faults += [Fault(lose_reply=True, when=lambda pdu: pdu[1] == 0x10)] * 2
    for _ in range(12):
        pd22.set_event(3, True)
        pd22.set_event(3, False)
    await asyncio.sleep(30)

    assert fired(seen) == [(3, "started", False), (3, "ended", False)] * 12
    assert len(seen) == 24
    time = datetime.fromisoformat(seen[0].attributes["time"])
    assert (time.hour, time.minute, time.utcoffset().total_seconds()) == (12, 0, -25200)


async def test_events_from_while_we_were_down_are_late(rig, pd22):
    seen = rig.watch(pd22, "archived_event")
    pd22.set_event(3, True)
    await asyncio.sleep(2)
    await rig.unload()
    pd22.clock -= 3600
    pd22.set_event(3, False)
    pd22.set_event(70, True)
    await rig.load(settle=10)
    assert rig.state(pd22, "event_70") == "on"
    pd22.set_event(70, False)
    await asyncio.sleep(10)

    assert fired(seen) == [
        (3, "started", False),
        (3, "ended", True),
        (70, "started", True),
        (70, "ended", False),
    ]
    assert rig.state(pd22, "event_70") == "off"


async def test_a_power_cut_between_polls_replays_nothing(rig, pd22):
    seen = rig.watch(pd22, "archived_event")
    pd22.power_off()
    pd22.power_on()
    pd22.set_event(3, True)
    await asyncio.sleep(10)
    assert fired(seen) == [(3, "started", False)]


async def test_events_wait_until_automations_can_hear_them(rig, pd22):
    seen = rig.watch(pd22, "archived_event")
    await rig.unload()
    pd22.set_event(3, True)
    rig.hass.set_state(CoreState.starting)
    await rig.load(settle=20)
    assert fired(seen) == []

    rig.hass.set_state(CoreState.running)
    rig.hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await asyncio.sleep(5)
    assert fired(seen) == [(3, "started", True)]


async def test_a_page_that_a_gateway_asks_for_twice_loses_no_event(rig):
    pd22 = PD22(clock=NOON, settings=Settings(9600))
    pd22.event_table = {3: EventEntry(1, Condition.ABOVE, 10)}
    gateway = await rig.serve(TcpGateway.like_mbusd(rig.line))
    gateway.pause = 0
    await rig.start(pd22, hub=hub_on(gateway), settle=40)
    seen = rig.watch(pd22, "archived_event")
    pd22.faults.append(
        Fault(lose_reply=True, when=lambda pdu: pdu[:3].hex() == "0310cf")
    )
    for _ in range(6):
        pd22.set_event(3, True)
        pd22.set_event(3, False)
    await asyncio.sleep(60)
    assert (len(seen), pd22.faults) == (12, [])
