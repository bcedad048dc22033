"""Requests to one device, with retries."""

import asyncio
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from operator import attrgetter

from . import protocol
from .errors import (
    AlteredWriteError,
    AmbiguousReplyError,
    BusyError,
    ExceptionCode,
    Fault,
    LinkDownError,
    NoReplyError,
    RefusedError,
)
from .link import Exchange, Link, Place, Priority
from .manners import Manners
from .protocol import EXCEPTION_FLAG, Request
from .registers import Space, Span

_BUSY_WAITS = (0.05, 0.1, 0.2, 0.4)
_MOST_MARKERS = 6
_EXPIRY_LOOKS = 25


@dataclass
class Health:
    """How well one device answers."""

    faults: Counter[Fault] = field(default_factory=Counter)
    replies: int = 0
    reply_seconds: float = 0.0
    maybe_repeated: int = 0
    clashes_in_a_row: int = 0
    failures_in_a_row: int = 0
    last_failure: float = 0.0

    @property
    def errors(self) -> int:
        """The requests that got no usable reply."""
        return self.faults.total() - self.faults[Fault.REFUSAL]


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
    brief_silence: bool = False
    health: Health = field(default_factory=Health)
    manners: Manners = field(default_factory=Manners)
    is_wanted: Callable[[], bool] | None = None
    # What no marker may touch.
    never_read: Sequence[Span] = ()

    @property
    def present_timeout(self) -> float:
        """The timeout, with what has been learnt."""
        return self.manners.timeout_from(self.timeout)

    def at(self, priority: Priority) -> Client:
        """Return this client with another priority."""
        return self if priority is self.priority else replace(self, priority=priority)

    async def send(self, request: Request, attempts: int = 1) -> bytes:
        """Return the reply's PDU; more attempts only suit a repeatable request."""
        for _ in range(attempts - 1):
            try:
                return await self._send_until_not_busy(request)
            except AlteredWriteError:
                raise
            except AmbiguousReplyError:
                with suppress(NoReplyError):
                    await self._send_marker(request)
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
        if self._would_be_confused(request):
            await self._settle_earlier_requests(request)
        pdu = await self.exchange(request)
        code = pdu[1]
        if pdu[0] & EXCEPTION_FLAG and not (
            request.target and code in self.accepted_codes
        ):
            self.health.faults[Fault.REFUSAL] += not self.exploring
            raise BusyError(code) if code in self.busy_codes else RefusedError(code)
        return pdu

    def _would_be_confused(self, request: Request) -> bool:
        now = asyncio.get_running_loop().time()
        return self.link.ledger.would_confuse(self.link.spot(self.place), request, now)

    async def _settle_earlier_requests(self, request: Request) -> None:
        """Return once no earlier request's reply can pass for this one's, or raise."""
        was_answering = self.health.replies and not self.health.failures_in_a_row
        try:
            for _ in range(_MOST_MARKERS):
                await self._send_marker(request)
                if not self._would_be_confused(request):
                    return
        except NoReplyError:
            shapes = {
                protocol.read(span).reply_start for span in self.manners.safe_reads
            }
            if not was_answering or request.target or shapes - {request.reply_start}:
                raise
            # It may ignore every other kind of read, so that only time can tell.
            for _ in range(_EXPIRY_LOOKS):
                await asyncio.sleep(1)
                if not self._would_be_confused(request):
                    return
            raise
        raise AmbiguousReplyError("earlier requests are still unanswered")

    async def _send_marker(self, request: Request) -> None:
        """Send a read of a shape that is not owed, whose reply shows that none is."""
        spans = sorted(self.manners.safe_reads, key=attrgetter("size"))
        if (source := request.source) and source.size > 1:
            spans.append(source._replace(size=1))
        # Even a refusal will do, if it is of another function.
        start = source.start if source else 0
        spans += [
            Span(space, start) for space in (Space.INPUT, Space.COIL, Space.DISCRETE)
        ]
        spans.append(Span(Space.HOLDING, 0))
        spans = [span for span in spans if not any(map(span.overlaps, self.never_read))]
        now = asyncio.get_running_loop().time()
        owed = self.link.ledger.owed(self.link.spot(self.place), now)
        shapes = Counter(entry.request.reply_start for entry in owed)
        marker = min(
            (protocol.read(span, secret=True) for span in spans),
            key=lambda read: shapes[read.reply_start],
        )
        with suppress(AmbiguousReplyError):
            await self.exchange(marker)

    async def exchange(self, request: Request) -> bytes:
        """Send a request once, whatever is owed, and return even a refusal."""
        exchange = Exchange(
            self.place,
            request,
            self.priority,
            self.present_timeout,
            self.pause,
            self.stride,
            self.exploring,
            self.brief_silence,
            self.manners,
            self.is_wanted,
        )
        health = self.health
        try:
            pdu, seconds, maybe_repeated = await self.link.exchange(exchange)
        except AmbiguousReplyError, AlteredWriteError:
            raise
        except NoReplyError as err:
            health.faults[err.fault] += not self.exploring
            health.clashes_in_a_row += err.fault is Fault.CLASH
            health.failures_in_a_row += 1
            health.last_failure = asyncio.get_running_loop().time()
            raise
        health.replies += 1
        health.maybe_repeated += maybe_repeated
        health.reply_seconds += seconds
        health.clashes_in_a_row = health.failures_in_a_row = 0
        return pdu
