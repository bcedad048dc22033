"""One exchange on an open port, and what the line does between exchanges."""

import asyncio
from collections.abc import Callable

from .errors import (
    ExceptionCode,
    Fault,
    GarbledReplyError,
    GatewayNoReplyError,
    LinkDownError,
    NoReplyError,
)
from .framing import AsciiFraming, Frame, Framing, Question, RtuFraming, TcpFraming
from .link import Exchange, Place
from .port import Endpoint, Port
from .protocol import EXCEPTION_FLAG, MAX_PDU_SIZE
from .receiver import PADDING, Heard, sort_bytes
from .settings import LineSettings

# Room for the longest ASCII reply after its echo, and a bound on endless noise.
_BUFFER_SIZE = 2048
_LONGEST_FRAME = 513
# Adapters hand a frame over in pieces, up to this many seconds apart.
_PIECE_GAP = 0.06
# Seconds that a reply which keeps trickling in may take beyond its wire time.
_TRICKLE_LIMIT = 1.0
# Seconds that we keep off the line, and off the device, when another master asks.
_FOREIGN_TURN = 0.1
_FOREIGN_TIMEOUT = 0.5
_FOREIGN_MEMORY = 600.0
# Seconds for the reply to a request of whoever had the port before us.
_OPENING_WAIT = 0.3
_ABSENT_CODES = (ExceptionCode.GATEWAY_NO_PATH, ExceptionCode.GATEWAY_NO_ANSWER)

_RTU = RtuFraming()
_ASCII = AsciiFraming()


class Wire:
    """Sends a request and picks its reply out of whatever comes back."""

    def __init__(
        self,
        endpoint: Endpoint,
        allowance: float,
        on_stray: Callable[[Frame | None], None],
    ) -> None:
        """Prepare a wire whose port is closed."""
        self._loop = asyncio.get_running_loop()
        self._endpoint = endpoint
        self._allowance = allowance
        self._on_stray = on_stray
        self._tcp = TcpFraming() if endpoint.modbus_tcp else None
        self._framing: Framing = self._tcp or _RTU
        self._buffer = b""
        self._waker: asyncio.Future[None] | None = None
        self._bytes_wake = False
        self._other_master_until = 0.0
        self._last_silence = 0.0
        self._last_sent = 0.0
        # The devices that another master has asked and that have not answered yet.
        self._asked_by_other: dict[int, float] = {}
        # Until when a device may still answer an earlier request.
        self._owed: dict[tuple[int, int], float] = {}
        self._owed_by_any = 0.0
        self.last_received = 0.0
        self.echoes: bool | None = None
        self.port = Port(endpoint, self._received, self.wake)

    async def open(self) -> None:
        """Open the port afresh; it may be another adapter by now."""
        self._buffer = b""
        self.echoes = False if self._tcp else None
        self.port = Port(self._endpoint, self._received, self.wake)
        await self.port.open()
        self._owed_by_any = self._loop.time() + _OPENING_WAIT

    def _received(self, data: bytes) -> None:
        self._buffer = (self._buffer + data)[-_BUFFER_SIZE:]
        self.last_received = self._loop.time()
        # Otherwise the bytes can wait, so that endless noise costs next to nothing.
        if self._bytes_wake or self._asked_by_other:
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

    def owed_until(self, place: Place) -> float:
        """Return until when a reply from there could belong to an earlier request."""
        until = max(self._owed.get(self._owed_key(place), 0.0), self._owed_by_any)
        if asked := self._asked_by_other.get(place.address):
            return max(until, asked + _FOREIGN_TIMEOUT)
        return until

    def _owed_key(self, place: Place) -> tuple[int, int]:
        speed = 0 if self._endpoint.is_gateway else place.settings.baudrate
        return place.address, speed

    def listen(self) -> None:
        """Process the frames that arrived between exchanges."""
        if self._buffer:
            self._take(sort_bytes(self._buffer, self._framing))
            self._buffer = self._buffer[-_LONGEST_FRAME:]
        expired = self._loop.time() - _FOREIGN_TIMEOUT
        self._asked_by_other = {
            address: at for address, at in self._asked_by_other.items() if at > expired
        }

    def quiet_at(self, exchange: Exchange) -> float:
        """Return when the line will have been quiet for long enough to send."""
        gap = exchange.pause
        if not self._tcp:
            gap = max(gap, self._last_silence, exchange.place.settings.silence)
        if self._buffer.strip(PADDING):
            gap = max(gap, _PIECE_GAP)
        return max(
            max(self.last_received, self._last_sent) + gap,
            max(self._asked_by_other.values(), default=0.0) + _FOREIGN_TURN,
        )

    async def exchange(self, exchange: Exchange) -> bytes:
        """Send a request now and return the reply's PDU."""
        place, settings = exchange.place, exchange.place.settings
        self._drop_noise()
        self._framing = self._tcp or (_ASCII if settings.is_ascii else _RTU)
        question = self._framing.ask(place.address, exchange.request)
        self.port.write(question.sent)
        self._last_silence = settings.silence
        self._last_sent = self._loop.time() + settings.frame_time(
            len(exchange.request.pdu)
        )

        patience = exchange.timeout + self._allowance
        reply_time = settings.frame_time(exchange.request.reply_size or MAX_PDU_SIZE)
        if self._endpoint.is_remote and exchange.request.reply_size:
            # A gateway forwards a reply only when it has all of it.
            patience += reply_time
        deadline = self._last_sent + patience
        # RTU replies do not say what they answer. So unless this one comes, leave the
        # device alone for a second timeout, across a reconnect too. Others carry on.
        owed = self._owed_key(place)
        self._owed[owed] = deadline + reply_time + patience
        heard = await self._listen_for(question, deadline, reply_time)
        self._learn_echo(question, heard)
        self._take(heard)

        now = self._loop.time()
        # Beside another master, noise may have been its request, and this its reply.
        doubtful = heard.noise and now < self._other_master_until
        if heard.reply is None or doubtful:
            self._owed[owed] = now + patience
            if heard.noise or self._buffer.strip(PADDING) or _spoke(place, heard):
                raise GarbledReplyError(Fault.CLASH)
            raise NoReplyError("no reply")
        # The reply proves that the request is out, whatever we reckoned.
        self._last_sent = self.last_received
        if heard.reply[0] & EXCEPTION_FLAG and heard.reply[1] in _ABSENT_CODES:
            self._owed[owed] = now + patience
            raise GatewayNoReplyError("the gateway got no reply")
        del self._owed[owed]
        return heard.reply

    async def _listen_for(
        self, question: Question, deadline: float, reply_time: float
    ) -> Heard:
        heard = Heard()
        until = deadline
        while heard.reply is None and self._loop.time() < until:
            await self.wait(until, for_bytes=True)
            if not self.port.is_open:
                raise LinkDownError("the port closed")
            heard = sort_bytes(
                self._buffer, self._framing, question, echoes=self.echoes
            )
            last_chance = deadline + reply_time + _TRICKLE_LIMIT * heard.unfinished
            next_piece = self.last_received + self._piece_gap(self.port.settings)
            arriving = len(self._buffer) > heard.used
            until = max(deadline, min(next_piece, last_chance) if arriving else 0.0)
        return heard

    def _piece_gap(self, settings: LineSettings | None) -> float:
        # Some adapters pass bytes on only 32 at a time.
        filling = 32 * settings.character_time if settings else 0.0
        return max(_PIECE_GAP, filling) + self._allowance

    def _learn_echo(self, question: Question, heard: Heard) -> None:
        request = question.request
        if self._tcp or request.is_answered_by(request.pdu):
            return
        if heard.echoed:
            self.echoes = True
        elif heard.reply is not None and not heard.noise:
            self.echoes = False

    def _take(self, heard: Heard) -> None:
        """Report the frames that were not for us, and forget the bytes up to them."""
        self._buffer = self._buffer[heard.used :]
        for frame in heard.others:
            if frame.is_request:
                self._asked_by_other[frame.address] = self.last_received
                self._other_master_until = self.last_received + _FOREIGN_MEMORY
            elif self._asked_by_other.pop(frame.address, None):
                continue
            self._on_stray(frame)
        if heard.noise and heard.used:
            self._on_stray(None)

    def _drop_noise(self) -> None:
        if self._buffer.strip(PADDING):
            self._on_stray(None)
        self._buffer = b""


def _spoke(place: Place, heard: Heard) -> bool:
    return any(frame.address == place.address for frame in heard.others)
