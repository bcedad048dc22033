"""The Hiking DDS238-2 ZN/S meter."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from ..protocol import BROADCAST, Function
from ..settings import Settings
from .base import between
from .mapped import ADDRESSES
from .meter import OnePhaseMeter
from .words import S16, U16, U32, Table, lay_out, zeros

_TOTAL = between(0, 1)
_PORT = 0x15
_SPEEDS = (9600, 4800, 2400, 1200)


class DDS238(OnePhaseMeter):
    """A DDS238, which keeps its address and its speed in one register."""

    general_address = BROADCAST
    reply_delay = 0.03

    _functions = (Function.READ_HOLDING, Function.WRITE_REGISTERS)
    _energies_register = 0x08
    _writable: Mapping[int, Collection[int]] = {
        **dict.fromkeys(_TOTAL, (0,)),
        _PORT: [
            address << 8 | speed
            for address in ADDRESSES
            for speed in between(1, len(_SPEEDS))
        ],
    }
    _forbidden_writes: Mapping[range, str] = {_TOTAL: "erasure of the energy"}

    def _live_registers(self) -> Table:
        return zeros(0, 18) | lay_out(
            {
                0x00: U32(0.01, self.imported + self.exported),
                self._energies_register: U32(0.01, self.exported, self.imported),
                0x0C: U16(0.1, self.voltage),
                0x0D: U16(0.01, abs(self.current)),
                0x0E: S16(1, self.power, self.reactive_power),
                0x10: U16(0.001, abs(self.power_factor)),
                0x11: U16(0.01, self.frequency),
            }
        )

    def _set(self, register: int, value: int) -> None:
        if register in _TOTAL:
            self._erase_energy()
        else:
            super()._set(register, value)

    def _store_line(self) -> None:
        speed = _SPEEDS.index(self._settings.baud) + 1
        self.registers[_PORT] = self._address << 8 | speed

    def _stored_address(self) -> int:
        return self.registers[_PORT] >> 8

    def _stored_settings(self) -> Settings:
        return replace(self._settings, baud=_SPEEDS[(self.registers[_PORT] & 0xFF) - 1])
