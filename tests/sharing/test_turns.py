"""Clients beside our own polls and commands."""

import asyncio
from itertools import pairwise

import pytest

from simulator import (
    OM121,
    TR100M,
    Fault,
    GenericDevice,
    TcpGateway,
    TRS04a,
    WaveshareRelay,
)
from tests.sharing.clients import HOST, connect, other, share, shared
from tests.sharing.test_requests import behind_a_pd22

# A client's longest exchange here, and one round of the polls below.
EXCHANGE, ROUND = 0.3, 0.2


async def busy_clients(rig, unit, pdu):
    counts = [0] * 4

    async def ask_without_pause(number, client):
        while True:
            assert not (await client.ask(unit, pdu)).startswith("8")
            counts[number] += 1

    clients = [await connect(rig) for _ in counts]
    return counts, [
        asyncio.create_task(ask_without_pause(*c)) for c in enumerate(clients)
    ]


@pytest.mark.parametrize(
    ("unit", "pdu"), [(9, "03 00 00 00 7d"), (3, "05 00 07 ff 00")]
)
async def test_four_busy_clients_take_turns_and_starve_nobody(rig, unit, pdu):
    om, board = OM121(), WaveshareRelay(address=3)
    rig.line.devices.append(
        GenericDevice(address=9, holding=dict.fromkeys(range(125), 0))
    )
    client = await shared(
        rig, om, TR100M(address=2), board, writable=[board], other_addresses=[other(9)]
    )
    await client.ask(9, "03 00 00 00 01")
    counts, tasks = await busy_clients(rig, unit, pdu)
    rig.line.log.clear()
    for number in range(20):
        await asyncio.sleep(1.37)
        called = rig.hass.loop.time()
        await rig.set(board, "relay_1", number % 2 == 0)
        following = next(e for e in rig.line.log if e.time > called + 0.001)
        assert following.request[:3] == b"\5\0\0" or any(
            e.request[:3] == b"\5\0\0" and called <= e.time <= called + 0.001
            for e in rig.line.log
        )
    for task in tasks:
        assert not task.done()
        task.cancel()
    polls = [e.time for e in rig.exchanges(om) if e.request[:3] == b"\3\0\5"]
    assert max(b - a for a, b in pairwise(polls)) <= 1 + EXCHANGE + ROUND
    assert min(counts) >= 15
    assert max(counts) - min(counts) <= 0.1 * max(counts)


async def test_a_client_gets_a_share_of_a_full_line(rig):
    device = TRS04a()
    client = await shared(rig, device, options={device: {"state_interval": 0.01}})
    assert await client.ask(254, "03 00 01 00 02") == "03 04 00 d7 00 00"


async def blocked(rig, seconds):
    """Return a board and a client, on a line that one slow exchange now holds."""
    board, slow = WaveshareRelay(), TRS04a()
    options = {slow: {"timeout": 5000}}
    client = await shared(rig, board, slow, writable=[board], options=options)
    slow.faults.append(Fault(late=seconds))
    await rig.after(lambda: not slow.faults)
    return board, client


async def test_a_write_waits_for_its_turn(rig):
    _, client = await blocked(rig, 1)
    assert await client.ask(1, "05 00 00 ff 00") == "05 00 00 ff 00"


async def test_a_write_that_misses_its_time_is_never_sent(rig):
    _, client = await blocked(rig, 3)
    assert await client.ask(1, "05 00 00 ff 00") == "85 0b"
    await asyncio.sleep(20)
    assert rig.writes() == []


@pytest.mark.parametrize("ending", ["client leaves", "right is taken", "sharing ends"])
async def test_a_waiting_write_is_never_sent_once(rig, ending):
    _, client = await blocked(rig, 1)
    for _ in range(3):
        client.send(1, "05 00 00 ff 00")
    await asyncio.sleep(0.1)
    if ending == "client leaves":
        client.close()
    else:
        await share(rig, enabled=ending != "sharing ends")
    await asyncio.sleep(20)
    assert rig.writes() == []


@pytest.mark.parametrize("delay", [0.001, 0.005, 0.01, 0.015, 0.02])
async def test_behind_a_pd22_no_write_starts_after_its_client_has_gone(rig, delay):
    module, client = await behind_a_pd22(rig)
    client.send(5, "06 00 07 00 03")
    await asyncio.sleep(delay)
    client.close()
    await asyncio.sleep(0.0005)
    left_at = rig.hass.loop.time()
    await asyncio.sleep(0.1)
    log = rig.line.log
    loaded = [i for i, e in enumerate(log) if b"\5\6\0\7" in e.request]
    started = [
        e.time for i in loaded for e in log[i + 1 :] if e.request == b"\6\x10\4\0\1"
    ]
    await asyncio.sleep(10)
    assert bool(module.writes) == (bool(started) and started[0] <= left_at)
    assert rig.state(module, "temperature") == "21.5"


async def test_a_clients_vain_reads_do_not_count_against_the_device(rig):
    board = WaveshareRelay(undefined="ignore")
    client = await shared(rig, board)
    for _ in range(20):
        assert await client.ask(1, "03 12 34 00 02") == "83 0b"
    await rig.set(board, "relay_1", True)
    assert rig.entry.runtime_data.devices["device0"].client.health.errors == 0


async def test_a_client_that_leaves_breaks_no_command_off_at_a_gateway(rig):
    board, slow = WaveshareRelay(), WaveshareRelay(address=2)
    gateway = await rig.serve(TcpGateway(rig.line, timeout=2))
    hub = {"device": f"socket://{HOST}:{gateway.port}", "modbus_tcp": True}
    await rig.start(board, slow, hub=hub, options={slow: {"timeout": 2000}})
    await share(rig, board)
    client = await connect(rig)
    await asyncio.sleep(0.3)
    slow.faults.append(Fault(late=0.5, when=lambda pdu: pdu[0] == 5))
    command = asyncio.create_task(rig.act("write_coil", slow, address=0, value=True))
    await rig.after(lambda: not slow.faults)
    client.send(1, "05 00 01 ff 00")
    await asyncio.sleep(0.1)
    client.close()
    await command
    await asyncio.sleep(5)
    assert rig.writes() == ["05 00 00 ff 00"]


async def test_a_write_that_was_never_sent_raises_no_warning(rig):
    device, slow = TR100M(), TRS04a()
    options = {slow: {"timeout": 5000}}
    client = await shared(rig, device, slow, writable=[device], options=options)
    slow.faults.append(Fault(late=1))
    await rig.after(lambda: not slow.faults)
    client.send(1, "06 00 6d 00 02")
    await asyncio.sleep(0.1)
    client.close()
    await asyncio.sleep(0.1)
    assert not rig.repairs()


async def test_a_new_unit_id_never_reaches_the_old_address(rig):
    old, busy, new = (WaveshareRelay(address=address) for address in (1, 2, 3))
    client = await shared(rig, old, busy, writable=[old])
    rig.line.devices.append(new)
    # The hub follows a change only once another device's restart has ended.
    busy.faults.append(Fault(ignore_write=True, when=lambda pdu: pdu[0] == 5))
    command = asyncio.create_task(rig.set(busy, "relay_1", True))
    await rig.after(lambda: not busy.faults)
    for device, change in ((busy, {"state_interval": 2}), (old, {"address": 3})):
        subentry = rig.subentry(device)
        rig.hass.config_entries.async_update_subentry(
            rig.entry, subentry, data=subentry.data | change
        )
    assert await client.ask(3, "05 00 00 ff 00") == "05 00 00 ff 00"
    await asyncio.gather(command, return_exceptions=True)
    assert (len(old.writes), len(new.writes)) == (0, 1)
