"""The layout and encodings of the PD22's clock and port registers."""

from collections.abc import Sequence
from datetime import UTC, datetime

from ...protocol import ILLEGAL_VALUE, RefusedError, pack_words, unpack_words
from ...settings import Settings
from ..base import between
from .tables import SECURITY_CODES
from .window import ANY_VALUE

RESTARTED, FACTORY_RESET, SECURITY_CODE = 4400, 4500, 4505
CLOCK = between(4510, 4512)
PORT1_SPEED, PORT1_MODE, PORT1_TIMEOUT = 4513, 4514, 4515
ADDRESS, PORT2_SPEED, PORT2_MODE = 4516, 4517, 4518
APPLY = 4520

LIMITS = {
    RESTARTED: between(0, 1),
    FACTORY_RESET: between(0, 1),
    SECURITY_CODE: SECURITY_CODES,
    PORT1_SPEED: between(0, 7),
    PORT1_MODE: between(0, 7),
    PORT1_TIMEOUT: between(1, 50),
    ADDRESS: between(1, 254),
    PORT2_SPEED: between(0, 7),
    PORT2_MODE: between(0, 7),
    4519: between(0, 0),
    APPLY: between(0, 1),
    **dict.fromkeys(between(4550, 4569), ANY_VALUE),
}

_CENTURY = 2000
_SPEEDS = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)
# Data bits, parity, stop bits and whether the mode is ASCII.
_MODES = (
    (8, "N", 1, True),
    (7, "N", 2, True),
    (7, "E", 1, True),
    (7, "O", 1, True),
    (8, "N", 2, False),
    (8, "E", 1, False),
    (8, "O", 1, False),
    (8, "N", 1, False),
)


def encode_port(settings: Settings) -> tuple[int, int]:
    """Return a port's speed and mode registers."""
    mode = (settings.bits, settings.parity, settings.stop, settings.ascii)
    return _SPEEDS.index(settings.baud), _MODES.index(mode)


def decode_port(speed: int, mode: int) -> Settings:
    """Return the settings in a port's speed and mode registers."""
    return Settings(_SPEEDS[speed], *_MODES[mode])


def encode_clock(seconds: float) -> tuple[int, ...]:
    """Return the three clock registers."""
    year, *rest = datetime.fromtimestamp(seconds, UTC).timetuple()[:6]
    return unpack_words(bytes([(year - _CENTURY) % 256, *rest]))


def decode_clock(words: Sequence[int]) -> float:
    """Return the time in the three clock registers, if there is such a time."""
    year, month, day, hour, minute, second = pack_words(words)
    try:
        time = datetime(_CENTURY + year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        raise RefusedError(ILLEGAL_VALUE) from None
    return time.timestamp()
