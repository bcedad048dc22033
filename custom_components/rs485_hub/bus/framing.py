"""Where a frame begins and ends in RTU, ASCII and Modbus TCP."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
import re
import struct
from typing import Protocol

from . import protocol
from .protocol import DEVICE_ID, EXCEPTION_FLAG, MAX_PDU_SIZE, Request

_READ_FUNCTIONS = frozenset({1, 2, 3, 4})
# Single writes and diagnostics, whose reply repeats the request.
_REPEATED = frozenset({5, 6, 8})
_MULTIPLE_WRITES = frozenset({15, 16})
_FUNCTIONS = _READ_FUNCTIONS | _REPEATED | _MULTIPLE_WRITES | {17, DEVICE_ID}

_ASCII_FRAME = re.compile(rb":((?:[0-9A-Fa-f]{2}){3,255})\r\n")
_ASCII_BEGINNING = re.compile(rb":[0-9A-Fa-f]{0,510}\r?\Z")
_TCP_HEADER = struct.Struct(">HHHB")


@dataclass(frozen=True, slots=True)
class Frame:
    """A frame whose checksum or header is valid."""

    address: int
    pdu: bytes
    # Bytes that it took on the line.
    size: int
    transaction: int = 0

    @property
    def is_request(self) -> bool:
        """Whether only a master sends this. A single write looks like its reply."""
        function = self.pdu[0]
        if function in _READ_FUNCTIONS:
            return len(self.pdu) == 5 and (function > 2 or self.pdu[1] != 3)
        return function in _MULTIPLE_WRITES and len(self.pdu) > 5


@dataclass(frozen=True, slots=True)
class Question:
    """A request as it went out."""

    address: int
    request: Request
    sent: bytes
    transaction: int = 0

    def is_answered_by(self, frame: Frame) -> bool:
        """Check a frame's address, transaction, function and length."""
        return (
            frame.address == self.address
            and frame.transaction == self.transaction
            and self.request.is_answered_by(frame.pdu)
        )

    def is_misanswered_by(self, frame: Frame) -> bool:
        """Tell whether a frame is the device's reply to a read, of whatever length."""
        head = self.request.pdu[0], len(frame.pdu) - 2
        return frame.address == self.address and tuple(frame.pdu[:2]) == head


class Partial(Enum):
    """A frame has begun, and more bytes will tell."""

    FRAME = auto()


class Framing(Protocol):
    """One way to wrap a PDU."""

    def ask(self, address: int, request: Request) -> Question:
        """Wrap a request."""

    def frame_at(
        self, data: bytes, start: int, question: Question | None
    ) -> Frame | Partial | None:
        """Return the frame that begins at an offset, if any."""

    def unwrap(self, data: bytes) -> tuple[bytes, bool]:
        """Return the address and PDU of a damaged frame, and if its checksum fits."""


class RtuFraming:
    """Binary frames. Adapters blur the gaps, so lengths and the CRC delimit them."""

    def ask(self, address: int, request: Request) -> Question:
        """Wrap a request."""
        return Question(address, request, protocol.rtu_frame(address, request.pdu))

    def frame_at(
        self, data: bytes, start: int, question: Question | None
    ) -> Frame | Partial | None:
        """Return the frame that begins at an offset, if any."""
        head = data[start : start + 1 + MAX_PDU_SIZE]
        if question and _may_begin_reply(head, question):
            if len(head) < 3 or start + next(_rtu_sizes(head)) > len(data):
                return Partial.FRAME
        elif len(head) < 3:
            return None
        for size in _rtu_sizes(head):
            frame = data[start : start + size]
            if len(frame) == size and protocol.crc_is_valid(frame):
                return Frame(frame[0], frame[1:-2], size)
        return None

    def unwrap(self, data: bytes) -> tuple[bytes, bool]:
        """Return the address and PDU of a damaged frame, and if its checksum fits."""
        frame = data.lstrip(b"\0")
        return frame[:-2], len(frame) > 3 and protocol.crc_is_valid(frame)


def _may_begin_reply(head: bytes, question: Question) -> bool:
    if head[0] != question.address:
        return False
    expected = question.request.reply_start
    return expected.startswith(head[1 : 1 + len(expected)]) or (
        head[1] == expected[0] | EXCEPTION_FLAG
    )


def _rtu_sizes(head: bytes) -> Iterator[int]:
    """Yield the sizes that a frame with this head can have, a reply's first."""
    function = head[1]
    if function ^ EXCEPTION_FLAG in _FUNCTIONS:
        yield 5
    elif function in _REPEATED:
        yield 8
    elif function in _MULTIPLE_WRITES:
        yield 8
        if len(head) > 6:
            yield 9 + head[6]
    elif function in _FUNCTIONS:
        yield 3 + protocol.stated_size(head[1:])
        yield 8


class AsciiFraming:
    """Hexadecimal frames between a colon and a line end."""

    def ask(self, address: int, request: Request) -> Question:
        """Wrap a request."""
        return Question(address, request, protocol.ascii_frame(address, request.pdu))

    def frame_at(
        self, data: bytes, start: int, question: Question | None
    ) -> Frame | Partial | None:
        """Return the frame that begins at an offset, if any."""
        if match := _ASCII_FRAME.match(data, start):
            message = bytes.fromhex(match[1].decode())
            if protocol.lrc_is_valid(message):
                return Frame(message[0], message[1:-1], len(match[0]))
        return Partial.FRAME if _ASCII_BEGINNING.match(data, start) else None

    def unwrap(self, data: bytes) -> tuple[bytes, bool]:
        """Return the address and PDU of a damaged frame, and if its checksum fits."""
        match = _ASCII_FRAME.search(data)
        return (bytes.fromhex(match[1].decode())[:-1] if match else b""), False


class TcpFraming:
    """Frames with a length and a transaction number in front."""

    def __init__(self) -> None:
        """Start counting transactions."""
        self._count = 0

    def ask(self, address: int, request: Request) -> Question:
        """Wrap a request."""
        self._count += 1
        # A gateway that passes bytes through puts these two on the line, where they
        # read as a reserved address and as a function that no request has.
        transaction = 0xF880 + self._count % 0x80
        sent = protocol.tcp_frame(address, request.pdu, transaction)
        return Question(address, request, sent, transaction)

    def frame_at(
        self, data: bytes, start: int, question: Question | None
    ) -> Frame | Partial | None:
        """Return the frame that begins at an offset, if any."""
        if len(data) - start < _TCP_HEADER.size:
            return Partial.FRAME
        transaction, version, length, address = _TCP_HEADER.unpack_from(data, start)
        if transaction >> 8 != 0xF8 or version or not 2 <= length <= MAX_PDU_SIZE + 1:
            return None
        size = _TCP_HEADER.size + length - 1
        if start + size > len(data):
            return Partial.FRAME
        pdu = data[start + _TCP_HEADER.size : start + size]
        return Frame(address, pdu, size, transaction)

    def unwrap(self, data: bytes) -> tuple[bytes, bool]:
        """Return the address and PDU of a damaged frame, which has no checksum."""
        return data[_TCP_HEADER.size - 1 :], True
