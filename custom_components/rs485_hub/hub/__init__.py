"""One loaded config entry: its line and the devices on it."""

import asyncio
from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_MODEL, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr

from .. import register_list
from ..bus.link import Link
from ..bus.master import Master
from ..catalog import MODELS
from ..config import endpoint_of
from ..const import CONF_VIA, DOMAIN, LOGGER
from ..coordinator import DeviceCoordinator
from ..device.entities import EntityKind
from ..models.model import Model
from ..text import plain
from .issues import IssueBoard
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
        self.master = Master(endpoint_of(entry.data))
        self.storage = HubStorage(hass, entry.entry_id)
        self.devices: dict[str, DeviceCoordinator] = {}
        self.entity_kinds: dict[Platform, EntityKind] = {}
        self.monitor = LineMonitor(hass, entry, self.master, self.devices)
        # The devices that could not be started, each with the options that failed.
        self._skipped: dict[str, tuple[Mapping[str, Any], IssueBoard]] = {}
        self._lock = asyncio.Lock()
        self._closed = False

    def link_via(self, subentry_id: str | None) -> Link | None:
        """Return the line itself, or the link to what is behind one of its devices."""
        if subentry_id is None:
            return self.master
        device = self.devices.get(subentry_id)
        return device.driver.downstream if device else None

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
            try:
                await self._stop(list(self.devices.values()))
            finally:
                await self.master.close()
                await self.storage.save()

    def clear_issues(self) -> None:
        """Withdraw the repairs of the hub and its devices, but for the lasting ones."""
        self.monitor.issues.clear_all()
        for device in self.devices.values():
            device.issues.clear_all()
        for _, issues in self._skipped.values():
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
            self.storage.keep_only(self.entry.subentries)
            for subentry_id, (config, issues) in list(self._skipped.items()):
                if self._has_changed(subentry_id, config):
                    issues.clear_all()
                    del self._skipped[subentry_id]

            hub_device_id = self.register()
            # Devices on the line itself come first, as others may be behind them.
            for subentry in sorted(
                self.entry.subentries.values(), key=lambda s: CONF_VIA in s.data
            ):
                if subentry.subentry_id in self._skipped:
                    continue
                try:
                    await self._follow(subentry, hub_device_id)
                # Whatever is wrong with one device, the others must run.
                except Exception as err:  # noqa: BLE001
                    await self._skip(subentry, err)

    async def _skip(self, subentry: ConfigSubentry, error: Exception) -> None:
        subentry_id = subentry.subentry_id
        if device := self.devices.pop(subentry_id, None):
            await device.stop()
            await device.remove_entities()
        issues = IssueBoard(
            self.hass, self.entry.entry_id, subentry_id, lambda: subentry.title
        )
        self._skipped[subentry_id] = subentry.data, issues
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

    def _has_changed(self, subentry_id: str, config: Mapping[str, Any]) -> bool:
        """Tell whether a device was deleted, disabled or given other options."""
        subentry = self.entry.subentries.get(subentry_id)
        return not subentry or subentry.data != config or self._is_disabled(subentry_id)

    def _is_disabled(self, subentry_id: str) -> bool:
        registered = dr.async_get(self.hass).async_get_device_by_identifier(
            (DOMAIN, subentry_id), self.entry.entry_id
        )
        return registered is not None and registered.disabled

    def _outdated(self) -> list[DeviceCoordinator]:
        changed = {
            device.id
            for device in self.devices.values()
            if self._has_changed(device.id, device.config)
        }
        return [
            device
            for device in self.devices.values()
            if device.id in changed or device.config.get(CONF_VIA) in changed
        ]

    async def _stop(self, devices: list[DeviceCoordinator]) -> None:
        # Those behind another device may still need it for their last writes.
        for behind in (True, False):
            await asyncio.gather(
                *(d.stop() for d in devices if (CONF_VIA in d.config) is behind)
            )

    def register(self) -> str:
        """Put the hub into the device registry, and return its id there."""
        return (
            dr.async_get(self.hass)
            .async_get_or_create(
                config_entry_id=self.entry.entry_id,
                identifiers={(DOMAIN, self.entry.entry_id)},
                name=self.entry.title,
                model="RS-485 Hub",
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
        return MODELS[name]

    async def _follow(self, subentry: ConfigSubentry, hub_device_id: str) -> None:
        if self._is_disabled(subentry.subentry_id):
            return
        config = subentry.data
        running = self.devices.get(subentry.subentry_id)
        model = running.model if running else await self._load_model(config)
        link = self.link_via(config.get(CONF_VIA))
        if link is None or subentry.subentry_id not in self.entry.subentries:
            return  # The device that it is behind does not run, or it was removed.
        parent = (
            self.devices[config[CONF_VIA]].registry_entry
            if CONF_VIA in config
            else None
        )
        dr.async_get(self.hass).async_get_or_create(
            config_entry_id=self.entry.entry_id,
            config_subentry_id=subentry.subentry_id,
            identifiers={(DOMAIN, subentry.subentry_id)},
            name=subentry.title,
            manufacturer=model.manufacturer,
            model=model.name,
            via_device_id=parent.id if parent else hub_device_id,
        )
        if not running:
            device = DeviceCoordinator(self, subentry, model, link)
            self.devices[device.id] = device
            await device.start()
