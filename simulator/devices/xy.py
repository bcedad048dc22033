"""The XY-MD02 temperature and humidity sensor."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Unpack

from ..protocol import ILLEGAL_VALUE, Function, RefusedError, signed
from ..settings import Settings
from .base import between
from .mapped import ADDRESSES, ANY_WORD, MappedDevice, Options, Undefined
from .words import S16, U16, Table, lay_out

_ADDRESS = 0x101
_SPEED = 0x102
_TEMPERATURE_CORRECTION = 0x103
_HUMIDITY_CORRECTION = 0x104
_SPEEDS = (9600, 14400, 19200)
_CORRECTIONS = [tenths & 0xFFFF for tenths in between(-100, 100)]


class XYMD02(MappedDevice):
    """An XY-MD01 or XY-MD02. It adds the corrections to what it measures."""

    undefined: Undefined = "ignore"
    temperature = 23.4
    humidity = 48.7
    temperature_correction = 0.0
    humidity_correction = 0.0

    _functions = (
        Function.READ_HOLDING,
        Function.READ_INPUT,
        Function.WRITE_REGISTER,
        Function.WRITE_REGISTERS,
    )
    _address_register = _ADDRESS
    _settings_wait_for_restart = True
    _writable: Mapping[int, Collection[int]] = {
        _ADDRESS: ADDRESSES,
        _SPEED: ANY_WORD,
        _TEMPERATURE_CORRECTION: _CORRECTIONS,
        _HUMIDITY_CORRECTION: _CORRECTIONS,
    }

    def __init__(
        self, *, speed_as_code: bool = False, **options: Unpack[Options]
    ) -> None:
        """Take whether the speed's register has a code or the number itself."""
        super().__init__(**options)
        self.speed_as_code = speed_as_code

    def _speed_words(self) -> tuple[int, ...]:
        return (0, 1, 2) if self.speed_as_code else _SPEEDS

    def _input_registers(self) -> Table:
        return lay_out(
            {
                1: S16(0.1, self.temperature + self.temperature_correction),
                2: U16(0.1, max(self.humidity + self.humidity_correction, 0)),
            }
        )

    def _live_registers(self) -> Table:
        return lay_out(
            {
                _SPEED: [self._speed_words()[self._speed]],
                _TEMPERATURE_CORRECTION: S16(0.1, self.temperature_correction),
                _HUMIDITY_CORRECTION: S16(0.1, self.humidity_correction),
            }
        )

    def _set(self, register: int, value: int) -> None:
        if register == _TEMPERATURE_CORRECTION:
            self.temperature_correction = signed(value) / 10
        elif register == _HUMIDITY_CORRECTION:
            self.humidity_correction = signed(value) / 10
        elif register != _SPEED:
            super()._set(register, value)
        elif value in self._speed_words():
            self._speed = self._speed_words().index(value)
        else:
            raise RefusedError(ILLEGAL_VALUE)

    def _store_line(self) -> None:
        super()._store_line()
        self._speed = _SPEEDS.index(self._settings.baud)

    def _stored_settings(self) -> Settings:
        return replace(self._settings, baud=_SPEEDS[self._speed])
