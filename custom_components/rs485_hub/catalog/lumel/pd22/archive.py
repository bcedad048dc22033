"""Read a ring of records exactly once each, through a window that has no positions.

The device can only seek to the first record, in the ring's order, that is not older
than a given time. Times repeat and may step back, so a place in the ring is the
latest time so far, and the number of records from the first one with that time.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from itertools import batched
from typing import Any, NamedTuple, Self

from ....bus.client import Client
from ....bus.errors import BusError, NoReplyError, RefusedError
from ....bus.protocol import write_register, write_registers
from ....bus.registers import Span, holding
from .background import ATTEMPTS, brief_read_size

# Assumed: the windows' ten records are the limit, though the counts allow more.
_PAGE_RECORDS = 10
_HEADER_SIZE = 3
_TAIL_RECORDS = 10
_TIMES = 1 << 32


class CursorLostError(BusError):
    """Where the device's cursor stands is no longer known."""


class _Operation(IntEnum):
    NOTHING = 0
    SEEK = 1
    REWIND = 2
    STREAM = 5


class _Status(IntEnum):
    IDLE = 0
    DONE = 1


class Ring(NamedTuple):
    """An archive: the first register of its window, and the size of a record."""

    first: int
    width: int

    @property
    def trigger(self) -> Span:
        """The register whose reading moves the cursor on."""
        return holding(self.first + 5)


DATA = Ring(4200, 5)
EVENTS = Ring(4300, 4)


class Record(NamedTuple):
    """A channel or an event, the device's time, and the registers of its value."""

    subject: int
    time: int
    words: tuple[int, ...]


class Bookmark(NamedTuple):
    """A place in a ring. By default, its oldest record."""

    time: int = 0
    passed: int = 0
    # The last of the records passed, by which the place is recognised.
    tail: tuple[Record, ...] = ()

    def after(self, records: Iterable[Record]) -> Bookmark:
        """Return the place that follows the next records."""
        time, passed, tail = self.time, self.passed, list(self.tail)
        for record in records:
            if record.time > time:
                time, passed, tail = record.time, 0, []
            passed += 1
            tail.append(record)
        return Bookmark(time, passed, tuple(tail[-_TAIL_RECORDS:]))

    def dump(self) -> dict[str, Any]:
        """Return the stored form."""
        tail = [[subject, time, *words] for subject, time, words in self.tail]
        return {"time": self.time, "passed": self.passed, "tail": tail}

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> Self:
        """Return a stored bookmark."""
        tail = (Record(row[0], row[1], tuple(row[2:])) for row in stored["tail"])
        return cls(stored["time"], stored["passed"], tuple(tail))


class Window:
    """The registers through which a ring is read, by one cursor at a time."""

    def __init__(self, ring: Ring, client: Callable[[], Client]) -> None:
        """Attach to a ring."""
        self._ring = ring
        self._client = client
        room = (brief_read_size(client()) - _HEADER_SIZE) // ring.width
        self._wanted = min(_PAGE_RECORDS, room) * ring.width
        # The registers wanted, the status, the registers fetched, then the records.
        self._page = holding(ring.first + 3, _HEADER_SIZE + self._wanted)
        self._last_page: tuple[int, ...] | None = None
        # Pages follow each other with the least silence, until one is lost.
        self._brief_silence = True
        # Whose place the device's cursor is known to be at.
        self.user: Cursor | None = None

    async def _operate(self, operation: _Operation) -> None:
        await self._client().send(write_register(self._ring.first, operation), ATTEMPTS)

    async def _seek(self, time: int) -> bool:
        self.user = None
        first = self._ring.first
        request = write_registers(first + 1, (*divmod(time, 0x10000), self._wanted))
        await self._client().send(request, ATTEMPTS)
        await self._operate(_Operation.SEEK if time else _Operation.REWIND)
        wanted, status = await self._client().read(holding(first + 3, 2))
        self._require_undisturbed(wanted, status)
        return status == _Status.DONE

    def _require_undisturbed(self, wanted: int, status: int) -> None:
        if wanted != self._wanted or status == _Status.IDLE:
            raise CursorLostError("the archive's window was reset")

    async def open(self, time: int) -> bool:
        """Go to the first record that is not older, and tell whether there is one."""
        self._last_page = None
        if found := await self._seek(time):
            await self._operate(_Operation.STREAM)
        return found

    async def latest_time(self) -> int:
        """Return the latest time of any record, or 0 for an empty ring."""
        found, beyond = 0, _TIMES if await self._seek(0) else 0
        while beyond - found > 1:
            middle = (found + beyond) // 2
            if await self._seek(middle):
                found = middle
            else:
                beyond = middle
        return found

    async def next_page(self) -> list[Record]:
        """Return the next records; none at the end."""
        # Each read moves the cursor on, so none may be repeated blindly.
        once = replace(
            self._client(),
            read_attempts=1,
            busy_codes=frozenset(),
            brief_silence=self._brief_silence,
        )
        repeats = once.health.maybe_repeated
        for _ in range(ATTEMPTS):
            words: tuple[int, ...] | None
            try:
                words = await once.read(self._page)
            except (NoReplyError, RefusedError) as err:
                self._brief_silence = False
                if once.link.may_repeat:
                    raise CursorLostError(
                        "a gateway may have moved the cursor"
                    ) from err
                words = await self._lost_page()
            if once.health.maybe_repeated != repeats:
                raise CursorLostError("a gateway may have moved the cursor")
            if words is not None:
                self._last_page = words
                return self._records(words)
        raise CursorLostError("the archive is not being served")

    async def _lost_page(self) -> tuple[int, ...] | None:
        """Return what an unanswered read has fetched, or None if it has not.

        Seeking would do as well, but after the clock was set back it can mean hours
        of records to pass again, during which another reply will be lost.
        """
        if self._last_page is None:
            raise CursorLostError("the first page was lost")
        await self._operate(_Operation.NOTHING)
        words = await self._client().read(self._page)
        await self._operate(_Operation.STREAM)
        if words != self._last_page:
            return words
        records = self._records(words)
        if records and records[0].time >= records[-1].time:
            raise CursorLostError("the next page may look like the last")
        return None

    def _records(self, words: Sequence[int]) -> list[Record]:
        wanted, status, fetched, *rest = words
        self._require_undisturbed(wanted, status)
        if fetched > wanted or fetched % self._ring.width:
            raise CursorLostError("the archive's page has an impossible size")
        return [
            Record(row[0], row[1] << 16 | row[2], row[3:])
            for row in batched(rest[:fetched], self._ring.width, strict=True)
        ]


class Cursor:
    """Reads the records after a bookmark. Any read may fail and be repeated."""

    def __init__(self, window: Window, bookmark: Bookmark) -> None:
        """Start without knowing where the device's cursor is."""
        self.bookmark = bookmark
        self._window = window

    @classmethod
    async def at_end(cls, window: Window) -> Self:
        """Return a cursor that has passed all the records that there are."""
        # Not the present time: records that follow a set-back clock would be missed.
        cursor = cls(window, Bookmark(await window.latest_time()))
        while await cursor.read():
            pass
        return cursor

    async def read(self) -> list[Record]:
        """Return the next records and move the bookmark past them; none at the end."""
        # No seek gets past a record from the future, so one is made only if needed.
        was_in_place, self._window.user = self._window.user is self, None
        records = [] if was_in_place else await self._resume()
        if records is None:
            return []
        records = records or await self._window.next_page()
        self.bookmark = self.bookmark.after(records)
        self._window.user = self
        return records

    async def _resume(self) -> list[Record] | None:
        """Go to the bookmark. Return what was fetched beyond it, or None if nothing."""
        while True:
            if await self._window.open(self.bookmark.time):
                if (beyond := await self._pass_again()) is not None:
                    return beyond
            elif not self.bookmark.passed:
                return None
            self.bookmark = await self._find_again()

    async def _pass_again(self) -> list[Record] | None:
        """Pass the records before the bookmark; None if they are not as they were."""
        left = self.bookmark.passed
        tail: deque[Record] = deque(maxlen=_TAIL_RECORDS)
        beyond: list[Record] = []
        while left > 0 and (page := await self._window.next_page()):
            tail += page[:left]
            beyond = page[left:]
            left -= len(page)
        return beyond if left <= 0 and tuple(tail) == self.bookmark.tail else None

    async def _find_again(self) -> Bookmark:
        """Search for the bookmark after the ring has overwritten its first records.

        Then it is among the oldest records, or else all that are left are new.
        """
        found = here = Bookmark()
        if not await self._window.open(0):
            return found
        left = self.bookmark.passed - 1
        recent: deque[Record] = deque(maxlen=len(self.bookmark.tail))
        while left > 0 and (page := await self._window.next_page()):
            for record in page[:left]:
                here = here.after([record])
                recent.append(record)
                if tuple(recent) == self.bookmark.tail[-len(recent) :]:
                    found = here
            left -= len(page)
        return found
