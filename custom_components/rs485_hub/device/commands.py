"""A device's writes: one at a time, checked before and confirmed after."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any

from homeassistant.exceptions import HomeAssistantError

from ..bus.client import Client
from ..bus.errors import BusError, LinkDownError, NoReplyError
from ..bus.link import Priority
from ..bus.protocol import Request
from ..errors import failure, translated_bus_errors
from ..models.points import WritablePoint
from .schedule import Batch

if TYPE_CHECKING:
    from .coordinator import DeviceCoordinator

# A relay's contact can show a moment after its command is acknowledged.
_CONFIRMATION_WAITS = (0.0, 0.1, 0.15)


class Commander:
    """Sends what the user asked for, and nothing else."""

    def __init__(self, device: DeviceCoordinator) -> None:
        """Attach to a device."""
        self._device = device
        self._lock = asyncio.Lock()

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[Client]:
        """Have the device to oneself. Errors come out translated."""
        self._require_online()
        async with self._lock:
            self._require_online()
            with translated_bus_errors(self._device.name):
                yield self._client

    async def drain(self) -> None:
        """Wait for the commands under way."""
        async with self._lock:
            return

    @property
    def _client(self) -> Client:
        return self._device.client.at(Priority.COMMAND)

    def _require_online(self) -> None:
        if not self._device.online:
            raise failure("device_offline", device=self._device.name)

    async def send(
        self,
        request: Request,
        *,
        repeatable: bool = False,
        took_effect: Callable[[Client], Awaitable[bool]] | None = None,
    ) -> None:
        """Send a write that no entity reads back, and check its effect if we can."""
        device = self._device

        async def write() -> None:
            try:
                await self._client.send(request, attempts=2 if repeatable else 1)
            except NoReplyError as err:
                raise failure("command_unconfirmed", device=device.name) from err
            await device.driver.written(request)
            if took_effect:
                await self._await_effect(lambda: took_effect(self._client))

        async with self.turn():
            try:
                await device.driver.authorised(write)
            finally:
                device.poller.settings.hurry()

    async def set(self, point: WritablePoint, value: Any) -> None:
        """Give a point a value, and show what the device then reports."""
        device = self._device
        request = point.write(value)
        try:
            async with self.turn():
                if await self._needs_writing(point, value, request):
                    await device.driver.authorised(lambda: self._write(point, request))
            if point.settle_time and point.reads:
                await asyncio.sleep(point.settle_time)
                with translated_bus_errors(device.name):
                    await self._await_effect(lambda: self._shows(point, request))
        except HomeAssistantError:
            # It may be in another mode than we knew, or hold the value after all.
            device.poller.settings.hurry()
            raise

    async def _needs_writing(
        self, point: WritablePoint, value: Any, request: Request
    ) -> bool:
        # The image may be minutes old, so ask before a decision rests on it.
        if point.checked_against or (point.stored and self._holds(point, request)):
            batch = Batch.of([point], point.checked_against)
            await self._device.poller.refresh(batch, Priority.COMMAND)
            for span in batch.spans & self._device.poller.reader.missed.keys():
                raise self._device.poller.reader.missed[span]
        if point.check:
            point.check(self._device, value)
        return not (point.stored and self._holds(point, request))

    async def _write(self, point: WritablePoint, request: Request) -> None:
        driver = self._device.driver
        try:
            await self._deliver(point, request)
        except NoReplyError, LinkDownError:
            # It may have arrived all the same.
            with suppress(BusError):
                await driver.written(request)
            raise
        await driver.written(request)
        if point.reads and not point.settle_time:
            await self._await_effect(lambda: self._shows(point, request))

    async def _deliver(self, point: WritablePoint, request: Request) -> None:
        try:
            await self._client.send(request)
        except NoReplyError as err:
            # Only the reply may have been lost.
            if not point.reads:
                raise failure("command_unconfirmed", device=self._device.name) from err
            if not await self._shows(point, request):
                await self._client.send(request)

    async def _await_effect(self, is_shown: Callable[[], Awaitable[bool]]) -> None:
        for wait in _CONFIRMATION_WAITS:
            await asyncio.sleep(wait)
            if await is_shown():
                return
        raise failure("write_ignored", device=self._device.name)

    async def _shows(self, point: WritablePoint, request: Request) -> bool:
        """Read a point back, and tell whether it has what a request writes."""
        batch = Batch.of([point])
        fresh = await self._device.poller.refresh(batch, Priority.COMMAND)
        return fresh == batch.spans and self._holds(point, request)

    def _holds(self, point: WritablePoint, request: Request) -> bool:
        image = self._device.image
        needed = point.reads + point.settings
        if not point.reads or not all(span in image for span in needed):
            return False
        value = point.value(image)
        return value is not None and point.write(value) == request
