"""The VKmodule VRC-R2: two relays and two counting inputs."""

from ..protocol import (
    ILLEGAL_ADDRESS,
    Function,
    RefusedError,
    long_words,
    pack_words,
    read_reply,
    read_span,
    write_reply,
)
from ..settings import Settings
from .base import REPLY_DELAY, Device, LineChange, look_up
from .bits import coil_write, read_bits

_FACTORY_SETTINGS = Settings(19200)
_PORT = 0
_SPEEDS = (2400, 4800, 9600, 19200, 38400, 57600, 115200)
_FORMATS = (("N", 1), ("E", 1), ("O", 1), ("N", 2))


class VRCR2(Device):
    """A VRC-R2, or with more coils one of its siblings."""

    _read_limit = 6

    def __init__(
        self,
        *,
        address: int = 1,
        settings: Settings = _FACTORY_SETTINGS,
        reply_delay: float = REPLY_DELAY,
        line_change: LineChange = "at_once",
        coils: int = 2,
        impulse_relay: bool = False,
    ) -> None:
        """Start with the relays off and the inputs open."""
        super().__init__(address, settings, reply_delay, line_change)
        self.impulse_relay = impulse_relay
        self.relays = [False] * coils
        self.inputs = [False, False]
        self.counters = [0, 0]
        self.registers = {_PORT: 0x0A03}
        self._handlers |= {
            Function.READ_COILS: self._handle_read_relays,
            Function.READ_INPUT: self._handle_read_inputs,
            Function.WRITE_COIL: self._handle_write_relay,
        }
        self._start()

    def press(self, index: int, times: int = 1) -> None:
        """Close and open an input, too briefly for any poll to see."""
        if not self.powered:
            return
        self.counters[index] = (self.counters[index] + times) & 0xFFFFFFFF
        if self.impulse_relay and times % 2:
            self.relays[index] = not self.relays[index]

    def _handle_read_relays(self, pdu: bytes) -> bytes:
        return read_bits(pdu, dict(enumerate(self.relays)), len(self.relays))

    def _handle_read_inputs(self, pdu: bytes) -> bytes:
        span = read_span(pdu, len(self.inputs))
        states = look_up(dict(enumerate(self.inputs)), span)
        return read_reply(pdu, pack_words([0xFFFF * closed for closed in states]))

    def _handle_write_relay(self, pdu: bytes) -> bytes:
        relay, state = coil_write(pdu)
        if relay >= len(self.relays):
            raise RefusedError(ILLEGAL_ADDRESS)
        self.relays[relay] = state
        self.writes.append((relay, state))
        return write_reply(pdu)

    def _live_registers(self) -> dict[int, int]:
        first, second = self.counters
        return dict(enumerate((0, *long_words(first), *long_words(second)), 1))

    def _write(self, register: int, value: int) -> None:
        super()._write(register, value)
        self._line_registers_written()

    def _restart(self) -> None:
        self.counters = [0, 0]
        super()._restart()

    def _store_line(self) -> None:
        form = _FORMATS.index((self._settings.parity, self._settings.stop))
        speed = _SPEEDS.index(self._settings.baud)
        self.registers[_PORT] = self.registers[_PORT] & 0xFF00 | form << 4 | speed
        self._load_line()

    def _load_line(self) -> None:
        form, speed = divmod(self.registers[_PORT] & 0x3F, 0x10)
        parity, stop = _FORMATS[form]
        baud = _SPEEDS[speed if speed < len(_SPEEDS) else 0]
        self._settings = Settings(baud, parity=parity, stop=stop)
