"""Registers to values as the built-in integration computes them, and back."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
import math
import re
import struct
from typing import Any, Self

from ..bus.protocol import MAX_REGISTERS
from ..models.encoding import nearest
from . import nodes
from .faults import Problem
from .section import Section

STRING, CUSTOM = "string", "custom"
_FORMATS = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "int64": ">q",
    "uint64": ">Q",
    "float16": ">e",
    "float32": ">f",
    "float64": ">d",
}
_LARGEST_FLOATS = {"float16": 65504.0, "float32": 3.4e38, "float64": 3.4e38}
# Older files name a type without its size, which `count` then gives.
_UNSIZED = {"int": 1, "uint": 1, "float": 2}
_SWAPS = ("none", "byte", "word", "word_byte")
_COUNTS = range(1, MAX_REGISTERS + 1)
_PRECISIONS = range(21)
_BITS = re.compile(r"([0-9]+)(?: *(?:[-\N{EN DASH}]|\.\.) *([0-9]+))?")


@dataclass(frozen=True, kw_only=True)
class Codec:
    """How one value lies in its registers, and how it is scaled."""

    data_type: str
    structure: str
    swap: str
    scale: float
    offset: float
    precision: int
    nan_value: int | None
    min_value: float
    max_value: float
    zero_suppress: float | None
    # The bits that hold an unsigned value, if it shares its registers with others.
    bits: range | None = None

    @classmethod
    def of(cls, entry: Section) -> Self:
        """Return the codec that an entry's keys describe."""
        data_type = _data_type(entry)
        reverse = entry.flag("reverse_order")
        return cls(
            data_type=data_type,
            structure=_structure(entry, data_type),
            swap=entry.choice("swap", _SWAPS, "word" if reverse else "none"),
            scale=scale_of(entry, "scale"),
            offset=entry.number("offset", 0.0),
            precision=entry.whole(
                "precision", _PRECISIONS, 0 if "int" in data_type else 2
            ),
            nan_value=_nan_value(entry),
            min_value=entry.number("min_value", -math.inf),
            max_value=entry.number("max_value", math.inf),
            zero_suppress=entry.number("zero_suppress"),
        )

    def narrowed(self, entry: Section) -> Self:
        """Return the codec of the entry's `bits`, if it names any."""
        key = entry.spelling("bits", "bit")
        if (node := entry.node(key)) is None:
            return self
        entry.exclude(key, "virtual_count", "slave_count")
        found = _BITS.fullmatch(entry.keep(key, nodes.as_typed(node)))
        ends = [int(end) for end in found.groups() if end] if found else []
        if not self.is_integer:
            entry.conflict(key, "data_type")
        elif not ends or max(ends) >= 16 * self.size:
            entry.note(Problem.BITS, key, f"0 … {16 * self.size - 1}")
        else:
            return replace(self, bits=range(min(ends), max(ends) + 1))
        return self

    @property
    def size(self) -> int:
        """The registers that a value takes."""
        return struct.calcsize(self.structure) // 2

    @property
    def is_number(self) -> bool:
        """Whether the registers hold exactly one number."""
        return self.data_type in _FORMATS

    @property
    def is_integer(self) -> bool:
        """Whether the registers hold a whole number."""
        return "int" in self.data_type

    @property
    def counts(self) -> range:
        """The whole numbers that the registers, or the bits, can hold."""
        if self.bits:
            return range(1 << len(self.bits))
        many = 1 << 16 * self.size
        unsigned = self.data_type.startswith("u")
        return range(many) if unsigned else range(-many // 2, many // 2)

    @property
    def extremes(self) -> list[float]:
        """The lowest and the highest scaled number that the registers can hold."""
        largest = _LARGEST_FLOATS.get(self.data_type)
        ends = (-largest, largest) if largest else (self.counts[0], self.counts[-1])
        return sorted(float(f"{self.scale * end + self.offset:.15g}") for end in ends)

    def unpack(self, data: bytes) -> tuple[Any, ...]:
        """Return what the registers hold, unscaled."""
        data = self._swapped(data)
        if self.bits:
            return (int.from_bytes(data) >> self.bits.start & self.counts[-1],)
        return struct.unpack(self.structure, data)

    def pack(self, raw: float, into: bytes) -> bytes | None:
        """Return registers with an unscaled number put in, or None if it is too big."""
        if not self.bits:
            with suppress(struct.error, OverflowError):
                if math.isfinite(raw):
                    return self._swapped(struct.pack(self.structure, raw))
        elif int(raw) in self.counts:
            shift = self.bits.start
            others = int.from_bytes(self._swapped(into)) & ~(self.counts[-1] << shift)
            return self._swapped((others | int(raw) << shift).to_bytes(len(into)))
        return None

    def text(self, data: bytes) -> str | None:
        """Return a sensor's state, or None if it is unknown."""
        if self._swapped(data) == b"nan\0" and self.data_type != STRING:
            return None
        try:
            parts = [self._part(raw) for raw in self.unpack(data)]
        except UnicodeDecodeError:
            return None
        if len(parts) > 1:
            return ",".join(map(str, parts))
        return parts[0] if parts else None

    def number(self, data: bytes) -> float | None:
        """Return the number with no more digits than its type has, but not rounded."""
        (raw,) = self.unpack(data)
        digits = 7 if self.data_type in ("float16", "float32") else 15
        value = self._scaled(raw)
        return None if value is None else float(f"{value:.{digits}g}")

    def unscaled(
        self, value: float, to_whole: Callable[[Decimal], int] = nearest
    ) -> float:
        """Return the number that the registers hold for a value."""
        raw = (Decimal(str(value)) - Decimal(str(self.offset))) / Decimal(
            str(self.scale)
        )
        (zero,) = self.unpack(bytes(2 * self.size))
        return to_whole(raw) if isinstance(zero, int) else float(raw)

    def _swapped(self, data: bytes) -> bytes:
        words = [data[start : start + 2] for start in range(0, len(data), 2)]
        if "byte" in self.swap:
            words = [word[::-1] for word in words]
        return b"".join(reversed(words) if "word" in self.swap else words)

    def _part(self, raw: float | complex | bytes) -> str | None:
        if isinstance(raw, bytes):
            return raw.decode()
        if isinstance(raw, complex) or (value := self._scaled(raw)) is None:
            return None
        if self._is_suppressed(value):
            return "0"
        return f"{value:.{self.precision}f}" if self.precision else str(round(value))

    def _scaled(self, raw: float) -> float | None:
        if self.nan_value is not None and abs(raw) == abs(self.nan_value):
            return None
        if math.isnan(value := self.scale * raw + self.offset):
            return None
        value = min(max(value, self.min_value), self.max_value)
        if self._is_suppressed(value):
            return 0.0
        return value if math.isfinite(value) else None

    def _is_suppressed(self, value: float) -> bool:
        return self.zero_suppress is not None and abs(value) <= self.zero_suppress


def scale_of(entry: Section, key: str, default: float = 1.0) -> float:
    """Return a factor, which cannot be zero."""
    if not (scale := entry.number(key, default)):
        entry.note(Problem.ZERO, key)
    return scale or default


def _data_type(entry: Section) -> str:
    if (name := entry.text("data_type").lower()) not in _UNSIZED:
        return entry.choice("data_type", (*_FORMATS, STRING, CUSTOM), "int16")
    sized = f"{name}{16 * entry.whole('count', _COUNTS, _UNSIZED[name])}"
    if sized not in _FORMATS:
        entry.conflict("count", "data_type")
        return "int16"
    return sized


def _structure(entry: Section, data_type: str) -> str:
    if data_type == CUSTOM:
        structure = _custom_structure(entry)
    elif data_type == STRING:
        entry.require("count")
        structure = f"{2 * entry.whole('count', _COUNTS, 1)}s"
    else:
        structure = _FORMATS[data_type]
    if data_type != CUSTOM and entry.node("structure"):
        entry.conflict("structure", "data_type")
    size = struct.calcsize(structure) // 2
    if entry.whole("count", _COUNTS, size) != size:
        entry.conflict("count", "structure" if data_type == CUSTOM else "data_type")
    return structure


def _custom_structure(entry: Section) -> str:
    entry.require("structure")
    structure = entry.text("structure")
    with suppress(struct.error, ValueError):
        size, odd_byte = divmod(struct.calcsize(structure), 2)
        if size in _COUNTS and not odd_byte:
            return structure
    entry.note(Problem.STRUCTURE, "structure")
    return _FORMATS["int16"]


def _nan_value(entry: Section) -> int | None:
    """Return the marker, which is hexadecimal unless it reads as decimal."""
    if not (text := entry.text("nan_value")):
        return None
    for base in (10, 16):
        with suppress(ValueError):
            return int(text, base)
    return int(entry.number("nan_value", 0))
