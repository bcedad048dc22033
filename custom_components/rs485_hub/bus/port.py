"""The byte stream under a line: a serial port or a network connection."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
import errno
import logging
import termios
from typing import override
from urllib.parse import urlsplit

import serialx

from .backends import Rfc2217Transport, proxy_problem, reset
from .errors import LinkDownError, PortError, PortProblem, SettingsRejectedError
from .settings import LineSettings, Mode

_LOGGER = logging.getLogger(__name__)

_OPEN_TIMEOUT = 5.0
_RECONFIGURE_TIMEOUT = 3.0
_PROBLEMS: dict[int | None, PortProblem] = {
    errno.ENOENT: PortProblem.MISSING,
    errno.ENODEV: PortProblem.MISSING,
    errno.ENXIO: PortProblem.MISSING,
    errno.EACCES: PortProblem.FORBIDDEN,
    errno.EPERM: PortProblem.FORBIDDEN,
    errno.EBUSY: PortProblem.IN_USE,
}
_OWN_CONNECTIONS = ("socket://", "tcp://", "rfc2217://", "esphome://")
_TRANSPORT_LOGGERS = ("serialx", "aioesphomeapi")


@dataclass(frozen=True, repr=False)
class Endpoint:
    """Where a line is reached: a path or a serialx URL."""

    url: str
    modbus_tcp: bool = False

    def __str__(self) -> str:
        """Return the URL without the credentials that it may carry."""
        scheme, separator, rest = self.url.partition("?")[0].rpartition("://")
        return f"{scheme}{separator}{rest.rpartition('@')[2]}" if separator else rest

    @classmethod
    def of_gateway(cls, host: str, port: int, *, modbus_tcp: bool = False) -> Endpoint:
        """Return the endpoint of a TCP gateway."""
        host = f"[{host}]" if ":" in host else host
        return cls(f"socket://{host}:{port}", modbus_tcp)

    @property
    def is_remote(self) -> bool:
        """Whether a network lies between us and the line."""
        return "://" in self.url

    @property
    def is_gateway(self) -> bool:
        """Whether the far end sets the speed and parity itself."""
        return self.url.startswith(("socket://", "tcp://"))

    @property
    def may_deliver_late(self) -> bool:
        """Whether a failed request may still arrive, as we cannot reset the link."""
        return self.is_remote and not self.url.startswith(_OWN_CONNECTIONS)

    @property
    def host_and_port(self) -> tuple[str | None, int | None]:
        """A gateway's address."""
        parts = urlsplit(self.url)
        return parts.hostname, parts.port


class Port(asyncio.Protocol):
    """One opening of an endpoint."""

    _transport: serialx.BaseSerialTransport

    def __init__(
        self,
        endpoint: Endpoint,
        on_data: Callable[[bytes], None],
        on_lost: Callable[[], None],
    ) -> None:
        """Prepare a closed port."""
        self._endpoint = endpoint
        self._on_data = on_data
        self._on_lost = on_lost
        # None after a failed change, which leaves the adapter in no known state.
        self.settings: LineSettings | None = None
        self.is_open = False

    async def open(self) -> None:
        """Open the port, or raise PortError."""
        # Every adapter takes this; the first exchange sets what its device needs.
        # A second stop bit slows every request, so it waits for a device that needs it.
        settings = LineSettings(9600, Mode.RTU_8N1)
        is_rfc2217 = self._endpoint.url.startswith("rfc2217://")
        try:
            async with asyncio.timeout(_OPEN_TIMEOUT):
                self._transport, _ = await serialx.create_serial_connection(
                    asyncio.get_running_loop(),
                    lambda: self,
                    self._endpoint.url,
                    baudrate=settings.baudrate,
                    stopbits=serialx.StopBits(settings.stop_bits),
                    transport_cls=Rfc2217Transport if is_rfc2217 else None,
                )
        # Each of serialx's back ends raises errors of its own, with no common base.
        except Exception as err:
            _LOGGER.debug("Cannot open %s: %s", self._endpoint, type(err).__name__)
            raise PortError(self._problem(err)) from err
        self.settings = settings
        self.is_open = True

    def _problem(self, err: Exception) -> PortProblem:
        if self._endpoint.url.startswith(("esphome://", "esphome-hass://")):
            return proxy_problem(err)
        if self._endpoint.is_remote:
            return PortProblem.UNREACHABLE
        return _PROBLEMS.get(getattr(err, "errno", None), PortProblem.UNUSABLE)

    async def close(self) -> None:
        """Drop what is unsent and wait until the handle is free."""
        if hasattr(self, "_transport"):
            self.is_open = False
            if not self._transport.is_closing():
                reset(self._transport)
            # Cancelling this wait would cancel it for every later caller.
            await asyncio.shield(self._transport.wait_closed())

    def reaches(self, settings: LineSettings) -> bool:
        """Tell whether a device with these settings can be asked as things stand."""
        return self.settings is not None and self.settings.reaches(settings)

    async def reconfigure(self, settings: LineSettings) -> None:
        """Switch the open port to other settings."""
        self.settings = None
        try:
            async with asyncio.timeout(_RECONFIGURE_TIMEOUT):
                await self._transport.reconfigure_port(
                    baudrate=settings.baudrate,
                    parity=settings.parity,
                    stopbits=settings.stop_bits,
                    byte_size=settings.data_bits,
                )
        except Exception as err:
            if isinstance(err, TimeoutError) or self._transport.is_closing():
                self.is_open = False
                raise LinkDownError("the port stopped responding") from err
            raise SettingsRejectedError(f"the adapter rejects {settings}") from err
        if not self._endpoint.is_remote and not self._driver_has(settings):
            raise SettingsRejectedError(f"the adapter ignores {settings}")
        self.settings = settings

    def _driver_has(self, settings: LineSettings) -> bool:
        """Check, as a driver may drop parity or data bits without a word."""
        try:
            flags: int = termios.tcgetattr(self._transport.serial.fileno())[2]
        except termios.error, OSError, ValueError:
            return False
        size = termios.CS7 if settings.data_bits == 7 else termios.CS8
        has_parity = bool(flags & termios.PARENB)
        return flags & termios.CSIZE == size and has_parity == (settings.parity != "N")

    def write(self, data: bytes) -> None:
        """Send bytes."""
        try:
            self._transport.write(data)
        except Exception as err:
            self.is_open = False
            raise LinkDownError("the port cannot be written to") from err

    @override
    def data_received(self, data: bytes) -> None:
        """Pass bytes on."""
        self._on_data(data)

    @override
    def connection_lost(self, exc: Exception | None) -> None:
        """Report that the port is gone."""
        self.is_open = False
        self._on_lost()


@contextmanager
def transport_logs_muted() -> Iterator[None]:
    """Keep the transports' debug logs, which quote every byte, from seeing a secret."""

    def above_debug(record: logging.LogRecord) -> bool:
        return record.levelno > logging.DEBUG

    loggers = [
        logging.getLogger(name)
        for name in list(logging.root.manager.loggerDict)
        if name.startswith(_TRANSPORT_LOGGERS)
    ]
    for logger in loggers:
        logger.addFilter(above_debug)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(above_debug)
