"""A device that is described by tables: its map, its settings and what to avoid."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Literal, TypedDict

from ..faults import Fault
from ..protocol import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    Function,
    exception_reply,
    pack_words,
    read_reply,
    read_span,
)
from ..settings import DEFAULT_SETTINGS, Settings
from .base import Device, LineChange, between, check_range, look_up
from .words import Table

type Undefined = Literal["refuse", "ignore", "zeros"]

ADDRESSES = between(1, 247)
ANY_WORD = between(0, 0xFFFF)


class Options(TypedDict, total=False):
    """The arguments that every mapped device takes."""

    address: int
    settings: Settings
    reply_delay: float
    undefined: Undefined
    line_change: LineChange
    limit: int


class MappedDevice(Device):
    """Takes its defaults and its rules from class attributes."""

    undefined: Undefined = "refuse"
    line_change: LineChange = "at_once"
    reply_delay = 0.02

    _factory_settings = DEFAULT_SETTINGS
    _factory_registers: Mapping[int, int] = {}
    _functions: Collection[int] = (Function.READ_HOLDING,)
    _inputs_are_holding = False
    _pause = 0.0
    _pause_after_other = 0.0
    _address_register: int | None = None
    _settings_wait_for_restart = False
    _writable: Mapping[int, Collection[int]] = {}
    # Areas of holding registers, and what the violation is called.
    _forbidden_reads: Mapping[range, str] = {}
    _forbidden_writes: Mapping[range, str] = {}

    def __init__(
        self,
        *,
        address: int = 1,
        settings: Settings | None = None,
        reply_delay: float | None = None,
        undefined: Undefined | None = None,
        line_change: LineChange | None = None,
        limit: int | None = None,
    ) -> None:
        """Start as the model leaves the factory, but for the arguments given."""
        super().__init__(
            address,
            settings or self._factory_settings,
            self.reply_delay if reply_delay is None else reply_delay,
            line_change or self.line_change,
        )
        self.undefined = undefined or self.undefined
        self.needs_pause = self._pause
        self.needs_pause_after_other = self._pause_after_other
        self.registers = dict(self._factory_registers)
        self._read_limit = limit or self._read_limit
        handlers: dict[int, Callable[[bytes], bytes | None]] = self._handlers | {
            Function.READ_INPUT: self._handle_read_input,
            Function.WRITE_REGISTERS: self._handle_write_many,
        }
        self._handlers = {function: handlers[function] for function in self._functions}
        self._start()

    def _execute(self, pdu: bytes, fault: Fault) -> bytes | None:
        reply = super()._execute(pdu, fault)
        unknown = reply in (
            exception_reply(pdu, ILLEGAL_FUNCTION),
            exception_reply(pdu, ILLEGAL_ADDRESS),
        )
        if unknown and self.undefined == "ignore" and fault.exception is None:
            return None
        return reply

    def _served(self, table: Mapping[int, int]) -> Mapping[int, int]:
        """Return a table as a master finds it."""
        return defaultdict(int, table) if self.undefined == "zeros" else table

    def _handle_read_input(self, pdu: bytes) -> bytes:
        if self._inputs_are_holding:
            return self._handle_read(pdu)
        span = read_span(pdu, self._read_limit)
        return read_reply(pdu, pack_words(self._look_up(self._input_registers(), span)))

    def _input_registers(self) -> Table:
        return {}

    def _read(self, span: range) -> list[int]:
        for area, what in self._forbidden_reads.items():
            self._forbid(span, area, what)
        return self._look_up(self._holding_registers(span), span)

    def _holding_registers(self, span: range) -> Table:
        """Return the table for a read, which on some models depends on its span."""
        return self._live_registers() | self.registers

    def _look_up(self, table: Table, span: range) -> list[int]:
        return look_up(self._served(table), span)

    def _accept_write(self, span: range, values: Sequence[int]) -> None:
        for area, what in self._forbidden_writes.items():
            self._forbid(span, area, what)
        super()._accept_write(span, values)
        self._line_registers_written()

    def _write(self, register: int, value: int) -> None:
        check_range(self._writable, register, value)
        self._set(register, value)

    def _set(self, register: int, value: int) -> None:
        """Act on a write that has been checked."""
        self.registers[register] = value

    def _line_registers_written(self) -> None:
        if not self._settings_wait_for_restart:
            super()._line_registers_written()
        elif self.line_change == "at_once":
            self._address = self._stored_address()

    def _store_line(self) -> None:
        if self._address_register is not None:
            self.registers[self._address_register] = self._address

    def _load_line(self) -> None:
        self._address, self._settings = self._stored_address(), self._stored_settings()

    def _stored_address(self) -> int:
        if self._address_register is None:
            return self._address
        return self.registers[self._address_register]

    def _stored_settings(self) -> Settings:
        return self._settings
