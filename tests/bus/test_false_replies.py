"""Frames that look like the reply and are not."""

import asyncio
from contextlib import suppress
from dataclasses import replace
import struct

import pytest

from custom_components.rs485_hub.bus import protocol
from custom_components.rs485_hub.bus.errors import NoReplyError
from custom_components.rs485_hub.bus.framing import TcpFraming
from custom_components.rs485_hub.bus.receiver import sort_bytes
from custom_components.rs485_hub.bus.registers import holding
from simulator import Fault
from simulator.framing import Frame
from tests.bus.line_bench import Bench

SEVEN = bytes.fromhex("03 02 0007")
OTHER_MASTERS_READ = Frame(1, bytes.fromhex("03 0009 0001")).encode()


@pytest.fixture
async def bench(clock, tmp_path):
    async with Bench().on_adapter(tmp_path / "tty") as bench:
        yield bench


@pytest.fixture
async def gateway_bench(clock, socket_enabled):
    async with Bench().on_raw_gateway() as bench:
        yield bench


def answer_with(bench, data):
    """Have these bytes come instead of the next reply."""

    def inject(_):
        bench.line.inject(data, delay=0.005)
        return True

    bench.device.faults.append(Fault(lose_request=True, when=inject))


def tcp_reply(question, pdu, version=0, length=None):
    length = len(pdu) + 1 if length is None else length
    return struct.pack(">HHHB", question.transaction, version, length, 1) + pdu


def test_a_tcp_reply_to_an_earlier_request_is_passed_over():
    framing = TcpFraming()
    earlier, question = (framing.ask(1, protocol.read(holding(n))) for n in (0, 1))
    stream = tcp_reply(earlier, b"\x03\x02\0\0") + tcp_reply(question, SEVEN)
    assert sort_bytes(stream, framing, question).reply == SEVEN


@pytest.mark.parametrize(
    ("pdu", "header"),
    [
        ("03 02 0000", {"version": 1}),
        ("03 02 0000", {"length": 1000}),
        ("83 02 00", {}),
        ("84 02", {}),
    ],
)
def test_a_malformed_tcp_reply_is_passed_over(pdu, header):
    framing = TcpFraming()
    question = framing.ask(1, protocol.read(holding(0)))
    bad = tcp_reply(question, bytes.fromhex(pdu), **header)
    assert (
        sort_bytes(bad + tcp_reply(question, SEVEN), framing, question).reply == SEVEN
    )


async def test_an_acknowledgement_of_another_value_confirms_no_write(bench):
    await bench.client().read(holding(0))
    answer_with(bench, Frame(1, bytes.fromhex("06 0001 0008")).encode())
    with pytest.raises(NoReplyError):
        await bench.client().send(protocol.write_register(1, 7))


async def test_a_frame_that_began_before_the_request_is_not_its_reply(bench):
    stale = Frame(1, SEVEN).encode()
    bench.line.inject(stale[:4])
    await asyncio.sleep(1)
    answer_with(bench, stale[4:])
    with pytest.raises(NoReplyError):
        await bench.client().read(holding(0))


async def test_a_slow_reply_to_another_master_is_not_taken(bench):
    bench.device.reply_delay = 0.1
    bench.line.inject(OTHER_MASTERS_READ)
    bench.line.inject(Frame(1, SEVEN).encode(), delay=0.15)
    await asyncio.sleep(0.02)
    assert await bench.client().read(holding(0)) == (100,)


async def test_a_reply_after_noise_is_distrusted_beside_another_master(bench):
    damaged_request = OTHER_MASTERS_READ[:-1] + b"\x55"
    bench.line.inject(OTHER_MASTERS_READ)
    await asyncio.sleep(2)
    await bench.client().read(holding(0))
    answer_with(bench, damaged_request + Frame(1, SEVEN).encode())
    with pytest.raises(NoReplyError):
        await bench.client().read(holding(0))


async def test_a_late_reply_through_a_gateway_ignores_the_stored_speed(gateway_bench):
    bench = gateway_bench
    bench.device.reply_delay = 0.2
    bench.device.faults.append(Fault(late=0.2))
    with pytest.raises(NoReplyError):
        await bench.client(baudrate=9600).read(holding(0))
    assert await bench.client(baudrate=19200).read(holding(10)) == (110,)


async def test_a_slow_reply_from_before_a_reconnect_shifts_no_value(gateway_bench):
    bench = gateway_bench
    bench.device.reply_delay = 1
    client = replace(bench.client(timeout=2), read_attempts=2)
    asyncio.get_running_loop().call_later(0.04, bench.port.reset)
    assert [await client.read(holding(n)) for n in (0, 10)] == [(100,), (110,)]


@pytest.mark.parametrize("fault", [Fault(lose_reply=True), Fault(prefix=b"\x55\x66")])
async def test_an_echo_that_was_lost_once_confirms_no_write(bench, fault):
    bench.device.faults.append(fault)
    with suppress(NoReplyError):
        await bench.client().read(holding(0))
    bench.line.echo = True
    with pytest.raises(NoReplyError):
        await bench.client(9).send(protocol.write_register(1, 7))


async def test_the_echo_of_a_replaced_adapter_confirms_no_write(bench):
    await bench.client().read(holding(0))
    bench.port.unplug()
    bench.line.echo = True
    bench.port.plug()
    await asyncio.sleep(10)
    with pytest.raises(NoReplyError):
        await bench.client(9).send(protocol.write_register(1, 7))


async def test_an_acknowledgement_is_no_proof_of_an_echo(bench):
    with suppress(NoReplyError):
        await bench.client().send(protocol.write_register(1, 7))
    assert not bench.master.echoes
