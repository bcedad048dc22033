import asyncio
from collections import defaultdict
from contextlib import suppress
from itertools import count

import pytest

from tests.rig import DOMAIN


class RefusedError(Exception):
    """Holds the translation key, or else the code, of a command's error."""


class Viewer:
    """One WebSocket connection, as the page uses it."""

    def __init__(self, rig, socket):
        self.socket = socket
        self._rig = rig
        self._ids = count(1)
        self._results = {}
        self._events = defaultdict(list)
        self.listener = asyncio.create_task(self._listen())

    async def _listen(self):
        async for text in self.socket:
            batch = text.json()
            for message in batch if isinstance(batch, list) else [batch]:
                if message["type"] == "event":
                    self._events[message["id"]].append(message["event"])
                else:
                    self._results.pop(message["id"]).set_result(message)

    async def send(self, **message):
        self.last_id = next(self._ids)
        result = self._results[self.last_id] = self._rig.hass.loop.create_future()
        await self.socket.send_json({"id": self.last_id, **message})
        if error := (await result).get("error"):
            raise RefusedError(error.get("translation_key", error["code"]))
        return result.result()["result"]

    async def call(self, command, **fields):
        fields.setdefault("entry_id", self._rig.entry.entry_id)
        return await self.send(type=f"{DOMAIN}/{command}", **fields)

    async def subscribe(self, command, **fields):
        """Return a list that collects the events."""
        await self.call(command, **fields)
        return self._events[self.last_id]

    async def unsubscribe(self):
        await self.send(type="unsubscribe_events", subscription=self.last_id)

    async def devices(self):
        return {row["name"]: row for row in (await self.call("line"))["devices"]}

    @staticmethod
    def place(device):
        speed = device.settings.baud
        return {"address": device.address, "baudrate": speed, "mode": "rtu_8n2"}

    async def watch(self, device, start, size, table="holding", **more):
        fields = self.place(device) | {"table": table, "start": start, "count": size}
        return await self.subscribe("explore", **{"repeat": True} | fields | more)

    async def explore(self, device, *span, **more):
        """Read once, and return all events as one."""
        events = await self.watch(device, *span, repeat=False, **more)
        await self._rig.after(lambda: events and "ended" in events[-1], within=120)
        return {key: value for event in events for key, value in event.items()}

    async def save(self, device, *values, name="Boiler", **more):
        fields = self.place(device) | {"name": name, "values": values}
        return await self.call("save_values", **fields | more)

    async def error_of(self, call):
        with pytest.raises(RefusedError) as raised:
            await call
        return str(raised.value)


@pytest.fixture
async def connect(rig, hass_ws_client):
    viewers = []

    async def connect(*token):
        viewers.append(Viewer(rig, await hass_ws_client(rig.hass, *token)))
        return viewers[-1]

    yield connect
    for viewer in viewers:
        viewer.listener.cancel()
        with suppress(asyncio.CancelledError):
            await viewer.listener
        await viewer.socket.close()


@pytest.fixture
async def viewer(connect):
    return await connect()
