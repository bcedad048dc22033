"""Find the device behind a unit, once it is identified and free."""

import asyncio
from collections.abc import Sequence
from typing import NamedTuple

from homeassistant.config_entries import ConfigEntryState

from ..bus.client import Client
from ..bus.errors import NoReplyError
from ..bus.registers import Span
from ..catalog import MODELS
from ..coordinator import DeviceCoordinator
from ..device.guard import RegisterGuard
from ..hub import Hub
from ..hub.strangers import UNKNOWN, Stranger
from .settings import Unit

# Seconds between looks at a hub or a device that is starting.
_START_LOOKS = 0.05


class Access(NamedTuple):
    """The way to one device."""

    client: Client
    # All must agree. The first one knows the device's limits.
    guards: Sequence[RegisterGuard]
    # One of these two is set.
    device: DeviceCoordinator | None = None
    stranger: Stranger | None = None
    # Whether no model tells which of its registers are passwords.
    is_unknown: bool = False

    @property
    def is_free(self) -> bool:
        """Whether it is still there, and not unlocked or on the move for a command."""
        return (device := self.device) is None or (
            device.online
            and not device.commands.is_running
            and device.client.place == self.client.place
        )


class Directory:
    """A hub's devices, and the others that clients have asked for."""

    def __init__(self, hub: Hub) -> None:
        """Start with no other device identified."""
        self._hub = hub
        # Each with the connection of ours, if any, during which it was identified.
        self._strangers: dict[object, tuple[object, Stranger]] = {}

    async def access(self, unit: Unit, wanted: Span) -> Access:
        """Return the way to a unit, or raise if it is away."""
        hub = self._hub
        while hub.entry.state is ConfigEntryState.SETUP_IN_PROGRESS:  # noqa: ASYNC110
            await asyncio.sleep(_START_LOOKS)
        device = await self._ready(unit.subentry_id) if unit.subentry_id else None
        if device and device.model.name in MODELS:
            return Access(device.client, [device.registers], device)

        stranger = self._stranger(unit, device)
        model, client = await stranger.identified(wanted)
        guard = RegisterGuard(model, lambda: unit.name, lambda: model.points)
        is_unknown = model is UNKNOWN
        if device:
            guards = [device.registers, guard]
            return Access(device.client, guards, device, is_unknown=is_unknown)
        return Access(client, [guard], stranger=stranger, is_unknown=is_unknown)

    def _stranger(self, unit: Unit, device: DeviceCoordinator | None) -> Stranger:
        hub = self._hub
        key, since = unit.subentry_id or unit.place, device and device.connection.reader
        if key not in self._strangers or self._strangers[key][0] is not since:
            link = device.client.link if device else hub.master
            self._strangers[key] = (
                since,
                Stranger(hub.hass, hub.entry, link, unit.place),
            )
        return self._strangers[key][1]

    async def _ready(self, subentry_id: str) -> DeviceCoordinator:
        """Return one of our devices once it is identified and runs no command."""
        while True:
            device = self._hub.devices.get(subentry_id) or await self._hub.async_device(
                subentry_id
            )
            if device and device.online:
                await device.commands.drain()
                return device
            if device is None or device.connection.was_lost:
                raise NoReplyError("the device is away")
            await asyncio.sleep(_START_LOOKS)
