"""Modbus TCP as a server meets it: frames, and the requests in them."""

from collections.abc import Iterator, Sequence
import struct
from typing import NamedTuple

from ..bus import protocol
from ..bus.errors import ExceptionCode, RefusedError
from ..bus.protocol import Request
from ..bus.registers import ADDRESS_SPACE, BIT_SPACES, Space, Span

_HEADER = struct.Struct(">HHHB")
# The function, an address, and a count or a value.
_FIELDS = struct.Struct(">BHH")
_READS = {1: Space.COIL, 2: Space.DISCRETE, 3: Space.HOLDING, 4: Space.INPUT}
_WRITE_COIL, _WRITE_REGISTER, _WRITE_COILS, _WRITE_REGISTERS = 5, 6, 15, 16
_WRITES = {
    _WRITE_COIL: Space.COIL,
    _WRITE_REGISTER: Space.HOLDING,
    _WRITE_COILS: Space.COIL,
    _WRITE_REGISTERS: Space.HOLDING,
}
_COIL_STATES = {0x0000: False, 0xFF00: True}
_MOST_WRITTEN_BITS = 1968


class NotModbusError(ValueError):
    """A header is wrong, so that no later frame can be found either."""


class Frame(NamedTuple):
    """What a client has sent."""

    transaction: int
    unit: int
    pdu: bytes

    def reply(self, pdu: bytes) -> bytes:
        """Return the frame that answers this one."""
        return _HEADER.pack(self.transaction, 0, 1 + len(pdu), self.unit) + pdu

    def exception(self, code: int) -> bytes:
        """Return the PDU that refuses it."""
        return bytes([self.pdu[0] | protocol.EXCEPTION_FLAG, code])


class FrameParser:
    """Cuts one connection's bytes into frames."""

    def __init__(self) -> None:
        """Start between frames."""
        self._buffer = bytearray()

    @property
    def is_inside_frame(self) -> bool:
        """Whether a frame has begun and not ended."""
        return bool(self._buffer)

    def feed(self, data: bytes) -> Iterator[Frame]:
        """Yield the frames that these bytes complete."""
        self._buffer += data
        while len(self._buffer) >= _HEADER.size:
            transaction, version, length, unit = _HEADER.unpack_from(self._buffer)
            if version or not 0 < length - 1 <= protocol.MAX_PDU_SIZE:
                raise NotModbusError
            if len(self._buffer) < (end := _HEADER.size + length - 1):
                return
            pdu = bytes(self._buffer[_HEADER.size : end])
            del self._buffer[:end]
            yield Frame(transaction, unit, pdu)


class Call(NamedTuple):
    """A read or a write that is well formed."""

    span: Span
    # Both are empty for a read.
    write: Request | None = None
    values: Sequence[int] = ()


def decode(pdu: bytes) -> Call:
    """Return what a PDU asks for, or raise the exception that the standard gives it."""
    if (space := (_READS | _WRITES).get(pdu[0])) is None:
        raise RefusedError(ExceptionCode.ILLEGAL_FUNCTION)
    _require(len(pdu) >= _FIELDS.size)
    function, address, number = _FIELDS.unpack_from(pdu)
    data = pdu[_FIELDS.size :]
    if function in (_WRITE_COILS, _WRITE_REGISTERS):
        return _decode_many(Span(space, address, number), data)
    _require(not data)
    if function == _WRITE_REGISTER:
        return Call(
            Span(space, address), protocol.write_register(address, number), [number]
        )
    if function == _WRITE_COIL:
        _require(number in _COIL_STATES)
        on = _COIL_STATES[number]
        return Call(Span(space, address), protocol.write_coil(address, on), [on])
    most = protocol.MAX_BITS if space in BIT_SPACES else protocol.MAX_REGISTERS
    return Call(_checked(Span(space, address, number), most))


def _decode_many(span: Span, data: bytes) -> Call:
    size, are_bits = span.space.data_size(span.size), span.space in BIT_SPACES
    _require(len(data) == 1 + size and data[0] == size)
    _checked(span, _MOST_WRITTEN_BITS if are_bits else protocol.MAX_WRITTEN_REGISTERS)
    # From its count of bytes on, it is laid out like the reply to a read.
    values = protocol.read_values(span, b"\0" + data)
    if are_bits:
        return Call(
            span, protocol.write_coils(span.start, [*map(bool, values)]), values
        )
    return Call(span, protocol.write_registers(span.start, values), values)


def _checked(span: Span, most: int) -> Span:
    _require(0 < span.size <= most)
    if span.end > ADDRESS_SPACE:
        raise RefusedError(ExceptionCode.ILLEGAL_ADDRESS)
    return span


def _require(is_valid: bool) -> None:
    if not is_valid:
        raise RefusedError(ExceptionCode.ILLEGAL_VALUE)


def encode_values(span: Span, values: Sequence[int]) -> bytes:
    """Return the PDU that answers a read."""
    start = protocol.read(span).reply_start
    if span.space in BIT_SPACES:
        bits = sum(bit << number for number, bit in enumerate(values))
        return start + bits.to_bytes(start[1], "little")
    return start + struct.pack(f">{span.size}H", *values)
