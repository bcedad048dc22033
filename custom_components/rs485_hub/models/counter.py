"""Tell a 32-bit counter's real changes from glitches."""

from dataclasses import dataclass
from enum import Enum, auto

from ..bus.errors import RefusedError
from ..bus.registers import Span
from .driver import Device

_WRAP = 1 << 32
_CONFIRMATIONS = 3
# However close two readings are, a counter may rise by this many seconds' worth.
_SLACK_SECONDS = 10.0


class Change(Enum):
    """What a reading does to a counter."""

    FIRST = auto()
    RISE = auto()
    FALL = auto()


@dataclass(frozen=True)
class Accepted:
    """A reading that is believed."""

    change: Change
    # The rise since the last believed reading; after a restart, the count since zero.
    counts: int
    # Of those, the ones that came between two readings of this connection.
    witnessed: int


class CounterGuard:
    """Believes a plausible rise at once, and anything else when it persists."""

    def __init__(
        self, value: int | None, max_rate: float, confirming_rate: float | None = None
    ) -> None:
        """Start from the last believed value, with rates in counts a second.

        Doubted readings confirm each other if they rise no faster than
        `confirming_rate`.
        """
        self.value = value
        self._max_rate = max_rate
        self._confirming_rate = confirming_rate or max_rate
        # When the value was read, if that was during this connection.
        self._read_at: float | None = None
        self._doubted: list[tuple[int, float]] = []

    def reconnected(self) -> None:
        """Forget the timing: a long absence must not make a spike plausible."""
        self._read_at = None
        self._doubted.clear()

    def offer(self, reading: int, now: float) -> Accepted | None:
        """Judge a reading; None means that the last believed value stands."""
        elapsed = 0.0 if self._read_at is None else now - self._read_at
        if self.value is not None and _follows(
            self.value, reading, self._max_rate, elapsed
        ):
            return self._accept(reading, now, Change.RISE, first_seen=reading)

        if self._doubted:
            last, at = self._doubted[-1]
            if not _follows(last, reading, self._confirming_rate, now - at):
                self._doubted.clear()
        self._doubted.append((reading, now))
        if len(self._doubted) < _CONFIRMATIONS:
            return None

        if self.value is None:
            change = Change.FIRST
        else:
            change = Change.RISE if _rose(self.value, reading) else Change.FALL
        return self._accept(reading, now, change, first_seen=self._doubted[0][0])

    def _accept(
        self, reading: int, now: float, change: Change, first_seen: int
    ) -> Accepted:
        counts = reading
        witnessed = (reading - first_seen) % _WRAP
        if change is Change.RISE and self.value is not None:
            counts = (reading - self.value) % _WRAP
            if self._read_at is not None:
                witnessed = counts
        elif (
            change is Change.FALL
            and self._read_at is not None
            and not _follows(0, reading, self._max_rate, now - self._read_at)
        ):
            # It cannot have counted this far from zero, so the last value was false.
            counts = witnessed
        self.value, self._read_at = reading, now
        self._doubted.clear()
        return Accepted(change, counts, witnessed)


async def first_counts(device: Device, span: Span) -> list[int]:
    """Read a new counter often enough to confirm it without waiting for polls."""
    try:
        readings = [await device.client.read(span) for _ in range(_CONFIRMATIONS)]
    except RefusedError:
        return []  # The poll meets the same refusal, and deals with it.
    return [high << 16 | low for high, low in readings]


def _follows(earlier: int, later: int, rate: float, seconds: float) -> bool:
    return (later - earlier) % _WRAP <= 1 + rate * (seconds + _SLACK_SECONDS)


def _rose(earlier: int, later: int) -> bool:
    """Tell a rise from a fall. A small step over the top of the range is a rise."""
    return later > earlier or (later - earlier) % _WRAP < _WRAP >> 12
