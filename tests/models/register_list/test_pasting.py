"""The dialog from a text to devices."""

import asyncio

import pytest

from simulator import (
    OM121,
    PD22,
    TR100M,
    Fault,
    GenericDevice,
    Settings,
    TcpGateway,
    TRS04a,
)
from tests.models.register_list.pasting import (
    add,
    advice,
    keep,
    paste,
    results,
    sensors,
    tried,
)

TWO_SLAVES = """\
modbus:
  - name: Plant
    type: serial
    port: /nowhere
    baudrate: 19200
    timeout: 10
    message_wait_milliseconds: 30
    sensors:
      - {name: Power, slave: 4, address: 0}
      - {name: Power, device_address: 5, address: 0}
"""


def two_devices():
    return [
        GenericDevice(address=n, settings=Settings(19200), holding={0: 10 * n, 1: 1})
        for n in (4, 5)
    ]


async def start(rig, *devices):
    await rig.start(settle=0)
    rig.line.devices.extend(devices)


async def test_the_trial_shows_every_entity_and_writes_nothing(rig):
    device = GenericDevice(holding={0: 2305, 4: 0x8000, 8: 1}, coils={0: True})
    device.permanent_fault = Fault(lose_request=True, when=lambda p: p[1:3] == b"\0\6")
    device.faults.append(Fault(exception=4, when=lambda p: p == b"\3\0\x08\0\1"))
    await start(rig, device)
    dialog = await paste(
        rig,
        """\
sensors:
  - {name: "[a](b)|<i>", address: 0, scale: 0.1, precision: 1, unit_of_measurement: V}
  - {name: Absent, address: 2}
  - {name: Marked, address: 4, nan_value: 0x8000}
  - {name: Ignored, address: 6}
  - {name: Failing, address: 8}
binary_sensors: [{name: Door, address: 0}]
switches: [{name: Pump, address: 0}]
"*pumps*": [{name: Attic}]
""",
    )
    await tried(dialog)

    assert list(results(dialog).items()) == [
        ("Absent", "**✗ 2**"),
        ("Failing", "**✗ 4**"),
        ("Ignored", "∅"),
        ("Marked", "?"),
        (r"\[a\](b)\|\<i\>", "230.5 V"),
        ("Door", "●"),
        ("Pump", "✎"),
    ]
    explained = ("illegal_address", "device_failure", "silent", "unknown", "flags")
    assert advice(dialog) == dict.fromkeys((*explained, "assumed"), "") | {
        "unsupported": r"\*pumps\* (9)"
    }
    assert not rig.writes()
    assert not rig.entry.subentries


async def test_a_broken_text_stays_in_the_form(rig):
    await start(rig)
    text = "sensors:\n  - name: A\n   address: 1\n"
    dialog = await paste(rig, text)

    assert (dialog.error, dialog.fields) == ("yaml_broken", {"yaml": text})


async def test_each_slave_becomes_a_device_that_is_edited_alone(rig):
    four, five = two_devices()
    await start(rig, four, five)
    dialog = await paste(rig, TWO_SLAVES)
    await tried(dialog)
    await dialog.choose("yaml_keep")
    await dialog.submit(address=4)
    assert dialog.error == "place_taken"
    await keep(rig, dialog, five, address=5)
    rig.subentry_ids[four] = next(iter(rig.entry.subentries))

    assert rig.subentry(five).title == "Plant 5"
    assert rig.subentry(five).data == {
        "model": "Register list",
        "address": 5,
        "baudrate": 19200,
        "mode": "rtu_8n1",
        "yaml": TWO_SLAVES,
        "yaml_left_out": [],
        "yaml_hub": 0,
        "yaml_slave": 5,
        "read_limit": 125,
        "allow_gaps": False,
        "timeout": 2000,
        "pause": 30,
    }
    assert [rig.state(d, "sensor.Power") for d in (four, five)] == ["40", "50"]

    dialog = await rig.settings(five, "yaml")
    await dialog.submit(yaml=TWO_SLAVES.replace("address: 5", "address: 6"))
    assert dialog.error == "yaml_device_missing"
    await dialog.submit(yaml=TWO_SLAVES.replace("address: 0", "address: 1"))
    await (await tried(dialog)).choose("yaml_keep")
    await asyncio.sleep(20)
    assert [rig.state(d, "sensor.Power") for d in (four, five)] == ["40", "1"]


async def test_one_slave_on_two_hubs_is_two_devices(rig):
    device = GenericDevice(holding={0: 1, 1: 2})
    await start(rig, device)
    text = "".join(f"- sensors: {{name: A, address: {n}}}\n" for n in (0, 1))
    dialog = await paste(rig, text)
    await dialog.submit(skip=True)
    await keep(rig, dialog, device, name="Second")

    assert [s.title for s in rig.entry.subentries.values()] == ["Second"]
    assert rig.state(device, "sensor.A") == "2"


async def test_an_edit_keeps_the_entities_that_are_still_listed(rig):
    before = """\
sensors:
  - {name: Old name, unique_id: first, address: 0}
  - {name: Second, address: 1}
  - {name: Gone, address: 2}
"""
    device = await add(rig, before, holding={0: 5, 1: 6, 2: 7})
    ids = {key: (e.id, e.entity_id) for key, e in rig.entities(device).items()}
    device.address = 9

    dialog = await rig.settings(device, "yaml")
    assert dialog.fields == {"yaml": before}
    await dialog.submit(
        yaml="sensors:\n- {name: Second, address: 2, slave: 9}\n"
        "- {name: New name, unique_id: first, address: 1, slave: 9}"
    )
    await (await tried(dialog, read_limit=1)).choose("yaml_keep")
    await asyncio.sleep(3)

    assert dialog.reason == "reconfigure_successful"
    _, gone = ids.pop("sensor.Gone")
    assert rig.hass.states.get(gone) is None
    assert {k: (e.id, e.entity_id) for k, e in rig.entities(device).items()} == ids
    assert rig.state(device, "sensor.first") == "6"
    assert rig.subentry(device).data["read_limit"] == 1


async def test_going_back_to_the_text_loses_nothing(rig):
    await start(rig, GenericDevice(address=8, holding={0: 1, 1: 2}))
    dialog = await paste(rig, sensors(0))
    await tried(dialog, address=8, name="Mine")
    await dialog.choose("yaml")
    assert dialog.fields == {"yaml": sensors(0)}

    await tried(await dialog.submit(yaml=sensors(1)))
    assert (dialog.placeholders["name"], results(dialog)) == ("Mine", {"R1": "2"})


@pytest.mark.parametrize("slave", ["", "slave: 0"])
async def test_address_0_is_never_used(rig, slave):
    await add(rig, sensors(0, extra=slave), holding={0: 1})
    assert {exchange.address for exchange in rig.line.log} == {1}


async def test_the_address_of_another_device_is_refused(rig):
    await rig.start(TRS04a())
    dialog = await paste(rig, sensors(0, extra="slave: 254"))
    assert (await dialog.submit()).error == "place_taken"


async def test_a_value_must_fit_in_one_read(rig):
    await start(rig)
    dialog = await paste(rig, sensors(0, extra="data_type: int64"))
    assert (await dialog.submit(read_limit=3)).error == "read_limit_too_low"


async def test_a_silent_device_is_given_up_after_a_few_requests(rig):
    await start(rig)
    dialog = await paste(rig, sensors(*range(0, 400, 2)))
    await tried(dialog, address=17)

    assert (dialog.step, dialog.error) == ("yaml_device", "no_reply")
    assert dialog.fields["address"] == 17
    assert len(rig.line.log) <= 13
    rig.line.devices.append(GenericDevice(address=17))
    assert (await tried(dialog)).step == "yaml_trial"


async def test_a_device_that_falls_silent_is_not_asked_to_the_end(rig):
    device = GenericDevice(holding={100: 1})
    device.permanent_fault = Fault(lose_request=True, when=lambda p: p[2:3] > b"d")
    await start(rig, device)
    dialog = await tried(await paste(rig, sensors(*range(100, 120, 2))))

    expected = ["∅"] * 4 + ["…"] * 5 + ["1"]
    assert list(results(dialog).values()) == expected


async def test_the_longest_list_is_shown_in_pages(rig):
    await start(rig, GenericDevice(holding={n: n for n in range(2000)}))
    dialog = await tried(await paste(rig, sensors(0, extra="virtual_count: 1999")))

    seen = {}
    for _ in range(10):
        assert len(results(dialog)) == 200
        seen |= results(dialog)
        await dialog.choose("yaml_more")
    assert list(seen.values()) == [str(n) for n in range(2000)]
    assert dialog.placeholders["page"].startswith("1 / ")


@pytest.mark.parametrize(
    ("device", "text", "settings"),
    [
        (OM121, sensors(51), {}),
        (OM121, sensors(50, 60), {"allow_gaps": True}),
        (OM121, "switches: [{name: A, address: 127}]", {}),
        (TR100M, sensors(116, extra="data_type: int32"), {}),
        (TRS04a, "numbers: [{name: A, address: 9}]", {"address": 254}),
        (TRS04a, "switches: [{name: A, address: 9}]", {"address": 254}),
        (OM121, "buttons: [{name: A, address: 127, value: 1}]", {}),
        (OM121, "climates: [{name: A, address: 0, target_temp_register: 51}]", {}),
        (OM121, "lights: [{name: A, address: 100, brightness_address: 127}]", {}),
        (PD22, sensors(5), {"address": 254, "baudrate": "115200"}),
    ],
)
async def test_the_secrets_of_a_known_model_are_not_read(rig, device, text, settings):
    await start(rig, device())
    dialog = await tried(await paste(rig, text), **settings)

    assert dialog.error == "yaml_known_model"
    assert not rig.line.violations


async def test_a_known_model_may_have_a_harmless_list(rig):
    await start(rig, OM121())
    assert (await tried(await paste(rig, sensors(0, 100)))).step == "yaml_trial"


async def test_through_a_gateway_no_line_settings_are_asked(rig):
    gateway = await rig.serve(TcpGateway(rig.line))
    hub = {"device": f"socket://127.0.0.1:{gateway.port}", "modbus_tcp": True}
    await rig.start(hub=hub, settle=0)
    rig.line.devices.append(device := GenericDevice(holding={0: 3}))
    dialog = await paste(rig, sensors(0))

    assert "baudrate" not in dialog.fields
    await keep(rig, dialog, device)
    assert rig.state(device, "sensor.R0") == "3"


@pytest.fixture(params=["new hub", "add device"])
async def scanned(rig, request):
    """The results of a scan that has found a TRS-04a and two unknown devices."""
    devices = TRS04a(), *two_devices()
    if request.param == "new hub":
        dialog = await rig.add_hub("serial")
        await dialog.submit(device=await rig.wire(*devices), addresses="4-5, 254")
    else:
        await start(rig, *devices)
        dialog = await (await rig.add_device("scan")).submit(addresses="4-5, 254")
    return await dialog.finished()


def added(rig):
    (entry,) = rig.hass.config_entries.async_entries("rs485_hub")
    return [(s.data["model"], s.data["address"]) for s in entry.subentries.values()]


def unknown(dialog):
    return dialog.options("unknown")


async def test_the_defaults_of_a_scan_add_only_recognised_devices(rig, scanned):
    assert (await scanned.submit()).created
    assert added(rig) == [("TRS-04a", 254)]


async def test_an_unknown_device_leads_to_the_text(rig, scanned):
    await scanned.submit(unknown=unknown(scanned))
    await scanned.submit()
    await scanned.submit(yaml="baudrate: 2400\n" + sensors(0, extra="slave: 1"))
    assert (scanned.fields["address"], scanned.fields["baudrate"]) == (5, "19200")

    assert results(await tried(scanned)) == {"R0": "50"}
    assert (await scanned.choose("yaml_keep")).created
    assert added(rig) == [("TRS-04a", 254), ("Register list", 5)]


async def test_one_text_may_describe_several_unknown_devices(rig, scanned):
    await scanned.submit(unknown=unknown(scanned))
    await scanned.submit(yaml=TWO_SLAVES.replace("19200", "2400"))
    for _ in range(2):
        await (await tried(scanned)).choose("yaml_keep")

    assert scanned.created
    assert [address for _, address in added(rig)] == [254, 4, 5]
