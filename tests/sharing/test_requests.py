"""What a client's request does on the line, and what it is answered."""

import asyncio
import logging

import pytest

from custom_components.rs485_hub.diagnostics import async_get_config_entry_diagnostics
from simulator import (
    DDSU666,
    DTSU666,
    EM24,
    OM121,
    PD22,
    SDM630,
    TR100M,
    VRCR2,
    XYMD02,
    Fault,
    GenericDevice,
    Settings,
    TcpGateway,
    Tracer,
    TRS04a,
    WaveshareRelay,
)
from tests.models.register_list.pasting import keep, paste, sensors
from tests.rig import MODEL_NAMES, config_of
from tests.sharing.clients import HOST, connect, other, share, shared


def stranger(**options):
    return GenericDevice(
        address=9,
        holding={n: 100 + n for n in range(8)},
        input={0: 7},
        coils={n: n % 3 == 0 for n in range(10)},
        discrete={0: False, 1: True},
        **options,
    )


async def beside_a_stranger(rig, device, **more):
    client = await shared(
        rig, TRS04a(), other_addresses=[other(device.address, **more)]
    )
    rig.line.devices.append(device)
    return client


async def test_every_function(rig):
    device = stranger(settings=Settings(19200))
    client = await beside_a_stranger(rig, device, baudrate="19200", writable=True)
    for request, reply in (
        ("01 00 00 00 0a", "01 02 49 02"),
        ("02 00 00 00 02", "02 01 02"),
        ("03 00 01 00 02", "03 04 00 65 00 66"),
        ("04 00 00 00 01", "04 02 00 07"),
        ("05 00 01 ff 00", "05 00 01 ff 00"),
        ("06 00 02 12 34", "06 00 02 12 34"),
        ("0f 00 02 00 03 01 05", "0f 00 02 00 03"),
        ("10 00 03 00 02 04 00 01 ff ff", "10 00 03 00 02"),
        ("03 00 08 00 01", "83 02"),
    ):
        assert await client.ask(9, request) == reply
        assert rig.requests(device)[-1] == request
    assert [device.holding[n] for n in (2, 3, 4)] == [0x1234, 1, 0xFFFF]
    assert [device.coils[n] for n in range(1, 5)] == [True, True, False, True]


@pytest.mark.parametrize(
    ("pdu", "reply"),
    [
        ("11", "91 01"),
        ("08 00 01 00 00", "88 01"),
        ("03 00", "83 03"),
        ("03 00 00 00 00", "83 03"),
        ("03 00 00 00 7e", "83 03"),
        ("03 00 00 00 01 00", "83 03"),
        ("03 ff ff 00 02", "83 02"),
        ("01 00 00 07 d1", "81 03"),
        ("05 00 00 55 00", "85 03"),
        ("0f 00 00 00 09 01 ff", "8f 03"),
        ("10 00 00 00 01 02 00", "90 03"),
        ("10 00 00 00 00 00", "90 03"),
    ],
)
async def test_a_malformed_request_never_reaches_the_line(rig, pdu, reply):
    board = WaveshareRelay()
    client = await shared(rig, board, writable=[board])
    assert await client.ask(1, pdu) == reply
    assert set(rig.requests()[-2:]) == {"01 00 00 00 08"}


@pytest.mark.parametrize("unit", [0, 2, 255])
async def test_an_unknown_unit_and_unit_0_reach_nobody(rig, unit):
    board = WaveshareRelay()
    client = await shared(rig, board, writable=[board])
    assert await client.ask(unit, "05 00 00 ff 00") == "85 0a"
    assert {exchange.address for exchange in rig.line.log} == {1}
    assert rig.writes() == []


async def test_silence_is_0b_and_costs_a_dead_device_no_time(rig):
    device = TRS04a()
    client = await shared(rig, device)
    device.power_off()
    assert await client.ask(254, "03 00 01 00 02") == "83 0b"
    await asyncio.sleep(10)
    started = rig.hass.loop.time()
    assert await client.ask(254, "03 00 01 00 02") == "83 0b"
    assert rig.hass.loop.time() - started < 0.01


async def test_a_long_read_is_split_between_values(rig):
    device = EM24()
    client = await shared(rig, device)
    rig.line.log.clear()
    reply = bytes.fromhex(await client.ask(1, "04 00 00 00 12"))
    assert (reply[:6].hex(" "), len(reply)) == ("04 24 08 fd 00 00", 38)
    assert rig.requests() == ["04 00 00 00 0a", "04 00 0a 00 08"]


async def test_behind_a_gateway(rig):
    board = WaveshareRelay()
    gateway = await rig.serve(TcpGateway(rig.line))
    await rig.start(
        board, hub={"device": f"socket://{HOST}:{gateway.port}", "modbus_tcp": True}
    )
    rig.line.devices.append(stranger())
    await share(rig, board, other_addresses=[{"address": 9}])
    client = await connect(rig)
    assert await client.ask(1, "05 00 02 ff 00") == "05 00 02 ff 00"
    assert await client.ask(9, "03 00 01 00 01") == "03 02 00 65"
    assert (await rig.reconfigure_hub("sharing")).fields["other_addresses"] == [
        {"address": 9}
    ]


async def behind_a_pd22(rig):
    module = TRS04a(address=5)
    pd22 = PD22(port1=[module])
    await rig.start(pd22)
    dialog = await (await rig.add_device("behind")).submit()
    await (await dialog.choose("manual")).submit(model="TRS-04a")
    await dialog.submit(address=5)
    await asyncio.sleep(5)
    await share(rig, module)
    return module, await connect(rig)


async def test_behind_a_pd22(rig):
    module, client = await behind_a_pd22(rig)
    assert await client.ask(5, "03 00 01 00 02") == "03 04 00 d7 00 00"
    assert await client.ask(5, "06 00 07 00 03") == "06 00 07 00 03"
    assert rig.state(module, "temperature_averaging") == "3"


async def test_a_write_shows_in_the_entities_with_its_reply(rig):
    board, probe = WaveshareRelay(), XYMD02(address=2)
    slow = {"state_interval": 3600}
    client = await shared(
        rig, board, probe, writable=[board, probe], options={board: slow}
    )
    await client.ask(1, "0f 00 00 00 08 01 82")
    assert [rig.state(board, f"relay_{n}") for n in (1, 2, 8)] == ["off", "on", "on"]
    await client.ask(2, "06 01 03 00 05")
    assert rig.state(probe, "temperature_correction") == "0.5"


async def test_a_write_to_another_register_shows_a_moment_later(rig):
    device = Tracer()
    device.manual_mode, device.load_on = True, False
    client = await shared(
        rig, device, writable=[device], options={device: {"state_interval": 3600}}
    )
    await client.ask(1, "05 00 02 ff 00")
    await rig.until(device, "load", "on", within=0.6)


async def test_a_write_whose_reply_is_lost_is_sent_once_and_still_shows(rig):
    board = WaveshareRelay()
    client = await shared(
        rig, board, writable=[board], options={board: {"state_interval": 3600}}
    )
    board.faults.append(Fault(lose_reply=True, when=lambda pdu: pdu[0] == 5))
    assert await client.ask(1, "05 00 00 ff 00") == "85 0b"
    await rig.until(board, "relay_1", "on", within=1)
    assert len(rig.writes()) == 1


async def test_writes_are_allowed_per_device(rig):
    open_board, closed = WaveshareRelay(), WaveshareRelay(address=2)
    rig.line.devices.append(stranger())
    client = await shared(
        rig, open_board, closed, writable=[open_board], other_addresses=[other(9)]
    )
    assert await client.ask(2, "05 00 00 ff 00") == "85 01"
    assert await client.ask(9, "06 00 00 00 01") == "86 01"
    assert rig.writes() == []


@pytest.mark.parametrize("as_ours", [True, False])
@pytest.mark.parametrize(
    ("kind", "read", "write"),
    [
        (OM121, "03 00 7e 00 02", "10 00 32 00 02 04 00 00 00 61"),
        (TR100M, "03 00 75 00 01", "06 00 74 00 01"),
        (SDM630, "03 00 00 00 1e", "10 00 d8 00 02 04 3f 80 00 00"),
        (DDSU666, "04 00 00 00 01", "06 00 02 00 01"),
        (DTSU666, "03 00 01 00 01", "06 00 02 00 01"),
    ],
)
async def test_the_guard_applies_also_to_another_address(
    rig, kind, read, write, as_ours
):
    device = kind(settings=Settings(9600))
    if as_ours:
        client = await shared(rig, device, writable=[device])
    else:
        client = await beside_a_stranger(rig, device, writable=True)
    for pdu in (read, write):
        assert await client.ask(1, pdu) == f"{int(pdu[:2], 16) | 0x80:x} 02"
    assert read not in rig.requests()
    assert rig.writes() == []


async def test_a_meter_that_only_resembles_a_model_keeps_its_secrets(rig):
    device = DTSU666()
    device.frequency = 0
    client = await beside_a_stranger(rig, device, writable=True)
    assert await client.ask(1, "03 00 01 00 01") == "83 02"
    assert await client.ask(1, "06 00 02 00 01") == "86 02"
    assert (await client.ask(1, "03 20 06 00 02")).startswith("03 04")


async def test_a_known_model_behind_a_register_list_keeps_its_secrets(rig):
    device = DDSU666()
    text = "sensors: [{name: U, address: 0x2000, data_type: float32}]"
    await rig.start(settle=0)
    rig.line.devices.append(device)
    dialog = await (await rig.add_device("yaml")).submit(yaml=text)
    await (await (await dialog.submit(**dialog.fields)).finished()).choose("yaml_keep")
    await share(rig)
    client = await connect(rig)
    assert await client.ask(1, "03 00 00 00 01") == "83 02"
    assert (await client.ask(1, "03 20 00 00 02")).startswith("03 04")


async def test_a_device_that_replaces_another_is_identified_anew(rig):
    client = await beside_a_stranger(rig, GenericDevice(holding={1: 5}))
    assert await client.ask(1, "03 00 01 00 01") == "03 02 00 05"
    rig.line.devices.pop()
    await asyncio.sleep(20)
    assert await client.ask(1, "03 00 01 00 01") == "83 0b"
    assert await client.ask(1, "03 00 01 00 01") == "83 0b"
    await asyncio.sleep(20)
    rig.line.devices.append(DTSU666())
    assert await client.ask(1, "03 00 01 00 01") == "83 02"


async def listed(rig, device, text, **settings):
    await rig.start(settle=0)
    rig.line.devices.append(device)
    await keep(rig, await paste(rig, text), device, **settings)
    await share(rig, device)
    return await connect(rig)


@pytest.mark.parametrize("as_list", [False, True])
async def test_a_device_that_is_replaced_while_nobody_asks_is_identified_anew(
    rig, as_list
):
    old = GenericDevice(holding={1: 5})
    if as_list:
        client = await listed(rig, old, sensors(1, extra="scan_interval: 3600"))
    else:
        client = await beside_a_stranger(rig, old)
    assert await client.ask(1, "03 00 01 00 01") == "03 02 00 05"
    await asyncio.sleep(60)
    rig.line.devices.remove(old)
    await asyncio.sleep(15)
    rig.line.devices.append(DTSU666())
    await asyncio.sleep(60)
    assert await client.ask(1, "03 00 01 00 01") == "83 02"


@pytest.mark.parametrize("ending", [{"enabled": False}, {"other_addresses": []}])
async def test_an_address_that_is_no_longer_shared_is_left_alone(rig, ending):
    device = stranger()
    client = await beside_a_stranger(rig, device)
    await client.ask(9, "03 00 01 00 01")
    await share(rig, **{"other_addresses": [other(9)]} | ending)
    rig.line.log.clear()
    await asyncio.sleep(60)
    assert rig.requests(device) == []


async def test_what_is_read_from_an_unknown_device_is_not_logged(rig, caplog):
    caplog.set_level(logging.DEBUG)
    client = await beside_a_stranger(rig, GenericDevice(holding={77: 0xBEEF}))
    assert await client.ask(1, "03 00 4d 00 01") == "03 02 be ef"
    diagnostics = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    assert "be ef" not in str(diagnostics) + caplog.text


async def test_a_known_models_limit_applies_behind_a_register_list(rig):
    client = await listed(rig, EM24(), sensors(0, extra="input_type: input"))
    assert (await client.ask(1, "04 00 00 00 12")).startswith("04 24 08 fd")


async def test_a_stranger_that_ignores_all_but_its_own_registers_is_reached(rig):
    device = GenericDevice(address=9, holding={500: 1, 501: 2})
    device.permanent_fault = Fault(
        lose_request=True, when=lambda p: p[:2] != b"\3\1" or p[2] < 0xF4
    )
    client = await beside_a_stranger(rig, device)
    replies = [await client.ask(9, "03 01 f4 00 02") for _ in range(6)]
    assert set(replies) <= {"83 0b", "03 04 00 01 00 02"}
    assert replies[-1] == "03 04 00 01 00 02"
    for _ in range(3):
        await asyncio.sleep(60)
        assert await client.ask(9, "03 01 f4 00 02") == "03 04 00 01 00 02"


async def test_the_stored_password_is_never_used_for_a_client(rig):
    om = OM121(password="abc")
    client = await shared(rig, om, writable=[om], options={om: {"password": "abc"}})
    before = rig.state(om, "overvoltage_threshold")
    await client.ask(1, "06 00 65 0a 28")
    await asyncio.sleep(120)
    assert rig.writes() == ["06 00 65 0a 28"]
    assert rig.state(om, "overvoltage_threshold") == before


async def test_a_client_cannot_write_while_we_have_the_device_unlocked(rig):
    om = OM121(password="abc")
    client = await shared(rig, om, writable=[om], options={om: {"password": "abc"}})
    before = rig.state(om, "overvoltage_threshold")

    async def keep_writing():
        while True:
            await client.ask(1, "06 00 65 0a 28")

    writing = asyncio.create_task(keep_writing())
    for value in (190, 191, 192):
        await asyncio.sleep(0.37)
        await rig.set(om, "undervoltage_threshold", value)
    await asyncio.sleep(20)
    writing.cancel()
    assert rig.state(om, "overvoltage_threshold") == before


async def test_a_client_cannot_write_to_a_device_that_we_failed_to_lock(rig):
    om = OM121(password="abc")
    client = await shared(rig, om, writable=[om], options={om: {"password": "abc"}})
    om.permanent_fault = Fault(
        when=lambda pdu: pdu == bytes([6, 0, 51, 0, 0]), exception=4
    )

    async def keep_writing():
        while True:
            await client.ask(1, "06 00 65 0a 28")
            await asyncio.sleep(0.01)

    before = rig.state(om, "overvoltage_threshold")
    writing = asyncio.create_task(keep_writing())
    await asyncio.sleep(0.37)
    await rig.set(om, "undervoltage_threshold", 190)
    await asyncio.sleep(20)
    writing.cancel()
    assert not om.locked
    assert rig.state(om, "overvoltage_threshold") == before
    client = await connect(rig)
    assert await client.ask(1, "06 00 65 0a 28") == "86 06"
    assert (await client.ask(1, "03 00 65 00 01")).startswith("03 02")

    om.permanent_fault = None
    await asyncio.sleep(3)
    assert await client.ask(1, "06 00 65 0a 28") == "86 02"


async def test_a_clients_remote_control_raises_the_warning(rig):
    device = TR100M()
    client = await shared(rig, device, writable=[device])
    await client.ask(1, "06 00 6d 00 02")
    assert "remote_control" in rig.repairs()


async def test_two_of_ours_at_one_address_need_a_unit_id(rig):
    om, vrc = OM121(), VRCR2()
    await rig.start(om, vrc)
    dialog = await share(rig)
    assert (dialog.error, dialog.placeholders["unit_id"]) == ("unit_id_conflict", "1")
    row = {"device": rig.subentry(vrc).subentry_id, "unit_id": 101}
    await share(rig, unit_ids=[row])
    client = await connect(rig)
    assert await client.ask(1, "03 00 00 00 01") == "03 02 00 13"
    assert await client.ask(101, "01 00 00 00 02") == "01 01 00"


async def test_a_conflict_that_arises_later_reaches_neither(rig):
    client = await shared(rig, OM121())
    vrc = VRCR2()
    rig.line.devices.append(vrc)
    dialog = await (await rig.add_device("manual")).submit(model=MODEL_NAMES[VRCR2])
    await dialog.submit(**dialog.fields)
    await asyncio.sleep(1)
    assert await client.ask(1, "03 00 00 00 01") == "83 0a"
    assert "unit_id_conflict" in rig.repairs()
    rig.hass.config_entries.async_remove_subentry(
        rig.entry, rig.subentry(vrc).subentry_id
    )
    await asyncio.sleep(1)
    assert await client.ask(1, "03 00 00 00 01") == "03 02 00 13"
    assert not rig.repairs()


async def test_another_address_that_is_added_later_loses_its_right_to_write(rig):
    board = WaveshareRelay()
    client = await beside_a_stranger(rig, board, writable=True)
    dialog = await (await rig.add_device("manual")).submit(
        model=config_of(board)["model"]
    )
    await dialog.submit(**dialog.fields)
    await dialog.submit(**dialog.fields)
    await asyncio.sleep(1)
    assert await client.ask(1, "05 00 00 ff 00") == "85 01"


@pytest.mark.parametrize("seconds", [1, 2, 3, 4, 5, 8, 12, 40])
async def test_a_meter_that_is_off_while_it_is_identified_keeps_its_guard(rig, seconds):
    meter = DTSU666(address=7)
    client = await shared(rig, VRCR2(address=3), other_addresses=[other(7)])
    rig.line.devices.append(meter)
    client.send(7, "03 0001 0001")
    await rig.after(lambda: rig.requests(meter))
    await asyncio.sleep(0.05)
    meter.power_off()
    await asyncio.sleep(seconds)
    meter.power_on()
    await client.receive()
    replies = []
    for _ in range(8):
        await asyncio.sleep(5)
        replies.append(await client.ask(7, "03 0001 0001"))
    assert set(replies) <= {"83 0b", "83 02"}
    assert replies[-1] == "83 02"


async def test_a_slow_listed_device_is_shared(rig):
    device = GenericDevice(holding={0: 7}, reply_delay=1.2)
    await rig.start(settle=0)
    rig.line.devices.append(device)
    await keep(rig, await paste(rig, sensors(0)), device, timeout=2000)
    await share(rig)
    client = await connect(rig)
    await client.ask(1, "03 0000 0001")
    await asyncio.sleep(60)
    assert await client.ask(1, "03 0000 0001") == "03 02 00 07"
