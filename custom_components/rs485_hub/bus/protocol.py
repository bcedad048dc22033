"""Requests, frames and checksums. The only module that imports pymodbus.

Its framers' decoders are not used: they guess at a frame without knowing what was
asked, differ between releases on stray bytes, and log the bytes that they see.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
import struct

from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import (
    ReadCoilsRequest,
    ReadDiscreteInputsRequest,
    WriteMultipleCoilsRequest,
    WriteSingleCoilRequest,
)
from pymodbus.pdu.other_message import ReportDeviceIdRequest
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadInputRegistersRequest,
    WriteMultipleRegistersRequest,
    WriteSingleRegisterRequest,
)

from .registers import BIT_SPACES, Space, Span

EXCEPTION_FLAG = 0x80
MAX_PDU_SIZE = 253
MAX_REGISTERS = 125
MAX_WRITTEN_REGISTERS = 123
MAX_BITS = 2000
DEVICE_ID = 43
# Function, kind, level, conformity, two bytes on further pages, and a count of texts.
_DEVICE_ID_HEAD = 7

_DECODER = DecodePDU(is_server=False)
_RTU = FramerRTU(_DECODER)
_ASCII = FramerAscii(_DECODER)
_TCP = FramerSocket(_DECODER)

_READS: dict[Space, type[ModbusPDU]] = {
    Space.COIL: ReadCoilsRequest,
    Space.DISCRETE: ReadDiscreteInputsRequest,
    Space.HOLDING: ReadHoldingRegistersRequest,
    Space.INPUT: ReadInputRegistersRequest,
}


@dataclass(frozen=True, slots=True, repr=False)
class Request:
    """A PDU to send, and what its reply must look like."""

    pdu: bytes
    reply_start: bytes
    # None when the reply states its own length.
    reply_size: int | None
    # A secret request's bytes stay out of logs and diagnostics.
    secret: bool = False
    # What a write changes, and what a read returns.
    target: Span | None = None
    source: Span | None = None

    def is_answered_by(self, pdu: bytes) -> bool:
        """Tell whether a PDU is a well-formed reply to this, or an exception."""
        if len(pdu) < 2:
            return False
        if pdu[0] == self.pdu[0] | EXCEPTION_FLAG:
            return len(pdu) == 2
        size = self.reply_size or stated_size(pdu)
        return len(pdu) == size and pdu.startswith(self.reply_start)

    def writes_to(self, span: Span) -> bool:
        """Tell whether this writes to any address in a span."""
        return self.target is not None and self.target.overlaps(span)


def stated_size(pdu: bytes) -> int:
    """Return the size that a reply gives itself; more than it has, if it is cut off."""
    if pdu[0] != DEVICE_ID:
        return 2 + pdu[1]
    size = _DEVICE_ID_HEAD
    for _ in range(pdu[size - 1] if len(pdu) >= size else 0):
        size += 2 + int.from_bytes(pdu[size + 1 : size + 2])
    return size


def _pdu(message: ModbusPDU) -> bytes:
    return bytes([message.function_code]) + message.encode()


def _write(message: ModbusPDU, *, secret: bool = False) -> Request:
    pdu = _pdu(message)
    space = Space.COIL if message.bits else Space.HOLDING
    target = Span(space, message.address, len(message.bits or message.registers))
    return Request(pdu, pdu[:5], 5, secret, target)


@lru_cache(maxsize=1024)
def read(span: Span, *, secret: bool = False) -> Request:
    """Return the request that reads a span."""
    pdu = _pdu(_READS[span.space](address=span.start, count=span.size))
    size = span.space.data_size(span.size)
    return Request(pdu, bytes([pdu[0], size]), 2 + size, secret, source=span)


def write_register(address: int, value: int, *, secret: bool = False) -> Request:
    """Return a function 6 request."""
    message = WriteSingleRegisterRequest(address=address, registers=[value])
    return _write(message, secret=secret)


def write_registers(
    address: int, values: Sequence[int], *, secret: bool = False
) -> Request:
    """Return a function 16 request."""
    message = WriteMultipleRegistersRequest(address=address, registers=list(values))
    return _write(message, secret=secret)


def write_coil(address: int, value: bool) -> Request:
    """Return a function 5 request."""
    return _write(WriteSingleCoilRequest(address=address, bits=[value]))


def write_coil_code(address: int, code: int) -> Request:
    """Return a function 5 request with a value of a maker's own."""
    pdu = struct.pack(">BHH", 5, address, code)
    return Request(pdu, pdu, len(pdu), target=Span(Space.COIL, address))


def write_coils(address: int, values: Sequence[bool]) -> Request:
    """Return a function 15 request."""
    return _write(WriteMultipleCoilsRequest(address=address, bits=list(values)))


def report_id() -> Request:
    """Return a function 17 request."""
    pdu = _pdu(ReportDeviceIdRequest())
    return Request(pdu, pdu, None)


def read_device_id() -> Request:
    """Return function 43's request for the maker, the product and the version."""
    pdu = bytes([DEVICE_ID, 14, 1, 0])
    return Request(pdu, pdu[:3], None)


def device_id_texts(reply: bytes) -> dict[int, str]:
    """Return the texts in the reply to that, by their numbers."""
    texts, rest = {}, reply[_DEVICE_ID_HEAD:]
    while rest:
        end = 2 + rest[1]
        texts[rest[0]], rest = rest[2:end].decode("ascii", "replace"), rest[end:]
    return texts


def restart_port() -> Request:
    """Return function 8's request to restart communications, which gets no reply."""
    pdu = bytes([8, 0, 1, 0, 0])
    return Request(pdu, pdu, len(pdu))


def read_values(span: Span, reply: bytes) -> tuple[int, ...]:
    """Return the registers or bits in the reply to a read."""
    if span.space in BIT_SPACES:
        bits = int.from_bytes(reply[2:], "little")
        return tuple(bits >> number & 1 for number in range(span.size))
    return struct.unpack_from(f">{span.size}H", reply, 2)


@lru_cache(maxsize=1024)
def rtu_frame(address: int, pdu: bytes) -> bytes:
    """Return a Modbus RTU frame."""
    return _RTU.encode(pdu, address, 0)


def ascii_frame(address: int, pdu: bytes) -> bytes:
    """Return a Modbus ASCII frame."""
    return _ASCII.encode(pdu, address, 0)


def tcp_frame(address: int, pdu: bytes, transaction: int) -> bytes:
    """Return a Modbus TCP frame."""
    return _TCP.encode(pdu, address, transaction)


def crc_is_valid(frame: bytes) -> bool:
    """Check the CRC that ends an RTU frame."""
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def lrc_is_valid(message: bytes) -> bool:
    """Check the LRC that ends a decoded ASCII frame."""
    return FramerAscii.check_LRC(message[:-1], message[-1])
