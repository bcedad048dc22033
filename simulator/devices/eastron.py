"""Eastron's SDM meters."""

from collections.abc import Collection, Mapping, Sequence
from typing import Literal, Unpack

from ..faults import Fault
from ..protocol import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    Function,
    RefusedError,
    words_float,
)
from ..settings import Settings
from .base import LineChange, between
from .mapped import ADDRESSES, Options
from .meter import Meter, OnePhaseMeter, ThreePhaseMeter
from .words import U32, Table, floats, lay_out, zeros

type Wiring = Literal["1P2W", "3P3W", "3P4W"]

_WIRING = 0x0A
_UNLOCK = 0x0E
_FORMAT = 0x12
_ADDRESS = 0x14
_PASSWORD = 0x18
_SPEED = 0x1C
_ENERGY_UNIT = 0x1E
_WORD_ORDER = 0x28
_ERASE = 0xD8
_RESET = 0xF010
_TOTAL_MODE = 0xF920
_SERIAL_NUMBER = 0xFC00
_CODE = 0xFC02
# Everything else takes two registers.
_SINGLE_WORDS = (_RESET, _TOTAL_MODE, _CODE, _CODE + 1)

_FORMATS = (("N", 1), ("E", 1), ("O", 1), ("N", 2))
_SPEEDS = (2400, 4800, 9600, 19200, 38400, 1200)
_WIRINGS: tuple[Wiring, ...] = ("1P2W", "3P3W", "3P4W")
_PASSWORDS = between(0, 9999)
_LINE_LIMITS: Mapping[int, Collection[int]] = {
    _FORMAT: range(len(_FORMATS)),
    _ADDRESS: ADDRESSES,
    _SPEED: range(len(_SPEEDS)),
}


def _pair(register: int) -> range:
    return range(register, register + 2)


class _Eastron(Meter):
    reply_delay = 0.04
    code: int | None = None
    firmware = 0x0204
    serial_number = 21_045_678
    one_register_answer: int | None = 168

    _functions = (Function.READ_HOLDING, Function.READ_INPUT, Function.WRITE_REGISTERS)
    _read_limit = 80
    _pause = 0.06
    _settings_wait_for_restart = True
    _writable = _LINE_LIMITS

    def __init__(
        self,
        *,
        code: int | Literal["factory"] | None = "factory",
        **options: Unpack[Options],
    ) -> None:
        """Take the meter code, or None for a unit without that register."""
        super().__init__(**options)
        if code != "factory":
            self.code = code
        self._handlers[Function.DIAGNOSTICS] = self._handle_diagnostics

    def _handle_diagnostics(self, pdu: bytes) -> bytes:
        if any(pdu[1:3]):
            raise RefusedError(ILLEGAL_FUNCTION)
        return pdu

    def _look_up(self, table: Table, span: range) -> list[int]:
        if len(span) == 1:
            if span.start in _SINGLE_WORDS and span.start in table:
                return [table[span.start]]
            if self.one_register_answer is not None:
                return [self.one_register_answer]
        if span.start % 2 or len(span) % 2:
            raise RefusedError(ILLEGAL_ADDRESS)
        return super()._look_up(table, span)

    def _input_registers(self) -> Table:
        return lay_out(
            {
                0x48: self._energies(self.imported, self.exported),
                0x156: self._energies(self._total_energy()),
            }
        )

    def _energies(self, *values: float) -> list[int]:
        return floats(*values)

    def _total_energy(self) -> float:
        return self.imported + self.exported

    def _live_registers(self) -> Table:
        identity = [] if self.code is None else [self.code, self.firmware]
        return lay_out({_SERIAL_NUMBER: U32(1, self.serial_number), _CODE: identity})

    def _write_many(self, span: range, values: Sequence[int]) -> None:
        """Take one setting, which is a whole number even as a float."""
        size = 1 if span.start in _SINGLE_WORDS else 2
        value = words_float(values) if len(values) == 2 else float(values[0])
        if len(values) != size or not value.is_integer():
            raise RefusedError(ILLEGAL_VALUE)
        self._write(span.start, int(value))

    def _set(self, register: int, value: int) -> None:
        self.registers |= lay_out({register: floats(value)})

    def _setting(self, register: int) -> int:
        return int(words_float([self.registers[word] for word in _pair(register)]))

    def _store_line(self) -> None:
        self._set(_ADDRESS, self._address)
        self._set(_SPEED, _SPEEDS.index(self._settings.baud))
        self._set(_FORMAT, _FORMATS.index((self._settings.parity, self._settings.stop)))

    def _stored_address(self) -> int:
        return self._setting(_ADDRESS)

    def _stored_settings(self) -> Settings:
        parity, stop = _FORMATS[self._setting(_FORMAT)]
        return Settings(_SPEEDS[self._setting(_SPEED)], parity=parity, stop=stop)


class SDM220(_Eastron, OnePhaseMeter):
    """An SDM220: one phase, and no meter code."""

    def _input_registers(self) -> Table:
        return super()._input_registers() | lay_out(
            {
                0x00: floats(self.voltage),
                0x06: floats(self.current),
                0x0C: floats(self.power),
                0x12: floats(self.apparent_power),
                0x18: floats(self.reactive_power),
                0x1E: floats(self.power_factor),
                # Where the three-phase models have their total power.
                0x34: floats(0),
                0x46: floats(self.frequency),
                0x4C: floats(self.reactive_imported, self.reactive_exported),
            }
        )


class _WithTotalMode(_Eastron):
    """What the SDM120 and SDM230 have beyond an SDM220."""

    total_mode = 2

    _writable: Mapping[int, Collection[int]] = {
        **_LINE_LIMITS,
        _TOTAL_MODE: between(1, 3),
    }

    def _input_registers(self) -> Table:
        return zeros(0, 80) | super()._input_registers()

    def _total_energy(self) -> float:
        return self.imported + {1: 0, 2: 1, 3: -1}[self.total_mode] * self.exported

    def _live_registers(self) -> Table:
        return super()._live_registers() | {_TOTAL_MODE: self.total_mode}

    def _set(self, register: int, value: int) -> None:
        if register == _TOTAL_MODE:
            self.total_mode = value
        else:
            super()._set(register, value)


class _Resettable(_Eastron):
    resettable_imported = 56.7
    resettable_exported = 4.8

    def _input_registers(self) -> Table:
        total = self.resettable_imported + self.resettable_exported
        return super()._input_registers() | lay_out({0x180: floats(total)})


class SDM120(_WithTotalMode, SDM220):
    """An SDM120, which leaves the factory at 2400 baud."""

    code: int | None = 0x20

    _factory_settings = Settings(2400)


class SDM230(_WithTotalMode, _Resettable, SDM220):
    """An SDM230: no meter code, and a resettable total."""

    line_change: LineChange = "after_restart"


_SDM72_LIMITS: Mapping[int, Collection[int]] = {
    **_LINE_LIMITS,
    _PASSWORD: _PASSWORDS,
    _RESET: (3,),
}
_SDM72_FORBIDDEN: Mapping[range, str] = {
    _pair(_PASSWORD): "change of the password",
    between(_RESET, _RESET): "reset of the resettable energies",
}


class _SDM72(_Resettable, ThreePhaseMeter):
    password = 1000

    _read_limit = 60
    _writable = _SDM72_LIMITS
    _forbidden_reads: Mapping[range, str] = {_pair(_PASSWORD): "read of the password"}
    _forbidden_writes = _SDM72_FORBIDDEN

    def _execute(self, pdu: bytes, fault: Fault) -> bytes | None:
        is_read = pdu[0] in (Function.READ_HOLDING, Function.READ_INPUT)
        if is_read and int.from_bytes(pdu[3:5]) > self._read_limit:
            return None
        return super()._execute(pdu, fault)

    def _input_registers(self) -> Table:
        return super()._input_registers() | lay_out(
            {
                0x34: floats(self.power),
                0x184: floats(self.resettable_imported, self.resettable_exported),
                0x500: floats(max(self.power, 0), max(-self.power, 0)),
            }
        )

    def _live_registers(self) -> Table:
        return super()._live_registers() | lay_out({_PASSWORD: floats(self.password)})

    def _set(self, register: int, value: int) -> None:
        if register == _PASSWORD:
            self.password = value
        elif register == _RESET:
            self.resettable_imported = self.resettable_exported = 0.0
        else:
            super()._set(register, value)


class _PerPhase(_Eastron, ThreePhaseMeter):
    """The models that report each phase, and whose wiring is behind a password."""

    password = 1000

    _unlock_register: int
    _unlocked = False

    def __init__(
        self,
        *,
        code: int | Literal["factory"] | None = "factory",
        wiring: Wiring = "3P4W",
        **options: Unpack[Options],
    ) -> None:
        """Take how the meter is connected."""
        super().__init__(code=code, **options)
        self.wiring = wiring

    def _input_registers(self) -> Table:
        def to_neutral(*values: float) -> list[int]:
            return floats(*(0 if self.wiring == "3P3W" else each for each in values))

        return super()._input_registers() | lay_out(
            {
                0x00: to_neutral(*self.voltages),
                0x06: floats(*self.currents),
                0x0C: to_neutral(*self.powers),
                0x12: to_neutral(*self.apparent_powers),
                0x18: to_neutral(*self.reactive_powers),
                0x1E: floats(*self.power_factors),
                0x34: floats(self.power),
                0x38: floats(self.apparent_power),
                0x3C: floats(self.reactive_power, self.power_factor),
                0x46: floats(self.frequency),
                0xC8: floats(*self.line_voltages),
                0xE0: floats(self.neutral_current),
            }
        )

    def _live_registers(self) -> Table:
        wiring = _WIRINGS.index(self.wiring) + 1
        return super()._live_registers() | lay_out({_WIRING: floats(wiring)})

    def _set(self, register: int, value: int) -> None:
        if register == self._unlock_register:
            self._unlocked = value == self.password
        elif register != _WIRING:
            super()._set(register, value)
        elif self._unlocked:
            self.wiring = _WIRINGS[value - 1]
        else:
            raise RefusedError(ILLEGAL_VALUE)

    def _restart(self) -> None:
        self._unlocked = False
        super()._restart()


class SDM72V1(_SDM72):
    """The first SDM72, which has only power and energy."""

    code: int | None = 0x84


class SDM72V2(_PerPhase, _SDM72):
    """The second SDM72."""

    code: int | None = 0x89

    _unlock_register = _UNLOCK
    _writable: Mapping[int, Collection[int]] = {
        **_SDM72_LIMITS,
        _WIRING: (1, 3),
        _UNLOCK: _PASSWORDS,
    }
    _forbidden_writes: Mapping[range, str] = {
        **_SDM72_FORBIDDEN,
        _pair(_UNLOCK): "entry of the password",
    }

    def _input_registers(self) -> Table:
        net = self.imported - self.exported
        return super()._input_registers() | lay_out({0x18C: floats(net)})


class SDM630(_PerPhase):
    """An SDM630, which has zeros in every holding register that it does not use."""

    code: int | None = 0x70
    line_change: LineChange = "after_restart"
    megawatt_hours = False
    low_word_first = False

    _factory_registers = lay_out({0: floats(60)})
    _unlock_register = _PASSWORD
    _writable: Mapping[int, Collection[int]] = {
        **_LINE_LIMITS,
        _WIRING: between(1, 3),
        _PASSWORD: _PASSWORDS,
        _ENERGY_UNIT: (0, 1),
        _WORD_ORDER: (0, 1),
        _ERASE: (1,),
    }
    _forbidden_reads: Mapping[range, str] = {
        _pair(_UNLOCK): "read of 0x0E, which prolongs an unlock",
        _pair(_PASSWORD): "read of 0x18, which prolongs an unlock",
    }
    _forbidden_writes: Mapping[range, str] = {
        _pair(_PASSWORD): "entry of the password",
        _pair(_ENERGY_UNIT): "change of the energy unit",
        _pair(_WORD_ORDER): "change of the word order",
        _pair(_ERASE): "erasure of the energy",
    }

    def _holding_registers(self, span: range) -> Table:
        return zeros(span.start, len(span)) | super()._holding_registers(span)

    def _input_registers(self) -> Table:
        own = {
            0x4C: self._energies(self.reactive_imported, self.reactive_exported),
            0x15A: self._energies(*self.imported_phases, *self.exported_phases),
        }
        table = zeros(0, 80) | super()._input_registers() | lay_out(own)
        # Every float starts at an even address, so its words differ in the last bit.
        return {address ^ self.low_word_first: word for address, word in table.items()}

    def _energies(self, *values: float) -> list[int]:
        return floats(*values, unit=1000 if self.megawatt_hours else 1)

    def _live_registers(self) -> Table:
        return super()._live_registers() | lay_out(
            {
                _ENERGY_UNIT: floats(self.megawatt_hours),
                _WORD_ORDER: floats(self.low_word_first),
            }
        )

    def _set(self, register: int, value: int) -> None:
        if register == _ENERGY_UNIT:
            self.megawatt_hours = bool(value)
        elif register == _WORD_ORDER:
            self.low_word_first = bool(value)
        elif register == _ERASE:
            self._erase_energy()
        else:
            super()._set(register, value)
