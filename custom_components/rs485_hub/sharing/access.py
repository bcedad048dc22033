"""Find the device behind a unit, once it is identified and free."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from homeassistant.config_entries import ConfigEntryState

from ..bus import protocol
from ..bus.client import Client, Health
from ..bus.errors import BusError, NoReplyError
from ..bus.link import Priority
from ..bus.registers import Span
from ..bus.sweep import FIRST_REGISTER
from ..catalog import MODELS
from ..const import DOMAIN
from ..coordinator import DeviceCoordinator
from ..device.guard import RegisterGuard
from ..hub import Hub
from ..hub.strangers import LONGEST_SILENCE, UNKNOWN, Stranger
from .settings import SharingSettings, Unit

# Seconds between looks at a hub or a device that is starting.
_START_LOOKS = 0.05
# Seconds without a reply after which a stranger is asked whether it is still there.
_QUIET = LONGEST_SILENCE / 2


class Access(NamedTuple):
    """The way to one device."""

    client: Client
    # All must agree.
    guards: Sequence[RegisterGuard]
    # A register list's device has both.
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

    @property
    def is_unlocked(self) -> bool:
        """Whether a write might pass on the strength of our password."""
        return self.device is not None and self.device.driver.is_unlocked


@dataclass
class _Known:
    stranger: Stranger
    # The connection of ours, if any, during which it was identified.
    since: object
    watch: asyncio.Task[None] | None = None


class Directory:
    """A hub's devices, and the others that clients have asked for."""

    def __init__(self, hub: Hub, settings: Callable[[], SharingSettings]) -> None:
        """Start with no other device identified."""
        self._hub = hub
        self._settings = settings
        self._strangers: dict[object, _Known] = {}

    async def access(self, unit: Unit, wanted: Span) -> Access:
        """Return the way to a unit, or raise if it is away."""
        hub = self._hub
        while hub.entry.state is ConfigEntryState.SETUP_IN_PROGRESS:  # noqa: ASYNC110
            await asyncio.sleep(_START_LOOKS)
        device = await self._ready(unit.subentry_id) if unit.subentry_id else None
        if device and device.model.name in MODELS:
            return Access(device.client, [device.registers], device)

        stranger = self._stranger(unit, device, wanted)
        model, client = await stranger.identified(wanted)
        guard = RegisterGuard(model, lambda: unit.name, lambda: model.points)
        is_unknown = model is UNKNOWN
        if device:
            guards = [device.registers, guard]
            client = replace(device.client, never_read=model.never_read)
            return Access(client, guards, device, stranger, is_unknown)
        return Access(client, [guard], stranger=stranger, is_unknown=is_unknown)

    def _stranger(
        self, unit: Unit, device: DeviceCoordinator | None, wanted: Span
    ) -> Stranger:
        """Return what is known of a device, and see that it is watched."""
        hub, key = self._hub, unit.key
        since = device and device.connection.reader
        known = self._strangers.get(key)
        if known is None or known.since is not since:
            link = device.client.link if device else hub.master
            timeout = device.client.present_timeout if device else 0.0
            stranger = Stranger(hub.hass, hub.entry, link, unit.place, timeout)
            known = self._strangers[key] = _Known(stranger, since)
        if known.watch is None or known.watch.done():
            known.watch = hub.entry.async_create_background_task(
                hub.hass,
                self._watch(key, known, device, wanted),
                f"{DOMAIN} watch {unit.place}",
            )
        return known.stranger

    async def _watch(
        self, key: object, known: _Known, device: DeviceCoordinator | None, wanted: Span
    ) -> None:
        """Forget a device once another may have taken its place, asked for or not."""
        stranger, now = known.stranger, self._hub.hass.loop.time
        try:
            model, client = await stranger.identified(wanted)
        except BusError:
            return
        spans = (
            model.heartbeat,
            *client.manners.safe_reads[:1],
            FIRST_REGISTER,
            wanted,
        )
        reads = deque(
            protocol.read(span, secret=True)
            for span in spans
            if span and model.may_read(span)
        )
        while True:
            await asyncio.sleep(max(stranger.answered_at + _QUIET - now(), _QUIET / 5))
            if (
                self._strangers.get(key) is not known
                or not self._settings().shares(key)
                or (device and not device.online)
            ):
                break
            if now() < stranger.answered_at + _QUIET:
                continue
            look = replace(
                device.client if device else client,
                priority=Priority.BACKGROUND,
                exploring=True,
                health=Health(),
            )
            with suppress(BusError):
                await look.send(reads[0])
            stranger.note(look.health)
            if not look.health.replies:
                if now() >= stranger.answered_at + LONGEST_SILENCE:
                    break
                # It may only be ignoring this register.
                reads.rotate(-1)
        if self._strangers.get(key) is known:
            del self._strangers[key]

    async def _ready(self, subentry_id: str) -> DeviceCoordinator:
        """Return one of our devices once it is identified and runs no command."""
        while True:
            device = self._hub.devices.get(subentry_id) or await self._hub.async_device(
                subentry_id
            )
            # One that awaits its restart may still be at its old address.
            if device and device.online and device.config == device.stored_config:
                await device.commands.drain()
                return device
            if device is None or device.connection.was_lost:
                raise NoReplyError("the device is away")
            await asyncio.sleep(_START_LOOKS)
