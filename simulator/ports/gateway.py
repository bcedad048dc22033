"""An Ethernet gateway, speaking Modbus TCP or passing raw frames."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
import struct
from typing import Literal, Self

from ..framing import Frame, decode
from ..line import Line
from ..protocol import EXCEPTION_FLAG, Function, exception_reply
from ..settings import DEFAULT_SETTINGS, Settings
from .server import Client, NetworkPort

# Transaction, protocol, length of the rest, and unit.
_HEADER = struct.Struct(">HHHB")
_PDU_SIZES = range(1, 254)
_LONGEST_FRAME = 513


@dataclass(frozen=True, slots=True)
class _Job:
    client: Client
    transaction: int
    unit: int
    pdu: bytes


class TcpGateway(NetworkPort):
    """A gateway with fixed serial settings."""

    def __init__(
        self,
        line: Line,
        protocol: Literal["modbus_tcp", "raw"] = "modbus_tcp",
        settings: Settings = DEFAULT_SETTINGS,
        absent_code: int | None = None,
        timeout: float = 0.3,
    ) -> None:
        """Take what Modbus TCP answers, if anything, after `timeout` of silence."""
        super().__init__(line, settings)
        self.protocol = protocol
        self.absent_code = absent_code
        self.timeout = timeout
        self.tries = 1
        self.pause = 0.0
        self.holds_exceptions = False
        self.own_replies: dict[int, int] = {}
        self._tries_left = 0
        self._waiting: deque[_Job] = deque()
        self._current: _Job | None = None
        self._heard = b""
        self._timer: asyncio.TimerHandle | None = None

    @classmethod
    def like_mbusd(cls, line: Line) -> Self:
        """Return a gateway that behaves as mbusd does on its defaults."""
        gateway = cls(line, absent_code=0x0B, timeout=0.5)
        gateway.tries, gateway.pause, gateway.holds_exceptions = 4, 0.1, True
        gateway.own_replies = {Function.REPORT_ID: 0x04}
        return gateway

    async def __aexit__(self, *details: object) -> None:
        """Also abandon the request under way."""
        if self._timer:
            self._timer.cancel()
        self._waiting.clear()
        await super().__aexit__(*details)

    def handle(self, client: Client, data: bytes) -> None:
        """Transmit raw bytes, or queue the Modbus TCP requests among them."""
        if self.protocol == "raw":
            self._line.send(self, data)
            return
        buffer = client.unparsed
        buffer += data
        while len(buffer) >= _HEADER.size:
            transaction, protocol, length, unit = _HEADER.unpack_from(buffer)
            if protocol or length - 1 not in _PDU_SIZES:
                buffer.clear()
                break
            end = _HEADER.size + length - 1
            if len(buffer) < end:
                break
            pdu = bytes(buffer[_HEADER.size : end])
            self._waiting.append(_Job(client, transaction, unit, pdu))
            del buffer[:end]
        if self._timer is None:
            self._start_next()

    def receive(self, data: bytes) -> None:
        """Forward raw bytes, or collect the reply to the current request."""
        if self.protocol == "raw":
            for client in self.clients:
                client.send(data)
        elif (job := self._current) and len(self._heard) < _LONGEST_FRAME:
            self._heard += data
            frame = decode(self._heard)
            if (
                frame
                and frame.address == job.unit
                and frame.pdu[0] & ~EXCEPTION_FLAG == job.pdu[0]
            ):
                self._pass_on(job, frame.pdu)
            else:
                self._give_up_after(self.timeout, job)

    def _pass_on(self, job: _Job, reply: bytes) -> None:
        if code := self.own_replies.get(job.pdu[0]):
            reply = exception_reply(job.pdu, code)
        if self.holds_exceptions and reply[0] & EXCEPTION_FLAG:
            self._current = None
            self._call_later(self.timeout, lambda: self._finish(job, reply))
        else:
            self._finish(job, reply)

    def _call_later(self, delay: float, callback: Callable[[], None]) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(delay, callback)

    def _start_next(self) -> None:
        self._timer = None
        if self._waiting:
            self._tries_left = self.tries
            self._transmit(self._waiting.popleft())

    def _transmit(self, job: _Job) -> None:
        self._current, self._heard = job, b""
        self._tries_left -= 1
        frame = Frame(job.unit, job.pdu, self.settings.ascii).encode()
        self._line.send(self, frame)
        wire_time = len(frame) * self._line.character_time(self.settings)
        self._give_up_after(wire_time + self.timeout, job)

    def _give_up_after(self, delay: float, job: _Job) -> None:
        code = self.absent_code
        reply = None if code is None else exception_reply(job.pdu, code)
        if self._tries_left:
            self._call_later(delay, lambda: self._transmit(job))
        else:
            self._call_later(delay, lambda: self._finish(job, reply))

    def _finish(self, job: _Job, reply: bytes | None) -> None:
        if reply is not None:
            header = _HEADER.pack(job.transaction, 0, len(reply) + 1, job.unit)
            job.client.send(header + reply)
        self._current = None
        gap = self.settings.frame_gap if self._line.real_time else 0.0
        self._call_later(max(gap, self.pause), self._start_next)
