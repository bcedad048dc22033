"""Carlo Gavazzi's meters. A value of None reads as the overflow marker."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Unpack

from ..protocol import Function
from ..settings import Settings
from .base import between
from .mapped import ADDRESSES, ANY_WORD, Options
from .meter import Meter, OnePhaseMeter, ThreePhaseMeter
from .words import S16, S32, S32_LOW_FIRST, Table, lay_out, text, zeros

type _Values = Sequence[float | None]

_CODE = 0x0B
_SERIAL_NUMBER_SIZE = 7
_SAMPLE_CODES = (111, 112, 330, 340)

_PASSWORD = 0x1000
_MODE = 0x1103
_ADDRESS = 0x2000
_SPEED = 0x2001
_PARITY = 0x2002
_RESETS = between(0x4000, 0x4002)
_SPEEDS = (9600, 19200, 38400, 57600, 115200)
_PARITIES = ("N", "E")
_DEFAULTS = {_MODE: 0, _ADDRESS: 1, _SPEED: 1, _PARITY: 1}

_EM24_PASSWORD = 0x1100
_EM24_APPLICATION = 0x1101
_EM24_ADDRESS = 0x110A
_EM24_SPEED = 0x110B
_EM24_RESETS = between(0x3000, 0x3005)
_EM24_SPEEDS = (4800, 9600)
_APPLICATION_H = 7


def _unsigned(values: _Values) -> _Values:
    return [value and abs(value) for value in values]


class _CarloGavazzi(Meter[None]):
    reply_delay = 0.04
    code: int
    characters_per_word = 2

    _functions = (Function.READ_HOLDING, Function.READ_INPUT, Function.WRITE_REGISTER)
    _inputs_are_holding = True
    _serial_number_register = 0x5000
    _resets = range(0)

    def __init__(
        self,
        *,
        code: int | None = None,
        serial_number: str = "241567K",
        characters_per_word: int | None = None,
        **options: Unpack[Options],
    ) -> None:
        """Take what the meter says it is."""
        super().__init__(**options)
        self.code = self.code if code is None else code
        self.serial_number = serial_number
        self.characters_per_word = characters_per_word or self.characters_per_word

    def _long(self, unit: float, *values: float | None) -> list[int]:
        return (S32 if self.code in _SAMPLE_CODES else S32_LOW_FIRST)(unit, *values)

    def _with_flow(self, values: _Values, powers: _Values) -> _Values:
        """Return currents or power factors with the signs that the meter gives them."""
        return values

    def _powers(self, *powers: float | None) -> list[int]:
        return self._long(0.1, *self._with_flow(powers, powers))

    def _holding_registers(self, span: range) -> Table:
        if span == between(_CODE, _CODE):
            return {_CODE: self.code}
        return super()._holding_registers(span)

    def _live_registers(self) -> Table:
        padding = "\0" * (2 - self.characters_per_word)
        packed = "".join(padding + character for character in self.serial_number)
        words = text(packed, _SERIAL_NUMBER_SIZE)
        return lay_out({self._serial_number_register: words})

    def _set(self, register: int, value: int) -> None:
        if register not in self._resets:
            super()._set(register, value)
        elif value == 1:
            self._erase_energy()


class _WithModes(_CarloGavazzi):
    """The settings of the EM100 and EM300 series."""

    characters_per_word = 1

    _read_limit = 20
    _address_register = _ADDRESS
    _resets = _RESETS
    _factory_registers: Mapping[int, int] = {_PASSWORD: 0, _MODE: 1}
    _writable: Mapping[int, Collection[int]] = {
        _PASSWORD: between(0, 9999),
        _MODE: (0, 1),
        _ADDRESS: ADDRESSES,
        _SPEED: between(1, len(_SPEEDS)),
        _PARITY: between(1, len(_PARITIES)),
        **dict.fromkeys(_RESETS, ANY_WORD),
    }
    _forbidden_reads: Mapping[range, str] = {
        between(_PASSWORD, _PASSWORD): "read of the password"
    }
    _forbidden_writes: Mapping[range, str] = {
        between(_PASSWORD, _PASSWORD): "change of the password",
        _RESETS: "erasure of the counters",
    }

    def _with_flow(self, values: _Values, powers: _Values) -> _Values:
        if not self.registers[_MODE]:
            return _unsigned(values)
        return [
            -abs(value) if value and power and power < 0 else value
            for value, power in zip(values, powers, strict=True)
        ]

    def _write(self, register: int, value: int) -> None:
        if register in _DEFAULTS and value not in self._writable[register]:
            value = _DEFAULTS[register]
        super()._write(register, value)

    def _store_line(self) -> None:
        super()._store_line()
        self.registers[_SPEED] = _SPEEDS.index(self._settings.baud) + 1
        self.registers[_PARITY] = _PARITIES.index(self._settings.parity) + 1

    def _stored_settings(self) -> Settings:
        return replace(
            self._settings,
            baud=_SPEEDS[self.registers[_SPEED] - 1],
            parity=_PARITIES[self.registers[_PARITY] - 1],
        )


class EM100(_WithModes, OnePhaseMeter[None]):
    """An ET112, or with another code an EM110, EM111 or EM112."""

    code = 120

    def _live_registers(self) -> Table:
        flow = [self.power]
        return super()._live_registers() | lay_out(
            {
                0x00: self._long(0.1, self.voltage),
                0x02: self._long(0.001, *self._with_flow([self.current], flow)),
                0x04: self._powers(self.power),
                0x06: self._long(0.1, self.apparent_power, self.reactive_power),
                # Some measurement, whose second word is where the code is read alone.
                0x0A: self._long(0.1, 987.6),
                0x0E: S16(0.001, *self._with_flow([self.power_factor], flow)),
                0x0F: S16(0.1, self.frequency),
                0x10: self._long(0.1, self.imported),
                0x20: self._long(0.1, self.exported),
            }
        )


class _ThreePhase(_CarloGavazzi, ThreePhaseMeter[None]):
    # Where the power factors, frequency, import, import per phase and export are.
    _places = (0x2E, 0x33, 0x34, 0x40, 0x4E)

    def _live_registers(self) -> Table:
        factors, frequency, imported, imported_phases, exported = self._places
        signed_factors = self._with_flow(
            [*self.power_factors, self.power_factor], [*self.powers, self.power]
        )
        return super()._live_registers() | lay_out(
            {
                0x00: self._long(0.1, *self.voltages, *self.line_voltages),
                0x0C: self._long(0.001, *self._with_flow(self.currents, self.powers)),
                0x12: self._powers(*self.powers),
                0x18: self._long(0.1, *self.apparent_powers, *self.reactive_powers),
                0x28: self._powers(self.power),
                factors: S16(0.001, *signed_factors),
                frequency: S16(0.1, self.frequency),
                imported: self._long(0.1, self.imported),
                imported_phases: self._long(0.1, *self.imported_phases),
                exported: self._long(0.1, self.exported),
            }
        )


class EM300(_WithModes, _ThreePhase):
    """An EM340, or with another code an EM330, ET330, ET340 or EM341."""

    code = 341


class EM500(_ThreePhase):
    """An EM540, or with another code an EM530."""

    code = 1760

    _read_limit = 120

    def _holding_registers(self, span: range) -> Table:
        # A read may cross unused registers, but not end on one.
        return zeros(span.start, len(span) - 1) | super()._holding_registers(span)


class EM24(_ThreePhase):
    """An EM24 with an RS-485 port."""

    code = 71
    resettable_imported = 56.7

    _read_limit = 11
    _places = (0x32, 0x37, 0x3E, 0x46, 0x5C)
    _serial_number_register = 0x1300
    _address_register = _EM24_ADDRESS
    _resets = _EM24_RESETS
    _factory_registers: Mapping[int, int] = {
        _EM24_PASSWORD: 0,
        _EM24_APPLICATION: _APPLICATION_H,
    }
    _writable: Mapping[int, Collection[int]] = {
        _EM24_PASSWORD: between(0, 9999),
        _EM24_APPLICATION: between(0, _APPLICATION_H),
        _EM24_ADDRESS: ADDRESSES,
        _EM24_SPEED: range(len(_EM24_SPEEDS)),
        **dict.fromkeys(_EM24_RESETS, ANY_WORD),
    }
    _forbidden_reads: Mapping[range, str] = {
        between(_EM24_PASSWORD, _EM24_PASSWORD): "read of the password"
    }
    _forbidden_writes: Mapping[range, str] = {
        between(_EM24_PASSWORD, _EM24_PASSWORD): "change of the password",
        _EM24_RESETS: "erasure of the counters",
    }

    def _powers(self, *powers: float | None) -> list[int]:
        has_signs = self.registers[_EM24_APPLICATION] == _APPLICATION_H
        return super()._powers(*(powers if has_signs else _unsigned(powers)))

    def _live_registers(self) -> Table:
        resettable = self._long(0.1, self.resettable_imported)
        return super()._live_registers() | lay_out({0x42: resettable})

    def _erase_energy(self) -> None:
        super()._erase_energy()
        self.resettable_imported = 0.0

    def _store_line(self) -> None:
        super()._store_line()
        self.registers[_EM24_SPEED] = _EM24_SPEEDS.index(self._settings.baud)

    def _stored_settings(self) -> Settings:
        return replace(self._settings, baud=_EM24_SPEEDS[self.registers[_EM24_SPEED]])
