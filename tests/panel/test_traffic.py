import asyncio
import json

from homeassistant.exceptions import HomeAssistantError
import pytest

from custom_components.rs485_hub.diagnostics import async_get_config_entry_diagnostics
from custom_components.rs485_hub.panel import feed
from simulator import (
    OM121,
    PD22,
    TR100M,
    VRCR2,
    Fault,
    GenericDevice,
    Noise,
    OtherMaster,
    TRS04a,
)
from simulator.framing import Frame

SECRET = 0x5A71


def rows(events, **wanted):
    return [
        row
        for event in events
        for row in event["rows"]
        if wanted.items() <= row.items()
    ]


def gives_away(events, *words):
    text = json.dumps([row | {"time": 0} for row in rows(events)])
    return any(f"{w}" in text or w.to_bytes(2).hex(" ") in text for w in words)


async def test_reads_and_writes_are_decoded(rig, viewer):
    om, vrc = OM121(), VRCR2(address=3)
    await rig.start(om, vrc)
    events = await viewer.subscribe("traffic")
    await rig.set(om, "power_threshold", 1000)
    await asyncio.sleep(2)

    (write,) = rows(events, function=6, start=107)
    assert write | {"time": 0, "ms": 0} == {
        "time": 0,
        "ms": 0,
        "source": "hub",
        "device": "device0",
        "address": 1,
        "function": 6,
        "table": "holding",
        "start": 107,
        "count": 1,
        "values": [1000],
        "outcome": "ok",
        "error": False,
        "masked": False,
        "request": "06 00 6b 03 e8",
        "reply": "06 00 6b 03 e8",
    }
    assert 20 < write["ms"] < 30
    assert rows(events, function=3, start=107)[-1]["values"] == [1000]
    assert rows(events, device="device1")


@pytest.mark.parametrize(
    ("fault", "outcome"),
    [
        ({"lose_reply": True}, "silence"),
        ({"corrupt": True}, "checksum"),
        ({"exception": 4}, "refusal"),
        ({"late": 0.4}, "late"),
    ],
)
async def test_a_failure_is_an_error_with_its_cause(rig, viewer, fault, outcome):
    om = OM121()
    await rig.start(om)
    events = await viewer.subscribe("traffic")
    om.faults.append(Fault(**fault))
    await asyncio.sleep(3)
    (row,) = rows(events, outcome=outcome)
    assert (row["error"], row["device"], row.get("values")) == (True, "device0", None)


async def test_a_write_that_is_altered_or_cut_off_says_so(rig, viewer):
    tr = TR100M()
    await rig.start(tr)
    events = await viewer.subscribe("traffic")
    tr.faults.append(Fault(stored_value=7, when=lambda pdu: pdu[0] == 6))
    with pytest.raises(HomeAssistantError):
        await rig.set(tr, "relay_delay", 9)
    await asyncio.sleep(15)
    tr.permanent_fault = Fault(lose_reply=True)
    rig.line.log.clear()
    await rig.after(lambda: rig.line.log)
    rig.port.unplug()
    await asyncio.sleep(1)
    assert rows(events, outcome="altered")
    assert rows(events, outcome="not_sent")


@pytest.mark.parametrize("late", [0, 0.4])
async def test_a_password_never_leaves_the_server(rig, viewer, late):
    om = OM121(password="Zq7xK")
    await rig.start(om, options={om: {"password": "Zq7xK"}})
    events = await viewer.subscribe("traffic")
    om.faults.append(Fault(late=late, when=lambda pdu: pdu[0] == 6))
    await rig.set(om, "power_threshold", 1000)
    await asyncio.sleep(1)

    assert len(rows(events, masked=True)) >= 5
    shown = [
        row
        for row in rows(events, function=6)
        if row.keys() & {"values", "request", "reply"}
    ]
    assert {row["start"] for row in shown} & set(range(52, 64)) == set()
    assert not rows(events, start=51, values=[ord("Z")])


async def test_another_masters_read_is_paired_with_its_reply(rig, viewer):
    await rig.start(TRS04a())
    events = await viewer.subscribe("traffic")
    with OtherMaster(rig.line, period=1.3, request=bytes.fromhex("03 0200 0002")):
        await asyncio.sleep(5)
    assert rows(events, source="other", address=77, outcome="asked", start=512)
    assert rows(events, source="other", start=512, values=[0x1234, 0x5678])


@pytest.mark.parametrize("address", [2, 77])
@pytest.mark.parametrize(
    ("request_pdu", "reply"),
    [
        ("03 0075 0001", "03 02 5a71"),
        ("06 0075 5a71", "06 0075 5a71"),
        ("10 0075 0001 02 5a71", "10 0075 0001"),
    ],
)
async def test_another_masters_secrets_are_masked_too(
    rig, viewer, address, request_pdu, reply
):
    tr = TR100M(address=2)
    await rig.start(tr, options={tr: {"state_interval": 60}})
    rig.line.devices.clear()
    events = await viewer.subscribe("traffic")
    frames = {"request": bytes.fromhex(request_pdu), "reply": bytes.fromhex(reply)}
    with OtherMaster(rig.line, period=0.3, address=address, **frames):
        await asyncio.sleep(1.5)
    assert rows(events, source="other", masked=True)
    assert not gives_away(events, SECRET)


async def test_another_masters_write_refusal_and_noise_are_shown(rig, viewer):
    await rig.start(TRS04a())
    events = await viewer.subscribe("traffic")
    frames = {"request": bytes.fromhex("06 0200 0007"), "reply": bytes.fromhex("86 02")}
    with OtherMaster(rig.line, period=1.3, **frames):
        await asyncio.sleep(3)
    with Noise(rig.line, period=0.7):
        await asyncio.sleep(6)
    assert rows(events, source="other", outcome="written", start=512, values=[7])
    assert rows(events, source="other", outcome="refusal", code=2, error=True)
    assert {*rows(events, source="noise")[0]} == {"source", "outcome", "error", "time"}


async def test_what_a_concentrator_relays_is_shown_for_its_device(rig, viewer):
    inner = TRS04a(address=5)
    await rig.start(
        PD22(port1=[inner]), inner, options={inner: {"via": "device0"}}, settle=0
    )
    rig.line.devices.remove(inner)
    await asyncio.sleep(15)
    events = await viewer.subscribe("traffic")
    await asyncio.sleep(6)
    assert rows(events, device="device1", address=5, start=1)[0]["values"][0] == 215


async def test_the_feed_outlives_a_reload_and_ends_with_its_viewer(rig, viewer):
    await rig.start(OM121())
    events = await viewer.subscribe("traffic")
    await rig.unload()
    await rig.load()
    events.clear()
    await asyncio.sleep(2)
    assert rows(events, device="device0")

    await viewer.socket.close()
    await asyncio.sleep(1)
    assert rig.entry.runtime_data.master.watchers == []


async def test_a_flood_is_cut_to_a_bounded_batch_and_counted(rig, viewer, monkeypatch):
    monkeypatch.setattr(feed, "_MOST_ROWS", 2)
    om = OM121()
    await rig.start(om, options={om: {"state_interval": 0.01}})
    events = await viewer.subscribe("traffic")
    rig.line.log.clear()
    await asyncio.sleep(5)
    assert max(len(event["rows"]) for event in events) == 2
    seen = len(rows(events)) + sum(event["skipped"] for event in events)
    assert seen == pytest.approx(len(rig.line.log), abs=10)
    assert seen > 100


async def test_a_reply_is_not_paired_across_a_request_that_was_not_heard(rig, viewer):
    tr = TR100M(address=2)
    await rig.start(tr, options={tr: {"state_interval": 60}})
    events = await viewer.subscribe("traffic")
    asked, unheard, reply = (
        Frame(77, bytes.fromhex(pdu), False).encode()
        for pdu in ("03 0200 0001", "03 0075 0001", "03 02 5a71")
    )
    for data in (asked, unheard[:-1] + b"\x55", reply):
        rig.line.inject(data, tr.settings)
        await asyncio.sleep(0.1)
    await asyncio.sleep(1)
    assert rows(events, source="other", outcome="answered")
    assert not gives_away(events, SECRET)


async def test_a_late_secret_in_a_concentrators_window_is_masked(rig, viewer):
    inner = TRS04a(address=5)
    slow = GenericDevice(address=6, holding={0: 1, 0x7700: SECRET})
    options = {inner: {"via": "device0", "measurement_interval": 0.1}}
    await rig.start(PD22(port1=[inner, slow]), inner, options=options, settle=0)
    rig.line.devices.remove(inner)
    await asyncio.sleep(15)
    events = await viewer.subscribe("traffic")
    for late in range(10, 30):
        slow.permanent_fault = Fault(late=late / 25, when=lambda pdu: pdu[1:2] == b"w")
        await viewer.explore(slow, 0x7700, 1, via="device0")
        report = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
        assert "5a 71" not in json.dumps(report["last_frames"])
    assert rows(events, device="device1", outcome="ok", masked=False)
    assert not gives_away(events, SECRET)
