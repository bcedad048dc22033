"""One exchange on an open port, and what the line does between exchanges."""

import asyncio
from collections.abc import Callable

from .errors import (
    AmbiguousReplyError,
    Fault,
    GarbledReplyError,
    LinkDownError,
    NoReplyError,
)
from .framing import AsciiFraming, Frame, Framing, Question, RtuFraming, TcpFraming
from .gateway_delay import GatewayDelay
from .ledger import Spot
from .link import Exchange, Link, Place
from .port import Endpoint, Port
from .protocol import MAX_PDU_SIZE
from .receiver import PADDING, Heard, diagnose, sort_bytes
from .replies import Attempt, ReplyTracker
from .settings import DEFAULT_SETTINGS

# Room for the longest ASCII reply after its echo, and a bound on endless noise.
_BUFFER_SIZE = 2048
_LONGEST_FRAME = 513
_SHORTEST_FRAME = 5
# Adapters hand a frame over in pieces, up to this many seconds apart.
_PIECE_GAP = 0.06
# Seconds that a reply which keeps trickling in may take beyond its wire time.
_TRICKLE_LIMIT = 1.0
# Seconds for the reply to a request of whoever had the port before us.
_OPENING_WAIT = 0.3

_RTU = RtuFraming()
_ASCII = AsciiFraming()


class Wire:
    """Sends a request and picks its reply out of whatever comes back."""

    def __init__(self, endpoint: Endpoint, link: Link, gateway: GatewayDelay) -> None:
        """Prepare a wire whose port is closed."""
        self._loop = asyncio.get_running_loop()
        self._endpoint = endpoint
        self._link = link
        self._gateway = gateway
        self._tcp = TcpFraming() if endpoint.modbus_tcp else None
        self._framing: Framing = self._tcp or _RTU
        self._buffer = b""
        self._waker: asyncio.Future[None] | None = None
        self._bytes_wake = False
        self._last_silence = 0.0
        self._last_sent = 0.0
        # Until when a device is left alone, so that its late reply meets no request.
        self._held: dict[Spot, float] = {}
        self._all_held = 0.0
        self.replies = ReplyTracker(link, gateway)
        self.last_received = 0.0
        self.echoes: bool | None = None
        self.port = Port(endpoint, self._received, self.wake)

    async def open(self) -> None:
        """Open the port afresh; it may be another adapter by now."""
        self._buffer = b""
        self.echoes = False if self._tcp else None
        self.port = Port(self._endpoint, self._received, self.wake)
        await self.port.open()
        self._all_held = self._loop.time() + _OPENING_WAIT
        self._gateway.reconnected()

    def _received(self, data: bytes) -> None:
        self._buffer = (self._buffer + data)[-_BUFFER_SIZE:]
        self.last_received = self._loop.time()
        # Otherwise the bytes can wait, so that endless noise costs next to nothing.
        if (
            self._bytes_wake and len(self._buffer) >= _SHORTEST_FRAME
        ) or self.replies.other_master.waits:
            self.wake()

    def wake(self) -> None:
        """End the current wait."""
        if self._waker and not self._waker.done():
            self._waker.set_result(None)

    async def wait(self, until: float | None, *, for_bytes: bool) -> None:
        """Sleep until the time, a call of wake(), the port's loss, or any bytes."""
        self._bytes_wake = for_bytes
        self._waker = self._loop.create_future()
        timer = None if until is None else self._loop.call_at(until, self.wake)
        try:
            await self._waker
        finally:
            if timer:
                timer.cancel()

    def held_until(self, place: Place) -> float:
        """Return until when a device is likely to be busy with an earlier request."""
        return max(
            self._held.get(self._link.spot(place), 0.0),
            self._all_held,
            self.replies.other_master.holds_until(place.address),
        )

    def listen(self) -> None:
        """Process the frames that arrived between exchanges."""
        if self._buffer:
            self._take(sort_bytes(self._buffer, self._framing))
            self._buffer = self._buffer[-_LONGEST_FRAME:]
        self.replies.other_master.expire(self._loop.time())

    def quiet_at(self, exchange: Exchange) -> float:
        """Return when the line will have been quiet for long enough to send."""
        gap, settings = exchange.pause, exchange.place.settings
        after_other = self.replies.last_speaker != self._link.spot(exchange.place)
        if exchange.brief_silence and not after_other:
            gap = max(gap, settings.character_silence)
        elif not self._tcp:
            gap = max(gap, self._last_silence, settings.silence)
        if self._buffer.strip(PADDING):
            gap = max(gap, _PIECE_GAP)
        return max(
            max(self.last_received, self._last_sent) + gap,
            self.last_received + exchange.manners.pause(after_other=after_other),
            self.replies.other_master.turn_ends,
        )

    async def exchange(
        self, exchange: Exchange, give_way_at: Callable[[float], float]
    ) -> bytes:
        """Send a request now and return the reply's PDU.

        Given when the request was out, `give_way_at` tells when silence is to end
        the wait early.
        """
        request, settings = exchange.request, exchange.place.settings
        quiet = self._loop.time() - self.last_received
        was_noisy = self._drop_noise() and quiet < _PIECE_GAP
        self._framing = self._tcp or (_ASCII if settings.is_ascii else _RTU)
        question = self._framing.ask(exchange.place.address, request)
        self.port.write(question.sent)
        self._last_silence = settings.silence
        self._last_sent = sent = self._loop.time() + settings.frame_time(
            len(request.pdu)
        )
        attempt = self.replies.sent(exchange, question, quiet, sent)

        patience = exchange.timeout + self._link.allowance
        reply_time = settings.frame_time(request.reply_size or MAX_PDU_SIZE)
        if self._endpoint.is_remote and request.reply_size:
            # A gateway forwards a reply only when it has all of it.
            patience += reply_time
        deadline = sent + max(patience, self._gateway.wait if self._tcp else 0.0)
        # This also stands if the port is lost meanwhile.
        self._held[attempt.spot] = sent + 2 * patience + reply_time
        try:
            reply = await self._await_reply(
                attempt, lambda: min(deadline, give_way_at(sent)), reply_time
            )
        except NoReplyError as err:
            now = self._loop.time()
            self._held[attempt.spot] = now + patience
            self.replies.failed(attempt, err, now)
            if isinstance(err, GarbledReplyError) and was_noisy:
                raise GarbledReplyError(Fault.NOISE) from None
            if err.fault in (Fault.CHECKSUM, Fault.LENGTH):
                # These bytes are explained, and no other device's late reply.
                self._buffer = b""
            raise
        del self._held[attempt.spot]
        # The reply proves that the request is out, whatever we reckoned.
        self._last_sent = self.last_received
        if attempt.spot in self.replies.twins:
            await self._rule_out_twin(attempt.spot)
        return reply

    async def _await_reply(
        self, attempt: Attempt, deadline: Callable[[], float], reply_time: float
    ) -> bytes:
        """Return a reply that can belong to no other request, or raise why not."""
        question, was_ambiguous = attempt.question, False
        while True:
            heard = await self._listen_for(question, deadline, reply_time)
            self._learn_echo(question, heard)
            unasked = self._take(heard, question)
            if heard.reply is None:
                break
            # Noise may have been another master's request, and this its reply.
            if heard.noise and self.replies.other_master.is_present(self.last_received):
                raise GarbledReplyError(Fault.NOISE)
            if self.replies.accepts(attempt, heard.reply, self.last_received):
                return heard.reply
            was_ambiguous = True
            # A Modbus TCP gateway passes on only one reply.
            if self._tcp:
                break
        if was_ambiguous:
            raise AmbiguousReplyError("the reply may be to an earlier request")
        if self._tcp and self.last_received < attempt.owed.sent_at:
            self._gateway.stayed_silent()
        if heard.noise and not self._buffer.strip(PADDING) and not unasked:
            raise GarbledReplyError(Fault.CLASH)
        raise diagnose(question, self._framing, unasked, self._buffer)

    async def _listen_for(
        self, question: Question, deadline: Callable[[], float], reply_time: float
    ) -> Heard:
        heard = Heard()
        while True:
            if self._buffer:
                heard = sort_bytes(
                    self._buffer, self._framing, question, echoes=self.echoes
                )
                numbers = [frame.transaction for frame in heard.others]
                if heard.reply is not None or (
                    self._tcp and question.transaction in numbers
                ):
                    return heard
            until = deadline()
            if len(self._buffer) > heard.used:
                last_chance = until + reply_time + _TRICKLE_LIMIT * heard.unfinished
                until = max(
                    until, min(self.last_received + self._piece_gap(), last_chance)
                )
            if self._loop.time() >= until:
                return heard
            await self.wait(until, for_bytes=True)
            if not self.port.is_open:
                raise LinkDownError("the port closed")

    def _piece_gap(self) -> float:
        # Some adapters pass bytes on only 32 at a time.
        filling = 32 * self.port.settings.character_time if self.port.settings else 0.0
        return max(_PIECE_GAP, filling) + self._link.allowance

    async def _rule_out_twin(self, spot: Spot) -> None:
        """Raise if a second device still answers there: the first may be either."""
        until = self._loop.time() + 1.5 * self.replies.twins.pop(spot) + _PIECE_GAP
        while spot not in self.replies.twins and self._loop.time() < until:
            await self.wait(until, for_bytes=True)
            self.listen()
        if spot in self.replies.twins:
            raise GarbledReplyError(Fault.CLASH)

    def _learn_echo(self, question: Question, heard: Heard) -> None:
        request = question.request
        if self._tcp or request.is_answered_by(request.pdu):
            return
        if heard.echoed:
            self.echoes = True
        elif heard.reply is not None and not heard.noise:
            self.echoes = False

    def _take(self, heard: Heard, question: Question | None = None) -> list[Frame]:
        """Forget the bytes up to the last frame, and return the unasked frames."""
        self._buffer = self._buffer[heard.used :]
        if heard.noise and heard.used:
            self.replies.heard_noise(self.last_received)
        settings = self.port.settings or DEFAULT_SETTINGS
        return self.replies.overheard(
            heard.others, question, settings, self.last_received
        )

    def _drop_noise(self) -> bool:
        noise, self._buffer = bool(self._buffer.strip(PADDING)), b""
        if noise:
            self.replies.heard_noise(self.last_received)
        return noise
