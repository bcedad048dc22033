"""Requests for coils and discrete inputs."""

from collections.abc import Mapping

from ..protocol import (
    ILLEGAL_VALUE,
    RefusedError,
    bit_mask,
    read_reply,
    read_span,
    two_fields,
    write_span,
)
from .base import look_up

MOST_BITS = 2000
_COIL_STATES = {0x0000: False, 0xFF00: True}


def read_bits(pdu: bytes, bits: Mapping[int, int], limit: int) -> bytes:
    """Answer function 1 or 2."""
    span = read_span(pdu, limit)
    mask = bit_mask(look_up(bits, span))
    return read_reply(pdu, mask.to_bytes((len(span) + 7) // 8, "little"))


def coil_write(pdu: bytes) -> tuple[int, bool]:
    """Return the coil and the state that function 5 asks for."""
    coil, value = two_fields(pdu)
    if value not in _COIL_STATES:
        raise RefusedError(ILLEGAL_VALUE)
    return coil, _COIL_STATES[value]


def coil_writes(pdu: bytes) -> dict[int, bool]:
    """Return the coils and the states that function 15 asks for."""
    span, data = write_span(pdu, bits_each=1)
    mask = int.from_bytes(data, "little")
    return {coil: bool(mask >> bit & 1) for bit, coil in enumerate(span)}
