import asyncio

from homeassistant.helpers import entity_registry as er
import pytest

from simulator import OM121, VRCR2, Fault
from tests.blueprint_rig import MEMORY, Automation

POWER_LIMIT, POWER_THRESHOLD = 106, 107


class House(Automation):
    """Two loads on a VRC-R2, behind a meter whose threshold is 4000 W."""

    def __init__(self, rig, tmp_path):
        super().__init__(rig.hass, tmp_path, "load_shedding")
        self._rig = rig
        self.meter, self.module = OM121(), VRCR2(address=3)
        self.meter.registers.update({POWER_LIMIT: 0, POWER_THRESHOLD: 4000})
        self.module.relays = [True, True]
        self.draws = [500, 500]

    async def build(self, **inputs):
        rig = self._rig
        await rig.start(self.meter, self.module)
        await self.create(
            meter=rig.registered(self.meter).id,
            loads=[rig.entity_id(self.module, f"relay_{n}") for n in (2, 1)],
            memory=MEMORY,
            restore_delay=20,
            **inputs,
        )

    async def run(self, seconds, base):
        """Draw a base load and the loads that are on; return what was switched."""
        self.module.writes.clear()
        for _ in range(2 * seconds):
            loads = zip(self.draws, self.module.relays, strict=True)
            self.meter.active_power = base + sum(watts for watts, on in loads if on)
            await asyncio.sleep(0.5)
        return [(coil + 1, on) for coil, on in self.module.writes]


@pytest.fixture
async def house(rig, tmp_path):
    house = House(rig, tmp_path)
    yield house
    await house.stop()


async def test_loads_go_in_order_and_return_in_reverse(house):
    await house.build()
    assert await house.run(15, base=2500) == []
    assert await house.run(9, base=3300) == [(2, False)]
    assert await house.run(25, base=3300) == [(1, False)]
    assert await house.run(40, base=2900) == []
    assert await house.run(15, base=1000) == []
    assert await house.run(20, base=1000) == [(1, True)]
    assert await house.run(40, base=1000) == [(2, True)]


async def test_no_more_is_shed_than_needed(house):
    await house.build()
    assert await house.run(40, base=2700) == [(2, False)]


async def test_a_short_dip_restores_nothing(house):
    await house.build()
    await house.run(20, base=2700)
    for _ in range(2):
        assert await house.run(12, base=1000) == []
        assert await house.run(12, base=2700) == []


async def test_a_large_load_does_not_flap(rig, house):
    house.draws = [500, 2000]
    await house.build()
    assert await house.run(90, base=1500) == [(2, False)]
    await house.age(rig.entity_id(house.module, "relay_2"), minutes=60)
    assert await house.run(90, base=1500) == [(2, True), (2, False)]
    assert await house.run(40, base=500) == [(2, True)]


async def test_a_load_that_was_off_stays_off(house):
    house.module.relays[1] = False
    await house.build()
    assert await house.run(20, base=3300) == [(1, False)]
    assert await house.run(80, base=500) == [(1, True)]


async def test_a_load_that_the_user_took_over_stays_off(rig, house):
    await house.build()
    assert await house.run(6, base=2700) == [(2, False)]
    await rig.set(house.module, "relay_2", value=True)
    await rig.set(house.module, "relay_2", value=False)
    assert await house.run(60, base=500) == []


async def test_a_load_switched_on_during_a_restart_is_forgotten(rig, house):
    await house.build()
    await house.run(20, base=2700)
    await house.stop()
    await rig.set(house.module, "relay_2", value=True)
    await house.run(6, base=500)
    await house.start()
    await rig.set(house.module, "relay_2", value=False)
    assert await house.run(40, base=500) == []


async def test_shed_loads_are_restored_after_a_restart(rig, house):
    await house.build()
    await house.run(20, base=2700)
    await house.stop()
    await rig.unload()
    await rig.load()
    await house.start()
    assert await house.run(40, base=500) == [(2, True)]


async def test_nothing_is_switched_without_a_reading(house):
    await house.build()
    await house.run(20, base=2700)
    await house.run(8, base=500)
    house.meter.power_off()
    assert await house.run(60, base=500) == []


async def test_nothing_is_restored_behind_an_open_relay(house):
    house.meter.registers[121] = 0
    await house.build()
    await house.run(20, base=2700)
    house.meter.relay_closed = False
    assert await house.run(40, base=0) == []
    house.meter.relay_closed = True
    assert await house.run(30, base=0) == [(2, True)]


async def test_a_load_that_refuses_is_passed_over(rig, house):
    await house.build()
    house.module.permanent_fault = Fault(
        when=lambda pdu: pdu[:3] == b"\x05\x00\x01", ignore_write=True
    )
    await house.run(30, base=2700)
    assert house.module.relays == [False, True]


async def test_a_helper_of_the_default_length_is_pointed_out(house):
    await house.build(helper={})
    (notice,) = house.notices
    assert notice == (
        "The memory of `automation.tested`, the Text helper `input_text.memory`, has"
        " a maximum length of 100. Set that to 255 under **Settings → Devices &"
        " services → Helpers**. A load that does not fit is not shed."
    )
    assert await house.run(20, base=2700) == [(2, False)]
    await house.resize_memory(255)
    assert house.notices == []
    assert await house.run(40, base=500) == [(2, True)]


@pytest.mark.parametrize(
    ("helper", "notice"), [({"max": 11}, "length of 11."), (None, "is missing")]
)
async def test_a_load_that_cannot_be_remembered_stays_on(house, helper, notice):
    await house.build(helper=helper)
    assert await house.run(20, base=2700) == []
    advice, left_on = house.notices
    assert notice in advice
    assert "left a load on" in left_on

    await house.resize_memory(255)
    assert house.module.relays == [True, False]


async def test_a_full_memory_restores_all_that_it_shed(house):
    await house.build(helper={"max": 12})
    assert await house.run(40, base=3300) == [(2, False)]
    assert "left a load on" in house.notices[-1]
    await house.run(6, base=500)
    await house.next_minute()
    await house.run(40, base=500)
    assert house.module.relays == [True, True]


async def test_a_memory_cut_below_its_text_is_not_trusted(rig, house):
    await house.build()
    await house.run(40, base=3300)
    await house.cut_memory_below_its_text()
    await rig.set(house.module, "relay_2", value=True)
    assert await house.run(20, base=3300) == []
    await house.next_minute()
    assert house.module.relays == [False, True]
    assert "left a load on" in house.notices[0]


async def test_a_minimum_length_forgets_no_load(house):
    await house.build(helper={"min": 20, "max": 255})
    assert await house.run(20, base=2700) == [(2, False)]
    assert await house.run(40, base=500) == [(2, True)]
    assert house.notices == []


async def test_levels_in_the_wrong_order_do_not_flap(house):
    await house.build(shed_at=60, restore_below=95)
    assert await house.run(70, base=1800) == [(2, False)]


async def test_the_limited_kind_of_power_counts(house):
    house.meter.registers[POWER_LIMIT] = 1
    await house.build()
    assert await house.run(15, base=2700) == []
    house.meter.apparent_power = 3700
    assert await house.run(8, base=0) == [(2, False)]


async def test_kilowatts_and_a_new_threshold_are_followed(rig, house):
    await house.build()
    er.async_get(rig.hass).async_update_entity_options(
        rig.entity_id(house.meter, "active_power"),
        "sensor",
        {"unit_of_measurement": "kW"},
    )
    assert await house.run(10, base=1000) == []
    assert rig.state(house.meter, "active_power") == "2.0"
    await rig.set(house.meter, "power_threshold", 2100)
    assert await house.run(20, base=1000) == [(2, False)]
