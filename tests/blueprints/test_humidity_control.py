import asyncio

import pytest

from simulator import VRCR2, Fault, TRS04a
from tests.blueprint_rig import Automation


class Room(Automation):
    def __init__(self, rig, tmp_path):
        super().__init__(rig.hass, tmp_path, "humidity_control")
        self._rig = rig
        self.sensor, self.module = TRS04a(), VRCR2(address=3)
        self.sensor.humidity = 55

    async def build(self, **inputs):
        rig = self._rig
        await rig.start(self.sensor, self.module)
        await self.create(
            humidity_sensor=rig.entity_id(self.sensor, "humidity"),
            relay=rig.entity_id(self.module, "relay_1"),
            **inputs,
        )

    async def relay_at(self, humidity):
        self.sensor.humidity = humidity
        await asyncio.sleep(7)
        return self.module.relays[0]


@pytest.fixture
async def room(rig, tmp_path):
    room = Room(rig, tmp_path)
    yield room
    await room.stop()


@pytest.mark.parametrize(
    ("appliance", "readings"),
    [
        ("dehumidifier", (57.9, 58, 70, 52.1, 52, 57.9)),
        ("humidifier", (52.1, 52, 30, 57.9, 58, 52.1)),
    ],
)
async def test_the_relay_switches_with_hysteresis(room, appliance, readings):
    await room.build(appliance=appliance)
    states = [await room.relay_at(humidity) for humidity in readings]
    assert states == [False, True, True, True, False, False]
    assert room.module.writes == [(0, True), (0, False)]


@pytest.mark.parametrize("fault", ["flooded", "silent"])
@pytest.mark.parametrize(("safe_state", "humidity"), [("off", 70), ("on", 40)])
async def test_a_missing_reading_means_the_safe_state(
    rig, room, fault, safe_state, humidity
):
    await room.build(safe_state=safe_state)
    working = await room.relay_at(humidity)
    if fault == "flooded":
        room.sensor.flooded = True
    else:
        room.sensor.power_off()
    await asyncio.sleep(20)
    assert room.module.relays[0] == (safe_state == "on") != working

    room.sensor.flooded = False
    room.sensor.power_on()
    await rig.until(room.module, "relay_1", "on" if working else "off", within=40)


async def test_the_safe_state_is_taken_at_start_up(room):
    await room.build()
    await room.stop()
    room.sensor.power_off()
    room.module.relays[0] = True
    await asyncio.sleep(10)
    await room.start()
    await asyncio.sleep(11)
    assert room.module.writes == [(0, False)]


async def test_a_relay_that_comes_back_takes_the_safe_state(rig, room):
    await room.build(safe_state="on")
    room.module.power_off()
    await rig.until(room.module, "relay_1", "unavailable", within=20)
    room.sensor.flooded = True
    await asyncio.sleep(20)
    room.module.power_on()
    await rig.until(room.module, "relay_1", "on", within=40)
    assert room.module.writes == [(0, True)]


async def test_a_reload_does_not_click_the_relay(rig, room):
    await room.build()
    await room.relay_at(70)
    await rig.unload()
    await rig.load(settle=25)
    assert room.module.writes == [(0, True)]


async def test_a_command_that_failed_is_repeated(room):
    await room.build()
    room.module.permanent_fault = Fault(when=lambda pdu: pdu[0] == 5, exception=4)
    assert not await room.relay_at(70)
    room.module.permanent_fault = None
    await room.next_minute()
    await asyncio.sleep(2)
    assert room.module.relays[0]
