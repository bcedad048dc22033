"""What all devices share: hearing requests, power, faults and line settings."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
import math
from typing import Literal

from ..faults import NO_FAULT, Fault
from ..framing import Frame
from ..protocol import (
    BROADCAST,
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    WRITE_FUNCTIONS,
    Function,
    RefusedError,
    exception_reply,
    pack_words,
    read_reply,
    read_span,
    two_fields,
    unpack_words,
    write_reply,
    write_span,
)
from ..settings import Settings
from .timeline import Live, Timeline

type LineChange = Literal["at_once", "after_restart", "never"]
type WhenBusy = Literal["queues", "deaf"]

REPLY_DELAY = 0.005


@dataclass(frozen=True, slots=True)
class Request:
    """A well-formed frame, as the devices on a line meet it."""

    address: int
    pdu: bytes
    settings: Settings
    silence_before: float
    real_time: bool
    # Seconds since the last reply, and since one of another device than is asked.
    since_any_reply: float = math.inf
    since_other_reply: float = math.inf

    def put_to(self, devices: Iterable[Device], violations: list[str]) -> list[Answer]:
        """Return the devices' answers, and add what they object to to a list."""
        answers = []
        for device in devices:
            if self.address in (device.address, device.general_address, BROADCAST):
                if answer := device.answer(self):
                    answers.append(answer)
                violations.extend(device.take_violations())
            else:
                device.overhear(self)
        return answers


@dataclass(frozen=True, slots=True)
class Answer:
    """A reply PDU, and how its frame goes on the wire."""

    pdu: bytes
    pieces: list[bytes]
    settings: Settings
    delay: float
    piece_gap: float


def look_up[T](table: Mapping[int, T], span: range) -> list[T]:
    """Return the values at a span of addresses, all of which must exist."""
    try:
        return [table[address] for address in span]
    except KeyError:
        raise RefusedError(ILLEGAL_ADDRESS) from None


def check_range(
    limits: Mapping[int, Collection[int]], register: int, value: int
) -> None:
    """Refuse a write to a register that is not listed, or of a value it cannot take."""
    if register not in limits:
        raise RefusedError(ILLEGAL_ADDRESS)
    if value not in limits[register]:
        raise RefusedError(ILLEGAL_VALUE)


def between(lowest: int, highest: int) -> range:
    """Return a range that includes both ends, as ranges in the manuals do."""
    return range(lowest, highest + 1)


class Device(Timeline):
    """A Modbus server with holding registers."""

    registers = Live[dict[int, int]]()
    powered = Live[bool]()

    # An address at which every unit of a model answers, besides its own.
    general_address: int | None = None

    _read_limit = 125
    _obeys_broadcasts = False

    def __init__(
        self,
        address: int,
        settings: Settings,
        reply_delay: float,
        line_change: LineChange = "at_once",
    ) -> None:
        """Start powered and free of faults."""
        super().__init__()
        self.reply_delay = reply_delay
        self.line_change = line_change
        self.powered = True
        self.registers = {}
        self.writes: list[tuple[int, int]] = []
        self.override: dict[int, int] = {}
        self.refused_registers: set[int] = set()
        self.needs_pause = 0.0
        self.needs_pause_after_other = 0.0
        self.when_busy: WhenBusy = "queues"
        self.awaits_other_reply = 0.0
        self._busy_until = -math.inf
        self._drops_until = -math.inf
        self._overheard_at = -math.inf
        self.faults: list[Fault] = []
        self.permanent_fault: Fault | None = None
        self._address = address
        self._settings = settings
        self._violations: list[str] = []
        self._handlers: dict[int, Callable[[bytes], bytes | None]] = {
            Function.READ_HOLDING: self._handle_read,
            Function.WRITE_REGISTER: self._handle_write,
        }

    @property
    def address(self) -> int:
        """Return the address at which the device answers."""
        return self._address

    @address.setter
    def address(self, address: int) -> None:
        self._address = address
        self._store_line()

    @property
    def settings(self) -> Settings:
        """Return the settings at which the device answers."""
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._settings = settings
        self._store_line()

    def power_off(self) -> None:
        """Cut the power."""
        self.powered = False

    def power_on(self) -> None:
        """Restore the power, if it is off."""
        if not self.powered:
            with self._instant():
                self.powered = True
                self._restart()

    def answer(self, request: Request) -> Answer | None:
        """Act on a request to this address, and return the answer if there is one."""
        with self._instant():
            now = asyncio.get_running_loop().time()
            if not self._hears(request) or self._drops(request, now):
                return None
            # The request may move the device, but the reply leaves as it came.
            settings = self._settings
            delay = self._reply_time() if request.real_time else 0.0
            fault = self._next_fault(request.pdu)
            reply = self._execute(fault.alter(request.pdu), fault)
        if reply is None or fault.lose_reply or self._is_broadcast(request):
            return None
        reply = fault.resize(reply)
        frame = Frame(fault.address or request.address, reply, settings.ascii).encode()
        # It answers in order, so a late reply holds up those behind it.
        delay += fault.late + max(self._busy_until - now, 0.0)
        self._busy_until = (
            now + delay + request.real_time * len(frame) * settings.character_time
        )
        return Answer(reply, fault.damage(frame), settings, delay, fault.piece_gap)

    def overhear(self, request: Request) -> None:
        """Hear a request to another address."""
        if self.awaits_other_reply and self._hears(request):
            now = asyncio.get_running_loop().time()
            if not self._drops(request, now):
                self._drops_until, self._overheard_at = (
                    now + self.awaits_other_reply,
                    now,
                )

    def _drops(self, request: Request, now: float) -> bool:
        """Return whether a frame is lost on it, as it is busy or waits for a reply."""
        reply_came = request.since_any_reply < now - self._overheard_at
        taken_for_reply = now < self._drops_until and not reply_came
        self._drops_until = -math.inf
        return taken_for_reply or (self.when_busy == "deaf" and now < self._busy_until)

    def take_violations(self) -> list[str]:
        """Return the forbidden accesses since the last call."""
        violations, self._violations = self._violations, []
        return violations

    def _start(self) -> None:
        self._store_line()
        super()._start()

    def _is_broadcast(self, request: Request) -> bool:
        return request.address == BROADCAST and self.general_address != BROADCAST

    def _hears(self, request: Request) -> bool:
        return (
            self.powered
            and (self._obeys_broadcasts or not self._is_broadcast(request))
            and self._settings.can_receive(request.settings)
            and self._settings.ascii == request.settings.ascii
            and not (self.needs_pause and request.silence_before < self.needs_pause)
            and request.since_other_reply >= self.needs_pause_after_other
        )

    def _reply_time(self) -> float:
        return self.reply_delay

    def _next_fault(self, pdu: bytes) -> Fault:
        for index, fault in enumerate(self.faults):
            if fault.matches(pdu):
                return self.faults.pop(index)
        if self.permanent_fault and self.permanent_fault.matches(pdu):
            return self.permanent_fault
        return NO_FAULT

    def _execute(self, pdu: bytes, fault: Fault) -> bytes | None:
        if fault.lose_request:
            return None
        if fault.exception is not None:
            return exception_reply(pdu, fault.exception)
        if pdu[0] not in self._handlers:
            return exception_reply(pdu, ILLEGAL_FUNCTION)
        if fault.ignore_write and pdu[0] in WRITE_FUNCTIONS:
            return write_reply(pdu)
        try:
            return self._handlers[pdu[0]](pdu)
        except RefusedError as refusal:
            return exception_reply(pdu, refusal.code)

    def _handle_read(self, pdu: bytes) -> bytes:
        span = read_span(pdu, self._read_limit)
        self._check_refused(span)
        values = self._read(span)
        for register, value in self.override.items():
            if register in span:
                values[register - span.start] = value
        return read_reply(pdu, pack_words(values))

    def _handle_write(self, pdu: bytes) -> bytes:
        register, value = two_fields(pdu)
        self._accept_write(range(register, register + 1), [value])
        return write_reply(pdu)

    def _handle_write_many(self, pdu: bytes) -> bytes:
        span, data = write_span(pdu, bits_each=16)
        self._accept_write(span, unpack_words(data))
        return write_reply(pdu)

    def _accept_write(self, span: range, values: Sequence[int]) -> None:
        self._check_refused(span)
        self._write_many(span, values)
        self.writes.extend(zip(span, values, strict=True))

    def _check_refused(self, span: range) -> None:
        if any(register in span for register in self.refused_registers):
            raise RefusedError(ILLEGAL_ADDRESS)

    def _forbid(self, span: range, area: range, what: str) -> bool:
        """Record a violation, and return true, if a span touches an area."""
        touches = span.start < area.stop and area.start < span.stop
        if touches:
            self._violate(what)
        return touches

    def _violate(self, what: str) -> None:
        self._violations.append(f"{type(self).__name__} at {self._address}: {what}")

    def _read(self, span: range) -> list[int]:
        """Return holding registers."""
        return look_up(self._live_registers() | self.registers, span)

    def _live_registers(self) -> dict[int, int]:
        """Return the holding registers that are computed, not stored."""
        return {}

    def _write_many(self, span: range, values: Sequence[int]) -> None:
        for register, value in zip(span, values, strict=True):
            self._write(register, value)

    def _write(self, register: int, value: int) -> None:
        """Change one holding register."""
        if register not in self.registers:
            raise RefusedError(ILLEGAL_ADDRESS)
        self.registers[register] = value

    def _restart(self) -> None:
        """Lose what a restart loses."""
        if self.line_change != "never":
            self._load_line()

    def _line_registers_written(self) -> None:
        if self.line_change == "at_once":
            self._load_line()

    def _store_line(self) -> None:
        """Put the address and settings into the registers that hold them."""

    def _load_line(self) -> None:
        """Take the address and settings from the registers that hold them."""
