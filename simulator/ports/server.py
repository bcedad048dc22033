"""What the network front ends share: a loopback server that can misbehave."""

from abc import ABC, abstractmethod
import asyncio
from typing import Self, cast

from ..line import Line
from ..settings import Settings

HOST = "127.0.0.1"


class Client(asyncio.Protocol):
    """One accepted connection."""

    _transport: asyncio.Transport

    def __init__(self, server: NetworkPort) -> None:
        """Belong to a server."""
        self.muted = False
        self.unparsed = bytearray()
        self.negotiated: set[bytes] = set()
        self._server = server

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Join the server's clients."""
        self._transport = cast("asyncio.Transport", transport)
        self._server.clients.append(self)
        self._server.connections += 1

    def connection_lost(self, _: Exception | None) -> None:
        """Leave the server's clients."""
        self._server.clients.remove(self)

    def data_received(self, data: bytes) -> None:
        """Hand bytes to the server."""
        if not self.muted:
            self._server.handle(self, data)

    def send(self, data: bytes) -> None:
        """Send bytes, if the connection still works."""
        if not self.muted and not self._transport.is_closing():
            self._transport.write(data)

    def drop(self) -> None:
        """Close the connection at once."""
        self._transport.abort()


class NetworkPort(ABC):
    """A serial port on a line, reached over TCP."""

    port: int
    _server: asyncio.Server

    def __init__(self, line: Line, settings: Settings) -> None:
        """Take the line and the serial settings."""
        self.settings = settings
        self.clients: list[Client] = []
        self.connections = 0
        self._line = line

    async def __aenter__(self) -> Self:
        """Listen on a free loopback port."""
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(lambda: Client(self), HOST, 0)
        self.port = self._server.sockets[0].getsockname()[1]
        self._line.attach(self)
        return self

    async def __aexit__(self, *_: object) -> None:
        """Stop listening and drop the clients."""
        self._line.detach(self)
        self._server.close()
        self._server.abort_clients()
        await self._server.wait_closed()

    def reset(self) -> None:
        """Drop every connection."""
        for client in self.clients:
            client.drop()

    def go_silent(self) -> None:
        """Leave the present connections open but dead. New ones work."""
        for client in self.clients:
            client.muted = True

    @abstractmethod
    def handle(self, client: Client, data: bytes) -> None:
        """Take bytes from a client."""

    @abstractmethod
    def receive(self, data: bytes) -> None:
        """Take bytes from the line."""
