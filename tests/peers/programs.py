"""Start another program, and wire it to the hub."""

import asyncio
from contextlib import asynccontextmanager, suppress
import os

import pytest

from simulator import PtyPort

HOST = "127.0.0.1"
# Seconds after which a wait fails. Only a broken test takes that long.
PATIENCE = 30


def require(found, package):
    if not found:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"{package} is not installed. On Debian: apt install {package}")
    return found


@asynccontextmanager
async def running(*command, **options):
    process = await asyncio.create_subprocess_exec(*command, **options)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()


class Cable:
    """Joins pseudo-terminals. As on a real line, only equal speeds get through."""

    def __init__(self):
        self._ports = []
        self.carried = []

    async def ends(self, rig, directory):
        """Return the paths for the hub and for the server."""
        ports = [PtyPort(self, directory / name) for name in ("hub", "server")]
        return [(await rig.serve(port)).path for port in ports]

    def attach(self, port):
        self._ports.append(port)

    def detach(self, port):
        self._ports.remove(port)

    def send(self, sender, data):
        for port in self._ports:
            if port is not sender and port.settings.baud == sender.settings.baud:
                self.carried.append(data)
                port.receive(data)
