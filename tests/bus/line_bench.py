"""A master, and a line whose first device holds 100 more than each address."""

import asyncio
from contextlib import asynccontextmanager

from custom_components.rs485_hub.bus.client import Client
from custom_components.rs485_hub.bus.link import Place
from custom_components.rs485_hub.bus.master import Master
from custom_components.rs485_hub.bus.port import Endpoint
from custom_components.rs485_hub.bus.settings import LineSettings, Mode
from simulator import GenericDevice, Line, PtyPort, TcpGateway


class Bench:
    def __init__(self):
        self.device = GenericDevice(holding={n: 100 + n for n in range(130)})
        self.line = Line([self.device])

    def client(self, address=1, baudrate=9600, mode=Mode.RTU_8N1, timeout=0.15):
        place = Place(address, LineSettings(baudrate, mode))
        return Client(self.master, place, timeout, read_attempts=1)

    @asynccontextmanager
    async def _served(self, endpoint):
        async with Master(endpoint) as self.master:
            await asyncio.sleep(2)
            yield self
        assert self.line.violations == []

    @asynccontextmanager
    async def on_adapter(self, path):
        async with (
            PtyPort(self.line, path) as self.port,
            self._served(Endpoint(self.port.path)),
        ):
            yield self

    @asynccontextmanager
    async def on_raw_gateway(self):
        async with (
            TcpGateway(self.line, "raw") as self.port,
            self._served(Endpoint.of_gateway("127.0.0.1", self.port.port)),
        ):
            yield self
