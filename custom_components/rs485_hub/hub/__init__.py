"""One loaded config entry: its line and the devices on it."""

import asyncio
from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr

from .. import register_list
from ..bus.link import Link, Place
from ..bus.master import Master
from ..catalog import MODELS
from ..config import endpoint_of, line_memory
from ..const import (
    CONF_FIXED_SETTINGS,
    CONF_TRUSTED,
    CONF_VIA,
    DOMAIN,
    LOGGER,
    PANEL_PATH,
)
from ..coordinator import DeviceCoordinator, Platforms
from ..device.subentry import DeviceSubentry
from ..models.model import Model
from ..text import plain
from .issues import IssueReporter
from .monitor import LineMonitor
from .storage import HubStorage

type HubConfigEntry = ConfigEntry[Hub]


class _UnknownModelError(LookupError):
    """A stored device is of a model that this version does not have."""


class Hub:
    """Runs a coordinator for each subentry, and follows changes to them."""

    def __init__(self, hass: HomeAssistant, entry: HubConfigEntry) -> None:
        """Prepare a hub whose port is closed."""
        self.hass = hass
        self.entry = entry
        endpoint = endpoint_of(entry.data)
        self.master = Master(
            endpoint,
            line_memory(hass, endpoint),
            fixed_settings=entry.data.get(CONF_FIXED_SETTINGS, False),
        )
        self.storage = HubStorage(hass, entry.entry_id)
        self.devices: dict[str, DeviceCoordinator] = {}
        self.platforms = Platforms()
        self.monitor = LineMonitor(hass, entry, self.master, self.devices)
        # The repairs of each device, by subentry id.
        self.issues: dict[str, IssueReporter] = {}
        # The devices that could not be started.
        self._skipped: dict[str, DeviceSubentry] = {}
        self._lock = asyncio.Lock()
        self._closed = False

    def link_via(self, subentry_id: str | None) -> Link | None:
        """Return the line itself, or the link to what is behind one of its devices."""
        if subentry_id is None:
            return self.master
        device = self.devices.get(subentry_id)
        return device.driver.downstream if device else None

    def device_at(self, link: Link, place: Place) -> DeviceCoordinator | None:
        """Return the running device that would answer at a place."""
        for device in self.devices.values():
            client = device.client
            if client.link is link and link.same_spot(client.place, place):
                return device
        return None

    def places_around(self, device: DeviceCoordinator) -> list[Place]:
        """Return where the other devices on a device's link are, or may be."""
        places = device.subentry.other_places()
        for other in self.devices.values():
            if other is not device and other.client.link is device.client.link:
                places += other.possible_places
        return places

    async def async_device(self, subentry_id: str) -> DeviceCoordinator | None:
        """Return a device if it runs, once a restart that is under way has ended."""
        async with self._lock:
            return self.devices.get(subentry_id)

    async def open(self) -> None:
        """Open the port, or raise PortError."""
        await self.storage.load()
        await self.master.open()

    async def close(self) -> None:
        """Stop the devices and free the port."""
        async with self._lock:
            if self._closed:
                return
            self._closed = True
            self.monitor.stop()
            try:
                await self._stop(list(self.devices.values()))
            finally:
                await self.master.close()
                await self.storage.save()

    def clear_issues(self) -> None:
        """Withdraw the repairs of the hub and its devices, but for the lasting ones."""
        for issues in (self.monitor.issues, *self.issues.values()):
            issues.clear_all()

    async def follow_subentries(self) -> None:
        """Start, restart and stop only the devices whose subentries have changed."""
        async with self._lock:
            if self._closed:
                return
            self._remove_orphans()
            outdated = self._outdated()
            await self._stop(outdated)
            for device in outdated:
                await device.remove_entities()
                del self.devices[device.id]
                self.issues.pop(device.id).clear_all()
            self.storage.keep_only(self.entry.subentries)
            for skipped in list(filter(_has_changed, self._skipped.values())):
                del self._skipped[skipped.id]
                self.issues.pop(skipped.id).clear_all()

            hub_device_id = self.register()
            subentries = [
                DeviceSubentry(self.hass, self.entry, subentry)
                for subentry in self.entry.subentries.values()
                if subentry.subentry_id not in self._skipped
            ]
            # Devices on the line itself come first, as others may be behind them.
            for subentry in sorted(subentries, key=lambda one: one.via is not None):
                try:
                    await self._follow(subentry, hub_device_id)
                # Whatever is wrong with one device, the others must run.
                except Exception as err:  # noqa: BLE001
                    await self._skip(subentry, err)

    def _issues_of(self, subentry: DeviceSubentry) -> IssueReporter:
        return self.issues.setdefault(
            subentry.id,
            IssueReporter(
                self.hass, self.entry.entry_id, subentry.id, lambda: subentry.name
            ),
        )

    async def _skip(self, subentry: DeviceSubentry, error: Exception) -> None:
        if device := self.devices.pop(subentry.id, None):
            await device.stop()
            await device.remove_entities()
        self._skipped[subentry.id] = subentry
        issues = self._issues_of(subentry)
        if isinstance(error, _UnknownModelError):
            issues.report("unknown_model", model=plain(error))
        else:
            LOGGER.error("%r cannot be started: %r", subentry.title, error)
            LOGGER.debug("The error in full", exc_info=error)
            issues.report("device_damaged")

    def _remove_orphans(self) -> None:
        for subentry in list(self.entry.subentries.values()):
            via = subentry.data.get(CONF_VIA)
            if via and via not in self.entry.subentries:
                self.hass.config_entries.async_remove_subentry(
                    self.entry, subentry.subentry_id
                )

    def _outdated(self) -> list[DeviceCoordinator]:
        changed = {
            device.id
            for device in self.devices.values()
            if _has_changed(device.subentry)
        }
        return [
            device
            for device in self.devices.values()
            if device.id in changed or device.subentry.via in changed
        ]

    async def _stop(self, devices: list[DeviceCoordinator]) -> None:
        # Those behind another device may still need it for their last writes.
        for behind in (True, False):
            await asyncio.gather(
                *(d.stop() for d in devices if (CONF_VIA in d.config) is behind)
            )

    @property
    def _panel_url(self) -> str:
        return f"homeassistant://{PANEL_PATH}?config_entry={self.entry.entry_id}"

    def register(self) -> str:
        """Put the hub into the device registry, and return its id there."""
        return (
            dr.async_get(self.hass)
            .async_get_or_create(
                config_entry_id=self.entry.entry_id,
                identifiers={(DOMAIN, self.entry.entry_id)},
                name=self.entry.title,
                model="RS-485 Hub",
                configuration_url=self._panel_url,
            )
            .id
        )

    async def _load_model(self, config: Mapping[str, Any]) -> Model:
        name = config[CONF_MODEL]
        if name == register_list.NAME:
            return await self.hass.async_add_executor_job(
                register_list.stored_model, config
            )
        if name not in MODELS:
            raise _UnknownModelError(name)
        return MODELS[name].on_trust() if config.get(CONF_TRUSTED) else MODELS[name]

    async def _follow(self, subentry: DeviceSubentry, hub_device_id: str) -> None:
        subentry.agree_on_name()
        if subentry.is_disabled:
            return
        running = self.devices.get(subentry.id)
        model = running.model if running else await self._load_model(subentry.config)
        link = self.link_via(subentry.via)
        if link is None or subentry.is_deleted:
            return  # The device that it is behind does not run, or it was removed.
        parent = (
            self.devices[subentry.via].subentry.registry_entry if subentry.via else None
        )
        dr.async_get(self.hass).async_get_or_create(
            config_entry_id=self.entry.entry_id,
            config_subentry_id=subentry.id,
            identifiers={(DOMAIN, subentry.id)},
            name=subentry.title,
            manufacturer=model.manufacturer,
            model=model.name,
            configuration_url=f"{self._panel_url}&device={subentry.id}",
            via_device_id=parent.id if parent else hub_device_id,
        )
        if not running:
            memory, issues = self.storage.memory(subentry.id), self._issues_of(subentry)
            device = DeviceCoordinator(
                subentry, model, link, memory, issues, self.platforms
            )
            self.devices[device.id] = device
            await device.start()


def _has_changed(subentry: DeviceSubentry) -> bool:
    """Tell whether a device was deleted, disabled or given other options."""
    return (
        subentry.is_deleted
        or subentry.is_disabled
        or subentry.stored_config != subentry.config
    )
