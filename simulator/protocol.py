"""Modbus function codes, exceptions and register encodings."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
import struct

BROADCAST = 0
EXCEPTION_FLAG = 0x80

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3


class Function(IntEnum):
    """The function codes that some simulated device knows."""

    READ_COILS = 1
    READ_DISCRETE = 2
    READ_HOLDING = 3
    READ_INPUT = 4
    WRITE_COIL = 5
    WRITE_REGISTER = 6
    DIAGNOSTICS = 8
    WRITE_COILS = 15
    WRITE_REGISTERS = 16
    REPORT_ID = 17
    DEVICE_ID = 43


WRITE_FUNCTIONS = frozenset(
    {
        Function.WRITE_COIL,
        Function.WRITE_REGISTER,
        Function.WRITE_COILS,
        Function.WRITE_REGISTERS,
    }
)


class RefusedError(Exception):
    """A device answers the request with an exception code."""

    def __init__(self, code: int) -> None:
        """Keep the code."""
        super().__init__(code)
        self.code = code


def exception_reply(request: bytes, code: int) -> bytes:
    """Return the PDU that refuses a request."""
    return bytes([request[0] | EXCEPTION_FLAG, code])


def write_reply(request: bytes) -> bytes:
    """Return the PDU that acknowledges any of the four writes."""
    return request[:5]


def read_reply(request: bytes, data: bytes) -> bytes:
    """Return the PDU that answers any of the four reads."""
    return bytes([request[0], len(data)]) + data


def two_fields(request: bytes) -> tuple[int, int]:
    """Return the two 16-bit fields that make up most requests."""
    try:
        first, second = struct.unpack(">xHH", request)
    except struct.error:
        raise RefusedError(ILLEGAL_VALUE) from None
    return first, second


def read_span(request: bytes, limit: int) -> range:
    """Return the addresses that a read asks for, if they are not too many."""
    start, count = two_fields(request)
    if not 1 <= count <= limit:
        raise RefusedError(ILLEGAL_VALUE)
    return range(start, start + count)


def write_span(request: bytes, bits_each: int) -> tuple[range, bytes]:
    """Return the addresses and the data of a write of several items."""
    start, count = two_fields(request[:5])
    size = (count * bits_each + 7) // 8
    data = request[6:]
    if not count or len(data) != size or request[5] != size:
        raise RefusedError(ILLEGAL_VALUE)
    return range(start, start + count), data


def pack_words(words: Sequence[int]) -> bytes:
    """Return registers as bytes, negative values in two's complement."""
    return struct.pack(f">{len(words)}H", *[word & 0xFFFF for word in words])


def unpack_words(data: bytes) -> tuple[int, ...]:
    """Return bytes as registers."""
    return struct.unpack(f">{len(data) // 2}H", data)


def bit_mask(flags: Iterable[object]) -> int:
    """Return the number whose bit n is set if flag n is true."""
    return sum(1 << bit for bit, flag in enumerate(flags) if flag)


def signed(word: int) -> int:
    """Return a register's value read as two's complement."""
    return (word + 0x8000) % 0x10000 - 0x8000


def long_words(value: int) -> tuple[int, int]:
    """Return a 32-bit integer as two registers, high word first."""
    return divmod(value & 0xFFFFFFFF, 0x10000)


def float_words(value: float) -> tuple[int, ...]:
    """Return a float as two registers, high word first."""
    return unpack_words(struct.pack(">f", value))


def words_float(words: Sequence[int]) -> float:
    """Return the float in two registers, high word first."""
    return float(struct.unpack(">f", pack_words(words))[0])
