"""Turn a stream of readings into hourly means, minima and maxima."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass
import math
from typing import Any, NamedTuple

from .entries import ArchiveEntry

HOUR = 3600


class Pace(NamedTuple):
    """For how many seconds a channel's reading stands."""

    # When no other follows in time; never beyond its own hour.
    alone: float = 60
    # The longest gap to the next reading that it bridges.
    bridge: float = HOUR


def _weight(entry: ArchiveEntry) -> tuple[int, ...]:
    """Order a channel's entries so that the one that tells most comes last."""
    condition = entry.condition
    return entry.enabled, condition == "always", condition == "change", -entry.period


def paces_of(entries: Iterable[ArchiveEntry]) -> dict[int, Pace | None]:
    """Return each archived channel's pace; None if its records are a biased sample."""
    paces: dict[int, Pace | None] = {}
    for entry in sorted(entries, key=_weight):
        period = max(entry.period, 1)
        if entry.condition == "always":
            # One record may be missing, and the next a little late.
            paces[entry.channel] = Pace(period, 2.5 * period)
        elif entry.condition == "change":
            paces[entry.channel] = Pace(HOUR, max(HOUR, period))
        else:
            paces[entry.channel] = None
    return paces


class Slot(NamedTuple):
    """One hour of one channel."""

    channel: int
    start: int


@dataclass(slots=True)
class Summary:
    """The readings in one slot."""

    lowest: float
    highest: float
    seconds: float = 0.0
    integral: float = 0.0


class Hours:
    """The slots that are not yet written, and each channel's last reading."""

    def __init__(self, stored: Mapping[str, Any] | None = None) -> None:
        """Start empty, or from a stored form."""
        stored = stored or {"slots": (), "standing": ()}
        self.paces: Mapping[int, Pace | None] = {}
        self.slots = {Slot(*row[:2]): Summary(*row[2:]) for row in stored["slots"]}
        self._standing: dict[int, tuple[float, float]] = {
            channel: (time, value) for channel, time, value in stored["standing"]
        }

    def dump(self) -> dict[str, Any]:
        """Return the stored form."""
        return {
            "slots": [[*slot, *astuple(sums)] for slot, sums in self.slots.items()],
            "standing": [[key, *reading] for key, reading in self._standing.items()],
        }

    def _pace(self, channel: int) -> Pace:
        return self.paces.get(channel) or Pace()

    def add(self, channel: int, time: float, value: float) -> None:
        """Take a channel's next reading. One that is not finite only ends the last."""
        if channel in self._standing:
            self._end(channel, time)
        if math.isfinite(value) and self.paces.get(channel, True):
            self._standing[channel] = (time, value)

    def _end(self, channel: int, until: float) -> None:
        time, value = self._standing.pop(channel)
        start, pace = int(time // HOUR * HOUR), self._pace(channel)
        if not 0 <= until - time <= pace.bridge:
            until = min(time + pace.alone, start + HOUR)
        # Even a reading that lasted no time counts towards the extremes.
        for hour in range(start, max(math.ceil(until), start + 1), HOUR):
            sums = self.slots.setdefault(Slot(channel, hour), Summary(value, value))
            seconds = min(until, hour + HOUR) - max(time, hour)
            sums.lowest = min(sums.lowest, value)
            sums.highest = max(sums.highest, value)
            sums.seconds += seconds
            sums.integral += value * seconds

    def end_readings(self, horizon: float) -> None:
        """Close the readings that are too old to be followed by another."""
        for channel, (time, _) in list(self._standing.items()):
            if time + self._pace(channel).bridge < horizon:
                self._end(channel, math.inf)

    def finished(self, horizon: float) -> dict[Slot, Summary]:
        """Return the slots up to a time to which no reading will add."""
        return {
            slot: sums
            for slot, sums in self.slots.items()
            if slot.start + HOUR
            <= min(horizon, self._standing.get(slot.channel, (horizon,))[0])
        }
