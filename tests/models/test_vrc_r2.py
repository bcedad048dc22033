import asyncio

import pytest

from simulator import VRCR2, Fault
from tests.rig import DOMAIN


def counts(seen):
    """Return the counts of the events among an event entity's states."""
    fired = {
        s.state: s.attributes.get("count")
        for s in seen
        if s.state not in ("unknown", "unavailable")
    }
    return list(fired.values())


async def started(rig, count=5000, **options):
    vrc = VRCR2()
    vrc.counters[0] = count
    await rig.start(vrc, options={vrc: options})
    return vrc


async def test_a_wall_button_toggles_the_relay(rig):
    vrc = VRCR2(impulse_relay=True)
    await rig.start(vrc)
    vrc.press(1)
    await rig.until(vrc, "relay_2", "on", within=1.2)
    assert rig.state(vrc, "relay_1") == "off"


async def test_a_sibling_with_more_relays_is_not_taken_for_it(rig):
    vrc = VRCR2(coils=6)
    await rig.start(vrc)
    assert rig.state(vrc, "relay_1") == "unavailable"
    assert "other_device" in rig.repairs()


async def test_presses_between_polls_fire_with_their_count(rig):
    vrc = await started(rig)
    assert (rig.state(vrc, "counter_1"), rig.state(vrc, "pulse_1")) == (
        "5000",
        "unknown",
    )
    seen = rig.watch(vrc, "pulse_1")
    for presses in (1, 3):
        vrc.press(0, presses)
        await asyncio.sleep(2)
    assert counts(seen) == [1, 3]
    assert (rig.state(vrc, "counter_1"), rig.state(vrc, "pulse_2")) == (
        "5004",
        "unknown",
    )


@pytest.mark.parametrize("glitch", [{2: 0, 3: 0}, {2: 0x7000}])
async def test_a_glitch_is_not_counted(rig, glitch):
    vrc = await started(rig)
    totals, pulses = rig.watch(vrc, "counter_1"), rig.watch(vrc, "pulse_1")
    vrc.override.update(glitch)
    await asyncio.sleep(2)
    vrc.override.clear()
    vrc.press(0)
    await asyncio.sleep(5)
    assert ([state.state for state in totals], counts(pulses)) == (["5001"], [1])


@pytest.mark.parametrize("seconds", [0.1, 60])
async def test_the_total_rises_through_a_power_cut_without_a_pulse(rig, seconds):
    vrc = await started(rig)
    pulses = rig.watch(vrc, "pulse_1")
    vrc.power_off()
    await asyncio.sleep(seconds)
    vrc.power_on()
    vrc.press(0, 7)
    await rig.until(vrc, "counter_1", "5007", within=30)
    assert counts(pulses) == []
    vrc.press(0, 2)
    await rig.until(vrc, "counter_1", "5009", within=2)
    assert counts(pulses) == [2]


async def test_the_total_rises_through_a_wrap(rig):
    vrc = await started(rig, count=2**32 - 2)
    vrc.counters[0] = 3
    await rig.until(vrc, "counter_1", str(2**32 + 3), within=2)


@pytest.mark.parametrize(("count", "total"), [(13, 5013), (90_000, 95_000), (4, 5014)])
async def test_the_total_rises_through_a_restart_without_a_pulse(rig, count, total):
    vrc = await started(rig)
    vrc.counters[0] = 10
    await rig.until(vrc, "counter_1", "5010", within=5)
    pulses = rig.watch(vrc, "pulse_1")
    await rig.unload()
    vrc.counters[0] = count
    await rig.load(settle=6)
    assert (rig.state(vrc, "counter_1"), counts(pulses)) == (str(total), [])


@pytest.mark.parametrize(
    ("kind", "meter", "rate"),
    [
        ("water", ("water", "m³"), ("volume_flow_rate", "L/min", 60)),
        ("gas", ("gas", "m³"), ("volume_flow_rate", "m³/h", 3.6)),
        ("electricity", ("energy", "kWh"), ("power", "W", 3600)),
    ],
)
async def test_an_input_becomes_a_meter_with_a_rate(rig, kind, meter, rate):
    vrc = await started(rig)
    assert "meter_1" not in rig.entities(vrc)
    dialog = await rig.settings(vrc, "meters")
    await dialog.submit(kind_1=kind, pulses_per_unit_1=2000)
    await asyncio.sleep(3)
    for _ in range(120):
        vrc.press(0)
        await asyncio.sleep(0.5)

    shown = rig.get(vrc, "rate_1")
    assert (
        shown.attributes["device_class"],
        shown.attributes["unit_of_measurement"],
    ) == rate[:2]
    assert float(shown.state) == pytest.approx(rate[2], rel=0.05)
    await asyncio.sleep(60)
    assert float(rig.state(vrc, "rate_1")) < rate[2] / 50
    await asyncio.sleep(250)
    shown = rig.get(vrc, "meter_1")
    assert (
        shown.attributes["device_class"],
        shown.attributes["unit_of_measurement"],
    ) == meter
    assert (shown.state, shown.attributes["state_class"]) == (
        "2.56",
        "total_increasing",
    )
    assert float(rig.state(vrc, "rate_1")) == 0
    assert "meter_2" not in rig.entities(vrc)

    vrc.press(0)
    await asyncio.sleep(6)
    assert float(rig.state(vrc, "rate_1")) == 0, (
        "one pulse after a rest has no rate yet"
    )


async def test_a_new_pulse_rate_does_not_make_the_meter_jump(rig):
    vrc = await started(rig, kind_1="water", pulses_per_unit_1=1000)
    dialog = await rig.settings(vrc, "meters")
    await dialog.submit(pulses_per_unit_1=10)
    await asyncio.sleep(3)
    assert rig.state(vrc, "meter_1") == "5.0"
    vrc.press(0, 5)
    await rig.until(vrc, "meter_1", "5.5", within=6)


SPIKE = 0x7000_0000


async def readings(vrc, *values):
    """Give the next polls one value each."""
    for value in values:
        vrc.counters[0] = value
        await asyncio.sleep(1)


@pytest.mark.parametrize(
    ("start", "values", "totals", "pulses"),
    [
        # Zeros, and then the old count.
        (5000, [0] * 3 + [5000] * 3 + [5001], [5001], [1]),
        (5000, [0] * 30 + [5400] * 3, [5400], [400]),
        (100, [0] * 3 + [100] * 3 + [101], [101], [1]),
        (5000, [0, 0, 0, 2] + [5000] * 3 + [5001, 5003], [5002, 5003], [2, 1, 2]),
        # A spike, however long it lasts.
        (5000, [SPIKE] * 3 + [5000] * 3 + [5001], [5001], [1]),
        (200, [456] + [200] * 5 + [201], [201], [1]),
        (200, [456] * 20 + [200] * 3 + [201], [201], [1]),
        (100, [SPIKE] * 3 + [100] * 3 + [101], [101], [1]),
        (50_000, [50_256] + [50_000] * 5 + [50_001], [50_001], [1]),
        (5000, [0] * 3 + [SPIKE] * 3 + [5002] * 3, [5002], [2]),
        # One that stays is counted on from.
        (5000, [SPIKE] * 3 + [SPIKE + 2], [5002], [2]),
        (5000, [3000] * 3 + [3002], [5002], [2]),
        (5000, [SPIKE] * 3 + [SPIKE + 2] + [5002] * 3 + [5003], [5002, 5003], [2, 1]),
        # One that could have been pulses is absorbed.
        (20, [50] + [20] * 3 + [40, 51], [50, 51], [30, 20, 11]),
        (5000, [4990] * 3 + [5000] * 3 + [5001], [5001], [1]),
        # Real power cuts, after which the count passes its old value.
        (1, [0] * 3 + [1], [2], [1]),
        (3, [0] * 3 + [1, 3, 9] + [2] * 3, [4, 6, 12, 14], [1, 2, 6]),
    ],
)
async def test_only_what_was_counted_is_booked(rig, start, values, totals, pulses):
    vrc = await started(rig, count=start)
    shown, fired = rig.watch(vrc, "counter_1"), rig.watch(vrc, "pulse_1")
    await readings(vrc, *values)
    assert [int(state.state) for state in shown] == totals
    assert [state.attributes["count"] for state in fired] == pulses


@pytest.mark.parametrize(("rise", "booked"), [(4000, 4000), (9000, 0)])
async def test_a_rise_is_judged_over_the_whole_outage(rig, rise, booked):
    vrc = await started(rig)
    pulses = rig.watch(vrc, "pulse_1")
    vrc.permanent_fault = Fault(lose_request=True)
    await asyncio.sleep(100)
    vrc.counters[0] += rise
    vrc.permanent_fault = None
    await asyncio.sleep(30)
    assert (int(rig.state(vrc, "counter_1")), counts(pulses)) == (5000 + booked, [])


@pytest.mark.parametrize(
    ("days", "total"), [(0, 5000), (2, 5_005_000), (None, 5_005_000)]
)
async def test_a_rise_is_judged_over_a_restart(rig, hass_storage, days, total):
    vrc = await started(rig)
    await rig.unload()
    devices = hass_storage[f"{DOMAIN}.{rig.entry.entry_id}"]["data"]["devices"]
    stored = devices[rig.subentry_ids[vrc]]["input_1"]
    if days is None:
        del stored["time"]
    else:
        stored["time"] -= days * 86400
    vrc.counters[0] += 5_000_000
    await rig.load(settle=6)
    assert rig.state(vrc, "counter_1") == str(total)


async def test_zeros_that_outlast_a_restart_book_nothing(rig):
    vrc = await started(rig)
    await readings(vrc, *[0] * 4)
    await rig.unload()
    vrc.counters[0] = 5001
    await rig.load(settle=6)
    assert rig.state(vrc, "counter_1") == "5001"


async def test_a_spike_long_after_a_power_cut_is_no_return(rig):
    vrc = await started(rig, count=300)
    await readings(vrc, 0, 0, 0, 10)
    await asyncio.sleep(700)
    await readings(vrc, *[400] * 4)
    assert rig.state(vrc, "counter_1") == "310"


async def test_without_its_storage_a_meter_carries_on(rig, hass_storage):
    vrc = await started(rig, kind_1="water", pulses_per_unit_1=100)
    await readings(vrc, 0, 0, 0, *range(100, 2001, 100))
    await rig.until(vrc, "meter_1", "70.0", within=6)
    await rig.unload()
    del hass_storage[f"{DOMAIN}.{rig.entry.entry_id}"]
    vrc.press(0, 50)
    await rig.load()
    assert (rig.state(vrc, "meter_1"), rig.state(vrc, "counter_1")) == ("70.5", "7050")


async def test_a_new_device_does_not_inherit_a_deleted_ones_total(rig):
    old = await started(rig)
    entity_id = rig.entity_id(old, "counter_1")
    rig.hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_ids[old])
    await asyncio.sleep(1)
    old.counters[0] = 7
    dialog = await (await rig.add_device("manual")).submit(model="VRC-R2")
    await dialog.submit(**dialog.fields)
    await asyncio.sleep(6)
    assert rig.hass.states.get(entity_id).state == "7"
