"""32-bit floats in two registers, high word first."""

from collections.abc import Sequence
from contextlib import suppress
import math
import struct

_FLOAT = struct.Struct(">f")
_WORDS = struct.Struct(">2H")


def to_words(value: float) -> tuple[int, ...]:
    """Return the registers of the nearest float."""
    return _WORDS.unpack(_FLOAT.pack(value))


def exact(words: Sequence[int]) -> float:
    """Return the float in two registers."""
    value: float = _FLOAT.unpack(_WORDS.pack(*words))[0]
    return value


def shown(words: Sequence[int], scale: float = 1.0) -> float | None:
    """Return the shortest number that, divided by the scale, gives these registers."""
    value = exact(words)
    if not math.isfinite(value):
        return None
    for digits in range(6, 10):
        # Adding zero takes the sign off a negative zero.
        rounded = float(f"{value * scale:.{digits}g}") + 0.0
        with suppress(OverflowError):
            if exact(to_words(rounded / scale)) == value:
                break
    return rounded
