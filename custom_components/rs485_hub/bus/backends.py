"""What serialx's network back ends need beyond its public interface."""

from contextlib import suppress
import errno
import socket
import struct
from typing import Any, override

from serialx import BaseSerialTransport
from serialx.platforms.serial_rfc2217 import RFC2217SerialTransport
from serialx.platforms.serial_rfc2217.types import (
    Rfc2217Command,
    SetLinestateMaskCmd,
    SetModemstateMaskCmd,
)

from .errors import PortProblem

_RESET_ON_CLOSE = struct.pack("ii", 1, 0)
# By name, as aioesphomeapi is installed only where ESPHome is used.
_KEY_ERRORS = (
    "EncryptionPlaintextAPIError",
    "InvalidEncryptionKeyAPIError",
    "RequiresEncryptionAPIError",
)
# serialx has no error class for a port name that is wrong or missing.
_NAME_ERRORS = ("serial proxy with name", "port name")


class Rfc2217Transport(RFC2217SerialTransport):
    """RFC 2217 without the state masks, as we read no modem lines."""

    @override
    async def _send_and_wait(self, cmd: Rfc2217Command) -> Rfc2217Command:
        # ser2net before 4.6.1 never acknowledges them.
        if isinstance(cmd, SetModemstateMaskCmd | SetLinestateMaskCmd):
            return cmd
        return await super()._send_and_wait(cmd)


def proxy_problem(err: Exception) -> PortProblem:
    """Tell why an ESPHome serial proxy did not open."""
    if isinstance(err, OSError) and err.errno == errno.EBUSY:
        return PortProblem.PROXY_BUSY
    if type(err.__cause__).__name__ in _KEY_ERRORS:
        return PortProblem.PROXY_KEY
    if any(words in str(err).lower() for words in _NAME_ERRORS):
        return PortProblem.PROXY_NAME
    return PortProblem.UNREACHABLE


def reset(transport: BaseSerialTransport) -> None:
    """Close, and keep the kernel from delivering a failed command later."""
    if tcp := getattr(transport, "_tcp_transport", None):
        _forget_unsent(tcp.get_extra_info("socket"))
    proxy = _own_proxy_connection(transport)
    transport.abort()
    if proxy:
        _forget_unsent(getattr(proxy, "_socket", None))
        # serialx would wait 10 s for the node's goodbye, while TCP keeps trying.
        proxy.force_disconnect()


def _own_proxy_connection(transport: BaseSerialTransport) -> Any:
    """Return the connection to an ESPHome node, unless it is only borrowed."""
    serial = transport.get_extra_info("serial")
    if not getattr(serial, "_disconnect_api", False):
        return None
    return getattr(getattr(serial, "_api", None), "_connection", None)


def _forget_unsent(connection: socket.socket | None) -> None:
    if connection:
        with suppress(OSError):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
