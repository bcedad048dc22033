"""Waveshare's Modbus RTU Relay boards."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Unpack

from ..protocol import (
    BROADCAST,
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    Function,
    RefusedError,
    two_fields,
    write_reply,
)
from ..settings import Settings
from .base import between
from .bits import MOST_BITS, coil_write, coil_writes, read_bits
from .mapped import MappedDevice, Options
from .timeline import Live

_ALL_RELAYS = 0xFF
_ON_PULSES = 0x200
_OFF_PULSES = 0x400
_TOGGLE = 0x5500
_LONGEST_PULSE = 0x7FFF

_INPUT_MODES = 0x1000
_PORT = 0x2000
_ADDRESS = 0x4000
_FIRMWARE = 0x8000
_INPUTS = 8
_FOLLOWS, _TOGGLES = 1, 2
_SPEEDS = (4800, 9600, 19200, 38400, 57600, 115200, 128000, 256000)
_PARITIES = ("N", "E", "O")


class WaveshareRelay(MappedDevice):
    """A relay board; with inputs, the D model."""

    relays = Live[list[bool]]()
    inputs = Live[list[bool]]()
    general_address = BROADCAST
    reply_delay = 0.0005

    _functions = (Function.READ_HOLDING, Function.WRITE_REGISTER)
    _factory_registers: Mapping[int, int] = {_FIRMWARE: 200}
    _address_register = _ADDRESS
    _writable: Mapping[int, Collection[int]] = {
        _ADDRESS: between(1, 255),
        _PORT: [
            parity << 8 | speed
            for parity in range(len(_PARITIES))
            for speed in range(len(_SPEEDS))
        ],
    }

    def __init__(
        self,
        *,
        channels: int = 8,
        inputs: bool = False,
        reversed_bytes: bool = False,
        **options: Unpack[Options],
    ) -> None:
        """Start with the relays off and the inputs open, and without effect."""
        # For each relay in a pulse: the age at which that ends, and the state after.
        self._pulses: dict[int, tuple[float, bool]] = {}
        self._inputs_before: list[bool] = []
        super().__init__(**options)
        self.reversed_bytes = reversed_bytes
        self.relays = [False] * channels
        self.inputs = [False] * _INPUTS * inputs
        self._handlers |= {
            Function.READ_COILS: self._handle_read_relays,
            Function.WRITE_COIL: self._handle_write_relay,
            Function.WRITE_COILS: self._handle_write_relays,
        }
        if inputs:
            modes = range(_INPUT_MODES, _INPUT_MODES + min(_INPUTS, channels))
            self.registers |= dict.fromkeys(modes, 0)
            self._writable = {**self._writable, **dict.fromkeys(modes, range(3))}
            self._inputs_before = [False] * len(modes)
            self._handlers |= {
                Function.READ_DISCRETE: self._handle_read_inputs,
                Function.WRITE_REGISTERS: self._handle_write_many,
            }

    def _handle_read_relays(self, pdu: bytes) -> bytes:
        reply = read_bits(pdu, self._served(dict(enumerate(self.relays))), MOST_BITS)
        return reply[:2] + reply[:1:-1] if self.reversed_bytes else reply

    def _handle_read_inputs(self, pdu: bytes) -> bytes:
        return read_bits(pdu, self._served(dict(enumerate(self.inputs))), MOST_BITS)

    def _handle_write_relay(self, pdu: bytes) -> bytes:
        coil, value = two_fields(pdu)
        relays = range(len(self.relays)) if coil == _ALL_RELAYS else [coil]
        if coil >= _OFF_PULSES:
            self._pulse(coil - _OFF_PULSES, value, state=False)
        elif coil >= _ON_PULSES:
            self._pulse(coil - _ON_PULSES, value, state=True)
        elif value == _TOGGLE:
            on = [relay for relay, state in enumerate(self.relays) if state]
            self._switch({relay: relay not in on for relay in relays})
        else:
            value = coil_write(pdu)[1]
            self._switch(dict.fromkeys(relays, value))
        self.writes.append((coil, value))
        return write_reply(pdu)

    def _handle_write_relays(self, pdu: bytes) -> bytes:
        states = coil_writes(pdu)
        self._switch(states)
        self.writes.extend(states.items())
        return write_reply(pdu)

    def _switch(self, states: dict[int, bool]) -> None:
        if max(states) >= len(self.relays):
            raise RefusedError(ILLEGAL_ADDRESS)
        for relay, state in states.items():
            self.relays[relay] = state
            self._pulses.pop(relay, None)

    def _pulse(self, relay: int, tenths: int, state: bool) -> None:
        if tenths > _LONGEST_PULSE:
            raise RefusedError(ILLEGAL_VALUE)
        self._switch({relay: state})
        self._pulses[relay] = (self._age + tenths / 10, not state)

    def _advance(self, start: float, end: float) -> None:
        for relay, (ends, state) in list(self._pulses.items()):
            if ends <= end:
                self._switch({relay: state})
        for index, was_closed in enumerate(self._inputs_before):
            closed = self._inputs_before[index] = self.inputs[index]
            mode = self.registers[_INPUT_MODES + index]
            if mode == _FOLLOWS:
                self._switch({index: closed})
            elif mode == _TOGGLES and closed and not was_closed:
                self._switch({index: not self.relays[index]})

    def _restart(self) -> None:
        self._switch(dict.fromkeys(range(len(self.relays)), False))
        super()._restart()

    def _store_line(self) -> None:
        super()._store_line()
        parity = _PARITIES.index(self._settings.parity)
        self.registers[_PORT] = parity << 8 | _SPEEDS.index(self._settings.baud)

    def _stored_settings(self) -> Settings:
        parity, speed = divmod(self.registers[_PORT], 0x100)
        return replace(self._settings, baud=_SPEEDS[speed], parity=_PARITIES[parity])
