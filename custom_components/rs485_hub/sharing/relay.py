"""Carry out a client's read or write on the line, under the device's guard."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..bus.client import Client, Health
from ..bus.errors import (
    BusError,
    ExceptionCode,
    NoReplyError,
    RefusedError,
    WithdrawnError,
)
from ..bus.link import Priority
from ..bus.protocol import Request
from ..bus.registers import Span
from ..const import DOMAIN
from ..coordinator import DeviceCoordinator
from ..errors import HubError
from ..hub import Hub
from .access import Access, Directory
from .frames import Call, encode_values
from .settings import SharingSettings, Unit

# Seconds from a request's arrival. Most clients give up after three.
_WRITE_DEADLINE = 2.0
_READ_DEADLINE = 5.0
# A relay's contact can show a moment after its command is acknowledged.
_SETTLE_TIME = 0.3


class DeniedError(RefusedError):
    """We refuse a request ourselves."""

    def __init__(self, code: int, reason: str) -> None:
        """Keep what is logged."""
        super().__init__(code)
        self.reason = reason


class Relay:
    """Passes requests on in the line's spare time, so that clients take turns."""

    def __init__(self, hub: Hub, settings: SharingSettings) -> None:
        """Start with no device identified."""
        self.settings = settings
        self._hub = hub
        self._directory = Directory(hub, lambda: self.settings)
        self._loop = hub.hass.loop

    async def answer(
        self, unit_id: int, call: Call, arrived: float, is_connected: Callable[[], bool]
    ) -> bytes:
        """Return the reply's PDU, or raise a BusError."""
        deadline = arrived + (_WRITE_DEADLINE if call.write else _READ_DEADLINE)

        def is_in_time() -> bool:
            return is_connected() and self._loop.time() < deadline

        async def attempt() -> bytes:
            unit = self._unit(unit_id, call)
            async with asyncio.timeout_at(deadline):
                access = await self._directory.access(unit, call.span)
            _check(access, call)
            client = replace(
                access.client,
                priority=Priority.BACKGROUND,
                # What a client asks in vain says nothing about the device's health.
                health=Health(),
                is_wanted=lambda: (
                    is_in_time()
                    and access.is_free
                    and not (call.write and access.is_unlocked)
                    and self.settings.units.get(unit_id) == [unit]
                ),
            )
            try:
                if call.write:
                    write = _write(access, client, call.write, call)
                    return await self._to_its_end(write)
                async with asyncio.timeout_at(deadline):
                    values = await _read(access, client, call.span)
                return encode_values(call.span, values)
            finally:
                if access.stranger:
                    access.stranger.note(client.health)

        with suppress(TimeoutError):
            while is_in_time():
                # A command or new settings have come first; try again after those.
                with suppress(WithdrawnError):
                    return await attempt()
        raise NoReplyError("not in time")

    async def _to_its_end(self, write: Coroutine[Any, Any, bytes]) -> bytes:
        """Let a write outlast its client, as only the line knows if it was sent."""
        task = self._hub.entry.async_create_background_task(
            self._hub.hass, write, f"{DOMAIN} client's write"
        )
        # Its failure may have nobody left to be told.
        task.add_done_callback(lambda _: task.cancelled() or task.exception())
        await asyncio.wait([task])
        return task.result()

    def _unit(self, unit_id: int, call: Call) -> Unit:
        units = self.settings.units.get(unit_id, ())
        if len(units) != 1:
            who = "several devices have" if units else "no device has"
            raise DeniedError(ExceptionCode.GATEWAY_NO_PATH, f"{who} unit id {unit_id}")
        if call.write and not units[0].writable:
            raise DeniedError(
                ExceptionCode.ILLEGAL_FUNCTION, f"unit {unit_id} is read-only"
            )
        return units[0]


def _check(access: Access, call: Call) -> None:
    try:
        for guard in access.guards:
            if call.write:
                guard.check_write(call.span, call.values)
            else:
                guard.check_read(call.span)
    except HubError as err:
        why = f"{call.span} of the device at {access.client.place} is guarded"
        raise DeniedError(ExceptionCode.ILLEGAL_ADDRESS, why) from err
    if call.write and access.is_unlocked:
        why = f"the device at {access.client.place} is not yet locked again"
        raise DeniedError(ExceptionCode.BUSY, why)


async def _read(access: Access, client: Client, span: Span) -> list[int]:
    guard = min(access.guards, key=lambda one: one.read_limit(span.space, client))
    return await guard.read(span, client, secret=access.is_unknown)


async def _write(access: Access, client: Client, request: Request, call: Call) -> bytes:
    """Send a write once, without any password of ours, and have the entities follow."""
    device = access.device
    try:
        reply = await client.send(replace(request, secret=access.is_unknown))
    except WithdrawnError, RefusedError:
        raise
    except BusError:
        # It may have arrived, or still be on its way over a network.
        if device:
            device.written_by_number(call.span, ())
            await _follow_up(device, request)
        await client.link.withdraw_writes()
        raise
    if device:
        device.written_by_number(call.span, call.values)
        await _follow_up(device, request)
        await _read_back(device, call.span)
    return reply


async def _read_back(device: DeviceCoordinator, written: Span) -> None:
    points = [
        part
        for point in device.points.values()
        for part in (point, *point.parts)
        if any(map(written.overlaps, part.needed))
    ]
    settings = [span for point in points for span in point.settings]
    with suppress(BusError):
        batch = device.poller.batch_now(points, settings)
        await device.poller.refresh(batch, Priority.POLL)


async def _follow_up(device: DeviceCoordinator, request: Request) -> None:
    # A write can change more than its own registers.
    device.poller.live.poll_soon(_SETTLE_TIME)
    device.poller.settings.poll_soon(1.0)
    await device.driver.written_by_client(request)
