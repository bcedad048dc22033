"""The PD22's scan, archive and event tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, Protocol, Self

from ...protocol import RefusedError, float_words, words_float
from ..base import between, check_range
from .window import ANY_VALUE, IMPOSSIBLE, Violate, Window

CHANNELS = between(1, 999)
SECURITY_CODES = between(0, 32000)

_ON_OFF = between(0, 1)
_READ, _WRITE, _DELETE, _ERASE_ALL = range(4)
_FIELD_COUNT = 7


class Condition(IntEnum):
    """When a value is archived, or an event is active."""

    ALWAYS = 0
    ABOVE = 1
    BELOW = 2
    CHANGE = 3


class _Entry(Protocol):
    LIMITS: ClassVar[tuple[range, ...]]

    def to_words(self) -> tuple[int, ...]: ...

    @classmethod
    def from_words(cls, words: Sequence[int]) -> Self: ...


@dataclass(frozen=True, slots=True)
class ScanEntry:
    """Fills `count` channels from the registers of a device on port 1."""

    channel: int
    address: int
    register: int
    count: int = 1
    kind: int = 1
    period: int = 1
    enabled: bool = True

    LIMITS: ClassVar[tuple[range, ...]] = (
        _ON_OFF,
        CHANNELS,
        between(1, 255),
        ANY_VALUE,
        between(1, 20),
        between(0, 0x1107),
        between(1, 64000),
    )

    def to_words(self) -> tuple[int, ...]:
        """Return registers 4003 to 4009."""
        source = (self.address, self.register, self.count, self.kind)
        return (self.enabled, self.channel, *source, self.period)

    @classmethod
    def from_words(cls, words: Sequence[int]) -> Self:
        """Build an entry from registers 4003 to 4009."""
        enabled, channel, address, register, count, kind, period = words
        return cls(channel, address, register, count, kind, period, bool(enabled))


@dataclass(frozen=True, slots=True)
class ArchiveEntry:
    """Archives a channel every `period` seconds, if the condition holds."""

    channel: int
    period: int = 60
    condition: int = Condition.ALWAYS
    threshold: float = 0.0
    enabled: bool = True

    LIMITS: ClassVar[tuple[range, ...]] = (
        _ON_OFF,
        CHANNELS,
        between(0, 3),
        ANY_VALUE,
        between(0, 64000),
        ANY_VALUE,
        ANY_VALUE,
    )

    def to_words(self) -> tuple[int, ...]:
        """Return registers 4013 to 4019."""
        threshold = float_words(self.threshold)
        return (self.enabled, self.channel, self.condition, 0, self.period, *threshold)

    @classmethod
    def from_words(cls, words: Sequence[int]) -> Self:
        """Build an entry from registers 4013 to 4019."""
        enabled, channel, condition, _, period, *threshold = words
        return cls(channel, period, condition, words_float(threshold), bool(enabled))


@dataclass(frozen=True, slots=True)
class EventEntry:
    """Makes an event active while a channel meets the condition."""

    channel: int
    condition: int
    threshold: float
    enabled: bool = True

    LIMITS: ClassVar[tuple[range, ...]] = (
        _ON_OFF,
        CHANNELS,
        between(1, 3),
        *[ANY_VALUE] * 4,
    )

    def to_words(self) -> tuple[int, ...]:
        """Return registers 4023 to 4029."""
        threshold = float_words(self.threshold)
        return (self.enabled, self.channel, self.condition, 0, 0, *threshold)

    @classmethod
    def from_words(cls, words: Sequence[int]) -> Self:
        """Build an entry from registers 4023 to 4029."""
        enabled, channel, condition, _, _, *threshold = words
        return cls(channel, condition, words_float(threshold), bool(enabled))


class TableWindow[T: _Entry](Window):
    """Security code, operation, index, then the fields of one entry."""

    def __init__(
        self,
        first: int,
        entry_type: type[T],
        table: Callable[[], dict[int, T]],
        security_code: Callable[[], int],
        violate: Violate,
    ) -> None:
        """Open a window on a table."""
        limits = (SECURITY_CODES, between(0, 3), between(0, 99), *entry_type.LIMITS)
        span = range(first, first + len(limits))
        super().__init__(span, first + 1, dict(enumerate(limits, first)), violate)
        self._code, _, self._index = span[:3]
        self._fields = span[3:]
        self._entry_type = entry_type
        self._table = table
        self._security_code = security_code

    def _operate(self, code: int) -> None:
        table, index = self._table(), self._registers[self._index]
        if code == _READ:
            words = table[index].to_words() if index in table else [0] * _FIELD_COUNT
            self._registers.update(zip(self._fields, words, strict=True))
            return
        if code == _ERASE_ALL:
            self._violate(f"erasure of the whole table at {self.span.start}")
        if self._registers[self._code] != self._security_code():
            raise RefusedError(IMPOSSIBLE)
        if code == _WRITE:
            table[index] = self._entry_type.from_words(self._checked_fields())
        elif code == _DELETE:
            table.pop(index, None)
        else:
            table.clear()

    def _checked_fields(self) -> list[int]:
        # Reading an empty entry leaves zeros, which no write would have let in.
        for register in self._fields:
            check_range(self._limits, register, self._registers[register])
        return self.read(self._fields)
