"""The entries of the three tables, each of which takes seven registers."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple, Self

from ....models import floats

CHANNELS = range(1, 1000)
INDEXES = range(100)


class Table(StrEnum):
    """What the PD22 polls, what it archives, and what it takes for an event."""

    SCAN = "scan"
    ARCHIVE = "archive"
    EVENT = "event"


# Each in the order of its codes.
CONDITIONS = ("always", "above", "below", "change")
DATA_TYPES = (
    "int8",
    "int16",
    "int32",
    "float32",
    "float_1234",
    "float_2143",
    "float_4321",
    "float_3412",
)
READ_FUNCTIONS = (3, 4)
WRITE_FUNCTIONS = (16, 6)


def _meaning[T](meanings: Sequence[T], code: int) -> T | None:
    return meanings[code] if code < len(meanings) else None


class ScanEntry(NamedTuple):
    """Fills neighbouring channels from a device on port 1."""

    enabled: bool
    channel: int
    address: int
    register: int
    channels: int
    data_type: str | None
    read_function: int | None
    write_function: int | None
    period: int

    @classmethod
    def decode(cls, words: Sequence[int]) -> Self:
        """Return the entry in a window's fields."""
        enabled, channel, address, register, channels, kind, period = words
        return cls(
            bool(enabled),
            channel,
            address,
            register,
            channels,
            _meaning(DATA_TYPES, kind & 0xFF),
            _meaning(READ_FUNCTIONS, kind >> 8 & 0xF),
            _meaning(WRITE_FUNCTIONS, kind >> 12),
            period,
        )

    def encode(self) -> list[int]:
        """Return the window's fields."""
        kind = (
            WRITE_FUNCTIONS.index(self.write_function) << 12
            | READ_FUNCTIONS.index(self.read_function) << 8
            | DATA_TYPES.index(self.data_type)
        )
        source = (self.address, self.register, self.channels, kind)
        return [int(self.enabled), self.channel, *source, self.period]

    def registers(self) -> dict[int, int]:
        """Return the register behind each channel. Assumed: the count is of values."""
        width = 2 if self.data_type in DATA_TYPES[4:] else 1
        return {
            self.channel + offset: self.register + offset * width
            for offset in range(self.channels)
            if self.channel + offset in CHANNELS
        }


class ArchiveEntry(NamedTuple):
    """Archives a channel at a period, while a condition holds."""

    enabled: bool
    channel: int
    condition: str | None
    period: int
    threshold: float | None

    @classmethod
    def decode(cls, words: Sequence[int]) -> Self:
        """Return the entry in a window's fields."""
        condition, threshold = _meaning(CONDITIONS, words[2]), floats.shown(words[5:])
        return cls(bool(words[0]), words[1], condition, words[4], threshold)

    def encode(self) -> list[int]:
        """Return the window's fields."""
        code = CONDITIONS.index(self.condition)
        threshold = floats.to_words(self.threshold or 0)
        return [int(self.enabled), self.channel, code, 0, self.period, *threshold]


class EventEntry(NamedTuple):
    """An event, which lasts while a channel meets a condition."""

    enabled: bool
    channel: int
    condition: str | None
    threshold: float | None

    @classmethod
    def decode(cls, words: Sequence[int]) -> Self:
        """Return the entry in a window's fields."""
        condition, threshold = _meaning(CONDITIONS, words[2]), floats.shown(words[5:])
        return cls(bool(words[0]), words[1], condition, threshold)

    def encode(self) -> list[int]:
        """Return the window's fields."""
        code = CONDITIONS.index(self.condition)
        threshold = floats.to_words(self.threshold or 0)
        return [int(self.enabled), self.channel, code, 0, 0, *threshold]


type Entry = ScanEntry | ArchiveEntry | EventEntry

ENTRY_TYPES: dict[Table, type[Entry]] = {
    Table.SCAN: ScanEntry,
    Table.ARCHIVE: ArchiveEntry,
    Table.EVENT: EventEntry,
}
