"""The EPEver Tracer solar charger."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Unpack

from ..protocol import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    Function,
    RefusedError,
    pack_words,
    unpack_words,
    write_reply,
)
from ..settings import Settings
from .base import between
from .bits import MOST_BITS, coil_write, read_bits
from .mapped import ANY_WORD, MappedDevice, Options
from .words import S16, S32_LOW_FIRST, U16, U32_LOW_FIRST, Table, lay_out

_LOAD = 2
_FACTORY_RESET = 0x13
_CLEAR_STATISTICS = 0x14

_BATTERY_TYPE = 0x9000
_BATTERY_CAPACITY = 0x9001
_LIMITS = between(0x9003, 0x900E)
_CLOCK = between(0x9013, 0x9015)
_FACTORY_LIMITS = (16, 15, 15, 14.6, 14.4, 13.8, 13.2, 12.6, 12.2, 12, 11.1, 10.6)

_BASIC_ID = bytes([Function.DEVICE_ID, 0x0E, 1])


class Tracer(MappedDevice):
    """A Tracer on a 12 V battery in the sun. Its clock stands still."""

    reply_delay = 0.005
    panel_voltage = 36.52
    panel_current = 3.41
    panel_power = 124.53
    battery_voltage = 13.27
    battery_current = 7.04
    charging_power = 120.76
    load_voltage = 13.21
    load_current = 2.06
    load_power = 27.21
    battery_temperature = 18.75
    case_temperature = 31.5
    charge = 83
    system_voltage = 12
    battery_status = 0
    charger_status = 0b1001
    load_status = 1
    too_hot = False
    night = False
    maker = "EPsolar Tech co., Ltd"
    model = "Tracer2215BN"
    version = "V02.05+V07.12"
    clock = datetime.fromisoformat("2026-03-14 15:09:26")

    _factory_settings = Settings(115200)
    _functions = (Function.READ_HOLDING, Function.READ_INPUT, Function.WRITE_REGISTERS)
    _read_limit = 18
    _writable: Mapping[int, Collection[int]] = {
        _BATTERY_TYPE: between(0, 3),
        _BATTERY_CAPACITY: ANY_WORD,
    }

    def __init__(
        self,
        *,
        manual_mode: bool = True,
        has_device_id: bool = True,
        **options: Unpack[Options],
    ) -> None:
        """Take whether the load follows its coil, and whether function 43 works."""
        super().__init__(**options)
        self.manual_mode = manual_mode
        self.has_device_id = has_device_id
        self.extremes = [41.87, 0.35, 14.38, 12.49]
        self.used = [0.18, 4.62, 51.07, 703.94]
        self.generated = [0.57, 9.83, 112.46, 868.29]
        self._load_coil = True
        self._reset_settings()
        self._handlers |= {
            Function.READ_COILS: self._handle_read_coils,
            Function.READ_DISCRETE: self._handle_read_discrete,
            Function.WRITE_COIL: self._handle_write_coil,
            Function.DEVICE_ID: self._handle_device_id,
        }

    @property
    def load_on(self) -> bool:
        """Return whether the load has power, which is bit 0 of its status."""
        return bool(self.load_status & 1)

    @load_on.setter
    def load_on(self, on: bool) -> None:
        self.load_status = self.load_status & ~1 | on

    def _reset_settings(self) -> None:
        self.battery_type = 1
        self.battery_capacity = 200
        self.limits: list[float] = list(_FACTORY_LIMITS)

    def _handle_read_coils(self, pdu: bytes) -> bytes:
        load = self.load_on if self.manual_mode else self._load_coil
        return read_bits(pdu, self._served({_LOAD: load}), MOST_BITS)

    def _handle_read_discrete(self, pdu: bytes) -> bytes:
        flags = {0x2000: self.too_hot, 0x200C: self.night}
        return read_bits(pdu, self._served(flags), MOST_BITS)

    def _handle_write_coil(self, pdu: bytes) -> bytes:
        coil, state = coil_write(pdu)
        if coil == _LOAD:
            self._load_coil = state
            if self.manual_mode:
                self.load_on = state
        elif coil == _FACTORY_RESET:
            self._violate("factory reset")
            if state:
                self._reset_settings()
        elif coil == _CLEAR_STATISTICS:
            self._violate("erasure of the statistics")
            if state:
                self.used, self.generated = [0.0] * 4, [0.0] * 4
        else:
            raise RefusedError(ILLEGAL_ADDRESS)
        self.writes.append((coil, state))
        return write_reply(pdu)

    def _handle_device_id(self, pdu: bytes) -> bytes:
        if not self.has_device_id:
            raise RefusedError(ILLEGAL_FUNCTION)
        if pdu[:-1] != _BASIC_ID:
            raise RefusedError(ILLEGAL_VALUE)
        texts = (self.maker, self.model, self.version)
        objects = (
            bytes([index, len(text)]) + text.encode()
            for index, text in enumerate(texts)
        )
        # The basic level of conformity, with nothing more to follow.
        return _BASIC_ID + bytes([1, 0, 0, len(texts)]) + b"".join(objects)

    def _input_registers(self) -> Table:
        return lay_out(
            {
                0x3008: [2],
                0x3100: U16(0.01, self.panel_voltage, self.panel_current),
                0x3102: U32_LOW_FIRST(0.01, self.panel_power),
                0x3104: U16(0.01, self.battery_voltage),
                0x3106: U32_LOW_FIRST(0.01, self.charging_power),
                0x310C: U16(0.01, self.load_voltage, self.load_current),
                0x310E: U32_LOW_FIRST(0.01, self.load_power),
                0x3110: S16(0.01, self.battery_temperature, self.case_temperature),
                0x311A: U16(1, self.charge),
                0x311D: U16(0.01, self.system_voltage),
                0x3200: [self.battery_status, self.charger_status, self.load_status],
                0x3300: U16(0.01, *self.extremes),
                0x3304: U32_LOW_FIRST(0.01, *self.used, *self.generated),
                0x331A: U16(0.01, self.battery_voltage),
                0x331B: S32_LOW_FIRST(0.01, self.battery_current),
            }
        )

    def _live_registers(self) -> Table:
        now = self.clock
        clock = [now.minute, now.second, now.day, now.hour, now.year - 2000, now.month]
        return lay_out(
            {
                _BATTERY_TYPE: [self.battery_type, self.battery_capacity],
                _LIMITS.start: U16(0.01, *self.limits),
                _CLOCK.start: unpack_words(bytes(clock)),
            }
        )

    def _write_many(self, span: range, values: Sequence[int]) -> None:
        if span == _LIMITS:
            self.limits = [value / 100 for value in values]
        elif span == _CLOCK:
            self._set_clock(values)
        elif any(register in _LIMITS or register in _CLOCK for register in span):
            raise RefusedError(ILLEGAL_VALUE)
        else:
            super()._write_many(span, values)

    def _set_clock(self, values: Sequence[int]) -> None:
        minute, second, day, hour, year, month = pack_words(values)
        try:
            self.clock = self.clock.replace(
                2000 + year, month, day, hour, minute, second
            )
        except ValueError:
            raise RefusedError(ILLEGAL_VALUE) from None

    def _set(self, register: int, value: int) -> None:
        if register == _BATTERY_TYPE:
            self.battery_type = value
        else:
            self.battery_capacity = value
