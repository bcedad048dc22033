"""Move a device to another address or other line settings, without losing it."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from ..bus.errors import BusError, BusyError, NoReplyError
from ..bus.link import Place, Priority
from ..bus.sweep import Answer, probe
from ..config import place_config, place_of
from ..errors import failure, invalid
from ..models.model import Identity, Mobility, Step

if TYPE_CHECKING:
    from .coordinator import DeviceCoordinator

# Kept on disk while a move is under way: everywhere that the device can then be.
_ROUTE = "route"
# A device may take a moment to come up at its new place.
_ARRIVAL_WAITS = (0.05, 0.5, 1.0)


class Relocation:
    """The moves of one device."""

    def __init__(self, device: DeviceCoordinator) -> None:
        """Attach to a device."""
        self._device = device

    async def move(self, mobility: Mobility, target: Place) -> None:
        """Move the device and store its new place, or take it back and raise."""
        device = self._device
        async with device.commands.turn() as client, device.polling_paused():
            origin = client.place
            steps = await mobility.steps(client, origin, target)
            for step in steps:
                # Even where nothing else can be, this shows that the adapter copes.
                answer = await probe(client.link, step.place)
                if answer is not Answer.SILENT and not client.link.same_spot(
                    origin, step.place
                ):
                    raise invalid("place_taken", place=step.place)

            route = [origin, *(step.place for step in steps)]
            device.memory.data[_ROUTE] = [place_config(place) for place in route]
            await device.memory.save()
            await device.driver.authorised(
                lambda: self._travel(mobility, steps, origin)
            )
        device.update_config(place_config(target))

    async def _travel(
        self, mobility: Mobility, steps: Sequence[Step], origin: Place
    ) -> None:
        device = self._device
        passed = [origin]
        try:
            for step in steps:
                passed.append(step.place)
                if not await self._take(step):
                    raise failure("move_failed", device=device.name, place=origin)
        except Exception:
            with suppress(BusError):
                await self._retreat(mobility, passed)
            device.client = replace(device.client, place=origin)
            raise

    async def _retreat(self, mobility: Mobility, passed: Sequence[Place]) -> None:
        """Undo the writes, also one that would only take effect at a restart."""
        client = self._device.client.at(Priority.COMMAND)
        for here, back in zip(reversed(passed), reversed(passed[:-1]), strict=False):
            for step in await mobility.steps(client, here, back):
                await self._take(step._replace(place=back))
            client = self._device.client.at(Priority.COMMAND)

    async def _take(self, step: Step) -> bool:
        """Make one step's writes, and tell whether the device then is at its place."""
        device = self._device
        for request in step.requests:
            # The device may be gone from here before it has answered.
            with suppress(NoReplyError):
                await device.client.at(Priority.COMMAND).send(request)
            await device.driver.written(request)
        for wait in _ARRIVAL_WAITS:
            await asyncio.sleep(wait)
            identity = await self._identity_at(step.place, Priority.COMMAND)
            if identity and self._is_at(identity, step.place):
                device.client = replace(device.client, place=step.place)
                return True
        return False

    def _is_at(self, identity: Identity, place: Place) -> bool:
        return identity.address == place.address and (
            self._device.client.link.fixed_settings
            or identity.settings == place.settings
        )

    async def _identity_at(self, place: Place, priority: Priority) -> Identity | None:
        client = replace(self._device.client, place=place, priority=priority)
        try:
            return await self._device.model.examine(replace(client, exploring=True))
        except NoReplyError, BusyError:
            return None

    async def recover(self) -> Identity | None:
        """After a move that may not have ended, look wherever the device can be."""
        device = self._device
        route = [place_of(place) for place in device.memory.data.get(_ROUTE, ())]
        if not route:
            return None
        stored = place_of(device.config)
        for place in dict.fromkeys([stored, *reversed(route)]):
            if identity := await self._identity_at(place, Priority.BACKGROUND):
                device.client = replace(device.client, place=place)
                if place != stored:
                    await device.driver.relocated()
                    device.update_config(place_config(place))
                elif identity.fits(device.client):
                    del device.memory.data[_ROUTE]
                    device.memory.save_soon()
                return identity
        raise NoReplyError("no reply")
