import asyncio
from itertools import pairwise
import json

import pytest

from custom_components.rs485_hub.diagnostics import async_get_config_entry_diagnostics
from simulator import DDSU666, OM121, PD22, SDM630, TR100M, Fault, GenericDevice, TRS04a


def outcomes(result):
    """Return each register's value, or why it has none."""
    return {
        block["start"] + index: block["values"][index]
        if block["values"]
        else block["outcome"]
        for block in result["blocks"]
        for index in range(block["count"])
    }


async def beside_a_meter(rig, device):
    await rig.start(OM121())
    rig.line.devices.append(device)
    return device


async def test_an_unknown_device_shows_what_it_serves_and_refuses(rig, viewer):
    served = {3: 30, 4: 40, 5: 50, 6: 60, 9: 0x5A71}
    device = await beside_a_meter(rig, GenericDevice(address=7, holding=served))
    result = await viewer.explore(device, 0, 12)

    assert result["identity"] == {"model": None, "protected": False, "added": None}
    assert outcomes(result) == dict.fromkeys(range(12), "refusal") | served
    # In one read, so that every pair of them belongs together.
    assert [30, 40, 50, 60] in [block["values"] for block in result["blocks"]]
    assert rig.writes() == []
    report = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    assert "5a 71" not in json.dumps(report)


@pytest.mark.parametrize("table", ["coil", "discrete_input", "input"])
async def test_the_other_tables_are_read(rig, viewer, table):
    bits = {0: True, 1: False, 2: True}
    device = GenericDevice(
        address=7, coils=bits, discrete=bits, input={0: 1, 1: 0, 2: 1}
    )
    await beside_a_meter(rig, device)
    assert outcomes(await viewer.explore(device, 0, 3, table)) == {0: 1, 1: 0, 2: 1}


@pytest.mark.parametrize("limit", [125, 7])
async def test_a_long_range_is_cut_between_pairs(rig, viewer, limit):
    served = {address: address for address in range(1, 251)}
    device = await beside_a_meter(
        rig, GenericDevice(address=7, holding=served, limit=limit)
    )
    result = await viewer.explore(device, 1, 250)
    assert outcomes(result) == served
    assert {block["start"] % 2 for block in result["blocks"][1:]} == {0}


@pytest.mark.parametrize("is_added", [True, False])
async def test_a_known_models_secret_is_not_read(rig, viewer, is_added):
    tr = TR100M(address=2)
    await (rig.start(tr) if is_added else beside_a_meter(rig, tr))
    result = await viewer.explore(tr, 100, 30)
    assert (result["identity"]["model"], result["identity"]["protected"]) == (
        "TR-100M",
        True,
    )
    assert {a: o for a, o in outcomes(result).items() if isinstance(o, str)} == {
        117: "guarded"
    }


async def test_a_keypad_code_in_the_first_register_is_not_shown(rig, viewer):
    meter = await beside_a_meter(rig, DDSU666(address=7))
    assert outcomes(await viewer.explore(meter, 0, 4))[0] == "guarded"


async def test_a_meter_that_serves_only_pairs_is_read(rig, viewer):
    meter = await beside_a_meter(rig, SDM630(address=7))
    found = outcomes(await viewer.explore(meter, 0, 9, "input"))
    assert [type(found[address]) for address in range(8)] == [int] * 8


@pytest.mark.parametrize(("code", "outcome"), [(1, "refusal"), (6, "busy")])
async def test_a_refusal_of_the_whole_read_is_not_halved(rig, viewer, code, outcome):
    device = await beside_a_meter(rig, GenericDevice(address=7, holding={0: 1}))
    device.permanent_fault = Fault(exception=code, when=lambda pdu: pdu[1:2] == b"\x77")
    (block,) = (await viewer.explore(device, 0x7700, 100))["blocks"]
    assert block["outcome"] == outcome


async def test_a_device_that_ignores_reads_does_not_stall_the_others(rig, viewer):
    device = await beside_a_meter(rig, GenericDevice(address=7, holding={0: 1}))
    device.permanent_fault = Fault(
        lose_request=True, when=lambda pdu: pdu[1:2] == b"\x77"
    )
    await viewer.explore(device, 0, 1)
    rig.line.log.clear()
    result = await viewer.explore(device, 0x7700, 100)

    assert set(outcomes(result).values()) == {"silence", "not_tried"}
    polls = [e.time for e in rig.line.log if e.address == 1 and e.request[2] == 5]
    assert max(later - earlier for earlier, later in pairwise(polls)) < 1.4


async def test_an_empty_address_and_a_bad_range_are_explained(rig, viewer):
    await rig.start(OM121())
    absent = GenericDevice(address=7)
    result = await viewer.explore(absent, 0, 4)
    assert result["error"]["translation_key"] == "no_reply"
    assert (
        await viewer.error_of(viewer.explore(absent, 65535, 2)) == "past_last_register"
    )
    assert (
        await viewer.error_of(viewer.explore(absent, 0, 2, via="x")) == "unknown_device"
    )
    assert (
        await viewer.error_of(viewer.explore(absent, 0, 2, address=0))
        == "invalid_format"
    )


async def test_reading_goes_on_until_the_viewer_leaves(rig, viewer):
    device = await beside_a_meter(rig, GenericDevice(address=7, holding={0: 1, 1: 2}))
    events = await viewer.watch(device, 0, 4)
    await asyncio.sleep(8)
    rig.line.log.clear()
    device.holding[1] = 9
    await asyncio.sleep(3)
    assert outcomes(events[-1]) == {0: 1, 1: 9, 2: "refusal", 3: "refusal"}
    assert set(rig.requests(device)) == {"03 00 00 00 02"}

    await viewer.unsubscribe()
    await asyncio.sleep(0.1)
    rig.line.log.clear()
    await asyncio.sleep(5)
    assert rig.requests(device) == []


async def test_a_device_that_takes_over_the_address_is_identified_anew(rig, viewer):
    device = GenericDevice(address=2, holding={117: 1})
    await beside_a_meter(rig, device)
    events = await viewer.watch(device, 117, 1)
    await asyncio.sleep(8)
    device.power_off()
    await asyncio.sleep(3)
    assert outcomes(events[-1]) == {117: "silence"}
    await asyncio.sleep(12)
    assert events[-1]["error"]["translation_key"] == "no_reply"

    rig.line.devices.append(TR100M(address=2))
    assert outcomes(await viewer.explore(device, 117, 1)) == {117: "guarded"}


async def test_reading_ends_with_the_hub(rig, viewer):
    om = OM121()
    await rig.start(om)
    events = await viewer.watch(om, 5, 2)
    await asyncio.sleep(2)
    await rig.unload()
    await asyncio.sleep(1)
    assert events[-1]["ended"]


async def test_nothing_is_read_while_a_command_has_the_device_unlocked(rig, viewer):
    om = OM121(password="Zq7xK")
    await rig.start(om, options={om: {"password": "Zq7xK"}})
    events = await viewer.watch(om, 200, 250)
    await rig.after(lambda: any(r.startswith("03 00 c8") for r in rig.requests()))
    await rig.set(om, "power_threshold", 1000)
    await rig.after(lambda: "ended" in events[-1], within=60)

    writes = [n for n, e in enumerate(rig.line.log) if e.request[0] == 6]
    locked = next(
        n for n in writes if rig.requests()[n] == "06 00 33 00 00" and n > writes[0]
    )
    during = rig.line.log[writes[0] : locked]
    assert [e for e in during if int.from_bytes(e.request[1:3]) >= 200] == []
    assert (await viewer.devices())["OM-121"]["faults"] == {}


async def test_a_device_behind_a_concentrator_is_explored(rig, viewer):
    inner = GenericDevice(address=5, holding=dict.fromkeys(range(40), 7))
    await rig.start(PD22(port1=[inner, TRS04a(address=6)]), settle=15)
    result = await viewer.explore(inner, 0, 40, via="device0")
    assert outcomes(result) == inner.holding


@pytest.mark.parametrize("size", [2, 20, 250])
async def test_a_device_that_answers_only_its_own_registers_is_found(rig, viewer, size):
    device = await beside_a_meter(
        rig, GenericDevice(address=7, holding={0x7700: 1, 0x7701: 2})
    )
    device.permanent_fault = Fault(
        lose_request=True, when=lambda pdu: pdu != bytes.fromhex("03 7700 0002")
    )
    result = await viewer.explore(device, 0x7700, size)
    assert (result["error"], result["identity"]["model"]) == (None, None)


async def test_an_absent_devices_secret_is_not_asked_for(rig, viewer):
    tr = TR100M(address=2)
    await rig.start(tr)
    tr.power_off()
    await asyncio.sleep(30)
    result = await viewer.explore(tr, 117, 1)
    assert result["error"]["translation_key"] == "no_reply"
    assert "03 00 75 00 01" not in rig.requests()


@pytest.mark.parametrize("change", ["removed", "restarted", "replaced", "added"])
async def test_reading_ends_when_another_guard_may_apply(rig, viewer, change):
    om, entries = OM121(), rig.hass.config_entries
    await rig.start(om)
    subentry = rig.subentry(om)
    if change == "added":
        entries.async_remove_subentry(rig.entry, subentry.subentry_id)
        await asyncio.sleep(1)
    events = await viewer.watch(om, 5, 2)
    await asyncio.sleep(8)
    assert "blocks" in events[-1]

    if change == "removed":
        entries.async_remove_subentry(rig.entry, subentry.subentry_id)
    elif change == "restarted":
        data = {**subentry.data, "timeout": 200}
        entries.async_update_subentry(rig.entry, subentry, data=data)
    elif change == "added":
        entries.async_add_subentry(rig.entry, subentry)
    else:
        om.power_off()
        await asyncio.sleep(5)
        rig.line.devices.append(GenericDevice(holding={5: 1, 6: 2}))
    await asyncio.sleep(8)
    assert events[-1]["error"]["translation_key"] == "explored_changed"


async def test_no_marker_reads_a_secret(rig, viewer):
    meter = DDSU666()
    await rig.start(meter)
    rig.line.log.clear()
    meter.permanent_fault = Fault(lose_request=True)
    await viewer.explore(meter, 0, 8, "coil")
    assert not {"03 00 00 00 01", "04 00 00 00 01"} & set(rig.requests())


async def test_a_lost_port_is_not_blamed_on_the_device(rig, viewer):
    await rig.start(OM121())
    rig.port.unplug()
    await asyncio.sleep(5)
    result = await viewer.explore(GenericDevice(address=7), 0, 4)
    assert result["error"]["translation_key"] == "link_down"


async def test_a_device_that_ignores_all_else_is_identified_in_time(rig, viewer):
    device = await beside_a_meter(rig, GenericDevice(address=7, holding={0: 1}))
    first = bytes.fromhex("03 0000 0001")
    device.permanent_fault = Fault(lose_request=True, when=lambda pdu: pdu != first)
    started = rig.hass.loop.time()
    assert outcomes(await viewer.explore(device, 0, 1)) == {0: 1}
    assert rig.hass.loop.time() - started < 16
