"""Move a device to another address or other line settings, without losing it."""

import asyncio
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ..bus.client import Client
from ..bus.errors import BusError, BusyError, Fault, NoReplyError, RefusedError
from ..bus.link import Place, Priority
from ..bus.protocol import Request
from ..bus.sweep import PATIENT_TIMEOUT, Answer
from ..catalog import find_answer
from ..config import place_config, place_of
from ..errors import failure, invalid
from ..models.device import Memory
from ..models.driver import Driver
from ..models.model import Identity, Mobility, Model, Step
from .connection import Connection
from .subentry import DeviceSubentry

# Kept on disk while a move is under way: everywhere that the device can then be.
_ROUTE = "route"
# A device may take a moment to come up at its new place.
_ARRIVAL_WAITS = (0.05, 0.5, 1.0)
_RESTART_WAITS = (0.5, 1.0, 2.0, 4.0)


class _Leg(NamedTuple):
    """One step of a move and its undoing, planned before anything is written."""

    there: Step
    back: Step


class Relocation:
    """The moves of one device."""

    def __init__(
        self,
        subentry: DeviceSubentry,
        model: Model,
        connection: Connection,
        driver: Driver,
        memory: Memory,
    ) -> None:
        """Take the memory in which an unfinished move is kept."""
        self._subentry = subentry
        self._model = model
        self._connection = connection
        self._driver = driver
        self._memory = memory

    async def move(
        self,
        mobility: Mobility,
        target: Place,
        taken: Collection[Place],
        *,
        restart: bool,
    ) -> None:
        """Move the device, avoiding taken places; on failure, undo that and raise."""
        client = self._connection.client.at(Priority.COMMAND)
        legs = await self._plan(mobility, client, target, taken)
        # One model's address register is another's command to erase its counters.
        identity = await self._model.examine(client)
        if identity is None or not (identity.fits(client) or self.route):
            raise failure("not_that_model", place=client.place, model=self._model.name)
        places = [client.place, *(leg.there.place for leg in legs)]
        self._memory.data[_ROUTE] = {
            "places": [place_config(place) for place in places],
            "serial_number": identity.serial_number,
        }
        await self._memory.save()
        if restart and mobility.restart:
            await self._apply_with_restart(legs, mobility.commit, mobility.restart)
        else:
            await self._driver.authorised(lambda: self._apply(legs, mobility))

    async def _plan(
        self,
        mobility: Mobility,
        client: Client,
        target: Place,
        taken: Collection[Place],
    ) -> list[_Leg]:
        origin = client.place
        legs = []
        steps = await mobility.steps(client, origin, target)
        for before, step in pairwise([Step((), origin), *steps]):
            # Even where nothing else can be, this shows that the adapter copes.
            answers = await self._answer_at(step.place) is not None
            if any(client.link.same_spot(step.place, other) for other in taken) or (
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
        route = self._memory.data.get(_ROUTE)
        return [place_of(place) for place in route["places"]] if route else []

    async def _apply(self, legs: Sequence[_Leg], mobility: Mobility) -> None:
        origin = legs[0].back.place
        begun: list[_Leg] = []
        try:
            for leg in legs:
                await self._send(leg.there.requests, leg.back.place)
                begun.append(leg)
                if not await self._answers_at(leg.there.place):
                    await self._require_not_waiting(mobility, leg)
                    raise NoReplyError("not at its new place")
            await self._commit(mobility.commit)
        except BusError as err:
            if not await self._undo(begun):
                last = begun[-1].there.place
                raise failure(
                    "move_lost", device=self._subentry.name, old=origin, new=last
                ) from err
            if isinstance(err, RefusedError):
                raise
            raise failure(
                "move_failed", device=self._subentry.name, place=origin
            ) from err

    async def _require_not_waiting(self, mobility: Mobility, leg: _Leg) -> None:
        """Leave a stored address be, with the route on which the device is found."""
        if mobility.may_wait_for_power:
            identity = await self._identity_at(leg.back.place, Priority.COMMAND)
            if identity and identity.address == leg.there.place.address:
                raise failure(
                    "move_pending", device=self._subentry.name, address=identity.address
                )

    async def _apply_with_restart(
        self, legs: Sequence[_Leg], commit: Request | None, restart: Request
    ) -> None:
        """Write every change at the old place, and have the device start at the new."""
        origin, target = legs[0].back.place, legs[-1].there.place

        async def go() -> None:
            await self._send([r for leg in legs for r in leg.there.requests], origin)
            await self._commit(commit)
            await self._send([restart], origin)
            if not await self._answers_at(target, _RESTART_WAITS):
                raise NoReplyError("not at its new place")

        async def undo() -> None:
            await self._send([r for leg in legs for r in leg.back.requests], origin)
            await self._commit(commit)
            if not await self._answers_at(origin):
                raise NoReplyError("not at its old place")

        try:
            await self._driver.authorised(go)
        except BusError as err:
            try:
                # The restart has locked a protected device again.
                await self._driver.authorised(undo)
            except BusError:
                raise failure(
                    "move_lost", device=self._subentry.name, old=origin, new=target
                ) from err
            if isinstance(err, RefusedError):
                raise
            raise failure(
                "move_ignored", device=self._subentry.name, place=origin
            ) from err

    async def _commit(self, commit: Request | None) -> None:
        if commit:
            await self._connection.client.at(Priority.COMMAND).send(commit, attempts=3)
            await self._driver.written(commit)

    async def _undo(self, begun: Sequence[_Leg]) -> bool:
        """Undo the steps, and tell whether the device is back where it started."""
        for leg in reversed(begun):
            # It may be at the new place without our hearing it, or still at the old
            # one with a change that waits for its next restart.
            for place in (leg.there.place, leg.back.place):
                with suppress(BusError):
                    if await self._has_stranger(place):
                        continue
                    await self._send(leg.back.requests, place)
                    if await self._answers_at(leg.back.place):
                        break
            else:
                return False
        return True

    async def _answer_at(self, place: Place) -> Answer | None:
        client = self._connection.client
        timeout = max(PATIENT_TIMEOUT, client.manners.timeout)
        return await find_answer(replace(client, place=place, timeout=timeout))

    async def _has_stranger(self, place: Place) -> bool:
        """Tell whether something answers at a place that may be another device."""
        if await self._identity_at(place, Priority.COMMAND):
            return False
        answer = await self._answer_at(place)
        # One damaged reply at a time can be the device's own, at the wrong parity.
        return answer is not None and answer.fault is not Fault.CHECKSUM

    async def _send(self, requests: Sequence[Request], place: Place) -> None:
        client = replace(
            self._connection.client, place=place, priority=Priority.COMMAND
        )
        for request in requests:
            # The device may be gone from here before it has answered.
            with suppress(NoReplyError):
                await client.send(request)
            await self._driver.written(request)

    async def _answers_at(
        self, place: Place, waits: Sequence[float] = _ARRIVAL_WAITS
    ) -> bool:
        """Tell whether the device is at a place, and if so, talk to it there."""
        fixed_settings = self._connection.client.link.fixed_settings
        for wait in waits:
            await asyncio.sleep(wait)
            identity = await self._identity_at(place, Priority.COMMAND)
            if (
                identity
                and identity.address == place.address
                and (fixed_settings or identity.settings == place.settings)
            ):
                self._connection.client = replace(self._connection.client, place=place)
                return True
        return False

    async def _identity_at(self, place: Place, priority: Priority) -> Identity | None:
        client = replace(self._connection.client, place=place, priority=priority)
        try:
            return await self._model.examine(replace(client, exploring=True))
        except NoReplyError, BusyError:
            return None

    async def recover(self) -> Identity | None:
        """After a move that may not have ended, look wherever the device can be."""
        if not (route := self.route):
            return None
        serial_number = self._memory.data[_ROUTE]["serial_number"]
        stored = place_of(self._subentry.config)
        taken = self._subentry.other_places()
        for place in dict.fromkeys([stored, *reversed(route)]):
            if any(
                self._connection.client.link.same_spot(place, other) for other in taken
            ):
                continue
            identity = await self._identity_at(place, Priority.BACKGROUND)
            if identity is None or (
                place != stored and identity.serial_number != serial_number
            ):
                continue
            self._connection.client = replace(self._connection.client, place=place)
            if place != stored:
                await self._driver.relocated()
                self._subentry.update_config(place_config(place))
            elif identity.fits(self._connection.client):
                del self._memory.data[_ROUTE]
                self._memory.save_soon()
            return identity
        raise NoReplyError("no reply")
