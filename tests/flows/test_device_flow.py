import asyncio
from itertools import pairwise

import pytest

from simulator import OM121, PD22, TR100M, VRCR2, Fault, GenericDevice, Settings, TRS04a
from tests.rig import config_of


async def test_a_scan_adds_new_devices_without_disturbing_the_others(rig):
    trs = TRS04a()
    await rig.start(trs)
    new = [OM121(), VRCR2(address=3), PD22()]
    rig.line.devices += new
    seen = rig.watch(trs, "temperature")
    rig.line.log.clear()

    dialog = await (await (await rig.add_device("scan")).submit()).finished()
    gaps = [
        later.time - earlier.time for earlier, later in pairwise(rig.exchanges(trs))
    ]
    assert max(gaps) <= 1.3
    assert rig.writes() == []
    assert (await dialog.submit()).created
    await asyncio.sleep(3)

    assert [rig.state(device, "connectivity") for device in new] == ["on"] * 3
    assert (len(rig.entry.subentries), seen) == (4, [])


async def test_a_scan_that_finds_nothing_new_adds_nothing(rig):
    await rig.start(OM121())
    dialog = await (
        await (await rig.add_device("scan")).submit(addresses="1-2")
    ).finished()
    assert (await dialog.choose("finish")).reason == "nothing_added"


async def by_hand(rig, model, **place):
    dialog = await (await rig.add_device("manual")).submit(model=model)
    return await dialog.submit(**dialog.fields | place)


async def test_a_device_is_added_by_hand(rig):
    await rig.start()
    tr = TR100M(address=7, settings=Settings(4800))
    rig.line.devices.append(tr)
    assert (await by_hand(rig, "TR-100M", address=7, baudrate="4800")).created
    await asyncio.sleep(3)
    assert rig.subentry(tr).data == config_of(tr)
    assert rig.state(tr, "temperature_1") == "61"


@pytest.mark.parametrize(
    ("model", "address", "error"),
    [
        ("OM-121", 1, "place_taken"),
        ("OM-121", 2, "other_model"),
        ("OM-121", 3, "not_that_model"),
        ("OM-121", 4, "no_reply"),
        ("TRS-04a", 5, "other_model"),
    ],
)
async def test_a_device_added_by_hand_is_verified(rig, model, address, error):
    await rig.start(OM121())
    rig.line.devices += [
        TR100M(address=2),
        GenericDevice(address=3),
        PD22(address=5, settings=Settings(9600)),
    ]
    dialog = await by_hand(rig, model, address=address)
    assert (dialog.error, dialog.fields["address"]) == (error, address)


async def test_nothing_is_added_to_a_hub_that_is_not_running(rig):
    await rig.start()
    await rig.unload()
    assert (await rig.add_device()).reason == "hub_not_loaded"


async def test_a_concentrator_removed_during_the_dialog_ends_it(rig):
    pd22 = PD22()
    await rig.start(pd22)
    dialog = await (await rig.add_device("behind")).submit()
    rig.hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_ids[pd22])
    await asyncio.sleep(1)
    assert (await dialog.choose("scan")).reason == "device_removed"


async def test_intervals_are_set_for_one_device(rig):
    om, trs = OM121(), TRS04a()
    await rig.start(om, trs)
    seen = rig.watch(om, "voltage")
    dialog = await rig.settings(trs, "polling")
    assert dialog.fields == {
        "state_interval": 1,
        "measurement_interval": 5,
        "setting_interval": 300,
        "timeout": 150,
        "pause": 0,
    }
    await dialog.submit(state_interval=10, measurement_interval=20)
    await asyncio.sleep(3)
    rig.line.log.clear()
    await asyncio.sleep(60)
    assert (len(rig.exchanges(trs)), len(rig.exchanges(om)), seen) == (6, 60, [])


async def test_saying_where_a_device_now_is_writes_nothing(rig):
    om = OM121()
    await rig.start(om)
    entity_id = rig.entity_id(om, "voltage")
    om.address, om.settings = 8, Settings(19200)
    await rig.until(om, "voltage", "unavailable", within=10)

    dialog = await rig.settings(om, "locate")
    assert (await dialog.submit(**dialog.fields | {"address": 8})).error == "no_reply"
    await dialog.submit(**dialog.fields | {"baudrate": "19200"})
    await asyncio.sleep(3)
    assert (rig.hass.states.get(entity_id).state, rig.writes()) == ("230.0", [])


async def test_a_name_stays_text(rig):
    tr = TR100M()
    tr.registers[109] = 2
    await rig.start(tr)
    title = "[x](http://a) <b>*T1*</b>"
    rig.hass.config_entries.async_update_subentry(
        rig.entry, rig.subentry(tr), title=title
    )
    await asyncio.sleep(301)

    escaped = r"\[x\](http\://a) \<b\>\*T1\*\</b\>"
    assert (await rig.settings(tr)).placeholders["name"] == escaped
    assert rig.repairs()["remote_control"].translation_placeholders["name"] == escaped
    assert rig.registered(tr).name == title


async def test_modules_are_enrolled_one_after_another(rig):
    await rig.start(TRS04a(address=2))
    modules = [TRS04a(serial_number=n) for n in (1, 2)]
    rig.line.devices += [GenericDevice(address=3), *modules]
    dialog = await rig.add_device("enrol")
    for module, name, then in zip(
        modules, ("Cellar", " "), ("enrol", "enrol_done"), strict=True
    ):
        await asyncio.sleep(10)
        module.hold_button()
        await dialog.finished()
        await dialog.submit(name=name)
        await dialog.choose(then)
    await asyncio.sleep(3)

    assert dialog.reason == "enrolled"
    assert [(m.address, rig.subentry(m).title) for m in modules] == [
        (4, "Cellar"),
        (5, "TRS-04a 5"),
    ]
    assert rig.state(modules[0], "temperature") == "21.5"


@pytest.mark.parametrize(
    ("held", "error"),
    [(0, "no_button"), (2, "several_buttons"), (1, "enrolment_failed")],
)
async def test_an_enrolment_that_fails_says_why_and_can_be_repeated(rig, held, error):
    await rig.start()
    modules = [TRS04a(serial_number=n) for n in range(held)]
    rig.line.devices += modules
    for module in modules:
        module.hold_button()
        module.faults.append(Fault(when=lambda pdu: pdu[0] == 6, lose_request=True))
    dialog = await (await rig.add_device("enrol")).finished()
    assert dialog.error == error
    assert not any(module.writes for module in modules)

    rig.line.devices[:] = [TRS04a(address=255)]
    assert (await (await dialog.submit()).finished()).step == "enrol_name"


async def test_a_module_that_was_added_at_255_is_not_enrolled_by_surprise(rig):
    await rig.start(TRS04a(address=255))
    assert (await (await rig.add_device("enrol")).finished()).error == "place_taken"
    assert rig.writes() == []


async def test_enrolment_on_a_full_line(rig):
    await rig.start()
    rig.line.devices += [
        TRS04a(address=255),
        *(GenericDevice(address=n) for n in range(2, 254)),
    ]
    assert (await (await rig.add_device("enrol")).finished()).error == "no_free_address"


async def test_a_device_removed_while_its_settings_are_open_ends_them(rig):
    trs = TRS04a()
    await rig.start(trs)
    dialog = await rig.settings(trs, "polling")
    rig.hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_ids[trs])
    assert (await dialog.submit()).reason == "device_removed"
