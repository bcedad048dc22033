"""How a number lies in registers."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal
from enum import Enum
from functools import cache
import struct

from . import floats


class DataType(Enum):
    """A number's format, as the struct module writes it."""

    INT16 = ">h"
    UINT16 = ">H"
    INT32 = ">i"
    UINT32 = ">I"
    INT64 = ">q"
    UINT64 = ">Q"
    FLOAT32 = ">f"

    @property
    def size(self) -> int:
        """The registers that it takes."""
        return struct.calcsize(self.value) // 2

    def decode(self, words: Sequence[int], scale: float) -> float | None:
        """Return the scaled number, without false digits. The high word is first."""
        if self is DataType.FLOAT32:
            return floats.shown(words, scale)
        counts: int = struct.unpack(self.value, struct.pack(f">{len(words)}H", *words))[
            0
        ]
        return scaled(counts, scale)


INT16, UINT16, INT32, UINT32, INT64, UINT64, FLOAT32 = DataType


@cache
def decimals(scale: float) -> int:
    """Return how many decimals a multiple of a scale can have."""
    return max(0, -int(Decimal(str(scale)).normalize().as_tuple().exponent))


def scaled(counts: int, scale: float) -> float:
    """Return counts in real units; a whole number if the scale is one."""
    return round(counts * scale, decimals(scale))


def to_counts(value: float, scale: float) -> int:
    """Return the count that is nearest to a value."""
    return nearest(Decimal(str(value)) / Decimal(str(scale)))


def nearest(value: Decimal) -> int:
    """Round to a whole number, with halves away from zero."""
    return int(value.to_integral_value(ROUND_HALF_UP))
