"""Share a rig's line, and talk to it in plain bytes."""

import asyncio
from itertools import count
import socket
import struct

HOST = "127.0.0.1"


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


async def share(rig, *writable, **fields):
    """Submit the page, and return the dialog. `rig.shared_port` is the port."""
    rig.shared_port = fields.setdefault(
        "port", getattr(rig, "shared_port", free_port())
    )
    dialog = await rig.reconfigure_hub("sharing")
    ids = [rig.subentry(device).subentry_id for device in writable]
    return await dialog.submit(**{"enabled": True, "writable": ids} | fields)


class TcpClient:
    def __init__(self, port, source=HOST):
        self._address, self._source = (HOST, port), (source, 0)
        self._numbers = count(1)

    async def __aenter__(self):
        self.reader, self.writer = await asyncio.open_connection(
            *self._address, local_addr=self._source
        )
        return self

    async def __aexit__(self, *_):
        self.close()

    def close(self):
        self.writer.close()

    def send(self, unit, pdu):
        data, number = bytes.fromhex(pdu), next(self._numbers) % 0x10000
        self.writer.write(struct.pack(">HHHB", number, 0, 1 + len(data), unit) + data)
        return number

    async def receive(self):
        header = await self.reader.readexactly(7)
        number, version, length, unit = struct.unpack(">HHHB", header)
        assert version == 0
        return number, unit, (await self.reader.readexactly(length - 1)).hex(" ")

    async def ask(self, unit, pdu):
        number = self.send(unit, pdu)
        reply = await self.receive()
        assert reply[:2] == (number, unit)
        return reply[2]

    async def is_dropped(self, within=0.1):
        try:
            async with asyncio.timeout(within):
                return await self.reader.read(1) == b""
        except ConnectionError:
            return True
        except TimeoutError:
            return False


async def connect(rig, source=HOST):
    return await rig.serve(TcpClient(rig.shared_port, source))


async def shared(rig, *devices, writable=(), options=None, **fields):
    """Start a hub that shares its line, and return a client."""
    await rig.start(*devices, options=options)
    assert (await share(rig, *writable, **fields)).reason == "sharing_saved"
    return await connect(rig)


def other(address, baudrate="9600", **more):
    return {"address": address, "baudrate": baudrate, "mode": "rtu_8n1", **more}
