"""What the PD22 does with its channels unasked: events and archiving."""

from collections.abc import Mapping
import heapq
from itertools import repeat

from .archive import Archive
from .tables import ArchiveEntry, Condition, EventEntry


def _holds(entry: ArchiveEntry | EventEntry, value: float, before: float) -> bool:
    match entry.condition:
        case Condition.ABOVE:
            return value > entry.threshold
        case Condition.BELOW:
            return value < entry.threshold
        case Condition.CHANGE:
            return abs(value - before) > abs(entry.threshold)
    return True


class Recorder:
    """Fills the two archives according to the tables."""

    def __init__(self, data: Archive, events: Archive) -> None:
        """Start with no event active."""
        self.active_events: set[int] = set()
        self._data = data
        self._events = events
        self._last_judged: dict[int, tuple[EventEntry, float]] = {}
        self._last_archived: dict[int, float] = {}

    def set_event(self, event: int, active: bool, time: float) -> None:
        """Change an event's state, and archive the change if it is one."""
        if active != (event in self.active_events):
            self.active_events ^= {event}
            self._events.append(event, time, active)

    def judge_events(
        self, table: Mapping[int, EventEntry], values: Mapping[int, float], time: float
    ) -> None:
        """Update the events whose entry or channel has changed."""
        enabled = {event: entry for event, entry in table.items() if entry.enabled}
        for event in self._last_judged.keys() - enabled.keys():
            del self._last_judged[event]
            self.active_events.discard(event)
        for event, entry in enabled.items():
            value = values.get(entry.channel)
            last = self._last_judged.get(event)
            if value is not None and last != (entry, value):
                self._last_judged[event] = (entry, value)
                before = last[1] if last else value
                self.set_event(event, _holds(entry, value, before), time)

    def archive_values(
        self,
        table: Mapping[int, ArchiveEntry],
        values: Mapping[int, float],
        after: int,
        until: int,
    ) -> None:
        """Archive each channel whenever the clock is a multiple of its period."""
        schedules = []
        for index, entry in table.items():
            if entry.enabled and entry.channel in values:
                period = max(entry.period, 1)
                first = after - after % period + period
                schedules.append(zip(range(first, until + 1, period), repeat(index)))
        for time, index in heapq.merge(*schedules):
            entry = table[index]
            value = values[entry.channel]
            if _holds(entry, value, self._last_archived.get(index, float("inf"))):
                self._last_archived[index] = value
                self._data.append(entry.channel, time, value)
