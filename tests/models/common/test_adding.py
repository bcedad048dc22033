"""From a port to a complete device, with no register typed."""

import asyncio
import json
import logging

from homeassistant.exceptions import ServiceValidationError
import pytest

from custom_components.rs485_hub.diagnostics import async_get_config_entry_diagnostics
from simulator import (
    DDS238,
    DDSU666,
    DTSU666,
    OM121,
    PD22,
    PZEMAC,
    PZEMDC,
    SDM120,
    SDM230,
    SDM630,
    TR100M,
    VRCR2,
    WE514,
    XYMD02,
    GenericDevice,
    Rfc2217Port,
    Settings,
    Tracer,
    TRS04a,
    WaveshareRelay,
)


def labels(dialog):
    options = dialog.result["data_schema"].schema["devices"].config["options"]
    return [option["label"] for option in options]


async def scan(rig, *devices, addresses="1"):
    if rig.entry is None:
        await rig.start(settle=0)
    rig.line.devices.extend(devices)
    dialog = await (await rig.add_device("scan")).submit(addresses=addresses)
    return await dialog.finished()


async def by_hand(rig, device, model):
    await rig.start(settle=0)
    rig.line.devices.append(device)
    dialog = await (await rig.add_device("manual")).submit(model=model)
    return await dialog.submit(**dialog.fields)


async def test_the_default_scan_finds_them_as_they_leave_the_factory(rig):
    devices = [SDM120(), WE514(), Tracer(), XYMD02(address=2), SDM630(address=3)]
    devices[2].battery_voltage, devices[2].charge = 12.76, 70
    rig.line.devices += devices
    port = await rig.serve(Rfc2217Port(rig.line))
    dialog = await (await rig.add_hub("serial")).submit(device=port.url)
    await dialog.finished()
    assert sorted(labels(dialog)) == [
        "SDM120 @ 1 (2400 8N1): 230.4 V, 1166 W",
        "SDM630 @ 3 (9600 8N1): 230.1 V, 3404 W",
        "Tracer @ 1 (115200 8N1): 12.76 V, 70 %",
        "WE-514 @ 1 (9600 8E1): 230.4 V, 1166 W",
        "XY-MD02 @ 2 (9600 8N2): 23.4 °C, 48.7 %",
    ]
    await dialog.submit()
    rig.entry = dialog.result["result"]
    await asyncio.sleep(10)
    assert rig.state(devices[0], "energy_imported") == "1234.5"
    assert rig.writes() == []


@pytest.mark.parametrize("addresses", ["1", "1-20"])
@pytest.mark.parametrize("parity", ["N", "E"])
async def test_a_probe_that_ignores_register_0_is_found(rig, addresses, parity):
    await rig.start(hub={"device": (await rig.serve(Rfc2217Port(rig.line))).url})
    dialog = await scan(
        rig, XYMD02(settings=Settings(9600, parity=parity)), addresses=addresses
    )
    assert labels(dialog)[0].startswith("XY-MD02 @ 1")


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (OM121, r"230.0 V, 50.00 Hz"),
        (TR100M, " °C, "),
        (TRS04a, "21.5 °C, 45.0 %"),
        (VRCR2, "○ ○"),
        (PD22, ": 20"),
        (WaveshareRelay, "○ ○ ○ ○ ○ ○ ○ ○"),
    ],
)
async def test_the_result_shows_a_live_value(rig, kind, values):
    dialog = await scan(rig, kind(address=1))
    assert values in labels(dialog)[0]


async def test_the_owner_names_an_eastron_without_a_code(rig):
    device = SDM230()
    dialog = await scan(rig, device)
    assert dialog.fields["devices"] == ["Eastron @ 1 (9600 8N1)"]
    await dialog.submit()
    assert (dialog.step, dialog.placeholders["values"]) == (
        "which_model",
        "230.4 V, 1166 W",
    )
    assert (await dialog.submit()).error == "no_model_chosen"
    assert (await dialog.submit(model="SDM230")).result["title"] == "SDM230"
    await asyncio.sleep(5)
    assert rig.state(device, "voltage") == "230.4"


async def test_each_board_is_asked_about_in_a_new_hub(rig):
    boards = WaveshareRelay(channels=32), WaveshareRelay(address=2, inputs=True)
    dialog = await (await rig.add_hub("serial")).submit(
        device=await rig.wire(*boards), addresses="1-2"
    )
    await (await dialog.finished()).submit()
    assert dialog.fields == {"channels": "8", "inputs": False}
    await dialog.submit(channels="32", inputs=False)
    assert dialog.fields == {"channels": "8", "inputs": True}
    rig.entry = (await dialog.submit(**dialog.fields)).result["result"]
    await asyncio.sleep(3)
    assert rig.state(boards[0], "relay_32") == rig.state(boards[1], "input_8") == "off"
    assert "input_1" not in rig.entities(boards[0])
    assert "relay_9" not in rig.entities(boards[1])


@pytest.mark.parametrize("holds_primary", [False, True])
async def test_the_owner_says_whether_ratios_apply(rig, holds_primary):
    device = DTSU666(current_ratio=50, voltage_ratio=2, holds_primary=holds_primary)
    dialog = await (await scan(rig, device)).submit()
    assert (
        dialog.placeholders["sent" if holds_primary else "multiplied"]
        == "230.1 V, 5.12 A"
    )
    await dialog.submit(apply_ratios=not holds_primary)
    await asyncio.sleep(15)
    keys = ("voltage_l1", "current_l1", "active_power", "energy_imported")
    assert [float(rig.state(device, key)) for key in keys] == [
        230.1,
        5.12,
        3404,
        1234.5,
    ]


async def test_ratios_of_one_need_no_question(rig):
    assert (await (await scan(rig, DTSU666())).submit()).created


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("added", [False, True])
async def test_248_is_neither_a_device_nor_a_clash(rig, count, added):
    meters = [PZEMAC(), PZEMDC(address=2)][:count]
    if added:
        await rig.start(*meters)
    stranger = GenericDevice(address=3)
    dialog = await scan(rig, stranger, *([] if added else meters), addresses="1-3, 248")
    assert dialog.error is None
    assert "A device answers" not in await dialog.description()
    assert len(dialog.fields.get("devices", ())) == (0 if added else count)
    assert dialog.options("unknown") == ["3 (9600 8N2)"]


async def test_a_pzem_that_is_asked_only_at_248_is_listed_at_its_own_address(rig):
    dialog = await scan(rig, PZEMAC(address=77), addresses="248")
    assert dialog.fields == {"devices": ["PZEM AC @ 77 (9600 8N1)"]}


async def test_without_a_pzem_a_clash_at_248_is_one(rig):
    await rig.start(SDM630())
    twins = TRS04a(address=248), GenericDevice(address=248)
    assert (await scan(rig, *twins, addresses="248")).step == "clash"


async def test_the_keypad_code_is_never_logged_stored_or_shown(rig, caplog):
    caplog.set_level(logging.DEBUG)
    device = DDSU666()
    device.keypad_code = 0xBEEF
    dialog = await scan(rig, device)
    shown = repr(dialog.result)
    await dialog.submit()
    await asyncio.sleep(10)
    assert any(exchange.reply == b"\3\2\xbe\xef" for exchange in rig.line.log)
    diagnostics = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    for text in (shown, json.dumps(diagnostics, default=str), caplog.text):
        for form in ("be ef", "0302beef", "\\xbe\\xef", " 48879"):
            assert form not in text.lower()


@pytest.mark.parametrize(
    "kind", [DDSU666, DTSU666, SDM630, lambda: PD22(address=1, settings=Settings(9600))]
)
@pytest.mark.parametrize("model", ["PZEM AC", "DDS238", "XY-MD02"])
async def test_the_wrong_model_by_hand_touches_no_secret(rig, kind, model):
    assert (await by_hand(rig, kind(), model)).error == "other_model"


async def test_a_model_by_hand_is_asked_about_too(rig):
    dialog = await by_hand(rig, WaveshareRelay(channels=16), "Modbus RTU Relay")
    assert (await dialog.submit(channels="16", inputs=False)).created


async def test_a_failed_fingerprint_shows_a_trial_and_is_then_only_read(rig):
    device = PZEMAC()
    device.frequency = 400
    dialog = await by_hand(rig, device, "PZEM AC")
    assert dialog.step == "unrecognised"
    assert "- `voltage`: 230.4 V\n" in dialog.placeholders["values"]
    assert (await dialog.choose("trust")).created
    await asyncio.sleep(5)
    assert rig.state(device, "frequency") == "400.0"
    assert "power_threshold" not in rig.entities(device)
    assert "move" not in (await rig.settings(device)).result["menu_options"]
    with pytest.raises(ServiceValidationError, match="only read"):
        await rig.act("write_register", device, address=2, value=1)
    located = await rig.settings(device, "locate")
    assert (await located.submit(**located.fields)).reason == "reconfigure_successful"
    assert rig.writes() == []


async def test_a_trusted_board_shows_its_relays_but_switches_none(rig):
    board = GenericDevice(coils={n: n == 1 for n in range(8)})
    dialog = await (await by_hand(rig, board, "Modbus RTU Relay")).choose("trust")
    await dialog.submit(**dialog.fields)
    (rig.subentry_ids[board],) = rig.entry.subentries
    await asyncio.sleep(3)
    assert rig.entities(board)["relay_2"].domain == "binary_sensor"
    assert rig.state(board, "relay_2") == "on"
    for action, data in (
        ("pulse_relay", {"channel": 1, "duration": 1}),
        ("write_coil", {"address": 0, "value": True}),
    ):
        with pytest.raises(ServiceValidationError, match="only read"):
            await rig.act(action, board, **data)
    assert rig.writes() == []


@pytest.mark.parametrize(
    ("device", "error"),
    [(GenericDevice, "not_that_model"), (lambda: DDS238(address=9), "no_reply")],
)
async def test_nothing_to_read_is_not_trusted(rig, device, error):
    assert (await by_hand(rig, device(), "DDS238")).error == error


@pytest.mark.parametrize("model", ["PZEM AC", "XY-MD02", "WE-516"])
@pytest.mark.parametrize("kind", [DTSU666, DDSU666, SDM230])
async def test_no_trial_reads_another_makers_secrets(rig, kind, model):
    device = kind()
    device.frequency = 0
    await rig.start(settle=0)
    rig.line.devices.append(device)
    dialog = await (await rig.add_device("manual")).submit(model=model)
    assert (
        await dialog.submit(**dialog.fields | {"mode": "rtu_8n1"})
    ).error == "other_maker"
