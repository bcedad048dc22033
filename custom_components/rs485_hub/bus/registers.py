"""Where values live in a device, and the last words read from there."""

from collections.abc import Iterable
from enum import StrEnum
import struct
from typing import NamedTuple

ADDRESS_SPACE = 0x10000


class Space(StrEnum):
    """One of Modbus's four tables."""

    COIL = "coil"
    DISCRETE = "discrete_input"
    HOLDING = "holding"
    INPUT = "input"

    def data_size(self, count: int) -> int:
        """Return the bytes that this many items take in a reply."""
        return (count + 7) // 8 if self in BIT_SPACES else 2 * count


BIT_SPACES = frozenset({Space.COIL, Space.DISCRETE})


class Span(NamedTuple):
    """Neighbouring registers or bits that are always read together."""

    space: Space
    start: int
    size: int = 1

    def __str__(self) -> str:
        """Return a form such as "holding 5-6"."""
        last = f"-{self.end - 1}" if self.size > 1 else ""
        return f"{self.space} {self.start}{last}"

    @property
    def end(self) -> int:
        """The first address after the span."""
        return self.start + self.size

    def covers(self, other: Span) -> bool:
        """Tell whether all of the other span lies in this one."""
        return (
            self.space is other.space
            and self.start <= other.start
            and other.end <= self.end
        )

    def overlaps(self, other: Span) -> bool:
        """Tell whether the spans share an address."""
        return (
            self.space is other.space
            and self.start < other.end
            and other.start < self.end
        )


def holding(start: int, size: int = 1) -> Span:
    """Return a span of holding registers."""
    return Span(Space.HOLDING, start, size)


def input_registers(start: int, size: int = 1) -> Span:
    """Return a span of input registers."""
    return Span(Space.INPUT, start, size)


def joined(spans: Iterable[Span]) -> tuple[Span, ...]:
    """Return the runs that spans form where they touch or overlap."""
    runs: list[Span] = []
    for span in sorted(spans):
        if runs and runs[-1].space is span.space and span.start <= runs[-1].end:
            last = runs.pop()
            runs.append(last._replace(size=max(last.end, span.end) - last.start))
        else:
            runs.append(span)
    return tuple(runs)


class Image(dict[Span, tuple[int, ...]]):
    """The last words read, kept by span so that a value is never half new."""

    def unsigned(self, span: Span) -> int:
        """Return a span as one unsigned number, high word first."""
        value = 0
        for word in self[span]:
            value = value << 16 | word
        return value

    def signed(self, span: Span) -> int:
        """Return a span as one two's-complement number, high word first."""
        sign = 1 << (16 * span.size - 1)
        return (self.unsigned(span) ^ sign) - sign

    def bit(self, span: Span, number: int) -> bool:
        """Return one bit of a span, counted from the lowest."""
        return bool(self.unsigned(span) >> number & 1)

    def to_bytes(self, span: Span) -> bytes:
        """Return a span's registers as they stood on the wire."""
        return struct.pack(f">{span.size}H", *self[span])
