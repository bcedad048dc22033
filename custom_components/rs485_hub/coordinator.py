"""One device's life: find it, keep it polled, notice its loss, and find it again."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import Platform
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.util.signal_type import SignalTypeFormat

from .bus.errors import BusError, LinkDownError
from .bus.link import Link, Priority
from .bus.registers import Image
from .config import client_of
from .const import DOMAIN, LOGGER
from .device.background import BackgroundJobs, Crashes
from .device.commands import Commander
from .device.entities import Roster
from .device.health import Vitals
from .device.poller import Poller
from .device.relocation import Relocation
from .hub.issues import IssueBoard
from .models.model import Identity, Model
from .models.points import Point

if TYPE_CHECKING:
    from .hub import Hub

# Formatted with an entity's unique id.
SIGNAL_EVENT = SignalTypeFormat[str, Mapping[str, Any]](f"{DOMAIN}_event_{{}}")

_FIRST_BACK_OFF = 1.0
_LONGEST_BACK_OFF = 15.0
# Times a device's position, this spreads polls evenly over any whole seconds.
_GOLDEN_RATIO = 1.618034


class OtherDeviceError(BusError):
    """What answers is not the model that was added."""


class DeviceCoordinator:
    """One device of a hub.

    Not a DataUpdateCoordinator: that has one interval, in whole seconds, and tells
    every entity of every poll.
    """

    def __init__(
        self, hub: Hub, subentry: ConfigSubentry, model: Model, link: Link
    ) -> None:
        """Prepare a device that is not connected yet."""
        self.hass = hub.hass
        self.entry = hub.entry
        self.id = subentry.subentry_id
        self.model = model
        self._subentry = subentry
        self.config: Mapping[str, Any] = subentry.data
        self.client = client_of(link, model, self.config)
        self.online = False
        self.was_lost = False
        self.identity: Identity | None = None
        self.points: Mapping[str, Point] = {}
        self.memory = hub.storage.memory(self.id)
        self.issues = IssueBoard(
            self.hass, self.entry.entry_id, self.id, lambda: self.name
        )
        position = list(self.entry.subentries).index(self.id)
        self.poller = Poller(self, position * _GOLDEN_RATIO)
        self.commands = Commander(self)
        self.relocation = Relocation(self)
        self.vitals = Vitals(self)
        self.driver = model.driver(self)
        self._jobs = BackgroundJobs(self.issues, lambda: self.name)
        self._roster = Roster(self, hub.entity_kinds)
        self._task: asyncio.Task[None] | None = None
        self._stopped = False
        self._loss_logged = False

    @property
    def name(self) -> str:
        """The name that the user knows it by."""
        registered = self.registry_entry
        return (registered and registered.name_by_user) or self._subentry.title

    @property
    def stored_config(self) -> Mapping[str, Any]:
        """Its options as they are now; `config` is what it was started with."""
        return self._subentry.data

    @property
    def registry_entry(self) -> dr.DeviceEntry | None:
        """Its entry in the device registry."""
        return dr.async_get(self.hass).async_get_device_by_identifier(
            (DOMAIN, self.id), self.entry.entry_id
        )

    @property
    def image(self) -> Image:
        """The last words read."""
        return self.poller.reader.image

    def unique_id(self, key: str) -> str:
        """Return the unique id of a point's entity."""
        return f"{self.id}-{key}"

    def entity_id(self, platform: Platform, key: str) -> str | None:
        """Return the id of a point's entity."""
        registry = er.async_get(self.hass)
        return registry.async_get_entity_id(platform, DOMAIN, self.unique_id(key))

    def update_config(self, changes: Mapping[str, Any]) -> None:
        """Store options, upon which the hub starts the device anew."""
        entries = self.hass.config_entries
        # The device, or its hub, may have been deleted meanwhile.
        if self.id in self.entry.subentries and entries.async_get_entry(
            self.entry.entry_id
        ):
            entries.async_update_subentry(
                self.entry, self._subentry, data={**self.stored_config, **changes}
            )

    async def refresh_settings(self) -> None:
        """Read the settings now."""
        await self.poller.refresh(self.poller.settings.everything(), Priority.POLL)

    def points_changed(self) -> None:
        """Have the entities follow the driver's points."""
        self._gather_points()
        self.entry.async_create_task(self.hass, self._roster.update())

    def publish(self, *keys: str) -> None:
        """Show anew points whose value comes from the driver."""
        points = (self.points[key] for key in keys if key in self.points)
        self.poller.show(points, set())

    def fire(self, key: str, event_type: str, data: Mapping[str, Any]) -> None:
        """Fire an event point."""
        signal = SIGNAL_EVENT.format(self.unique_id(key))
        async_dispatcher_send(self.hass, signal, event_type, data)

    def _gather_points(self) -> None:
        points = (*self.model.points, *self.driver.points(), *self.vitals.points)
        self.points = {} if self._stopped else {point.key: point for point in points}
        self.poller.regroup_soon()

    async def start(self) -> None:
        """Add the entities, which turn available when the device answers."""
        self._gather_points()
        await self._roster.update()
        self._resume()

    async def stop(self) -> None:
        """Finish what the device must not be left without, and stop asking it."""
        self._stopped = True
        await self._suspend()
        await self.commands.drain()
        try:
            await self.driver.close()
        # The hub's other devices must still be stopped, and started again.
        except Exception:  # noqa: BLE001
            LOGGER.exception("Unexpected error on stopping %r", self.name)
        await self.commands.drain()
        self.online = False

    async def remove_entities(self) -> None:
        """Take down the entities and repairs of a stopped device."""
        self.points = {}
        await self._roster.update()
        self.issues.clear_all()

    @asynccontextmanager
    async def polling_paused(self) -> AsyncIterator[None]:
        """Keep polls and background work off the device."""
        await self._suspend()
        try:
            yield
        finally:
            self._resume()

    def _resume(self) -> None:
        if not self._stopped and not self._task:
            self._task = self.entry.async_create_background_task(
                self.hass, self._run(), f"{DOMAIN} device {self.id}"
            )

    async def _suspend(self) -> None:
        if task := self._task:
            self._task = None
            task.cancel()
            await asyncio.wait([task])

    async def _run(self) -> None:
        back_off = _FIRST_BACK_OFF
        failures = 0
        crashes = Crashes(f"Unexpected error with {self.name!r}")
        while True:
            error: Exception
            try:
                await self._connect()
                back_off, failures = _FIRST_BACK_OFF, 1
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self.poller.run_settings())
                    tasks.create_task(self._jobs.run(self.driver.jobs()))
                    await self.poller.run_live()
            except* BusError as errors:
                error = errors.exceptions[0]
            # Stale values must not stand because of a fault of ours.
            except* Exception as errors:  # noqa: BLE001
                error = errors.exceptions[0]
            failures += 1
            is_crash = not isinstance(error, BusError)
            # One lost frame at start-up is no outage.
            if failures > 1 or is_crash:
                self._lost(error)
            await asyncio.sleep(crashes.note(error) if is_crash else back_off)
            # Asking a link that is down costs the line nothing.
            if not isinstance(error, LinkDownError):
                back_off = min(2 * back_off, _LONGEST_BACK_OFF)

    async def _connect(self) -> None:
        """Check that the same device is there before anything is shown or written."""
        self.identity = identity = await self._identify()
        self.issues.clear("other_device")
        if registered := self.registry_entry:
            dr.async_get(self.hass).async_update_device(
                registered.id,
                sw_version=identity.firmware,
                serial_number=identity.serial_number,
            )
        await self.poller.read_everything()
        if self._loss_logged:
            self._loss_logged = False
            LOGGER.info("%r is answering again", self.name)

    async def _identify(self) -> Identity:
        if identity := await self.relocation.recover():
            return identity
        # A device that is known to be away gets one try, in the line's spare time.
        priority = Priority.BACKGROUND if self._loss_logged else Priority.POLL
        client = replace(self.client, priority=priority, read_attempts=1)
        identity = await self.model.examine(client)
        if identity and identity.fits(client):
            return identity
        self.issues.report(
            "other_device", model=self.model.name, place=str(client.place)
        )
        raise OtherDeviceError("another device answers at its address")

    def _lost(self, error: Exception) -> None:
        self.online = False
        self.was_lost = True
        self.poller.show_all(set())
        # The link has logged its own outage, for all of its devices.
        if not self._loss_logged and not isinstance(error, LinkDownError):
            self._loss_logged = True
            LOGGER.warning(
                "%r at %s is unavailable: %s", self.name, self.client.place, error
            )
