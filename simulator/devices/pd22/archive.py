"""The PD22's two ring buffers, and the windows that read them."""

from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import pairwise

from ...protocol import long_words
from ..base import between
from .window import ANY_VALUE, Violate, Window

# A channel or event id, wall-clock seconds, and a value or event state.
type Record = tuple[int, int, float]

_WINDOW_RECORDS = 10


class Archive:
    """A ring of records. A position counts all records ever appended."""

    def __init__(self, capacity: int) -> None:
        """Start empty."""
        self.capacity = capacity
        self.end = 0
        self._ids = array("H")
        self._times = array("I")
        self._values = array("f")
        # Where time steps back. Between two such positions a seek can bisect.
        self._setbacks: list[int] = []

    def __len__(self) -> int:
        """Return the number of records held."""
        return len(self._ids)

    def __iter__(self) -> Iterator[Record]:
        """Yield the records held, oldest first."""
        return map(self.record, range(self.start, self.end))

    @property
    def start(self) -> int:
        """Return the position of the oldest record."""
        return self.end - len(self)

    @property
    def full(self) -> bool:
        """Return whether the next record will replace the oldest."""
        return len(self) == self.capacity

    def append(self, identifier: int, time: float, value: float) -> None:
        """Add a record."""
        seconds = int(time)
        if self.end and seconds < self._time(self.end - 1):
            self._setbacks.append(self.end)
        if self.full:
            slot = self.end % self.capacity
            self._ids[slot] = identifier
            self._times[slot] = seconds
            self._values[slot] = value
        else:
            self._ids.append(identifier)
            self._times.append(seconds)
            self._values.append(value)
        self.end += 1

    def extend(self, records: Iterable[tuple[int, float, float]]) -> None:
        """Add records."""
        for record in records:
            self.append(*record)

    def record(self, position: int) -> Record:
        """Return the record at a position from `start` up to `end`."""
        slot = position % self.capacity
        return self._ids[slot], self._times[slot], self._values[slot]

    def seek(self, time: int) -> int:
        """Return the first position whose time is not earlier, or `end`."""
        setbacks = [position for position in self._setbacks if position > self.start]
        for first, stop in pairwise([self.start, *setbacks, self.end]):
            found = bisect_left(range(stop), time, lo=first, key=self._time)
            if found < stop:
                return found
        return self.end

    def _time(self, position: int) -> int:
        return self._times[position % self.capacity]


class _Operation(IntEnum):
    NOTHING = 0
    SEEK = 1
    REWIND = 2
    TELL = 3
    FETCH = 4
    FETCH_ON_READ = 5


class _Status(IntEnum):
    IDLE = 0
    DONE = 1
    EMPTY = 2
    FEWER = 3
    NOTHING_LATER = 4


class ArchiveWindow(Window):
    """Operation, time, registers wanted, status, registers fetched, then records."""

    def __init__(
        self,
        first: int,
        archive: Archive,
        encode_value: Callable[[float], Sequence[int]],
        most_wanted: int,
        violate: Violate,
    ) -> None:
        """Open a window on an archive."""
        self._width = width = 3 + len(encode_value(0))
        span = range(first, first + 6 + _WINDOW_RECORDS * width)
        wanted = range(width, most_wanted + 1, width)
        limits = (between(0, 5), ANY_VALUE, ANY_VALUE, wanted, between(0, 4))
        super().__init__(span, first, dict(enumerate(limits, first)), violate)
        self._time = span[1:3]
        self._wanted, self._status, self._fetched = span[3:6]
        self._records = span[6:]
        self._archive = archive
        self._encode_value = encode_value
        self._cursor = 0

    def reset(self) -> None:
        """Also return to the oldest record."""
        super().reset()
        self._cursor = 0

    def read(self, span: range) -> list[int]:
        """Return registers; in mode 5 a read of the count fetches first."""
        streaming = self._registers[self.operation] == _Operation.FETCH_ON_READ
        if streaming and self._fetched in span and span[-1] in self.span:
            self._operate(_Operation.FETCH)
        return super().read(span)

    def _operate(self, code: int) -> None:
        # The ring may have overwritten the record under the cursor.
        self._cursor = max(self._cursor, self._archive.start)
        if code in (_Operation.NOTHING, _Operation.FETCH_ON_READ):
            return
        self._registers[self._fetched] = 0
        if not self._archive:
            status = _Status.EMPTY
        elif code == _Operation.FETCH:
            status = self._fetch()
        else:
            status = self._position(code)
        self._registers[self._status] = status

    def _position(self, code: int) -> _Status:
        if code == _Operation.SEEK:
            high, low = self.read(self._time)
            self._cursor = self._archive.seek(high << 16 | low)
        elif code == _Operation.REWIND:
            self._cursor = self._archive.start
        if self._cursor == self._archive.end:
            return _Status.NOTHING_LATER
        if code == _Operation.TELL:
            _, time, _ = self._archive.record(self._cursor)
            self._registers.update(zip(self._time, long_words(time), strict=True))
        return _Status.DONE

    def _fetch(self) -> _Status:
        wanted = self._registers[self._wanted] // self._width
        if wanted > _WINDOW_RECORDS:
            self._violate(f"fetch of {wanted} records into a window that holds ten")
        positions = range(self._cursor, min(self._cursor + wanted, self._archive.end))
        words: list[int] = []
        for identifier, time, value in map(self._archive.record, positions):
            words += (identifier, *long_words(time), *self._encode_value(value))
        # What the fetch does not fill keeps its old records.
        self._registers.update(zip(self._records, words, strict=False))
        self._registers[self._fetched] = len(words)
        self._cursor = positions.stop
        return _Status.DONE if len(positions) == wanted else _Status.FEWER
