import asyncio

import pytest

from simulator import VRCR2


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


async def test_the_end_of_a_small_spike_is_no_power_cut(rig):
    vrc = await started(rig, count=50_000)
    vrc.counters[0] = 50_256
    await asyncio.sleep(1)
    vrc.counters[0] = 50_000
    await asyncio.sleep(5)
    vrc.press(0)
    await rig.until(vrc, "counter_1", "50257", within=2)
