"""The PD22's window for single requests to the devices on port 1."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
import math
from operator import itemgetter

from ...framing import Frame, decode
from ...protocol import BROADCAST, RefusedError, pack_words, unpack_words
from ...settings import Settings
from ..base import Answer, Device, Request, between
from .window import ANY_VALUE, IMPOSSIBLE, IN_PROGRESS, Violate, Window

_OPERATION, _STATUS, _LENGTH = 4100, 4101, 4102
_FRAME = between(4103, 4122)
_LONGEST_FRAME = 2 * len(_FRAME)
_LIMITS = {
    _OPERATION: between(0, 3),
    _STATUS: between(0, 4),
    _LENGTH: between(2, _LONGEST_FRAME),
    **dict.fromkeys(_FRAME, ANY_VALUE),
}
_SEND, _COLLECT, _CANCEL = 1, 2, 3


class _Status(IntEnum):
    IDLE = 0
    READY = 1
    ACCEPTED = 2
    RUNNING = 3
    FAILED = 4


@dataclass(frozen=True, slots=True)
class DevicePort:
    """Port 1 as it is at one moment."""

    devices: list[Device]
    settings: Settings
    timeout: float
    real_time: bool


@dataclass(frozen=True, slots=True)
class _Job:
    sent_at: float
    done_at: float
    reply: bytes | None


class PassThroughWindow(Window):
    """Operation, status, length, then a frame without its checksum."""

    def __init__(
        self, port: Callable[[], DevicePort], now: Callable[[], float], violate: Violate
    ) -> None:
        """Start with no request."""
        super().__init__(range(_OPERATION, _FRAME.stop), _OPERATION, _LIMITS, violate)
        self._port = port
        self._now = now
        self._job: _Job | None = None
        # Replies that came too late for their request, with when they begin.
        self._late: list[tuple[float, Answer]] = []

    def reset(self) -> None:
        """Also drop the request."""
        super().reset()
        self._job = None

    def read(self, span: range) -> list[int]:
        """Return registers, with the status as it is now."""
        self._registers[_STATUS] = self._status()
        return super().read(span)

    def write(self, register: int, value: int) -> None:
        """Write a register, noticing a second request that barges in."""
        if register >= _LENGTH and self._busy():
            self._violate("new pass-through frame while the last is under way")
            raise RefusedError(IN_PROGRESS)
        super().write(register, value)

    def _status(self) -> _Status:
        if self._job is None:
            return _Status.IDLE
        if self._now() < self._job.sent_at:
            return _Status.ACCEPTED
        if self._now() < self._job.done_at:
            return _Status.RUNNING
        return _Status.FAILED if self._job.reply is None else _Status.READY

    def _busy(self) -> bool:
        return self._status() in (_Status.ACCEPTED, _Status.RUNNING)

    def _operate(self, code: int) -> None:
        if code in (_SEND, _COLLECT) and self._busy():
            raise RefusedError(IN_PROGRESS)
        if code == _SEND:
            self._send()
        elif code == _COLLECT:
            self._collect()
        elif code == _CANCEL:
            self._job = None

    def _send(self) -> None:
        data = pack_words(self.read(_FRAME))[: self._registers[_LENGTH]]
        if not data:
            raise RefusedError(IMPOSSIBLE)
        port, address, pdu = self._port(), data[0], data[1:]
        violations = ["broadcast"] if address == BROADCAST else []
        request = Request(address, pdu, port.settings, math.inf, port.real_time)
        answers = request.put_to(port.devices, violations)
        for violation in violations:
            self._violate(f"on port 1, {violation}")

        pace = port.settings.character_time if port.real_time else 0.0
        size = len(Frame(address, pdu, port.settings.ascii).encode())
        sent_at = self._now() + size * pace
        self._job = _Job(sent_at, sent_at + port.timeout, None)
        # Like any master, it takes the first reply that comes, whatever that answers.
        replies = [(at, late) for at, late in self._late if at >= sent_at]
        if len(answers) == 1:
            replies.append((sent_at + answers[0].delay, answers[0]))
        replies.sort(key=itemgetter(0))
        if replies and replies[0][0] <= sent_at + port.timeout:
            begins, answer = replies.pop(0)
            received = b"".join(answer.pieces)
            frame = decode(received)
            reply = None
            if frame and len(frame.pdu) < _LONGEST_FRAME:
                reply = bytes([frame.address]) + frame.pdu
            self._job = _Job(sent_at, begins + len(received) * pace, reply)
        self._late = replies

    def _collect(self) -> None:
        if self._job is None or self._job.reply is None:
            raise RefusedError(IMPOSSIBLE)
        words = unpack_words(self._job.reply.ljust(_LONGEST_FRAME, b"\0"))
        self._registers.update(zip(_FRAME, words, strict=True))
        self._registers[_LENGTH] = len(self._job.reply)
