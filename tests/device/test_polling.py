import asyncio
from itertools import pairwise

from homeassistant.setup import async_setup_component
import pytest

from simulator import OM121, TR100M, VRCR2, TRS04a

# With equal intervals, every poll reads every live value.
TOGETHER = {"state_interval": 5, "measurement_interval": 5}


async def frames_during(rig, seconds):
    rig.line.log.clear()
    await asyncio.sleep(seconds)
    return rig.requests()


@pytest.mark.parametrize(
    ("model", "frames"),
    [
        (OM121, ["03 00 05 00 17"]),
        (TR100M, ["03 00 02 00 0a"]),
        (TRS04a, ["03 00 01 00 04"]),
        (VRCR2, ["01 00 00 00 02", "03 00 02 00 04", "04 00 00 00 02"]),
    ],
)
@pytest.mark.parametrize("everything", [False, True])
async def test_frames_that_read_every_live_value(
    rig, request, model, frames, everything
):
    if everything:
        request.getfixturevalue("all_entities")
    device = model()
    await rig.start(device, options={device: TOGETHER})
    assert await frames_during(rig, 5) == frames


async def test_each_class_has_its_own_pace(rig):
    await rig.start(OM121(), settle=3.5)
    frames = await frames_during(rig, 300)
    assert frames.count("03 00 05 00 02") == 240
    assert frames.count("03 00 05 00 17") == 60
    assert [f for f in frames if f[6:8] != "05"] == ["03 00 64 00 0b", "03 00 79 00 06"]


async def test_intervals_can_be_shorter_than_a_second(rig):
    trs = TRS04a()
    await rig.start(trs, options={trs: {"state_interval": 0.25}})
    await frames_during(rig, 10)
    gaps = [later.time - earlier.time for earlier, later in pairwise(rig.line.log)]
    assert gaps == pytest.approx([0.25] * len(gaps), abs=0.005)


@pytest.mark.parametrize(
    ("model", "kept", "frames"),
    [
        (OM121, ["voltage", "current"], ["03 00 11 00 02"]),
        (OM121, ["alarm", "frequency"], ["03 00 05 00 02", "03 00 1b 00 01"]),
        (TR100M, ["temperature_1"], ["03 00 04 00 05"]),
        (TRS04a, ["temperature"], ["03 00 01 00 02"]),
        (VRCR2, ["relay_2"], ["01 00 00 00 02"]),
    ],
)
async def test_disabling_entities_shrinks_the_reads(rig, model, kept, frames):
    device = model()
    await rig.start(device, options={device: TOGETHER})
    await rig.keep_only(device, *kept)
    assert await frames_during(rig, 5) == frames


async def test_connectivity_alone_still_notices_a_loss(rig):
    trs = TRS04a()
    await rig.start(trs)
    await rig.keep_only(trs, "connectivity")
    trs.power_off()
    await rig.until(trs, "connectivity", "off", within=10)


async def test_a_state_is_written_only_on_a_change_and_at_its_pace(rig):
    trs = TRS04a()
    await rig.start(trs)
    steady = rig.get(trs, "humidity").last_reported
    seen = rig.watch(trs, "temperature")
    for step in range(40):
        trs.temperature = 20 + step / 10
        await asyncio.sleep(0.5)

    assert len(seen) == 4
    assert rig.get(trs, "humidity").last_reported == steady


async def test_with_polling_disabled_values_are_read_on_request(rig):
    trs = TRS04a()
    await rig.start(trs)
    rig.hass.config_entries.async_update_entry(rig.entry, pref_disable_polling=True)
    await rig.unload()
    await rig.load()
    trs.temperature = 30
    assert await frames_during(rig, 400) == []

    assert await async_setup_component(rig.hass, "homeassistant", {})
    await rig.hass.services.async_call(
        "homeassistant",
        "update_entity",
        {"entity_id": rig.entity_id(trs, "temperature")},
        blocking=True,
    )
    assert rig.state(trs, "temperature") == "30.0"
