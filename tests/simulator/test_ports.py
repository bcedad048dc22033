"""The front ends, reached through real descriptors and sockets."""

import asyncio
from contextlib import asynccontextmanager
import os

import pytest
import serialx

from simulator import OM121, Line, PtyPort, Rfc2217Port, Settings, TcpGateway, Tracer
from simulator.framing import Frame
from tests.captures import CAPTURES

pytestmark = pytest.mark.usefixtures("socket_enabled")

READ_PDU, REPLY_PDU = bytes.fromhex("0300000001"), bytes.fromhex("03020013")
READ, REPLY = Frame(1, READ_PDU).encode(), Frame(1, REPLY_PDU).encode()


@asynccontextmanager
async def connected(opening):
    """Yield a function that sends bytes and reads a reply of a given size."""
    reader, writer = await opening

    async def exchange(data, size):
        writer.write(data)
        async with asyncio.timeout(10):
            return await reader.readexactly(size)

    try:
        yield exchange
    finally:
        writer.close()
        await writer.wait_closed()


def connect(gateway):
    """Connect to a gateway."""
    return connected(asyncio.open_connection("127.0.0.1", gateway.port))


async def test_pty_carries_a_non_standard_speed_for_one_client_after_another(tmp_path):
    line = Line([OM121(settings=Settings(14400))], real_time=False)
    async with PtyPort(line, tmp_path / "tty") as port:
        for _ in range(2):
            opening = serialx.open_serial_connection(url=port.path, baudrate=14400)
            async with connected(opening) as exchange:
                assert await exchange(READ, len(REPLY)) == REPLY
                assert port.in_use
            assert not port.in_use


async def test_unplugging_breaks_the_clients_descriptor(tmp_path):
    link = tmp_path / "tty"
    async with PtyPort(Line(), link) as port:
        descriptor = os.open(link, os.O_RDWR | os.O_NOCTTY)
        port.unplug()
        with pytest.raises(OSError, match="Input/output"):
            os.write(descriptor, READ)
        os.close(descriptor)
        assert not link.is_symlink()
        port.plug()
        assert link.is_char_device()


async def test_rfc2217_carries_parity_and_data_bits():
    settings = Settings(4800, bits=7, parity="E", ascii=True)
    meter = OM121(settings=settings)
    async with Rfc2217Port(Line([meter], real_time=False)) as port:
        opening = serialx.open_serial_connection(
            url=port.url, baudrate=4800, byte_size=7, parity=serialx.Parity.EVEN
        )
        async with connected(opening) as exchange:
            reply = Frame(1, REPLY_PDU, ascii=True).encode()
            request = Frame(1, READ_PDU, ascii=True).encode()
            assert await exchange(request, len(reply)) == reply


async def test_rfc2217_escapes_0xff():
    meter = OM121(address=255)
    meter.override[0] = 0xFFF0
    async with Rfc2217Port(Line([meter], real_time=False)) as port:
        opening = serialx.open_serial_connection(url=port.url, baudrate=9600)
        async with connected(opening) as exchange:
            reply = Frame(255, bytes.fromhex("0302FFF0")).encode()
            assert await exchange(Frame(255, READ_PDU).encode(), len(reply)) == reply


async def test_modbus_tcp_queues_requests_and_reports_an_absent_device():
    line = Line([OM121()], real_time=False)
    async with (
        TcpGateway(line, absent_code=0x0B) as gateway,
        connect(gateway) as exchange,
    ):
        absent = bytes.fromhex("0001 0000 0006 09") + READ_PDU
        present = bytes.fromhex("0002 0000 0006 01") + READ_PDU
        assert await exchange(absent + present, 20) == (
            bytes.fromhex("0001 0000 0003 09 830B  0002 0000 0005 01") + REPLY_PDU
        )


async def test_raw_gateway_goes_silent_for_old_connections_only():
    line = Line([OM121()], real_time=False)
    async with TcpGateway(line, "raw") as gateway, connect(gateway) as old:
        assert await old(READ, len(REPLY)) == REPLY
        gateway.go_silent()
        await old(READ, 0)
        async with connect(gateway) as new:
            assert await new(READ, len(REPLY)) == REPLY
        assert (len(line.log), gateway.connections) == (2, 2)
        gateway.reset()
        with pytest.raises(asyncio.IncompleteReadError):
            await old(b"", 1)


async def test_modbus_tcp_carries_function_43():
    def over_tcp(frame):
        return bytes(4) + (len(frame) - 2).to_bytes(2) + frame[:-2]

    request, reply = map(over_tcp, CAPTURES["tracer_device_id"][:2])
    charger = Tracer()
    line = Line([charger], real_time=False)
    async with (
        TcpGateway(line, settings=charger.settings) as gateway,
        connect(gateway) as exchange,
    ):
        assert await exchange(request, len(reply)) == reply
