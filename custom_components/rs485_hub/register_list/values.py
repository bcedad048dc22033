"""Registers to values as the built-in integration computes them, and back."""

from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
import math
import struct
from typing import Self

from ..bus.protocol import MAX_REGISTERS
from ..models.encoding import nearest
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

    @classmethod
    def of(cls, entry: Section) -> Self:
        """Return the codec that an entry's keys describe."""
        data_type = _data_type(entry)
        reverse = entry.choice("reverse_order", ("true", "false"), "false") == "true"
        if (scale := entry.number("scale", 1.0)) == 0:
            raise entry.error("yaml_zero", "scale")
        return cls(
            data_type=data_type,
            structure=_structure(entry, data_type),
            swap=entry.choice("swap", _SWAPS, "word" if reverse else "none"),
            scale=scale,
            offset=entry.number("offset", 0.0),
            precision=entry.whole(
                "precision", _PRECISIONS, 0 if "int" in data_type else 2
            ),
            nan_value=_nan_value(entry),
            min_value=entry.number("min_value", -math.inf),
            max_value=entry.number("max_value", math.inf),
            zero_suppress=entry.number("zero_suppress"),
        )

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
    def extremes(self) -> list[float]:
        """The lowest and the highest scaled number that the registers can hold."""
        counts = 1 << 16 * self.size
        if largest := _LARGEST_FLOATS.get(self.data_type):
            ends = (-largest, largest)
        elif self.data_type.startswith("u"):
            ends = (0, counts - 1)
        else:
            ends = (-counts // 2, counts // 2 - 1)
        return sorted(float(f"{self.scale * end + self.offset:.15g}") for end in ends)

    def text(self, data: bytes) -> str | None:
        """Return a sensor's state, or None if it is unknown."""
        data = self._swapped(data)
        if data == b"nan\0" and self.data_type != STRING:
            return None
        try:
            parts = [self._part(raw) for raw in struct.unpack(self.structure, data)]
        except UnicodeDecodeError:
            return None
        if len(parts) > 1:
            return ",".join(map(str, parts))
        return parts[0] if parts else None

    def number(self, data: bytes) -> float | None:
        """Return the number with no more digits than its type has, but not rounded."""
        (raw,) = struct.unpack(self.structure, self._swapped(data))
        digits = 7 if self.data_type in ("float16", "float32") else 15
        value = self._scaled(raw)
        return None if value is None else float(f"{value:.{digits}g}")

    def encode(self, value: float) -> bytes | None:
        """Return the registers nearest to a number, or None if it does not fit."""
        raw = (Decimal(str(value)) - Decimal(str(self.offset))) / Decimal(
            str(self.scale)
        )
        if math.isfinite(raw):
            with suppress(struct.error, OverflowError):
                number = nearest(raw) if self.is_integer else float(raw)
                return self._swapped(struct.pack(self.structure, number))
        return None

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


def _data_type(entry: Section) -> str:
    if (name := entry.text("data_type").lower()) not in _UNSIZED:
        return entry.choice("data_type", (*_FORMATS, STRING, CUSTOM), "int16")
    sized = f"{name}{16 * entry.whole('count', _COUNTS, _UNSIZED[name])}"
    if sized not in _FORMATS:
        raise entry.error("yaml_conflict", "count", other="data_type")
    return sized


def _structure(entry: Section, data_type: str) -> str:
    if data_type == CUSTOM:
        entry.require("structure")
        structure = entry.text("structure")
    elif "structure" in entry:
        raise entry.error("yaml_conflict", "structure", other="data_type")
    elif data_type == STRING:
        entry.require("count")
        structure = f"{2 * entry.whole('count', _COUNTS)}s"
    else:
        structure = _FORMATS[data_type]
    try:
        size, odd_byte = divmod(struct.calcsize(structure), 2)
    except struct.error, ValueError:
        raise entry.error("yaml_structure", "structure") from None
    if odd_byte or size not in _COUNTS:
        raise entry.error("yaml_structure", "structure")
    if entry.whole("count", _COUNTS, size) != size:
        other = "structure" if data_type == CUSTOM else "data_type"
        raise entry.error("yaml_conflict", "count", other=other)
    return structure


def _nan_value(entry: Section) -> int | None:
    """Return the marker, which is hexadecimal unless it reads as decimal."""
    if not (text := entry.text("nan_value")):
        return None
    for base in (10, 16):
        with suppress(ValueError):
            return int(text, base)
    return int(entry.number("nan_value", 0))
