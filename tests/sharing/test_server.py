"""Who may connect, the limits, and the page that sets it all."""

import asyncio
import socket
import struct

from homeassistant.config_entries import ConfigEntryState
from hypothesis import given, strategies as st
import pytest

from custom_components.rs485_hub.bus import protocol
from custom_components.rs485_hub.bus.errors import RefusedError
from custom_components.rs485_hub.diagnostics import async_get_config_entry_diagnostics
from custom_components.rs485_hub.hub.storage import HubStorage
from custom_components.rs485_hub.sharing import settings
from custom_components.rs485_hub.sharing.frames import (
    FrameParser,
    NotModbusError,
    decode,
)
from simulator import TRS04a, WaveshareRelay
from tests.sharing.clients import HOST, connect, free_port, other, share, shared

READ, REPLY = "03 00 01 00 02", "03 04 00 d7 00 00"


@pytest.fixture(autouse=True)
def loopback_is_the_network(monkeypatch):
    monkeypatch.setattr(settings, "ALL_INTERFACES", HOST)


@pytest.fixture
def hosts(monkeypatch):
    """Collect the interfaces on which anything listens."""
    seen, create = [], asyncio.BaseEventLoop.create_server

    def noted(loop, factory, host, port, **options):
        seen.append(host)
        return create(loop, factory, HOST, port, **options)

    monkeypatch.setattr(asyncio.BaseEventLoop, "create_server", noted)
    return seen


async def test_it_is_off_and_local_and_read_only_by_default(rig, hosts, monkeypatch):
    monkeypatch.setattr(settings, "ALL_INTERFACES", "everywhere")
    await rig.start(WaveshareRelay())
    dialog = await rig.reconfigure_hub("sharing")
    assert dialog.fields | {"allowed_clients": None} == {
        "enabled": False,
        "port": 5020,
        "writable": [],
        "network": False,
        "allowed_clients": None,
        "other_addresses": [],
        "unit_ids": [],
    }
    assert hosts == []
    rig.shared_port = free_port()
    await dialog.submit(
        enabled=True, port=rig.shared_port, allowed_clients=["10.0.0.1"]
    )
    assert set(hosts) == {HOST}
    assert await (await connect(rig)).ask(1, "05 00 00 ff 00") == "85 01"
    await share(rig, network=True, allowed_clients=["10.0.0.1"])
    assert hosts[-1] == "everywhere"


async def test_changes_interrupt_no_device_and_no_client_that_may_stay(rig):
    device = TRS04a()
    client = await shared(rig, device)
    seen = rig.watch(device, "connectivity")
    await share(rig, device)
    assert await client.ask(254, READ) == REPLY
    await share(rig, port=free_port())
    assert await client.is_dropped()
    client = await connect(rig)
    await share(rig, enabled=False)
    assert await client.is_dropped()
    with pytest.raises(ConnectionRefusedError):
        await connect(rig)
    assert seen == []


async def test_only_allowed_addresses_connect(rig, caplog):
    await shared(
        rig, TRS04a(), network=True, allowed_clients=["127.0.1.7/24", " 127.0.0.5", ""]
    )
    assert (await rig.reconfigure_hub("sharing")).fields["allowed_clients"] == [
        "127.0.1.0/24",
        "127.0.0.5",
    ]
    for source in ("127.0.0.1", "127.0.0.5", "127.0.1.200"):
        client = await connect(rig, source)
        assert await client.ask(254, READ) == REPLY
    for _ in range(3):
        assert await (await connect(rig, "127.0.0.6")).is_dropped()
    assert caplog.text.count("127.0.0.6: its address is not allowed") == 1
    await share(rig, network=True, allowed_clients=["127.0.0.5"])
    assert await client.is_dropped()


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"network": True}, "no_allowed_clients"),
        ({"network": True, "allowed_clients": [" "]}, "no_allowed_clients"),
        ({"allowed_clients": ["evcc.local"]}, "invalid_client"),
        ({"allowed_clients": ["0.0.0.0/0"]}, "invalid_client"),
        ({"allowed_clients": ["::/0"]}, "invalid_client"),
        ({"other_addresses": [other(254, unit_id=3)]}, "address_is_ours"),
        ({"other_addresses": other(254, "19200")}, "unit_id_conflict"),
    ],
)
async def test_bad_input_is_named_and_kept(rig, fields, error):
    await rig.start(TRS04a())
    dialog = await share(rig, **fields)
    assert dialog.error == error
    assert dialog.fields.items() >= fields.items()
    assert rig.entry.options == {}


async def test_the_page_forgets_a_deleted_device(rig):
    device = TRS04a()
    await shared(
        rig,
        device,
        writable=[device],
        unit_ids=[{"device": "device0", "unit_id": 7}],
        other_addresses=[other(9)],
    )
    rig.hass.config_entries.async_remove_subentry(rig.entry, "device0")
    dialog = await rig.reconfigure_hub("sharing")
    shown = {key: value for key, value in dialog.fields.items() if value is not None}
    assert (shown["writable"], shown["unit_ids"]) == ([], [])
    assert (await dialog.submit(**shown)).reason == "sharing_saved"


async def test_a_taken_port_is_an_error_in_the_dialog_and_a_repair_at_start(rig):
    device = TRS04a()
    await shared(rig, device)
    await rig.unload()
    with socket.create_server((HOST, rig.shared_port)):
        await rig.load()
        assert rig.state(device, "temperature") == "21.5"
        assert list(rig.repairs()) == ["sharing_port_taken"]
        assert (await share(rig)).error == "sharing_port_taken"
    await share(rig)
    assert not rig.repairs()
    assert await (await connect(rig)).ask(254, READ) == REPLY


async def test_a_port_that_is_taken_only_on_the_network_is_an_error_too(
    rig, monkeypatch
):
    monkeypatch.setattr(settings, "ALL_INTERFACES", "127.0.0.2")
    await shared(rig, TRS04a())
    before = rig.entry.options
    with socket.create_server(("127.0.0.2", rig.shared_port)):
        dialog = await share(rig, network=True, allowed_clients=["127.0.0.5"])
    assert dialog.error == "sharing_port_taken"
    assert rig.entry.options == before
    assert not rig.repairs()
    assert await (await connect(rig)).ask(254, READ) == REPLY


async def test_it_listens_before_the_line_is_opened(rig, monkeypatch):
    await shared(rig, TRS04a())
    await rig.unload()
    load = HubStorage.load

    async def slow_disk(storage):
        await asyncio.sleep(1)
        await load(storage)

    monkeypatch.setattr(HubStorage, "load", slow_disk)
    loading = asyncio.create_task(rig.load())
    await asyncio.sleep(0.5)
    assert not rig.port.in_use
    assert await (await connect(rig)).ask(254, READ) == REPLY
    await loading


async def test_a_hub_without_its_adapter_frees_the_port_and_can_be_set(rig):
    await shared(rig, TRS04a())
    await rig.unload()
    rig.port.unplug()
    await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    with pytest.raises(ConnectionRefusedError):
        await connect(rig)
    assert (await share(rig)).reason == "sharing_saved"


async def test_the_settings_outlive_a_move_to_another_port(rig):
    await shared(rig, TRS04a())
    await (await rig.reconfigure_hub("serial")).submit(
        device=await rig.wire(name="other")
    )
    await asyncio.sleep(3)
    assert await (await connect(rig)).ask(254, READ) == REPLY


async def test_the_seventeenth_connection_is_dropped(rig, caplog):
    clients = [await shared(rig, TRS04a())] + [await connect(rig) for _ in range(15)]
    for _ in range(2):
        assert await (await connect(rig)).is_dropped()
    assert caplog.text.count("16 clients are connected") == 1
    assert await clients[-1].ask(254, READ) == REPLY
    clients[0].close()
    await asyncio.sleep(0.1)
    assert await (await connect(rig)).ask(254, READ) == REPLY


async def test_the_ninth_waiting_request_is_busy_at_once(rig):
    client = await shared(rig, TRS04a())
    for _ in range(10):
        client.send(254, READ)
    replies = [await client.receive() for _ in range(10)]
    assert replies == [(n, 254, "83 06") for n in (9, 10)] + [
        (n, 254, REPLY) for n in range(1, 9)
    ]


@pytest.mark.parametrize(
    "data",
    [
        b"POST / HTTP/1.1\r\n",
        struct.pack(">HHHB", 1, 0, 255, 1),
        struct.pack(">HHHB", 1, 0, 1, 1),
    ],
)
async def test_what_is_no_frame_ends_the_connection(rig, data):
    client = await shared(rig, TRS04a())
    client.writer.write(data)
    assert await client.is_dropped()


async def test_a_frame_may_come_in_pieces_but_not_trickle(rig):
    client = await shared(rig, TRS04a())
    frame = bytes.fromhex("00 01 00 00 00 06 fe " + READ)
    for byte in frame:
        client.writer.write(bytes([byte]))
        await asyncio.sleep(0.1)
    assert await client.receive() == (1, 254, REPLY)
    for byte in frame[:5]:
        client.writer.write(bytes([byte]))
        assert not await client.is_dropped(within=0.9)
    assert await client.is_dropped(within=1)


async def test_an_idle_client_is_dropped_after_ten_minutes(rig):
    client = await shared(rig)
    assert not await client.is_dropped(within=590)
    await client.ask(1, READ)
    assert not await client.is_dropped(within=590)
    assert await client.is_dropped(within=20)


async def test_a_client_that_never_reads_is_dropped(rig, caplog):
    await shared(rig)
    with socket.socket() as deaf:
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.setblocking(False)
        await rig.hass.loop.sock_connect(deaf, (HOST, rig.shared_port))
        with pytest.raises(ConnectionError):
            await rig.hass.loop.sock_sendall(
                deaf, bytes.fromhex("00 01 00 00 00 02 01 03") * 4_000_000
            )
    assert "does not read its replies" in caplog.text


async def test_diagnostics_count_requests_but_name_no_client(rig, caplog):
    device = TRS04a()
    client = await shared(rig, device, network=True, allowed_clients=["127.0.0.5"])
    remote = await connect(rig, "127.0.0.5")
    await client.ask(254, READ)
    for _ in range(3):
        await remote.ask(7, READ)
    device.power_off()
    await remote.ask(254, READ)
    diagnostics = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    assert diagnostics["sharing"]["clients"] == [
        {"local": True, "connections": 1, "requests": 1, "refused": 0, "unanswered": 0},
        {
            "local": False,
            "connections": 1,
            "requests": 4,
            "refused": 3,
            "unanswered": 1,
        },
    ]
    assert "127.0.0.5" not in str(diagnostics)
    assert caplog.text.count("no device has unit id 7") == 1


HEADS = st.builds(
    struct.Struct(">BHH").pack,
    st.sampled_from([1, 2, 3, 4, 5, 6, 15, 16]),
    st.sampled_from([0, 7, 0xFFFE, 0xFFFF]),
    st.sampled_from([0, 1, 2, 8, 9, 125, 126, 0xFF00]),
)
DATA = st.binary(max_size=5).map(lambda data: bytes([len(data)]) + data)
PDUS = (
    st.binary(min_size=1, max_size=253) | HEADS | st.builds(bytes.__add__, HEADS, DATA)
)


@given(st.lists(PDUS, max_size=5), st.binary(max_size=20), st.integers(1, 40))
def test_frames_are_the_same_however_they_are_cut_and_whatever_follows(
    pdus, junk, size
):
    stream = (
        b"".join(struct.pack(">HHHB", 1, 0, 1 + len(p), 2) + p for p in pdus) + junk
    )
    parser, found = FrameParser(), []
    try:
        for start in range(0, len(stream), size):
            for frame in parser.feed(stream[start : start + size]):
                found.append(frame.pdu)  # noqa: PERF401 - those before an error count
    except NotModbusError:
        assert junk
    assert found[: len(pdus)] == pdus
    assert all(1 <= len(pdu) <= 253 for pdu in found)


@given(PDUS)
def test_a_request_is_refused_or_passed_on_as_it_came(pdu):
    try:
        call = decode(pdu)
    except RefusedError as refusal:
        outcome = refusal.code in (1, 2, 3)
    else:
        request = call.write or protocol.read(call.span)
        # Only a last byte's unused bits may be cleared.
        outcome = request.pdu == pdu or (pdu[0] == 15 and request.pdu[:-1] == pdu[:-1])
        assert (request.target or request.source) == call.span
    assert outcome
