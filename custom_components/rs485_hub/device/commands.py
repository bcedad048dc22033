"""A device's writes: one at a time, checked before and confirmed after."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from homeassistant.exceptions import HomeAssistantError

from ..bus.client import Client
from ..bus.errors import (
    AlteredWriteError,
    BusError,
    GarbledReplyError,
    LinkDownError,
    NoReplyError,
)
from ..bus.link import Priority
from ..bus.protocol import EXCEPTION_FLAG, Request
from ..bus.registers import Span
from ..const import DOMAIN, LOGGER
from ..errors import HubError, failure, translated_bus_errors
from ..models.driver import Driver
from ..models.points import Point, WritablePoint
from .connection import Connection
from .poller import Poller
from .read_back import ReadBack
from .shared_registers import SharedWrites
from .subentry import DeviceSubentry

# A relay's contact can show a moment after its command is acknowledged.
_CONFIRMATION_WAITS = (0.0, 0.1, 0.15)
# For a device that has answered "accepted, working".
_LONG_CONFIRMATION_WAITS = (*_CONFIRMATION_WAITS, 0.25, 0.5, 1.0, 1.0, 2.0)
_MOST_FAILURES = 8


class Commander:
    """Runs a device's commands one at a time."""

    def __init__(
        self,
        subentry: DeviceSubentry,
        connection: Connection,
        driver: Driver,
        poller: Poller,
    ) -> None:
        """Take the driver that follows writes up, and the poller that reads back."""
        self._subentry = subentry
        self._connection = connection
        self._driver = driver
        self._poller = poller
        self._lock = asyncio.Lock()
        # The last write to each place, which overrules an earlier one's read-back.
        self._last_writes: dict[Span | None, Request] = {}
        self._read_back = ReadBack(connection, poller)
        self._shared = SharedWrites(subentry, connection, poller)

    async def run[T](self, work: Callable[[Client], Awaitable[T]]) -> T:
        """Run work with no other command in between, and translate its errors.

        Once it has begun it runs to its end, even if the caller is cancelled.
        """
        self._require_online()
        await self._lock.acquire()
        task = self._subentry.hass.async_create_task(
            self._run_and_unlock(work), f"{DOMAIN} command"
        )
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            task.add_done_callback(self._log_failure)
            raise
        return task.result()

    async def _run_and_unlock[T](self, work: Callable[[Client], Awaitable[T]]) -> T:
        try:
            self._require_online()
            with translated_bus_errors(self._subentry.name):
                return await work(self._client)
        except HubError as err:
            if not await self._client.link.withdraw_writes():
                raise failure("write_in_transit", device=self._subentry.name) from err
            raise
        finally:
            self._lock.release()

    def _log_failure(self, task: asyncio.Task[Any]) -> None:
        if not task.cancelled() and (error := task.exception()):
            LOGGER.warning(
                "A command to %r failed after its caller had stopped waiting: %s",
                self._subentry.name,
                error,
            )

    @property
    def is_running(self) -> bool:
        """Whether a command is under way."""
        return self._lock.locked()

    async def drain(self) -> None:
        """Wait for the commands under way."""
        async with self._lock:
            return

    @property
    def _client(self) -> Client:
        return self._connection.client.at(Priority.COMMAND)

    def _require_online(self) -> None:
        # Commands go first, so a queue of them would keep polls from noticing a loss.
        health = self._connection.client.health
        just_failed = self._subentry.hass.loop.time() - health.last_failure < 1
        if not self._connection.online or (
            just_failed and health.failures_in_a_row >= _MOST_FAILURES
        ):
            raise failure("device_offline", device=self._subentry.name)

    async def send(
        self,
        request: Request,
        *,
        repeatable: bool = False,
        took_effect: Callable[[Client], Awaitable[bool]] | None = None,
    ) -> None:
        """Send a write that no entity reads back, and check its effect if we can."""

        async def write() -> None:
            reply = await self._send(request, repeatable=repeatable)
            if took_effect:
                await self._await_effect(lambda: took_effect(self._client), reply)

        async def work(_: Client) -> None:
            try:
                await self._driver.authorised(write)
            finally:
                self._poller.settings.poll_soon()

        await self.run(work)

    async def _send(self, request: Request, *, repeatable: bool) -> bytes:
        deliver = partial(self._client.send, request, 2 if repeatable else 1)
        try:
            return await self._write(request, deliver)
        except AlteredWriteError:
            raise
        except NoReplyError as err:
            raise self._unconfirmed(err) from err

    async def operate(
        self, point: Point, requests: Sequence[Request], *, repeatable: bool = False
    ) -> None:
        """Send writes that a device may take its time over, and read a point once."""

        async def write() -> None:
            for request in requests:
                await self._send(request, repeatable=repeatable)

        async def work(_: Client) -> None:
            try:
                await self._driver.authorised(write)
            except HomeAssistantError, BusError:
                # The writes before the one that failed have taken effect.
                self._poller.live.poll_soon()
                raise
            with suppress(BusError):
                await self._poller.read_now([point, *point.parts])

        await self.run(work)

    async def set(
        self,
        point: WritablePoint,
        value: Any,
        on_acknowledged: Callable[[], None] = lambda: None,
        first: Sequence[Request] = (),
    ) -> None:
        """Give a point a value, after any other writes, and show what it then has."""
        request = point.write(value)

        async def write() -> None:
            for earlier in first:
                await self._send(earlier, repeatable=bool(point.reads))
            await self._write_point(point, value, request)

        async def work(_: Client) -> None:
            with self._settings_read_after_error():
                if await self._needs_writing(point, value, request):
                    await self._driver.authorised(write)
            on_acknowledged()

        try:
            await self.run(work)
            if point.settle_time and point.reads:
                await self._confirm_later(point, request)
        except asyncio.CancelledError:
            if point.settle_time:
                self._poller.live.poll_soon(point.settle_time + 1)
            raise

    @contextmanager
    def _settings_read_after_error(self) -> Iterator[None]:
        try:
            yield
        except HomeAssistantError, BusError:
            # It may be in another mode than we knew, or hold the value after all.
            self._poller.settings.poll_soon()
            raise

    async def _confirm_later(self, point: WritablePoint, request: Request) -> None:
        async def is_settled() -> bool:
            return (
                await self._read_back.shows(point, request)
                or self._last_writes.get(request.target, request) is not request
            )

        await asyncio.sleep(point.settle_time)
        with translated_bus_errors(self._subentry.name):
            await self._await_effect(is_settled)

    async def _needs_writing(
        self, point: WritablePoint, value: Any, request: Request
    ) -> bool:
        # The image may be minutes old, so ask before a decision rests on it.
        if point.checked_against or (
            point.stored and self._read_back.holds(point, request)
        ):
            await self._poller.read_now([point], point.checked_against)
            for span in self._connection.reader.missed.keys() & {
                *point.reads,
                *point.checked_against,
            }:
                raise self._connection.reader.missed[span]
        if point.check:
            point.check(self._connection.reader.image, value, self._subentry.name)
        return not (point.stored and self._read_back.holds(point, request))

    async def _write(
        self, request: Request, deliver: Callable[[], Awaitable[bytes]]
    ) -> bytes:
        """Deliver a write, tell the driver before and after, and return the reply."""
        self._last_writes[request.target] = request
        await self._driver.before_write(request)
        try:
            reply = await deliver()
        except NoReplyError, LinkDownError:
            # It may have arrived all the same.
            with suppress(BusError):
                await self._driver.maybe_written(request)
            raise
        await self._driver.written(request)
        return reply

    async def _deliver(
        self, point: WritablePoint, value: Any, request: Request
    ) -> bytes:
        """Send a point's write, and once more if it seems to have been lost."""

        async def to_send() -> Request:
            if point.shared:
                return await self._shared.request(point.shared, value)
            return request

        sent = await to_send()
        try:
            return await self._client.send(sent)
        except AlteredWriteError:
            raise
        except NoReplyError as err:
            # Only the reply may have been lost.
            if not point.reads:
                raise self._unconfirmed(err) from err
            if not point.must_arrive and await self._read_back.shows(point, request):
                return sent.reply_start
            return await self._client.send(await to_send())

    async def _write_point(
        self, point: WritablePoint, value: Any, request: Request
    ) -> None:
        deliver = partial(self._deliver, point, value, request)
        try:
            reply = await self._write(request, deliver)
        except AlteredWriteError as err:
            if not point.reads:
                raise
            if await self._read_back.shows(point, request):
                return
            # In the entity's own unit, where the read-back has worked.
            taken = self._read_back.value_of(point)
            number = taken if isinstance(taken, float) else err.value
            raise failure(
                "write_altered", device=self._subentry.name, value=f"{number:g}"
            ) from err
        self._shared.written(point, value)
        if point.reads and not point.settle_time:
            await self._await_effect(
                lambda: self._read_back.shows(point, request), reply
            )

    def _unconfirmed(self, error: NoReplyError) -> HubError:
        if isinstance(error, GarbledReplyError):
            return failure(f"unconfirmed_{error.fault}", device=self._subentry.name)
        return failure("command_unconfirmed", device=self._subentry.name)

    async def _await_effect(
        self, is_shown: Callable[[], Awaitable[bool]], reply: bytes | None = None
    ) -> None:
        still_working = reply and reply[0] & EXCEPTION_FLAG
        for wait in _LONG_CONFIRMATION_WAITS if still_working else _CONFIRMATION_WAITS:
            await asyncio.sleep(wait)
            if await is_shown():
                return
        raise failure("write_ignored", device=self._subentry.name)
