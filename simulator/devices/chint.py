"""Chint's DDSU666 and DTSU666 meters."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal, Unpack

from ..protocol import Function
from ..settings import Settings
from .base import Request, between
from .mapped import ADDRESSES, ANY_WORD, Options
from .meter import Meter, OnePhaseMeter, ThreePhaseMeter
from .words import U16, Table, floats, lay_out, zeros

type Edition = Literal[2016, 2019, 2020]

_ERASE = 2
_PROTOCOL = 5
_CURRENT_RATIO = 6
_VOLTAGE_RATIO = 7
_DLT645, _MODBUS = 1, 2
_SPEEDS = (1200, 2400, 4800, 9600, 19200)


class _Chint(Meter):
    keypad_code = 701
    # Otherwise it is set to DL/T 645.
    speaks_modbus = True

    _functions = (
        Function.READ_HOLDING,
        Function.READ_INPUT,
        Function.WRITE_REGISTER,
        Function.WRITE_REGISTERS,
    )
    _inputs_are_holding = True
    _code_register: int
    _speed_register: int

    def __init__(self, **options: Unpack[Options]) -> None:
        """Guard the registers whose places differ between the models."""
        super().__init__(**options)
        code = between(self._code_register, self._code_register)
        self._forbidden_reads = {code: "read of the keypad code"}
        self._forbidden_writes = {
            code: "change of the keypad code",
            between(_ERASE, _ERASE): "erasure of the energy",
        }
        self._writable = {**self._writable, code.start: ANY_WORD, _ERASE: ANY_WORD}

    def _hears(self, request: Request) -> bool:
        return self.speaks_modbus and super()._hears(request)

    def _live_registers(self) -> Table:
        return {self._code_register: self.keypad_code, _ERASE: 0}

    def _set(self, register: int, value: int) -> None:
        if register == self._code_register:
            self.keypad_code = value
        elif register != _ERASE:
            super()._set(register, value)
        elif value == 1:
            self._erase_energy()

    def _store_line(self) -> None:
        super()._store_line()
        self.registers[self._speed_register] = _SPEEDS.index(self._settings.baud)

    def _stored_settings(self) -> Settings:
        baud = _SPEEDS[self.registers[self._speed_register]]
        return replace(self._settings, baud=baud)


class DDSU666(_Chint, OnePhaseMeter):
    """A DDSU666, which gives its powers in kW and kvar."""

    _code_register = 0
    _address_register = 6
    _speed_register = 0x0C
    _writable: Mapping[int, Collection[int]] = {
        _PROTOCOL: (_DLT645, _MODBUS),
        _address_register: ADDRESSES,
        _speed_register: between(1, 3),
    }

    def _read(self, span: range) -> list[int]:
        # A scan has to ask something before it knows the model, and asks this.
        if span == range(1):
            return [self.keypad_code]
        return super()._read(span)

    def _live_registers(self) -> Table:
        runs = {
            _PROTOCOL: [_MODBUS],
            0x2000: floats(self.voltage, self.current),
            0x2004: floats(self.power, self.reactive_power, unit=1000),
            0x200A: floats(self.power_factor),
            0x200E: floats(self.frequency),
            0x4000: floats(self.imported),
            0x400A: floats(self.exported),
        }
        return super()._live_registers() | zeros(0x2000, 18) | lay_out(runs)

    def _set(self, register: int, value: int) -> None:
        if register == _PROTOCOL:
            self.speaks_modbus = value == _MODBUS
        else:
            super()._set(register, value)


class DTSU666(_Chint, ThreePhaseMeter):
    """A DTSU666 as one edition of its manual describes it."""

    _code_register = 1

    def __init__(
        self,
        *,
        edition: Edition = 2020,
        current_ratio: int = 1,
        voltage_ratio: float = 1.0,
        holds_primary: bool = False,
        **options: Unpack[Options],
    ) -> None:
        """Take the ratios, and whether the registers have them applied already."""
        self._is_old = edition == 2016
        address, speed = (0x2D, 0x2E) if self._is_old else (0x2E, 0x2D)
        self._address_register, self._speed_register = address, speed
        self._factory_settings = Settings(9600, stop=2 if self._is_old else 1)
        self._writable = {
            _CURRENT_RATIO: between(1, 9999),
            _VOLTAGE_RATIO: between(1, 9999),
            address: ADDRESSES,
            speed: range(len(_SPEEDS)),
        }
        super().__init__(**options)
        self.current_ratio = current_ratio
        self.voltage_ratio = voltage_ratio
        self.holds_primary = holds_primary

    def _live_registers(self) -> Table:
        volt = 1 if self.holds_primary else self.voltage_ratio
        ampere = 1 if self.holds_primary else self.current_ratio
        watt = volt * ampere
        # The oldest manual calls the line voltages invalid on four wires.
        line_voltages = [0.0] * 3 if self._is_old else self.line_voltages
        energies = 0x4000 if self._is_old else 0x1000
        return super()._live_registers() | lay_out(
            {
                _CURRENT_RATIO: U16(1, self.current_ratio),
                _VOLTAGE_RATIO: U16(0.1, self.voltage_ratio),
                0x2000: floats(*line_voltages, *self.voltages, unit=volt / 10),
                0x200C: floats(*self.currents, unit=ampere / 1000),
                0x2012: floats(self.power, *self.powers, unit=watt / 10),
                0x201A: floats(
                    self.reactive_power, *self.reactive_powers, unit=watt / 10
                ),
                0x202A: floats(self.power_factor, *self.power_factors, unit=0.001),
                0x2044: floats(self.frequency, unit=0.01),
                energies + 0x1E: floats(self.imported, unit=watt),
                energies + 0x28: floats(self.exported, unit=watt),
            }
        )

    def _set(self, register: int, value: int) -> None:
        if register == _CURRENT_RATIO:
            self.current_ratio = value
        elif register == _VOLTAGE_RATIO:
            self.voltage_ratio = value / 10
        else:
            super()._set(register, value)
