"""The OM-121's behaviour: its lock, saving its settings, and its energy counters."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from typing import Any, override

from homeassistant.components.button import ButtonDeviceClass
from homeassistant.const import EntityCategory
from homeassistant.exceptions import HomeAssistantError

from ....bus.protocol import Request
from ....bus.registers import Span, holding
from ....const import LOGGER
from ....models import quantities as q
from ....models.device import Device
from ....models.driver import Driver
from ....models.form import Form
from ....models.points import ButtonPoint, Point, Poll
from .current_unit import CurrentThreshold
from .energy import EnergyCounter
from .energy_unit import EnergyUnitCheck, EnergyUnitForm, configured_unit
from .password import Lock, PasswordForm
from .protections import Protections
from .registers import (
    ACTIVE_ENERGY,
    CURRENT,
    CURRENT_LIMIT,
    PROTECTION,
    SETTINGS,
    STATUS,
    Command,
)

# Seconds without a change after which a burst of changes is saved.
_SAVE_DELAY = 5.0
_SAVE_RETRY = 60.0
_UNSAVED = "unsaved"
_SAVE_OR_RELOAD = (Command.SAVE_SETTINGS.request, Command.RELOAD_SETTINGS.request)


class Om121Driver(Driver):
    """One OM-121."""

    def __init__(self, device: Device) -> None:
        """Pick up what was kept from before the last restart."""
        super().__init__(device)
        self._protections = Protections(device, self._restart)
        self._threshold = CurrentThreshold(device)
        self.watched = self._needed()
        self._lock = Lock(device)
        self._work_due = asyncio.Event()
        self._save_at = 0.0
        self._unsaved: bool = device.memory.data.get(_UNSAVED, False)
        if self._unsaved:
            device.issues.report("unsaved_settings")
        self._unit_check = EnergyUnitCheck(device)
        self._active = EnergyCounter(
            device,
            "active_energy",
            ACTIVE_ENERGY,
            q.ENERGY,
            Command.RESET_ACTIVE_ENERGY,
        )
        self._reactive = EnergyCounter(
            device,
            "reactive_energy",
            holding(24, 2),
            q.REACTIVE_ENERGY,
            Command.RESET_REACTIVE_ENERGY,
        )

    def _needed(self) -> Mapping[Poll, Sequence[Span]]:
        """Return what the warnings need, so that they do not depend on entities."""
        needed = {Poll.SETTING: [PROTECTION, *self._protections.settings]}
        if self._protections.needs_status:
            needed[Poll.MEASUREMENT] = [STATUS]
        if self.device.image.get(CURRENT_LIMIT) == (1,):
            needed[Poll.SETTING] += self._threshold.settings
            needed[Poll.MEASUREMENT].append(CURRENT)
        return needed

    @override
    def points(self) -> Iterable[Point]:
        """Return what depends on the options or on the driver's state."""
        restart = ButtonPoint(
            key="restart",
            press=lambda _: self._restart(),
            device_class=ButtonDeviceClass.RESTART,
            entity_category=EntityCategory.CONFIG,
            entity_registry_enabled_default=False,
        )
        return (
            *self._active.points,
            *self._reactive.points,
            self._threshold.point,
            restart,
        )

    @override
    def forms(self) -> Iterable[Form]:
        """Return the pages on the password and the units."""
        unit = configured_unit(self.device.config)
        return (
            PasswordForm(self.device, self._lock, self.written),
            EnergyUnitForm(unit),
            self._threshold.form(),
        )

    @override
    async def connected(self) -> None:
        """Prepare the counters for the first poll."""
        self._unit_check.interrupt()
        self._threshold.interrupt()
        for counter in (self._active, self._reactive):
            await counter.connected()

    @override
    async def polled(self, fresh: Set[Span]) -> None:
        """Judge the counters, and check the units and the protections."""
        for counter in (self._active, self._reactive):
            if counter.span in fresh:
                counter.take(self.device.image.unsigned(counter.span))
        self._unit_check.polled(fresh)
        self._protections.polled(fresh)
        if (needed := self._needed()) != self.watched:
            self.watched = needed
            self.device.points_changed()
        await self._threshold.polled(fresh)

    @override
    async def authorised(self, writes: Callable[[], Awaitable[None]]) -> None:
        """Unlock the device around the writes, if it is protected."""
        try:
            await self._lock.run(writes)
        finally:
            self._work_due.set()
            await self._store_unsaved(self._unsaved)

    @property
    @override
    def is_unlocked(self) -> bool:
        """Whether locking it again has not worked yet."""
        return self._lock.left_open

    @override
    async def before_write(self, request: Request) -> None:
        """Store the need to save first, so that it survives a crash."""
        if request.writes_to(SETTINGS):
            await self._store_unsaved(True)

    @override
    async def written(self, request: Request) -> None:
        """Note whether the device holds settings that a power cut would lose."""
        for counter in (self._active, self._reactive):
            counter.written(request)
        if request.writes_to(SETTINGS):
            self._save_at = self.device.hass.loop.time() + _SAVE_DELAY
            self._work_due.set()
            await self._set_unsaved(unsaved=True)
        elif request in _SAVE_OR_RELOAD:
            await self._set_unsaved(unsaved=False)

    @override
    async def written_by_client(self, request: Request) -> None:
        """Save nothing: that would use the password on a client's behalf."""
        for counter in (self._active, self._reactive):
            counter.written(request)

    @override
    async def maybe_written(self, request: Request) -> None:
        """Assume that a change has arrived, but not that a save has."""
        if request not in _SAVE_OR_RELOAD:
            await self.written(request)

    @override
    async def relocated(self) -> None:
        """Save the new place, or the next power cut would lose the device."""
        await self._set_unsaved(unsaved=True)

    async def _set_unsaved(self, *, unsaved: bool) -> None:
        if not unsaved:
            self.device.issues.clear("unsaved_settings")
        self._unsaved = unsaved
        await self._store_unsaved(unsaved)

    async def _store_unsaved(self, unsaved: bool) -> None:
        memory = self.device.memory
        if unsaved != memory.data.get(_UNSAVED, False):
            memory.data[_UNSAVED] = unsaved
            await memory.save()

    @override
    async def run(self) -> None:
        """Save after a burst of changes, and lock a device that was left open."""
        loop = self.device.hass.loop
        while True:
            self._work_due.clear()
            if self._lock.left_open:
                await self._relock()
            if self._unsaved and loop.time() >= self._save_at:
                self._save_at = loop.time() + _SAVE_RETRY
                await self._try_to_save()
            pending = self._lock.left_open or self._unsaved
            with suppress(TimeoutError):
                async with asyncio.timeout(1 if pending else None):
                    await self._work_due.wait()

    @override
    async def close(self) -> None:
        """Leave the device saved and locked."""
        if self._unsaved:
            await self._try_to_save()
        if self._lock.left_open:
            await self._relock()

    async def _relock(self) -> None:
        with suppress(HomeAssistantError):
            await self.device.commands.run(lambda _: self._lock.close())

    async def _save(self) -> None:
        await self.device.commands.send(Command.SAVE_SETTINGS.request, repeatable=True)

    async def _try_to_save(self) -> None:
        try:
            await self._save()
        except HomeAssistantError as err:
            LOGGER.debug("Settings of %r are not saved yet: %s", self.device.name, err)
            self.device.issues.report("unsaved_settings")

    async def _restart(self) -> None:
        if self._unsaved:
            await self._save()
        await self.device.commands.send(Command.RESTART.request)

    @override
    def diagnostics(self) -> Mapping[str, Any]:
        """Return the energy unit as measured."""
        return {"measured_wh_per_count": self._unit_check.watt_hours_per_count}
