"""One client's connection, with its limits."""

import asyncio
from collections import Counter, deque
from typing import Protocol, cast, override

from ..bus.errors import BusError, ExceptionCode, RefusedError
from ..const import DOMAIN
from .frames import Frame, FrameParser, NotModbusError, decode
from .relay import DeniedError, Relay

_MOST_WAITING = 8
_IDLE_SECONDS = 600.0
_HALF_SENT_SECONDS = 5.0


class Host(Protocol):
    """What a connection needs of its server."""

    relay: Relay

    def admit(self, connection: Connection) -> Counter[str] | None:
        """Return the counts of a client that may stay."""

    def release(self, connection: Connection) -> None:
        """Forget a connection that has ended."""

    def log_refusal(self, address: str, reason: str) -> None:
        """Log why a client is refused, unless that has been logged."""


class Connection(asyncio.Protocol):
    """Answers a client's requests in order, one at a time."""

    address = ""
    _transport: asyncio.Transport
    _counts: Counter[str]

    def __init__(self, host: Host) -> None:
        """Wait to be connected."""
        self._host = host
        self._loop = asyncio.get_running_loop()
        self._parser = FrameParser()
        # Each with the time of its arrival. The first one is being answered.
        self._waiting: deque[tuple[Frame, float]] = deque()
        self._worker: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None

    @override
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Close at once, unless the server admits the client."""
        self._transport = cast(asyncio.Transport, transport)
        # A client that has already gone has no address.
        if peer := transport.get_extra_info("peername"):
            self.address = peer[0]
        if not peer or (counts := self._host.admit(self)) is None:
            self.close()
            return
        self._counts = counts
        self._expect_within(_IDLE_SECONDS, "it is idle")

    @override
    def data_received(self, data: bytes) -> None:
        """Queue the requests that are complete."""
        is_new_frame = not self._parser.is_inside_frame
        try:
            for frame in self._parser.feed(data):
                is_new_frame = True
                self._take(frame)
                if not self._is_open():
                    return
        except NotModbusError:
            self._drop("it does not speak Modbus TCP, or its frame is too long")
            return
        if not self._parser.is_inside_frame:
            self._expect_within(_IDLE_SECONDS, "it is idle")
        elif is_new_frame:
            self._expect_within(
                _HALF_SENT_SECONDS, "it has sent only a part of a frame"
            )

    @override
    def pause_writing(self) -> None:
        """Keep no replies for a client that does not read them."""
        self._drop("it does not read its replies")

    @override
    def connection_lost(self, exc: Exception | None) -> None:
        """Withdraw what the client has asked."""
        self.close()

    def close(self) -> None:
        """End the connection."""
        self._transport.abort()
        for pending in (self._timer, self._worker):
            if pending:
                pending.cancel()
        self._host.release(self)

    def _drop(self, reason: str) -> None:
        self._host.log_refusal(self.address, reason)
        self.close()

    def _expect_within(self, seconds: float, otherwise: str) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(seconds, self._drop, otherwise)

    def _take(self, frame: Frame) -> None:
        self._counts["requests"] += 1
        if len(self._waiting) >= _MOST_WAITING:
            busy = DeniedError(
                ExceptionCode.BUSY, "too many of its requests are waiting"
            )
            self._transport.write(frame.reply(self._failed(frame, busy)))
            return
        self._waiting.append((frame, self._loop.time()))
        if self._worker is None or self._worker.done():
            self._worker = self._loop.create_task(
                self._serve(), name=f"{DOMAIN} client", eager_start=True
            )

    def _is_open(self) -> bool:
        return not self._transport.is_closing()

    async def _serve(self) -> None:
        while self._waiting:
            frame, arrived = self._waiting[0]
            try:
                call = decode(frame.pdu)
                pdu = await self._host.relay.answer(
                    frame.unit, call, arrived, self._is_open
                )
            except BusError as err:
                pdu = self._failed(frame, err)
            finally:
                self._waiting.popleft()
            self._transport.write(frame.reply(pdu))

    def _failed(self, frame: Frame, error: BusError) -> bytes:
        """Count a failure, and return the exception that tells the client of it."""
        if isinstance(error, DeniedError):
            self._host.log_refusal(self.address, error.reason)
        if isinstance(error, RefusedError):
            self._counts["refused"] += 1
            return frame.exception(error.code)
        self._counts["unanswered"] += 1
        return frame.exception(ExceptionCode.GATEWAY_NO_ANSWER)
