"""Requests to one device, with retries."""

import asyncio
from dataclasses import dataclass, field, replace

from . import protocol
from .errors import (
    BusError,
    BusyError,
    ExceptionCode,
    LinkDownError,
    NoReplyError,
    RefusedError,
)
from .link import Exchange, Link, Place, Priority
from .protocol import EXCEPTION_FLAG, Request
from .registers import Span

_BUSY_WAITS = (0.05, 0.1, 0.2, 0.4)


@dataclass
class Health:
    """How well one device answers."""

    errors: int = 0
    replies: int = 0
    reply_seconds: float = 0.0


@dataclass(frozen=True, slots=True)
class Client:
    """A device's place on a link, with its timeout, priority and retries."""

    link: Link
    place: Place
    timeout: float
    pause: float = 0.0
    busy_codes: frozenset[int] = frozenset({ExceptionCode.BUSY})
    # In answer to a write, these mean that the device is carrying it out.
    accepted_codes: frozenset[int] = frozenset()
    priority: Priority = Priority.POLL
    read_attempts: int = 2
    stride: float = 1.0
    exploring: bool = False
    health: Health = field(default_factory=Health)

    def at(self, priority: Priority) -> Client:
        """Return this client with another priority."""
        return replace(self, priority=priority)

    async def send(self, request: Request, attempts: int = 1) -> bytes:
        """Return the reply's PDU; more attempts only suit a repeatable request."""
        for _ in range(attempts - 1):
            try:
                return await self._send_until_not_busy(request)
            except NoReplyError, LinkDownError:
                continue
        return await self._send_until_not_busy(request)

    async def read(self, span: Span) -> tuple[int, ...]:
        """Read a span in one request."""
        reply = await self.send(protocol.read(span), self.read_attempts)
        return protocol.read_values(span, reply)

    async def read_in_parts(self, span: Span, limit: int) -> list[int]:
        """Read a span in requests of at most this many items."""
        values: list[int] = []
        for start in range(span.start, span.end, limit):
            values += await self.read(
                Span(span.space, start, min(limit, span.end - start))
            )
        return values

    async def _send_until_not_busy(self, request: Request) -> bytes:
        # A busy device has done nothing, so even a one-off command may go again.
        for wait in _BUSY_WAITS:
            try:
                return await self._send_once(request)
            except BusyError:
                await asyncio.sleep(wait)
        return await self._send_once(request)

    async def _send_once(self, request: Request) -> bytes:
        exchange = Exchange(
            self.place,
            request,
            self.priority,
            self.timeout,
            self.pause,
            self.stride,
            self.exploring,
        )
        try:
            pdu, seconds = await self.link.exchange(exchange)
        except BusError as err:
            self.health.errors += not isinstance(err, LinkDownError)
            raise
        self.health.replies += 1
        self.health.reply_seconds += seconds
        code = pdu[1]
        if pdu[0] & EXCEPTION_FLAG and not (
            request.target and code in self.accepted_codes
        ):
            raise BusyError(code) if code in self.busy_codes else RefusedError(code)
        return pdu
