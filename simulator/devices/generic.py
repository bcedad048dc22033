"""A device of no particular model."""

from collections.abc import Mapping

from ..protocol import (
    ILLEGAL_ADDRESS,
    Function,
    RefusedError,
    pack_words,
    read_reply,
    read_span,
    write_reply,
)
from ..settings import DEFAULT_SETTINGS, Settings
from .base import REPLY_DELAY, Device, look_up
from .bits import MOST_BITS, coil_write, coil_writes, read_bits


class GenericDevice(Device):
    """Serves the four Modbus tables exactly as they are given."""

    def __init__(
        self,
        *,
        address: int = 1,
        settings: Settings = DEFAULT_SETTINGS,
        reply_delay: float = REPLY_DELAY,
        holding: Mapping[int, int] | None = None,
        input: Mapping[int, int] | None = None,  # noqa: A002 - the table's Modbus name
        coils: Mapping[int, bool] | None = None,
        discrete: Mapping[int, bool] | None = None,
        limit: int = 125,
    ) -> None:
        """Copy the tables; `limit` is the most registers in one read."""
        super().__init__(address, settings, reply_delay)
        self.holding = self.registers = dict(holding or {})
        self.input = dict(input or {})
        self.coils = dict(coils or {})
        self.discrete = dict(discrete or {})
        self._read_limit = limit
        self._handlers |= {
            Function.READ_COILS: lambda pdu: read_bits(pdu, self.coils, MOST_BITS),
            Function.READ_DISCRETE: lambda pdu: read_bits(
                pdu, self.discrete, MOST_BITS
            ),
            Function.READ_INPUT: self._handle_read_input,
            Function.WRITE_COIL: self._handle_write_coil,
            Function.WRITE_COILS: self._handle_write_coils,
            Function.WRITE_REGISTERS: self._handle_write_many,
        }
        self._start()

    def _handle_read_input(self, pdu: bytes) -> bytes:
        span = read_span(pdu, self._read_limit)
        return read_reply(pdu, pack_words(look_up(self.input, span)))

    def _handle_write_coil(self, pdu: bytes) -> bytes:
        coil, state = coil_write(pdu)
        self._set_coils({coil: state})
        return write_reply(pdu)

    def _handle_write_coils(self, pdu: bytes) -> bytes:
        self._set_coils(coil_writes(pdu))
        return write_reply(pdu)

    def _set_coils(self, states: dict[int, bool]) -> None:
        if not states.keys() <= self.coils.keys():
            raise RefusedError(ILLEGAL_ADDRESS)
        self.coils.update(states)
        self.writes.extend(states.items())
