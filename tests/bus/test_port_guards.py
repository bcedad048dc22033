"""What the port keeps out of logs, and off the line."""

import asyncio
import logging
from unittest.mock import patch

import pytest

from custom_components.rs485_hub.bus import protocol
from custom_components.rs485_hub.bus.errors import PortError, SettingsRejectedError
from custom_components.rs485_hub.bus.master import Master
from custom_components.rs485_hub.bus.port import Endpoint
from custom_components.rs485_hub.bus.registers import holding
from custom_components.rs485_hub.bus.settings import Mode
from simulator import Fault
from tests.bus.line_bench import Bench

SECRET_WRITE = protocol.write_register(1, int.from_bytes(b"ZY"), secret=True)


@pytest.fixture
async def bench(clock, tmp_path):
    async with Bench().on_adapter(tmp_path / "tty") as bench:
        yield bench


async def test_nothing_is_sent_with_a_parity_that_the_driver_dropped(bench):
    # A pseudo-terminal takes the speed, and drops the parity without an error.
    with pytest.raises(SettingsRejectedError):
        await bench.client(baudrate=19200, mode=Mode.RTU_8E1).read(holding(0))
    assert bench.line.log == []
    assert await bench.client().read(holding(0)) == (100,)


async def test_closing_a_connection_discards_what_is_unsent(clock, socket_enabled):
    """Only a reset makes the kernel forget its queue; a plain close delivers it."""
    ended = asyncio.get_running_loop().create_future()

    class Gateway(asyncio.Protocol):
        def connection_lost(self, exc):
            ended.set_result(exc)

    loop = asyncio.get_running_loop()
    async with await loop.create_server(Gateway, "127.0.0.1", 0) as server:
        async with Master(Endpoint.of_gateway(*server.sockets[0].getsockname())):
            await asyncio.sleep(1)
        assert isinstance(await ended, ConnectionResetError)


def test_a_secret_request_does_not_print_its_bytes():
    assert "ZY" not in repr(SECRET_WRITE)


async def test_an_esphome_proxy_logs_no_bytes_of_a_secret(bench, caplog):
    caplog.set_level(logging.DEBUG)
    proxy_log = logging.getLogger("aioesphomeapi.connection")
    bench.device.faults.append(
        Fault(when=lambda pdu: proxy_log.debug("To the proxy: %r", pdu))
    )
    await bench.client().read(holding(0))
    await bench.client().send(SECRET_WRITE)
    assert caplog.text.count("To the proxy") == 1
    assert "ZY" not in caplog.text


async def test_an_error_that_quotes_the_url_is_not_logged(clock, caplog):
    caplog.set_level(logging.DEBUG)
    url = "proxy://node/?key=hush"
    with (
        patch("serialx.create_serial_connection", side_effect=ValueError(url)),
        pytest.raises(PortError) as caught,
    ):
        await Master(Endpoint(url)).open()
    assert "Cannot open" in caplog.text
    assert "hush" not in caplog.text + str(caught.value)
