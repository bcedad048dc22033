"""Orno's OR-WE meters."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from ..protocol import Function
from ..settings import Settings
from .base import between
from .mapped import ADDRESSES
from .meter import Meter, OnePhaseMeter, ThreePhaseMeter
from .words import S16, S32, U16, U32, Table, floats, lay_out, zeros

_SPEEDS = (1200, 2400, 4800, 9600)
# By the high byte of the port's register. The maker's list has only 0 there.
_PARITIES = ("N", "N", "O", "E")
_WE514_ADDRESS = 0x110
_WE514_PORT = 0x111
_WE516_ADDRESS = 2
_WE516_SPEED = 3


class _Orno(Meter):
    reply_delay = 0.03

    _factory_settings = Settings(9600, parity="E")
    _functions = (
        Function.READ_HOLDING,
        Function.WRITE_REGISTER,
        Function.WRITE_REGISTERS,
    )


class WE514(_Orno, OnePhaseMeter):
    """An OR-WE-514 or 515."""

    _pause_after_other = 0.1
    _address_register = _WE514_ADDRESS
    _writable: Mapping[int, Collection[int]] = {
        _WE514_ADDRESS: ADDRESSES,
        _WE514_PORT: [
            parity << 8 | speed
            for parity in range(len(_PARITIES))
            for speed in between(1, len(_SPEEDS))
        ],
    }

    def _live_registers(self) -> Table:
        return lay_out(
            {
                0x0B: [0xA2],
                0x130: U16(0.01, self.frequency, self.voltage),
                0x139: U32(0.001, abs(self.current)),
                0x140: S32(1, self.power),
                0x148: S32(1, self.reactive_power),
                0x150: S32(1, self.apparent_power),
                0x158: S16(0.001, self.power_factor),
                0xA000: U32(0.01, self.imported + self.exported),
                0xA01E: U32(0.01, self.reactive_imported + self.reactive_exported),
            }
        )

    def _store_line(self) -> None:
        super()._store_line()
        parity = _PARITIES.index(self._settings.parity, 1)
        speed = _SPEEDS.index(self._settings.baud) + 1
        self.registers[_WE514_PORT] = parity << 8 | speed

    def _stored_settings(self) -> Settings:
        parity, speed = divmod(self.registers[_WE514_PORT], 0x100)
        return Settings(_SPEEDS[speed - 1], parity=_PARITIES[parity])


class WE516(_Orno, ThreePhaseMeter):
    """An OR-WE-516 or 517."""

    serial_number = 19_073_456

    _address_register = _WE516_ADDRESS
    _writable: Mapping[int, Collection[int]] = {
        _WE516_ADDRESS: ADDRESSES,
        _WE516_SPEED: _SPEEDS,
    }

    def _live_registers(self) -> Table:
        totals = map(sum, zip(self.imported_phases, self.exported_phases, strict=True))
        runs = {
            0x00: U32(1, self.serial_number),
            0x0E: floats(*self.voltages, self.frequency, *self.currents),
            0x1C: floats(self.power, *self.powers, unit=1000),
            0x24: floats(self.reactive_power, *self.reactive_powers, unit=1000),
            0x2C: floats(self.apparent_power, *self.apparent_powers, unit=1000),
            0x34: floats(self.power_factor, *self.power_factors),
            0x100: floats(self.imported + self.exported, *totals),
            0x108: floats(self.imported, *self.imported_phases),
            0x110: floats(self.exported, *self.exported_phases),
        }
        return zeros(0, 0x3C) | zeros(0x100, 0x30) | lay_out(runs)

    def _store_line(self) -> None:
        super()._store_line()
        self.registers[_WE516_SPEED] = self._settings.baud

    def _stored_settings(self) -> Settings:
        return replace(self._settings, baud=self.registers[_WE516_SPEED])
