"""Values in real units, laid out in registers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..protocol import float_words, unpack_words

type Table = dict[int, int]


@dataclass(frozen=True, slots=True)
class Integer:
    """An integer type that is `size` registers long."""

    size: int
    signed: bool = False
    low_word_first: bool = False

    def __call__(self, unit: float, *values: float | None) -> list[int]:
        """Return values as counts of a unit. None gives the type's largest number."""
        mask = (1 << 16 * self.size) - 1
        words: list[int] = []
        for value in values:
            count = mask >> self.signed if value is None else round(value / unit)
            part = unpack_words((count & mask).to_bytes(2 * self.size))
            words += reversed(part) if self.low_word_first else part
        return words


U16 = Integer(1)
S16 = Integer(1, signed=True)
U32 = Integer(2)
S32 = Integer(2, signed=True)
U64 = Integer(4)
U32_LOW_FIRST = Integer(2, low_word_first=True)
S32_LOW_FIRST = Integer(2, signed=True, low_word_first=True)


def floats(*values: float, unit: float = 1) -> list[int]:
    """Return values as floats that count a unit, high word first."""
    return [word for value in values for word in float_words(value / unit)]


def text(value: str, size: int) -> tuple[int, ...]:
    """Return text in `size` registers, two characters in each, padded with zeros."""
    return unpack_words(value.encode().ljust(2 * size, b"\0")[: 2 * size])


def zeros(start: int, count: int) -> Table:
    """Return a block that may be read whole, for the values to be laid over."""
    return dict.fromkeys(range(start, start + count), 0)


def lay_out(runs: Mapping[int, Iterable[int]]) -> Table:
    """Return a table of registers, given runs of words by their first address."""
    return {
        address: word
        for start, words in runs.items()
        for address, word in enumerate(words, start)
    }
