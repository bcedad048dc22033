"""The PD22's register map."""

from collections.abc import Sequence
import time

from ...protocol import (
    ILLEGAL_ADDRESS,
    Function,
    RefusedError,
    bit_mask,
    float_words,
    long_words,
    pack_words,
    read_reply,
    read_span,
    two_fields,
    words_float,
)
from ...settings import DEFAULT_SETTINGS, Settings
from ..base import (
    REPLY_DELAY,
    Answer,
    Device,
    LineChange,
    Request,
    between,
    check_range,
)
from ..timeline import Live
from . import system
from .archive import Archive, ArchiveWindow
from .pass_through import DevicePort, PassThroughWindow
from .recorder import Recorder
from .tables import CHANNELS, ArchiveEntry, EventEntry, ScanEntry, TableWindow
from .window import Window

_FACTORY_SETTINGS = Settings(115200)
_VALUES = between(1000, 2999)
_FLAGS = between(8100, 8169)
# The areas of 32-bit registers, and the areas that repeat them in 16 bits.
_WIDE_AREAS = {CHANNELS: _VALUES, between(8000, 8034): _FLAGS}
_WIDE_READ_LIMIT = 62
_SECRET = between(system.SECURITY_CODE, system.SECURITY_CODE)
_FACTORY_RESET = between(system.FACTORY_RESET, system.FACTORY_RESET)


def _inside(span: range, area: range) -> bool:
    return span[0] in area and span[-1] in area


class PD22(Device):
    """A PD22 whose channels are set from outside, not polled from port 1."""

    channels = Live[dict[int, float]]()
    invalid = Live[set[int]]()
    scan_table = Live[dict[int, ScanEntry]]()
    archive_table = Live[dict[int, ArchiveEntry]]()
    event_table = Live[dict[int, EventEntry]]()
    data_archive = Live[Archive]()
    event_archive = Live[Archive]()

    _obeys_broadcasts = True

    def __init__(
        self,
        *,
        address: int = 254,
        settings: Settings = _FACTORY_SETTINGS,
        reply_delay: float = REPLY_DELAY,
        line_change: LineChange = "at_once",
        security_code: int = 0,
        clock: float | None = None,
        data_capacity: int = 390_000,
        event_capacity: int = 44_400,
        port1: Sequence[Device] = (),
        port1_settings: Settings = DEFAULT_SETTINGS,
    ) -> None:
        """Start with no valid channel, and empty tables and archives."""
        super().__init__(address, settings, reply_delay, line_change)
        self.channels = {}
        self.invalid = set()
        self.scan_table = {}
        self.archive_table = {}
        self.event_table = {}
        self.data_archive = Archive(data_capacity)
        self.event_archive = Archive(event_capacity)
        self.memory_fault = False
        self.device_link_fault = False
        self.first_validity_bit = 0
        self.port1 = list(port1)
        speed, mode = system.encode_port(port1_settings)
        self.registers = dict.fromkeys(system.LIMITS, 0) | {
            system.RESTARTED: 1,
            system.SECURITY_CODE: security_code,
            system.PORT1_SPEED: speed,
            system.PORT1_MODE: mode,
            system.PORT1_TIMEOUT: 5,
        }
        self._apply_port1()
        local_time = time.time() + (time.localtime().tm_gmtoff or 0)
        self._clock_at_birth = local_time if clock is None else clock
        self._real_time = True
        self._recorder = Recorder(self.data_archive, self.event_archive)
        self._windows = self._open_windows()
        self._handlers |= {
            Function.WRITE_REGISTERS: self._handle_write_many,
            Function.REPORT_ID: lambda pdu: read_reply(pdu, b"\xab\xff"),
        }
        self._start()

    @property
    def clock(self) -> float:
        """Return the wall clock, as seconds since 1970 without a time zone."""
        self.catch_up()
        return self._clock_at_birth + self._age

    @clock.setter
    def clock(self, seconds: float) -> None:
        self.catch_up()
        self._clock_at_birth = seconds - self._age

    @property
    def active_events(self) -> frozenset[int]:
        """Return the ids of the events that are active."""
        self.catch_up()
        return frozenset(self._recorder.active_events)

    def set_event(self, event: int, active: bool) -> None:
        """Raise or clear an event now, whatever the event table says."""
        self._recorder.set_event(event, active, self.clock)

    def answer(self, request: Request) -> Answer | None:
        """Answer a request; port 1 keeps real time only if the main line does."""
        self._real_time = request.real_time
        return super().answer(request)

    def _open_windows(self) -> list[Window]:
        def code() -> int:
            return self.registers[system.SECURITY_CODE]

        def port() -> DevicePort:
            return DevicePort(
                self.port1, self.port1_settings, self.port1_timeout, self._real_time
            )

        violate = self._violate
        return [
            TableWindow(4000, ScanEntry, lambda: self.scan_table, code, violate),
            TableWindow(4010, ArchiveEntry, lambda: self.archive_table, code, violate),
            TableWindow(4020, EventEntry, lambda: self.event_table, code, violate),
            PassThroughWindow(port, lambda: self._age, violate),
            ArchiveWindow(4200, self.data_archive, float_words, 90, violate),
            ArchiveWindow(4300, self.event_archive, lambda on: [int(on)], 80, violate),
        ]

    def _window_at(self, register: int) -> Window | None:
        return next((each for each in self._windows if register in each.span), None)

    def _advance(self, start: float, end: float) -> None:
        if not self.powered:
            return
        entries: list[EventEntry | ArchiveEntry] = [*self.event_table.values()]
        entries += self.archive_table.values()
        watched = {entry.channel for entry in entries} - self.invalid
        values = {key: self.channels[key] for key in watched if key in self.channels}
        start, end = self._clock_at_birth + start, self._clock_at_birth + end
        self._recorder.judge_events(self.event_table, values, start)
        if int(end) > int(start):
            self._recorder.archive_values(
                self.archive_table, values, int(start), int(end)
            )

    def _handle_read(self, pdu: bytes) -> bytes:
        first, count = two_fields(pdu)
        for area, narrow in _WIDE_AREAS.items():
            if self._forbid(
                range(first, first + count), area, f"32-bit read at {first}"
            ):
                if not _inside(read_span(pdu, _WIDE_READ_LIMIT), area):
                    raise RefusedError(ILLEGAL_ADDRESS)
                twins = narrow[2 * (first - area.start) :][: 2 * count]
                return read_reply(pdu, pack_words(self._read(twins)))
        return super()._handle_read(pdu)

    def _read(self, span: range) -> list[int]:
        self._forbid(span, _SECRET, "read of the security code")
        if _inside(span, _VALUES):
            return self._value_words(span)
        if _inside(span, _FLAGS):
            return self._flag_words()[span.start - _FLAGS.start :][: len(span)]
        if window := self._window_at(span.start):
            return window.read(span)
        return super()._read(span)

    def _value_words(self, span: range) -> list[int]:
        first, skipped = divmod(span.start - _VALUES.start, 2)
        channels = self.channels
        words: list[int] = []
        for channel in between(first + 1, first + 1 + len(span) // 2):
            words += float_words(channels.get(channel, 0.0))
        return words[skipped : skipped + len(span)]

    def _flag_words(self) -> list[int]:
        status = bit_mask(
            [
                self.memory_fault,
                self.device_link_fault,
                self.data_archive.full,
                self.event_archive.full,
            ]
        )
        events = sum(1 << event for event in self.active_events)
        valid = sum(1 << channel - 1 for channel in self.channels.keys() - self.invalid)
        valid <<= self.first_validity_bit
        longs = [status, events, events >> 32, *(valid >> 32 * n for n in range(32))]
        return [word for long in longs for word in long_words(long)]

    def _live_registers(self) -> dict[int, int]:
        return dict(zip(system.CLOCK, system.encode_clock(self.clock), strict=True))

    def _write_many(self, span: range, values: Sequence[int]) -> None:
        for area in _WIDE_AREAS:
            self._forbid(span, area, f"32-bit write at {span.start}")
        self._forbid(span, _FACTORY_RESET, "write to the factory reset register")
        if any(window.operation in span[:-1] for window in self._windows):
            self._violate(f"operation code written before its fields, at {span.start}")
        written = dict(zip(span, values, strict=True))
        if written.keys() & set(system.CLOCK):
            # Set as a whole: on the way there may be dates such as 31 February.
            old = self._live_registers()
            self.clock = system.decode_clock(
                [written.pop(key, old[key]) for key in old]
            )
        for register, value in written.items():
            self._write(register, value)

    def _write(self, register: int, value: int) -> None:
        if register in _VALUES:
            index, half = divmod(register - _VALUES.start, 2)
            words = list(float_words(self.channels.get(index + 1, 0.0)))
            words[half] = value
            self.channels[index + 1] = words_float(words)
        elif window := self._window_at(register):
            window.write(register, value)
        else:
            check_range(system.LIMITS, register, value)
            if register != system.APPLY:
                self.registers[register] = value
            elif value:
                self._apply_port1()
                self._line_registers_written()

    def _apply_port1(self) -> None:
        self.port1_settings = system.decode_port(
            self.registers[system.PORT1_SPEED], self.registers[system.PORT1_MODE]
        )
        self.port1_timeout = self.registers[system.PORT1_TIMEOUT] / 10

    def _restart(self) -> None:
        self.registers[system.RESTARTED] = 1
        for window in self._windows:
            window.reset()
        self._apply_port1()
        super()._restart()

    def _store_line(self) -> None:
        speed, mode = system.encode_port(self._settings)
        self.registers[system.ADDRESS] = self._address
        self.registers[system.PORT2_SPEED] = speed
        self.registers[system.PORT2_MODE] = mode

    def _load_line(self) -> None:
        self._address = self.registers[system.ADDRESS]
        self._settings = system.decode_port(
            self.registers[system.PORT2_SPEED], self.registers[system.PORT2_MODE]
        )
