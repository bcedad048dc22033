"""Peacefair's PZEM meters."""

from collections.abc import Collection, Mapping
from typing import Unpack

from ..protocol import Function
from ..settings import Settings
from .base import between
from .mapped import ADDRESSES, ANY_WORD, Options
from .meter import OnePhaseMeter
from .words import U16, U32_LOW_FIRST, Table, lay_out

_HIGH_THRESHOLD = 0
_LOW_THRESHOLD = _POWER_THRESHOLD = 1
_ADDRESS = 2
_SHUNT = 3
_CALIBRATE = 0x41
_CLEAR_ENERGY = 0x42


class _PZEM(OnePhaseMeter):
    general_address = 248
    reply_delay = 0.035

    _functions = (Function.READ_HOLDING, Function.READ_INPUT, Function.WRITE_REGISTER)
    _address_register = _ADDRESS

    def __init__(self, **options: Unpack[Options]) -> None:
        """Add the maker's own two functions."""
        super().__init__(**options)
        self._handlers |= {
            _CALIBRATE: self._handle_calibrate,
            _CLEAR_ENERGY: self._handle_clear_energy,
        }

    def _handle_calibrate(self, pdu: bytes) -> bytes:
        self._violate("calibration")
        return pdu

    def _handle_clear_energy(self, pdu: bytes) -> bytes:
        self._violate("erasure of the energy")
        self._erase_energy()
        return pdu


class PZEMAC(_PZEM):
    """A PZEM-004T v3, 014 or 016. It cannot tell which way the power flows."""

    power_threshold = 23_000
    alarm = False

    _writable: Mapping[int, Collection[int]] = {
        _POWER_THRESHOLD: ANY_WORD,
        _ADDRESS: ADDRESSES,
    }

    def _input_registers(self) -> Table:
        return lay_out(
            {
                0: U16(0.1, self.voltage),
                1: U32_LOW_FIRST(0.001, abs(self.current)),
                3: U32_LOW_FIRST(0.1, abs(self.power)),
                5: U32_LOW_FIRST(0.001, self.imported),
                7: U16(0.1, self.frequency),
                8: U16(0.01, abs(self.power_factor)),
                9: [0xFFFF * self.alarm],
            }
        )

    def _live_registers(self) -> Table:
        return lay_out({_POWER_THRESHOLD: U16(1, self.power_threshold)})

    def _set(self, register: int, value: int) -> None:
        if register == _POWER_THRESHOLD:
            self.power_threshold = value
        else:
            super()._set(register, value)


class PZEMDC(_PZEM):
    """A PZEM-017, for direct current."""

    voltage = 12.8
    current = 4.25
    power = 54.4
    high_threshold = 300.0
    low_threshold = 7.0
    high_alarm = False
    low_alarm = False

    _factory_settings = Settings(9600, stop=2)
    _factory_registers: Mapping[int, int] = {_SHUNT: 0}
    _writable: Mapping[int, Collection[int]] = {
        _HIGH_THRESHOLD: ANY_WORD,
        _LOW_THRESHOLD: ANY_WORD,
        _ADDRESS: ADDRESSES,
        _SHUNT: between(0, 3),
    }

    def _input_registers(self) -> Table:
        return lay_out(
            {
                0: U16(0.01, self.voltage, abs(self.current)),
                2: U32_LOW_FIRST(0.1, abs(self.power)),
                4: U32_LOW_FIRST(0.001, self.imported),
                6: [0xFFFF * self.high_alarm, 0xFFFF * self.low_alarm],
            }
        )

    def _live_registers(self) -> Table:
        thresholds = U16(0.01, self.high_threshold, self.low_threshold)
        return lay_out({_HIGH_THRESHOLD: thresholds})

    def _set(self, register: int, value: int) -> None:
        if register == _HIGH_THRESHOLD:
            self.high_threshold = value / 100
        elif register == _LOW_THRESHOLD:
            self.low_threshold = value / 100
        else:
            super()._set(register, value)
