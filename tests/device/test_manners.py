"""Devices as their owners report them, added with nothing typed."""

import asyncio
from itertools import pairwise
import random

from homeassistant.exceptions import HomeAssistantError
import pytest

from custom_components.rs485_hub.diagnostics import async_get_config_entry_diagnostics
from simulator import (
    OM121,
    PD22,
    TR100M,
    VRCR2,
    Fault,
    GenericDevice,
    Settings,
    TcpGateway,
    TRS04a,
)
from simulator.protocol import read_span
from tests.models.register_list.pasting import add
from tests.rig import five_devices


async def report(rig, number=0):
    return (await async_get_config_entry_diagnostics(rig.hass, rig.entry))["devices"][
        number
    ]


async def lost_during(rig, seconds):
    async def failures():
        return (await async_get_config_entry_diagnostics(rig.hass, rig.entry))["line"][
            "failures"
        ]

    before = await failures()
    await asyncio.sleep(seconds)
    return await failures() - before


def listed(kind, addresses, extra=""):
    return f"{kind}:\n" + "".join(
        f"  - {{name: R{n}, address: {n}{extra}}}\n" for n in addresses
    )


async def test_well_behaved_devices_learn_nothing(rig):
    await rig.start(*five_devices(), settle=0)
    assert await lost_during(rig, 120) == 0
    assert [(await report(rig, n))["learnt"] for n in range(5)] == [{}] * 5


@pytest.mark.parametrize("seed", range(3))
async def test_late_replies_never_swap_two_channels(rig, seed):
    dice, pd22 = random.Random(seed), PD22()
    pd22.channels.update({1: 1.5, 900: 900.5})
    await rig.start(pd22, settle=12)
    seen = {n: rig.watch(pd22, f"channel_{n}") for n in (1, 900)}
    pd22.faults += [
        Fault(late=dice.uniform(0.3, 0.6) * (dice.random() < 0.3)) for _ in range(2000)
    ]
    await asyncio.sleep(120)
    for n, states in seen.items():
        assert {state.state for state in states} <= {f"{n}.5", "unavailable", "unknown"}
    assert await lost_during(rig, 60) == 0
    assert rig.state(pd22, "channel_900") == "900.5"


async def test_a_reply_from_before_a_reload_shifts_no_value(rig):
    device = await add(
        rig,
        listed("sensors", (0, 2, 4), ", scan_interval: 1"),
        holding={0: 10, 2: 12, 4: 14},
    )
    seen = [rig.watch(device, f"sensor.R{n}") for n in (0, 2, 4)]
    device.faults.append(Fault(late=3, when=lambda pdu: pdu[2] == 4))
    await rig.after(lambda: not device.faults)
    await rig.unload()
    device.reply_delay = 0.3
    await rig.load(settle=30)
    assert [{s.state for s in states} - {"unavailable"} for states in seen] == [
        {"10"},
        {"12"},
        {"14"},
    ]


@pytest.mark.parametrize("quirk", ["needs_pause", "needs_pause_after_other"])
@pytest.mark.parametrize("interval", [1, 0.3])
async def test_a_slow_and_two_touchy_devices_come_to_lose_nothing(rig, quirk, interval):
    touchy, slow = (
        [TRS04a(address=20), OM121(address=21)],
        TRS04a(address=22, reply_delay=0.5),
    )
    for device in touchy:
        setattr(device, quirk, 0.06)
    devices = [slow, *touchy, *five_devices()]
    await rig.start(
        *devices, options={d: {"state_interval": interval} for d in devices}, settle=300
    )
    assert await lost_during(rig, 120) == 0
    assert {rig.state(device, "connectivity") for device in devices} == {"on"}
    assert 0.5 < (await report(rig))["learnt"]["timeout"] < 0.8

    await rig.unload()
    await asyncio.sleep(1)
    await rig.load(settle=0)
    assert await lost_during(rig, 30) == 0


@pytest.mark.parametrize("when_busy", ["queues", "deaf"])
@pytest.mark.parametrize("delay", [0.3, 0.6, 1.9])
async def test_a_slow_devices_timeout_follows(rig, delay, when_busy):
    trs = TRS04a(reply_delay=delay)
    trs.when_busy = when_busy
    await rig.start(trs, settle=90)
    assert await lost_during(rig, 60) == 0
    assert rig.state(trs, "temperature") == "21.5"


async def test_one_bad_minute_is_forgotten(rig):
    om = OM121()
    await rig.start(om, options={om: {"state_interval": 5}})
    om.reply_delay = 0.6
    await asyncio.sleep(60)
    om.reply_delay, om.needs_pause = 0.005, 0.06
    await rig.unload()
    await rig.load(settle=400)
    assert (await report(rig))["learnt"].keys() >= {"timeout", "pause_after_own"}
    om.needs_pause = 0
    await asyncio.sleep(2400)
    assert (await report(rig))["learnt"] == {}


async def test_a_pause_that_is_still_needed_costs_one_request_to_confirm(rig):
    vrc = VRCR2()
    vrc.needs_pause = 0.06
    await rig.start(vrc, options={vrc: {"state_interval": 10}}, settle=120)
    assert await lost_during(rig, 3600) == 1


@pytest.mark.parametrize(
    ("options", "state"),
    [({"timeout": 150.0, "pause": 0.0}, "21.5"), ({"timeout": 100.0}, "unavailable")],
)
async def test_only_a_value_that_the_user_has_set_wins(rig, options, state):
    trs = TRS04a(reply_delay=0.6)
    await rig.start(trs, options={trs: options}, settle=60)
    assert rig.state(trs, "temperature") == state


async def test_a_pause_that_the_user_has_set_wins(rig):
    vrc = VRCR2()
    vrc.needs_pause = 0.06
    await rig.start(vrc, options={vrc: {"pause": 10.0}}, settle=60)
    assert await lost_during(rig, 30) > 0


async def test_a_device_that_waits_for_an_absent_ones_reply_is_polled(rig):
    absent, trs = TRS04a(address=4), TRS04a(address=5)
    absent.power_off()
    trs.awaits_other_reply = 0.5
    await rig.start(absent, trs, settle=0)
    await rig.until(trs, "temperature", "21.5", within=30)
    seen = rig.watch(trs, "connectivity")
    await asyncio.sleep(400)
    assert (seen, rig.repairs()) == ([], {})


@pytest.mark.parametrize("victim", range(5))
async def test_a_dead_device_keeps_no_other_waiting(rig, victim):
    slow = Settings(9600)
    devices = [
        VRCR2(settings=slow),
        OM121(address=2),
        TR100M(address=3),
        TRS04a(),
        PD22(address=5, settings=slow),
    ]
    await rig.start(*devices, settle=60)
    rig.line.log.clear()
    devices[victim].power_off()
    await asyncio.sleep(60)
    for device in set(devices) - {devices[victim]}:
        assert max(b.time - a.time for a, b in pairwise(rig.exchanges(device))) < 1.15


def ignores(condition):
    return Fault(
        lose_request=True,
        when=lambda pdu: pdu[0] <= 4 and condition(pdu[0], read_span(pdu, 2000)),
    )


@pytest.mark.parametrize("refuses", [False, True])
async def test_the_limit_is_learnt_kept_and_dropped(rig, refuses):
    device = await add(
        rig, listed("sensors", range(100)), holding={n: n for n in range(100)}
    )
    await rig.unload()
    fault = ignores(lambda _, span: len(span) > 60)
    device.permanent_fault = Fault(when=fault.when, exception=3) if refuses else fault
    await rig.load(settle=60)
    assert rig.state(device, "sensor.R99") == "99"
    await rig.unload()
    rig.line.log.clear()
    await rig.load(settle=20)
    assert set(rig.requests()) == {"03 00 00 00 3c", "03 00 3c 00 28"}

    device.permanent_fault = None
    await asyncio.sleep(320)
    assert rig.requests()[-1] == "03 00 00 00 64"


async def test_a_low_limit_is_learnt_in_one_search(rig):
    device = await add(
        rig, listed("sensors", range(100)), holding={n: n for n in range(100)}
    )
    await rig.unload()
    device.permanent_fault = ignores(lambda _, span: len(span) > 20)
    await rig.load(settle=60)
    assert (rig.state(device, "sensor.R99"), (await report(rig))["learnt"]) == (
        "99",
        {"limits": [[20, "holding", 0, 21]]},
    )


@pytest.mark.parametrize("fault", [{"exception": 2}, {"lose_request": True}])
async def test_a_run_of_coils_is_given_up_for_a_disabled_one_that_fails(rig, fault):
    device = await add(
        rig, listed("binary_sensors", range(4)), coils=dict.fromkeys(range(4), True)
    )
    await rig.keep_only(device, "binary_sensor.R1")
    await rig.unload()
    device.permanent_fault = Fault(
        when=lambda pdu: pdu[0] == 1 and 3 in read_span(pdu, 2000), **fault
    )
    await rig.load(settle=60)
    assert (rig.state(device, "binary_sensor.R1"), rig.requests()[-1]) == (
        "on",
        "01 00 01 00 01",
    )


async def test_a_passing_refusal_of_a_gap_splits_the_read_there(rig):
    om = OM121()
    om.permanent_fault = Fault(
        exception=4, when=lambda pdu: pdu[0] == 3 and 12 in read_span(pdu, 125)
    )
    await rig.start(om, options={om: {"state_interval": 5}}, settle=12)
    assert (rig.state(om, "reclose_count"), rig.state(om, "voltage")) == ("0", "230.0")


async def test_ignored_coils_cost_only_their_entities_and_no_time(rig):
    text = listed("sensors", (0, 1), ", scan_interval: 30") + listed(
        "binary_sensors", (7, 8), ", scan_interval: 5"
    )
    device = await add(rig, text, holding={0: 5, 1: 6}, coils={7: True, 8: True})
    await rig.unload()
    device.permanent_fault = ignores(lambda function, _: function == 1)
    await rig.load(settle=10)
    seen = rig.watch(device, "sensor.R0")
    await asyncio.sleep(1000)
    rig.line.log.clear()
    await asyncio.sleep(600)
    assert (seen, rig.state(device, "sensor.R0")) == ([], "5")
    assert rig.state(device, "binary_sensor.R7") == "unavailable"
    assert sum(e.reply is None for e in rig.line.log) <= 2

    device.permanent_fault = None
    await rig.until(device, "binary_sensor.R8", "on", within=2000)


async def test_a_block_that_falls_silent_does_not_take_the_device_along(rig):
    text = listed("sensors", (0,), ", scan_interval: 30") + listed(
        "binary_sensors", (7, 8), ", scan_interval: 5"
    )
    device = await add(rig, text, holding={0: 5}, coils={7: True, 8: True})
    seen = rig.watch(device, "sensor.R0")
    device.permanent_fault = ignores(lambda function, _: function == 1)
    await asyncio.sleep(200)
    assert (seen, rig.state(device, "binary_sensor.R7")) == ([], "unavailable")
    rig.line.log.clear()
    await asyncio.sleep(60)
    assert all(exchange.reply for exchange in rig.line.log)


@pytest.mark.parametrize(
    ("code", "neighbour"), [(5, "7"), (4, "7"), (6, "unavailable")]
)
async def test_a_block_is_split_at_any_refusal_but_busy(rig, code, neighbour):
    device = await add(
        rig, listed("sensors", range(8)), holding={n: n for n in range(8)}
    )
    device.permanent_fault = Fault(
        exception=code, when=lambda pdu: 3 in read_span(pdu, 125)
    )
    await asyncio.sleep(60)
    assert [rig.state(device, f"sensor.R{n}") for n in (3, 7)] == [
        "unavailable",
        neighbour,
    ]
    device.permanent_fault = None
    await asyncio.sleep(40)
    assert (rig.state(device, "sensor.R3"), rig.requests()[-1]) == (
        "3",
        "03 00 00 00 08",
    )


@pytest.mark.parametrize("fault", [{"exception": 2}, {"lose_request": True}])
@pytest.mark.parametrize("function", [1, 3])
async def test_a_device_that_serves_only_a_whole_block_is_switched(
    rig, fault, function
):
    kind = "coil" if function == 1 else "holding"
    tables = {
        "coils": dict.fromkeys(range(8), False),
        "holding": dict.fromkeys(range(8), 0),
    }
    device = await add(
        rig,
        listed("switches", range(8), f", write_type: {kind}, verify: {{}}"),
        **tables,
    )
    await rig.unload()
    device.permanent_fault = Fault(
        when=lambda pdu: pdu[0] == function and pdu[1:] != bytes([0, 0, 0, 8]), **fault
    )
    await rig.load()
    await rig.set(device, "switch.R3", True)
    await asyncio.sleep(20)
    assert [rig.state(device, f"switch.R{n}") for n in (2, 3)] == ["off", "on"]


@pytest.mark.parametrize("model", [VRCR2, GenericDevice])
async def test_coils_are_read_from_the_first_whatever_is_enabled(rig, model):
    if model is VRCR2:
        device, key = VRCR2(), "relay_2"
        await rig.start(device)
    else:
        text = listed("switches", range(2), ", write_type: coil, verify: {}")
        device, key = await add(rig, text, coils={0: False, 1: False}), "switch.R1"
    await rig.keep_only(device, key)
    rig.line.log.clear()
    await rig.set(device, key, True)
    await asyncio.sleep(20)
    assert {request for request in rig.requests() if request < "02"} == {
        "01 00 00 00 02"
    }


async def test_a_value_that_the_device_alters_is_sent_once_and_named(rig):
    om = OM121()
    await rig.start(om)
    om.permanent_fault = Fault(stored_value=2500, when=lambda pdu: pdu[2] == 101)
    with pytest.raises(HomeAssistantError, match="took 250 instead"):
        await rig.set(om, "overvoltage_threshold", 256)
    assert (rig.writes(), rig.state(om, "overvoltage_threshold")) == (
        ["06 00 65 0a 00"],
        "250.0",
    )
    with pytest.raises(HomeAssistantError, match="took 2500 instead"):
        await rig.act("write_register", om, address=101, value=2560)
    await asyncio.sleep(10)
    assert om.saved[101] == 2500


FAULTS = {
    "silence": ({"lose_reply": True}, "did not answer"),
    "checksum": ({"corrupt": True}, "bad checksum"),
    "length": ({"extra_bytes": 2}, "wrong length"),
    "address": ({"address": 9}, "another address"),
    "refusal": ({"exception": 4}, "refused"),
}


@pytest.mark.parametrize("name", FAULTS)
async def test_each_fault_is_named_and_counted_across_reloads(rig, name):
    fault, words = FAULTS[name]
    tr = TR100M()
    await rig.start(tr)
    tr.permanent_fault = Fault(when=lambda pdu: pdu[2] == 118, **fault)
    with pytest.raises(HomeAssistantError, match=words):
        await rig.act("read_registers", tr, address=118, response=True)
    tr.permanent_fault = None
    await rig.unload()
    await rig.load()
    counts = (await report(rig))["health"]["faults"]
    assert {key: n for key, n in counts.items() if n} == {
        name: 1 if name == "refusal" else 2
    }


async def test_a_reply_that_looks_like_a_request_is_not_another_master(rig):
    trs = TRS04a()
    await rig.start(trs)
    await rig.keep_only(trs, "connectivity")
    trs.permanent_fault = Fault(extra_bytes=1)
    await asyncio.sleep(130)
    assert not rig.repairs()
    assert (await report(rig))["health"]["faults"]["length"]


@pytest.mark.parametrize("name", ["silence", "checksum", "length", "address"])
@pytest.mark.parametrize(("every", "reported"), [(10, True), (40, False)])
async def test_lasting_losses_raise_a_repair_with_their_cause(
    rig, name, every, reported
):
    trs = TRS04a()
    await rig.start(trs)
    trs.faults += [
        Fault(**FAULTS[name][0] if n % every == 0 else {}) for n in range(400)
    ]
    await asyncio.sleep(240)
    assert not rig.repairs()
    await asyncio.sleep(70)
    assert list(rig.repairs()) == [f"losses_{name}"] * reported
    await asyncio.sleep(360)
    assert not rig.repairs()


async def test_an_outage_is_no_lasting_loss(rig):
    trs = TRS04a()
    await rig.start(trs, settle=150)
    trs.power_off()
    await asyncio.sleep(60)
    trs.power_on()
    await asyncio.sleep(120)
    assert not rig.repairs()


@pytest.mark.parametrize("delay", [0.005, 0.008, 0.05, 0.2])
async def test_a_second_device_at_the_address_is_named(rig, delay):
    trs, twin = TRS04a(), TRS04a(reply_delay=delay)
    twin.temperature = 50
    await rig.start(trs, OM121())
    seen = rig.watch(trs, "temperature")
    rig.line.devices.append(twin)
    await asyncio.sleep(60)
    assert list(rig.repairs()) == ["address_clash"]
    dialog = await rig.add_device("scan")
    await (await dialog.submit(addresses="254")).finished()
    assert (dialog.step, dialog.placeholders["garbled"]) == ("clash", "254 (9600 8N2)")

    rig.line.devices.remove(twin)
    await asyncio.sleep(20)
    assert [state.state for state in seen] == ["unavailable", "21.5"]
    assert not rig.repairs()


async def test_a_lost_adapter_raises_a_repair(rig):
    await rig.start(TRS04a())
    rig.port.unplug()
    await asyncio.sleep(10)
    assert not rig.repairs()
    await asyncio.sleep(20)
    assert list(rig.repairs()) == ["adapter_lost"]
    rig.port.plug()
    await asyncio.sleep(6)
    assert not rig.repairs()


async def test_one_lost_request_does_not_block_a_device_with_one_kind_of_read(rig):
    device = await add(
        rig, listed("sensors", (0, 5), ", scan_interval: 1"), holding={0: 1, 5: 2}
    )
    device.permanent_fault = ignores(lambda function, _: function != 3)
    device.faults.append(Fault(lose_request=True, when=lambda pdu: pdu[2] == 0))
    seen = rig.watch(device, "sensor.R5")
    await asyncio.sleep(2)
    device.holding[5] = 3
    await asyncio.sleep(15)
    assert [state.state for state in seen] == ["3"]


async def test_coils_stay_together_through_refusals_at_the_start(rig):
    device = await add(
        rig, listed("binary_sensors", range(4)), coils=dict.fromkeys(range(4), True)
    )
    await rig.unload()
    rig.line.log.clear()
    device.faults += [Fault(exception=4)] * 5
    await rig.load(settle=70)
    assert (set(rig.requests()), rig.state(device, "binary_sensor.R3")) == (
        {"01 00 00 00 04"},
        "on",
    )


async def test_a_slow_device_that_is_gone_rarely_gets_its_long_timeout(rig):
    slow, trs = TRS04a(address=5, reply_delay=1.9), TRS04a()
    gateway = await rig.serve(TcpGateway(rig.line, "raw"))
    await rig.start(
        slow,
        trs,
        hub={"device": f"socket://127.0.0.1:{gateway.port}"},
        options={slow: {"state_interval": 5}},
        settle=90,
    )
    assert rig.state(slow, "temperature") == "21.5"
    slow.power_off()
    await asyncio.sleep(600)
    rig.line.log.clear()
    await asyncio.sleep(600)
    assert sum(b.time - a.time > 2 for a, b in pairwise(rig.exchanges(trs))) <= 1
    slow.power_on()
    await rig.until(slow, "temperature", "21.5", within=60)


async def test_an_unconfirmed_command_names_the_fault(rig):
    tr = TR100M()
    await rig.start(tr)
    tr.faults.append(Fault(corrupt=True, when=lambda pdu: pdu[0] == 6))
    with pytest.raises(HomeAssistantError, match=r"may or may not.*bad checksum"):
        await rig.act("write_register", tr, address=107, value=1)
