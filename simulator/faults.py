"""Ways in which one device can get an exchange wrong."""

from collections.abc import Callable
from dataclasses import dataclass

from .protocol import Function

_PIECES = 3


@dataclass(frozen=True, slots=True, kw_only=True)
class Fault:
    """What goes wrong with an exchange. The fields combine."""

    when: Callable[[bytes], bool] | None = None
    lose_request: bool = False
    exception: int | None = None
    ignore_write: bool = False
    lose_reply: bool = False
    extra_bytes: int = 0
    corrupt: bool = False
    prefix: bytes = b""
    suffix: bytes = b""
    late: float = 0.0
    piece_gap: float = 0.0
    address: int | None = None
    stored_value: int | None = None

    def matches(self, request: bytes) -> bool:
        """Return whether the fault strikes this request PDU."""
        return self.when is None or self.when(request)

    def alter(self, request: bytes) -> bytes:
        """Return a single write as the device takes it."""
        if self.stored_value is None or request[0] != Function.WRITE_REGISTER:
            return request
        return request[:3] + self.stored_value.to_bytes(2)

    def resize(self, reply: bytes) -> bytes:
        """Return the reply PDU, lengthened or shortened by `extra_bytes`."""
        if not self.extra_bytes:
            return reply
        size = min(max(len(reply) + self.extra_bytes, 2), 253)
        reply = reply[:size].ljust(size, b"\0")
        if reply[0] <= Function.READ_INPUT:
            # Keep the byte count true, so that only the request shows the error.
            return bytes([reply[0], size - 2]) + reply[2:]
        return reply

    def damage(self, frame: bytes) -> list[bytes]:
        """Return the reply frame as the pieces that go on the wire."""
        if self.corrupt:
            # In RTU this is the last data byte: the frame's shape stays plausible.
            frame = frame[:-3] + bytes([frame[-3] ^ 1]) + frame[-2:]
        frame = self.prefix + frame + self.suffix
        if not self.piece_gap:
            return [frame]
        cuts = [len(frame) * piece // _PIECES for piece in range(_PIECES + 1)]
        return [frame[cuts[piece] : cuts[piece + 1]] for piece in range(_PIECES)]


NO_FAULT = Fault()
