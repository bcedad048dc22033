"""Modbus RTU and ASCII frames."""

import re
from typing import NamedTuple

_ASCII_FRAME = re.compile(rb":((?:[0-9A-F]{2}){3,})\r\n")
_SHORTEST_RTU_FRAME = 4


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value >> 1) ^ 0xA001 if value & 1 else value >> 1
    return value


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def _crc(data: bytes) -> bytes:
    value = 0xFFFF
    for byte in data:
        value = (value >> 8) ^ _CRC_TABLE[(value ^ byte) & 0xFF]
    return value.to_bytes(2, "little")


def _lrc(data: bytes) -> bytes:
    return bytes([-sum(data) & 0xFF])


class Frame(NamedTuple):
    """A PDU with its address and transmission mode."""

    address: int
    pdu: bytes
    ascii: bool = False

    def encode(self) -> bytes:
        """Return the bytes on the wire."""
        body = bytes([self.address]) + self.pdu
        if self.ascii:
            return b":" + (body + _lrc(body)).hex().upper().encode() + b"\r\n"
        return body + _crc(body)


def decode(data: bytes) -> Frame | None:
    """Return the frame if the bytes are exactly one with a right checksum."""
    if match := _ASCII_FRAME.fullmatch(data):
        body = bytes.fromhex(match[1].decode())
        if _lrc(body[:-1]) == body[-1:]:
            return Frame(body[0], body[1:-1], ascii=True)
    elif len(data) >= _SHORTEST_RTU_FRAME and _crc(data[:-2]) == data[-2:]:
        return Frame(data[0], data[1:-2])
    return None
