"""Line settings, and the time that bytes take on the wire."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

BAUDRATES = (1200, 2400, 4800, 9600, 14400, 19200, 38400, 57600, 115200)

# The standard stops shortening the gap between frames above 19200 bit/s.
_SHORTEST_SILENCE = 0.00175


class Mode(StrEnum):
    """Framing, data bits, parity and stop bits."""

    RTU_8N1 = "rtu_8n1"
    RTU_8N2 = "rtu_8n2"
    RTU_8E1 = "rtu_8e1"
    RTU_8O1 = "rtu_8o1"
    ASCII_7N1 = "ascii_7n1"
    ASCII_7N2 = "ascii_7n2"
    ASCII_7E1 = "ascii_7e1"
    ASCII_7O1 = "ascii_7o1"
    ASCII_8N1 = "ascii_8n1"
    ASCII_8N2 = "ascii_8n2"
    ASCII_8E1 = "ascii_8e1"
    ASCII_8O1 = "ascii_8o1"


@dataclass(frozen=True)
class LineSettings:
    """How one device talks."""

    baudrate: int
    mode: Mode

    def __str__(self) -> str:
        """Return the form that manuals use, such as "9600 8N2"."""
        text = f"{self.baudrate} {self.mode[-3:].upper()}"
        return f"{text} ASCII" if self.is_ascii else text

    @cached_property
    def is_ascii(self) -> bool:
        """Whether frames are Modbus ASCII rather than RTU."""
        return self.mode.startswith("ascii")

    @property
    def data_bits(self) -> int:
        """Data bits in a character."""
        return int(self.mode[-3])

    @property
    def parity(self) -> str:
        """Parity as N, E or O."""
        return self.mode[-2].upper()

    @property
    def stop_bits(self) -> int:
        """Stop bits in a character."""
        return int(self.mode[-1])

    @cached_property
    def character_time(self) -> float:
        """Seconds that one character takes."""
        bits = 1 + self.data_bits + (self.parity != "N") + self.stop_bits
        return bits / self.baudrate

    @cached_property
    def silence(self) -> float:
        """Seconds that must pass between two frames."""
        return max(self.character_silence, _SHORTEST_SILENCE)

    @property
    def character_silence(self) -> float:
        """Seconds that 3.5 characters of 11 bits take."""
        return 3.5 * 11 / self.baudrate

    def frame_time(self, pdu_size: int) -> float:
        """Return the seconds that a frame around a PDU of this size takes."""
        characters = 2 * pdu_size + 7 if self.is_ascii else pdu_size + 3
        return characters * self.character_time

    def reaches(self, device: LineSettings) -> bool:
        """Tell whether a port with these settings can talk to that device.

        A receiver takes a second stop bit for an idle line.
        """
        return (
            self.baudrate == device.baudrate
            and self.mode[:-1] == device.mode[:-1]
            and self.stop_bits >= device.stop_bits
        )


DEFAULT_SETTINGS = LineSettings(9600, Mode.RTU_8N2)
