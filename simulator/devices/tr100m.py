"""The Novatek-Electro TR-100M transformer temperature relay."""

from typing import Literal

from ..protocol import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    Function,
    RefusedError,
    bit_mask,
    signed,
    two_fields,
)
from ..settings import Settings
from .base import REPLY_DELAY, Device, LineChange, Request, between, check_range
from .timeline import Live

type SensorState = Literal["ok", "short", "open"]

_FACTORY_SETTINGS = Settings(9600, stop=2)
_SPEEDS = (2400, 4800, 9600, 19200)
_FORMATS = (("N", 1), ("N", 2), ("E", 1), ("O", 1))
_FIRMWARE = 14
_DELAY_STEP = 200e-6

_RELAY_CONTROL = between(12, 15)
_FAN_MODE, _TRIP_DELAY, _FAULT_ACTION, _LINK = 104, 107, 108, 109
_LINE = between(110, 113)
_REPLY_DELAY, _RELAY_TEST, _PIN, _FACTORY_RESET = 114, 116, 117, 118
# Each channel has four registers, from these addresses on.
_CHANNELS = (120, 124, 128, 132)
_ENABLED, _OFFSET, _SENSOR_TYPE, _MAXIMUM = range(4)

_LINK_OFF, _LINK_ON, _LINK_REMOTE = range(3)
_ACTION_ALARM, _ACTION_TRIP = 1, 2
_ECHO, _RESTART_PORT, _LISTEN_ONLY = 0, 1, 4
_MARKERS = {"short": -99, "open": 999}

# The threshold register of each relay; its differential is the next one.
_THRESHOLDS = {"trip": 102, "alarm": 100, "fan": 105}
_RELAYS = (*_THRESHOLDS, "fault")
_FAN_CHANNELS = ((), (0, 1, 2), (0, 1, 2, 3), (3,))

# Register: lowest, highest and factory value.
_PARAMETERS = {
    100: (50, 240, 145),
    101: (1, 200, 5),
    102: (50, 240, 155),
    103: (1, 200, 5),
    _FAN_MODE: (0, 3, 1),
    105: (30, 240, 130),
    106: (1, 200, 20),
    _TRIP_DELAY: (0, 300, 4),
    _FAULT_ACTION: (0, 2, 0),
    _LINK: (0, 2, _LINK_OFF),
    110: (1, 247, 1),
    111: (0, 1, 0),
    112: (0, 3, 2),
    113: (0, 3, 1),
    _REPLY_DELAY: (0, 999, 0),
    115: (0, 2, 2),
    _RELAY_TEST: (0, 4, 0),
    _PIN: (0, 999, 123),
    _FACTORY_RESET: (0, 1, 0),
    **dict.fromkeys((120, 124, 128), (0, 1, 1)),
    132: (0, 1, 0),
    **dict.fromkeys((121, 125, 129, 133), (-30, 30, 0)),
    **dict.fromkeys((122, 126, 134), (0, 3, 0)),
    130: (0, 2, 0),
    **dict.fromkeys((123, 127, 131, 135), (-99, 999, -99)),
}
_LIMITS = {key: between(low, high) for key, (low, high, _) in _PARAMETERS.items()}
_FACTORY_VALUES = {key: value & 0xFFFF for key, (*_, value) in _PARAMETERS.items()}


class TR100M(Device):
    """A TR-100M with a sensor on each of its four channels."""

    temperatures = Live[list[float]]()
    sensors = Live[list[SensorState]]()
    eeprom_fault = Live[bool]()
    relays = Live[dict[str, bool]]()

    _read_limit = 50

    def __init__(
        self,
        *,
        address: int = 1,
        settings: Settings = _FACTORY_SETTINGS,
        reply_delay: float = REPLY_DELAY,
        line_change: LineChange = "at_once",
        rs485: bool = True,
    ) -> None:
        """Start with factory settings, except that RS-485 is on."""
        super().__init__(address, settings, reply_delay, line_change)
        self.temperatures = [61.0, 62.0, 63.0, 40.0]
        self.sensors = ["ok", "ok", "ok", "ok"]
        self.eeprom_fault = False
        self.relays = dict.fromkeys(_RELAYS, False)
        self.registers = _FACTORY_VALUES | {_LINK: _LINK_ON if rs485 else _LINK_OFF}
        self._too_hot: dict[str, set[int]] = {relay: set() for relay in _THRESHOLDS}
        self._too_hot_since: dict[str, float] = {}
        self._listen_only = False
        self._handlers[Function.DIAGNOSTICS] = self._handle_diagnostics
        self._start()

    def _hears(self, request: Request) -> bool:
        restarts_port = request.pdu[:3] == bytes(
            [Function.DIAGNOSTICS, 0, _RESTART_PORT]
        )
        return (
            super()._hears(request)
            and self.registers[_LINK] != _LINK_OFF
            and (restarts_port or not self._listen_only)
        )

    def _reply_time(self) -> float:
        return self.reply_delay + self.registers[_REPLY_DELAY] * _DELAY_STEP

    def _handle_diagnostics(self, pdu: bytes) -> bytes | None:
        test, _ = two_fields(pdu)
        if test == _ECHO:
            return pdu
        if test not in (_RESTART_PORT, _LISTEN_ONLY):
            raise RefusedError(ILLEGAL_FUNCTION)
        self._listen_only = test == _LISTEN_ONLY
        if self._listen_only:
            self._violate("switch to listen-only mode")
        elif self.line_change != "never":
            self._load_line()
        return None

    def _reading(self, channel: int) -> int:
        offset = signed(self.registers[_CHANNELS[channel] + _OFFSET])
        return round(self.temperatures[channel]) + offset

    def _channels_with(self, state: SensorState) -> set[int]:
        return {
            channel
            for channel, first in enumerate(_CHANNELS)
            if self.registers[first + _ENABLED] and self.sensors[channel] == state
        }

    def _advance(self, start: float, end: float) -> None:
        if not self.powered:
            return
        self._track_maxima()
        for relay in _THRESHOLDS:
            self._compare(relay, start)
        if self.registers[_LINK] != _LINK_REMOTE:
            self._drive_relays(end)

    def _track_maxima(self) -> None:
        for channel, first in enumerate(_CHANNELS):
            if self.registers[first + _ENABLED]:
                held = signed(self.registers[first + _MAXIMUM])
                highest = max(held, self._reading(channel))
                maximum = _MARKERS.get(self.sensors[channel], highest)
                self.registers[first + _MAXIMUM] = maximum & 0xFFFF

    def _compare(self, relay: str, now: float) -> None:
        threshold = self.registers[_THRESHOLDS[relay]]
        release = threshold - self.registers[_THRESHOLDS[relay] + 1]
        watched = self._channels_with("ok")
        if relay == "fan":
            watched &= set(_FAN_CHANNELS[self.registers[_FAN_MODE]])
        self._too_hot[relay] = {
            channel
            for channel in watched
            if self._reading(channel) > threshold
            or (channel in self._too_hot[relay] and self._reading(channel) >= release)
        }
        if self._too_hot[relay]:
            self._too_hot_since.setdefault(relay, now)
        else:
            self._too_hot_since.pop(relay, None)

    def _drive_relays(self, now: float) -> None:
        wanted = {
            relay
            for relay, since in self._too_hot_since.items()
            if since + self.registers[_TRIP_DELAY] <= now
        }
        if self._channels_with("short") or self._channels_with("open"):
            wanted.add("fault")
            if self.registers[_FAULT_ACTION] >= _ACTION_ALARM:
                wanted.add("alarm")
            if self.registers[_FAULT_ACTION] >= _ACTION_TRIP:
                wanted.add("trip")
        for relay in _RELAYS:
            self.relays[relay] = relay in wanted and not self.eeprom_fault

    def _read(self, span: range) -> list[int]:
        self._forbid(span, between(_PIN, _PIN), "read of the panel's PIN")
        return super()._read(span)

    def _live_registers(self) -> dict[int, int]:
        channels = range(len(_CHANNELS))
        troubles = (
            self._channels_with("short"),
            self._channels_with("open"),
            *self._too_hot.values(),
        )
        alarms = bit_mask([self.eeprom_fault, *troubles])
        relays = [self.relays[relay] for relay in _RELAYS]
        values = (
            4,
            _FIRMWARE,
            bit_mask([alarms, *relays]),
            alarms,
            *(bit_mask(channel in each for each in troubles) for channel in channels),
            *map(self._reading, channels),
            *relays,
        )
        return {**dict(enumerate(values)), 119: _FIRMWARE}

    def _write(self, register: int, value: int) -> None:
        if register in _RELAY_CONTROL:
            if self.registers[_LINK] != _LINK_REMOTE:
                raise RefusedError(ILLEGAL_ADDRESS)
            check_range({register: between(0, 1)}, register, value)
            self.relays[_RELAYS[register - _RELAY_CONTROL.start]] = bool(value)
            return
        cuts_link = (register, value) == (_LINK, _LINK_OFF)
        if cuts_link or register in (_RELAY_TEST, _FACTORY_RESET):
            self._violate(f"write of {value} to register {register}")
        check_range(_LIMITS, register, signed(value))
        self.registers[register] = value
        if self.registers[_FACTORY_RESET]:
            self.registers = _FACTORY_VALUES | {_PIN: self.registers[_PIN]}
            self._restart()
        elif register in _LINE:
            self._line_registers_written()

    def _restart(self) -> None:
        self.relays = dict.fromkeys(_RELAYS, False)
        self._too_hot = {relay: set() for relay in _THRESHOLDS}
        self._too_hot_since.clear()
        self._listen_only = False
        super()._restart()

    def _store_line(self) -> None:
        values = (
            self._address,
            int(self._settings.ascii),
            _SPEEDS.index(self._settings.baud),
            _FORMATS.index((self._settings.parity, self._settings.stop)),
        )
        self.registers.update(zip(_LINE, values, strict=True))
        self._load_line()

    def _load_line(self) -> None:
        self._address, is_ascii, speed, form = (self.registers[key] for key in _LINE)
        parity, stop = _FORMATS[form]
        bits = 7 if is_ascii else 8
        self._settings = Settings(_SPEEDS[speed], bits, parity, stop, bool(is_ascii))
