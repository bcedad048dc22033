import asyncio
from copy import deepcopy

import pytest

from simulator import (
    OM121,
    TR100M,
    VRCR2,
    Fault,
    GenericDevice,
    Rfc2217Port,
    Settings,
    TcpGateway,
    TRS04a,
)
from tests.rig import DOMAIN, config_of


async def move(rig, device, **changes):
    dialog = await rig.settings(device, "move")
    return await dialog.submit(**dialog.fields | changes)


@pytest.mark.parametrize(
    ("model", "changes", "address", "settings"),
    [
        (OM121, {"address": 7}, 7, Settings(9600, stop=2)),
        (
            OM121,
            {"address": 7, "baudrate": "14400", "mode": "ascii_7e1"},
            7,
            Settings(14400, 7, "E", ascii=True),
        ),
        (
            TR100M,
            {"baudrate": "19200", "mode": "rtu_8o1"},
            1,
            Settings(19200, parity="O"),
        ),
        (TR100M, {"mode": "rtu_8n1"}, 1, Settings(9600)),
        (VRCR2, {"baudrate": "9600", "mode": "rtu_8e1"}, 1, Settings(9600, parity="E")),
        (TRS04a, {"address": 12}, 12, Settings(9600)),
    ],
)
async def test_a_device_moves_and_keeps_its_entities(
    rig, model, changes, address, settings
):
    device = model()
    port = await rig.serve(Rfc2217Port(rig.line))
    await rig.start(device, hub={"device": port.url})
    before = {key: entity.entity_id for key, entity in rig.entities(device).items()}

    dialog = await move(rig, device, **changes)
    assert dialog.reason == "reconfigure_successful"
    assert dialog.placeholders["place"].startswith(f"{address} ({settings.baud} ")
    await asyncio.sleep(10)
    device.power_off()
    device.power_on()
    await asyncio.sleep(10)

    assert (device.address, device.settings) == (address, settings)
    assert rig.subentry(device).data == config_of(device)
    assert rig.state(device, "connectivity") == "on"
    assert {key: e.entity_id for key, e in rig.entities(device).items()} == before


async def test_a_move_keeps_the_vrc_r2s_byte_gap(rig):
    vrc = VRCR2()
    await rig.start(vrc)
    await move(rig, vrc, baudrate="38400")
    assert vrc.writes == [(0, 0x0A04)]


@pytest.mark.parametrize(
    ("speeds", "port"),
    [(["9600"], 0x1002), (["2400"], 0x3F00), (["2400", "115200"], 0x0A06)],
)
async def test_the_vrc_r2s_byte_gap_suits_its_speed(rig, speeds, port):
    vrc = VRCR2()
    await rig.start(vrc)
    for speed in speeds:
        await move(rig, vrc, baudrate=speed)
        await asyncio.sleep(3)
    assert (len(vrc.writes), vrc.writes[-1]) == (len(speeds), (0, port))


@pytest.mark.parametrize(
    ("model", "password"), [(OM121, None), (OM121, "abc"), (TR100M, None)]
)
@pytest.mark.parametrize("line_change", ["after_restart", "never"])
async def test_a_restart_is_offered_to_a_device_that_does_not_move(
    rig, model, password, line_change
):
    secret = {"password": password} if password else {}
    device = model(line_change=line_change, **secret)
    await rig.start(device, options={device: secret})
    registers = dict(device.registers)
    dialog = await rig.settings(device, "move")
    assert "restart" not in dialog.fields
    await dialog.submit(**dialog.fields | {"address": 7, "baudrate": "4800"})
    assert (dialog.error, dialog.fields["restart"]) == ("move_failed", False)
    assert not {"06 00 32 a4 f3", "08 00 01 00 00"} & set(rig.requests())

    await dialog.submit(**dialog.fields | {"restart": True})
    await asyncio.sleep(20)
    assert rig.state(device, "connectivity") == "on"
    assert rig.subentry(device).data == config_of(device) | secret
    if line_change == "never":
        assert (dialog.error, device.registers) == ("move_ignored", registers)
    else:
        assert (device.address, device.settings.baud) == (7, 4800)
    if model is OM121:
        assert (device.saved, device.locked) == (device.registers, bool(password))


async def test_a_device_that_does_not_return_from_its_restart_is_looked_for(rig):
    om = OM121(line_change="after_restart")
    await rig.start(om)
    dialog = await move(rig, om, address=7)
    om.permanent_fault = Fault(when=lambda _: om.restarts, lose_request=True)
    assert (
        await dialog.submit(**dialog.fields | {"restart": True})
    ).error == "move_lost"
    om.permanent_fault = None
    await asyncio.sleep(40)
    assert (rig.subentry(om).data["address"], rig.state(om, "voltage")) == (7, "230.0")


async def test_a_model_without_a_restart_is_offered_none(rig):
    vrc = VRCR2(line_change="after_restart")
    await rig.start(vrc)
    assert "restart" not in (await move(rig, vrc, baudrate="4800")).fields


@pytest.mark.parametrize("deleted", ["device", "hub"])
async def test_a_device_can_be_deleted_during_its_move(rig, deleted):
    om = OM121()
    await rig.start(om)
    moving = asyncio.create_task(move(rig, om, address=7))
    await rig.after(lambda: om.writes)
    if deleted == "hub":
        await rig.hass.config_entries.async_remove(rig.entry.entry_id)
    else:
        rig.hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_ids[om])
    # A hub is removed only when its commands have ended.
    ending = "reconfigure_successful" if deleted == "hub" else "device_removed"
    assert (await moving).reason == ending
    assert om.saved[123] == om.address == 7


async def test_a_protected_meter_is_locked_at_its_new_address(rig):
    om = OM121(password="abc")
    await rig.start(om, options={om: {"password": "abc"}})
    await move(rig, om, address=9)
    await asyncio.sleep(10)
    assert (om.address, om.saved[123], om.locked) == (9, 9, True)


async def test_a_move_to_where_it_is_writes_nothing(rig):
    trs = TRS04a()
    await rig.start(trs)
    assert (await move(rig, trs)).reason == "reconfigure_successful"
    assert rig.writes() == []


@pytest.mark.parametrize("address", [2, 9])
async def test_a_taken_address_is_refused(rig, address):
    om, added = OM121(), TR100M(address=2)
    added.power_off()
    rig.line.devices.append(GenericDevice(address=9))
    await rig.start(om, added)
    dialog = await move(rig, om, address=address)
    assert (dialog.error, dialog.fields["address"]) == ("place_taken", address)
    assert rig.writes() == []


async def test_settings_that_the_adapter_cannot_follow_are_not_written(rig):
    om = OM121()
    await rig.start(om)
    assert (await move(rig, om, mode="rtu_8e1")).error == "settings_rejected"
    assert rig.writes() == []


@pytest.mark.parametrize("model", [OM121, TR100M, VRCR2])
@pytest.mark.parametrize("line_change", ["after_restart", "never"])
async def test_a_device_that_does_not_move_is_set_back(rig, model, line_change):
    device = model(line_change=line_change)
    await rig.start(device)
    config, registers = config_of(device), dict(device.registers)

    assert (await move(rig, device, baudrate="4800")).error == "move_failed"
    await asyncio.sleep(10)
    assert rig.state(device, "connectivity") == "on"
    device.power_off()
    device.power_on()
    assert config_of(device) == config == rig.subentry(device).data
    assert device.registers == registers


async def test_a_move_that_fails_half_way_is_undone_whole(rig):
    tr = TR100M()
    await rig.start(tr)
    tr.permanent_fault = Fault(
        when=lambda pdu: pdu[:3] == bytes([6, 0, 112]), ignore_write=True
    )
    assert (await move(rig, tr, address=8, baudrate="4800")).error == "move_failed"
    assert tr.writes == [(110, 8), (110, 1)]


async def test_a_lost_acknowledgement_does_not_stop_a_move(rig):
    trs = TRS04a()
    await rig.start(trs)
    trs.faults.append(Fault(when=lambda pdu: pdu[0] == 6, lose_reply=True))
    assert (await move(rig, trs, address=5)).reason == "reconfigure_successful"
    assert trs.writes == [(0x20, 5)]


async def test_a_crash_during_a_move_does_not_lose_the_device(rig, hass_storage):
    om = OM121()
    await rig.start(om)
    old_config, key = dict(rig.subentry(om).data), f"{DOMAIN}.{rig.entry.entry_id}"
    moving = asyncio.create_task(move(rig, om, address=7, baudrate="19200"))
    while om.address != 7:  # noqa: ASYNC110
        await asyncio.sleep(0.001)
    on_disk = deepcopy(hass_storage[key])
    await moving
    await rig.unload()
    # Put everything back as it was at that instant.
    om.settings = Settings(9600)
    om.saved.update({123: 1, 124: 3})
    hass_storage[key] = on_disk
    rig.hass.config_entries.async_update_subentry(
        rig.entry, rig.subentry(om), data=old_config
    )

    await rig.load(settle=20)

    assert rig.subentry(om).data == old_config | {"address": 7}
    assert rig.state(om, "voltage") == "230.0"
    assert om.saved[123] == 7


async def test_behind_a_gateway_only_the_address_can_move(rig):
    om, vrc = OM121(), VRCR2(address=3, settings=Settings(9600))
    gateway = await rig.serve(TcpGateway(rig.line, "raw"))
    await rig.start(om, vrc, hub={"device": f"socket://127.0.0.1:{gateway.port}"})

    assert "move" not in (await rig.settings(vrc)).result["menu_options"]
    assert list((await rig.settings(om, "move")).fields) == ["address"]
    await move(rig, om, address=4)
    assert om.address == 4


async def test_a_device_that_moved_but_cannot_be_heard_is_brought_back(rig):
    vrc = VRCR2()
    await rig.start(vrc)
    vrc.permanent_fault = Fault(
        when=lambda _: vrc.settings.baud == 115200, corrupt=True
    )
    assert (await move(rig, vrc, baudrate="115200")).error == "move_failed"
    assert vrc.settings.baud == 19200


async def test_a_move_that_cannot_be_saved_is_undone(rig):
    om = OM121()
    await rig.start(om)
    om.permanent_fault = Fault(
        when=lambda pdu: pdu[:3] == bytes([6, 0, 50]), lose_request=True
    )
    assert (await move(rig, om, address=7)).error == "move_failed"
    assert om.address == rig.subentry(om).data["address"] == 1


async def test_a_protected_meter_does_not_move_without_its_password(rig):
    om = OM121(password="abc")
    await rig.start(om)
    assert (await move(rig, om, address=7)).error == "password_missing"


def dies_at_the_write(device):
    return Fault(when=lambda p: p[0] == 6 and not device.power_off(), lose_request=True)


async def test_a_lost_device_is_looked_for_but_no_other_is_adopted(rig):
    trs, other = TRS04a(serial_number=1), TRS04a(address=5, serial_number=2)
    await rig.start(trs)
    trs.faults.append(dies_at_the_write(trs))
    assert (await move(rig, trs, address=5)).error == "move_lost"
    rig.line.devices.append(other)
    await asyncio.sleep(60)
    assert rig.state(trs, "temperature") == "unavailable"

    rig.line.devices.remove(other)
    trs.address = 5
    trs.power_on()
    await asyncio.sleep(30)
    assert (rig.subentry(trs).data["address"], rig.state(trs, "temperature")) == (
        5,
        "21.5",
    )


async def test_a_lost_device_and_another_never_share_a_place(rig):
    lost, other = VRCR2(), VRCR2(settings=Settings(4800))
    await rig.start(lost, other)
    lost.permanent_fault = Fault(
        when=lambda _: lost.settings.baud == 2400, lose_request=True
    )
    assert (await move(rig, lost, baudrate="2400")).error == "move_lost"
    lost.power_off()
    assert (await move(rig, other, baudrate="2400")).error == "place_taken"

    await rig.unload()
    other.settings = Settings(2400)
    rig.hass.config_entries.async_update_subentry(
        rig.entry, rig.subentry(other), data=config_of(other)
    )
    await rig.load(settle=60)
    assert rig.subentry(lost).data["baudrate"] == 19200
