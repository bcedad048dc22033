"""Move a device to another address or other line settings, without losing it."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from ..bus.client import Client
from ..bus.errors import BusError, BusyError, NoReplyError, RefusedError
from ..bus.link import Place, Priority
from ..bus.protocol import Request
from ..bus.sweep import Answer, probe
from ..config import place_config, place_of, places_taken
from ..const import CONF_VIA
from ..errors import failure, invalid
from ..models.model import Identity, Mobility, Step

if TYPE_CHECKING:
    from ..coordinator import DeviceCoordinator

# Kept on disk while a move is under way: everywhere that the device can then be.
_ROUTE = "route"
# A device may take a moment to come up at its new place.
_ARRIVAL_WAITS = (0.05, 0.5, 1.0)
_RESTART_WAITS = (0.5, 1.0, 2.0, 4.0)


class _Leg(NamedTuple):
    """One step and the way back, worked out while the device still answers."""

    there: Step
    back: Step


class Relocation:
    """The moves of one device."""

    def __init__(self, device: DeviceCoordinator) -> None:
        """Attach to a device."""
        self._device = device

    async def move(
        self, mobility: Mobility, target: Place, *, restart: bool = False
    ) -> None:
        """Move the device and store its new place, or take it back and raise."""
        device = self._device

        async def work(client: Client) -> None:
            async with device.polling_paused():
                legs = await self._plan(mobility, client, target)
                places = [client.place, *(leg.there.place for leg in legs)]
                device.memory.data[_ROUTE] = {
                    "places": [place_config(place) for place in places],
                    "serial_number": device.identity and device.identity.serial_number,
                }
                await device.memory.save()
                if restart and mobility.restart:
                    await self._travel_by_restart(
                        legs, mobility.commit, mobility.restart
                    )
                else:
                    await device.driver.authorised(
                        lambda: self._travel(legs, mobility.commit)
                    )
            device.update_config(place_config(target))

        await device.commands.run(work)

    async def _plan(
        self, mobility: Mobility, client: Client, target: Place
    ) -> list[_Leg]:
        origin = client.place
        legs = []
        steps = await mobility.steps(client, origin, target)
        for before, step in pairwise([Step((), origin), *steps]):
            # Even where nothing else can be, this shows that the adapter copes.
            answers = await probe(client.link, step.place) is not Answer.SILENT
            if self._is_claimed(step.place) or (
                answers and not client.link.same_spot(origin, step.place)
            ):
                raise invalid("place_taken", place=step.place)
            undoing = await mobility.steps(client, step.place, before.place)
            requests = [request for undo in undoing for request in undo.requests]
            legs.append(_Leg(step, Step(requests, before.place)))
        return legs

    @property
    def route(self) -> list[Place]:
        """Everywhere that the device can be, while a move has not ended."""
        route = self._device.memory.data.get(_ROUTE)
        return [place_of(place) for place in route["places"]] if route else []

    def _is_claimed(self, place: Place) -> bool:
        """Tell whether another device is there, or may have strayed there."""
        device, link = self._device, self._device.client.link
        claimed = places_taken(device.entry, device.config.get(CONF_VIA), device.id)
        for other in device.entry.runtime_data.devices.values():
            if other is not device and other.client.link is link:
                claimed += (other.client.place, *other.relocation.route)
        return any(link.same_spot(place, other) for other in claimed)

    async def _travel(self, legs: Sequence[_Leg], commit: Request | None) -> None:
        device = self._device
        origin = legs[0].back.place
        begun: list[_Leg] = []
        try:
            for leg in legs:
                await self._send(leg.there.requests, leg.back.place)
                begun.append(leg)
                if not await self._arrives_at(leg.there.place):
                    raise NoReplyError("not at its new place")
            await self._commit(commit)
        except BusError as err:
            if not await self._retreat(begun):
                last = begun[-1].there.place
                raise failure(
                    "move_lost", device=device.name, old=origin, new=last
                ) from err
            if isinstance(err, RefusedError):
                raise
            raise failure("move_failed", device=device.name, place=origin) from err

    async def _travel_by_restart(
        self, legs: Sequence[_Leg], commit: Request | None, restart: Request
    ) -> None:
        """Write every change at the old place, and have the device start at the new."""
        device = self._device
        origin, target = legs[0].back.place, legs[-1].there.place

        async def go() -> None:
            await self._send([r for leg in legs for r in leg.there.requests], origin)
            await self._commit(commit)
            await self._send([restart], origin)
            if not await self._arrives_at(target, _RESTART_WAITS):
                raise NoReplyError("not at its new place")

        async def undo() -> None:
            await self._send([r for leg in legs for r in leg.back.requests], origin)
            await self._commit(commit)
            if not await self._arrives_at(origin):
                raise NoReplyError("not at its old place")

        try:
            await device.driver.authorised(go)
        except BusError as err:
            try:
                # The restart has locked a protected device again.
                await device.driver.authorised(undo)
            except BusError:
                raise failure(
                    "move_lost", device=device.name, old=origin, new=target
                ) from err
            if isinstance(err, RefusedError):
                raise
            raise failure("move_ignored", device=device.name, place=origin) from err

    async def _commit(self, commit: Request | None) -> None:
        if commit:
            await self._device.client.at(Priority.COMMAND).send(commit, attempts=3)
            await self._device.driver.written(commit)

    async def _retreat(self, begun: Sequence[_Leg]) -> bool:
        """Undo the steps, and tell whether the device is back where it started."""
        for leg in reversed(begun):
            # It may be at the new place without our hearing it, or still at the old
            # one with a change that waits for its next restart.
            for place in (leg.there.place, leg.back.place):
                with suppress(BusError):
                    await self._send(leg.back.requests, place)
                    if await self._arrives_at(leg.back.place):
                        break
            else:
                return False
        return True

    async def _send(self, requests: Sequence[Request], place: Place) -> None:
        client = replace(self._device.client, place=place, priority=Priority.COMMAND)
        for request in requests:
            # The device may be gone from here before it has answered.
            with suppress(NoReplyError):
                await client.send(request)
            await self._device.driver.written(request)

    async def _arrives_at(
        self, place: Place, waits: Sequence[float] = _ARRIVAL_WAITS
    ) -> bool:
        """Tell whether the device is at a place, and if so, talk to it there."""
        device = self._device
        fixed_settings = device.client.link.fixed_settings
        for wait in waits:
            await asyncio.sleep(wait)
            identity = await self._identity_at(place, Priority.COMMAND)
            if (
                identity
                and identity.address == place.address
                and (fixed_settings or identity.settings == place.settings)
            ):
                device.client = replace(device.client, place=place)
                return True
        return False

    async def _identity_at(self, place: Place, priority: Priority) -> Identity | None:
        client = replace(self._device.client, place=place, priority=priority)
        try:
            return await self._device.model.examine(replace(client, exploring=True))
        except NoReplyError, BusyError:
            return None

    async def recover(self) -> Identity | None:
        """After a move that may not have ended, look wherever the device can be."""
        device = self._device
        if not (route := self.route):
            return None
        serial_number = device.memory.data[_ROUTE]["serial_number"]
        stored = place_of(device.config)
        taken = places_taken(device.entry, device.config.get(CONF_VIA), device.id)
        for place in dict.fromkeys([stored, *reversed(route)]):
            if any(device.client.link.same_spot(place, other) for other in taken):
                continue
            identity = await self._identity_at(place, Priority.BACKGROUND)
            if identity is None or (
                place != stored and identity.serial_number != serial_number
            ):
                continue
            device.client = replace(device.client, place=place)
            if place != stored:
                await device.driver.relocated()
                device.update_config(place_config(place))
            elif identity.fits(device.client):
                del device.memory.data[_ROUTE]
                device.memory.save_soon()
            return identity
        raise NoReplyError("no reply")
