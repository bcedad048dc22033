"""The Simex TRS-04a temperature and humidity module."""

from ..protocol import RefusedError, long_words
from ..settings import DEFAULT_SETTINGS, Settings
from .base import REPLY_DELAY, Device, between, check_range

_TEMPERATURE = 1
_HUMIDITY = 3
_CALIBRATION = between(9, 11)
_ADDRESS = 0x20
_FLOODED = 0x10
_ENROLMENT_ADDRESS = 255
_LIMITS = {
    7: between(0, 5),
    8: between(0, 5),
    **dict.fromkeys(_CALIBRATION, between(0, 0xFFFF)),
    _ADDRESS: between(1, 255),
}


class TRS04a(Device):
    """A TRS-04a, or with another identifier one of its siblings."""

    _read_limit = 5
    _obeys_broadcasts = True

    def __init__(
        self,
        *,
        address: int = 254,
        settings: Settings = DEFAULT_SETTINGS,
        reply_delay: float = REPLY_DELAY,
        identifier: int = 0x8F,
        serial_number: int | None = None,
    ) -> None:
        """Start healthy, with a serial number that differs by first address."""
        super().__init__(address, settings, reply_delay)
        self.identifier = identifier
        self.serial_number = (
            100_000 + address if serial_number is None else serial_number
        )
        self.firmware = 0x0203
        self.build = 1
        self.temperature = 21.5
        self.humidity = 45.0
        self.temperature_status = 0
        self.humidity_status = 0
        self.flooded = False
        self.registers = dict.fromkeys(_LIMITS, 0)
        self._start()

    def hold_button(self) -> None:
        """Move to address 255, to wait there for a new one."""
        self.address = _ENROLMENT_ADDRESS

    def _read(self, span: range) -> list[int]:
        status = {
            _TEMPERATURE: self.temperature_status,
            _HUMIDITY: self.humidity_status,
        }
        if len(span) == 1 and span.start in status:
            code = status[span.start] | _FLOODED * self.flooded
            if code:
                raise RefusedError(code)
        return super()._read(span)

    def _live_registers(self) -> dict[int, int]:
        measurements = (
            round(self.temperature * 10),
            self.temperature_status | _FLOODED * self.flooded,
            round(self.humidity * 10),
            self.humidity_status,
            1,  # The decimal places of each value.
            1,
        )
        identity = (
            *long_words(self.serial_number),
            self.identifier,
            self.firmware,
            self.build,
        )
        return {
            **dict(enumerate(measurements, _TEMPERATURE)),
            0x21: self.identifier,
            **dict(enumerate(identity, 0xFFF0)),
        }

    def _write(self, register: int, value: int) -> None:
        if register in _CALIBRATION:
            self._violate(f"write to calibration register {register}")
        check_range(_LIMITS, register, value)
        self.registers[register] = value
        self._line_registers_written()

    def _store_line(self) -> None:
        self.registers[_ADDRESS] = self._address

    def _load_line(self) -> None:
        self._address = self.registers[_ADDRESS]
