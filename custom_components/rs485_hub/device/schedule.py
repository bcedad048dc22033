"""Which points are due, and when."""

import asyncio
from collections.abc import Iterable, Mapping
import math
from typing import NamedTuple

from ..bus.registers import Span
from ..models.points import Point


class Batch(NamedTuple):
    """Points that are read in one go."""

    points: tuple[Point, ...]
    spans: frozenset[Span]
    # The shortest of their intervals.
    interval: float | None = None

    @classmethod
    def of(
        cls,
        points: Iterable[Point],
        extra: Iterable[Span] = (),
        interval: float | None = None,
    ) -> Batch:
        """Return the batch of some points and some further spans."""
        points = tuple(points)
        spans = frozenset(extra).union(*(point.reads for point in points))
        return cls(points, spans, interval)


class Schedule:
    """Groups by interval, on a common grid so that their reads fall together."""

    def __init__(self, phase: float) -> None:
        """Start empty. The phase keeps different devices' polls apart."""
        self._loop = asyncio.get_running_loop()
        self._phase = phase
        self._groups: Mapping[float, Batch] = {}
        self._due: dict[float, float] = {}
        self._merged: dict[tuple[float, ...], Batch] = {}
        self._waker: asyncio.Future[None] | None = None
        self._ticks = 0
        self._counting_since = self._loop.time()

    @property
    def groups(self) -> Mapping[float, Batch]:
        """What is read at each interval; an infinite one means only on connecting."""
        return self._groups

    def set_groups(self, groups: Mapping[float, Batch]) -> None:
        """Replace the groups. One that has gained something is due at once."""
        self._due = {
            interval: self._due[interval]
            if interval in self._groups and _within(group, self._groups[interval])
            else 0.0
            for interval, group in sorted(groups.items())
        }
        self._groups = groups
        self._merged.clear()
        self._wake()

    def poll_soon(self, delay: float = 0.0) -> None:
        """Make every group due within this delay."""
        latest = self._loop.time() + delay
        self._due = {interval: min(due, latest) for interval, due in self._due.items()}
        self._wake()

    def _wake(self) -> None:
        if self._waker and not self._waker.done():
            self._waker.set_result(None)

    async def next_batch(self) -> Batch:
        """Wait until something is due."""
        while (due := min(self._due.values(), default=math.inf)) > self._loop.time():
            self._waker = self._loop.create_future()
            timer = None if due == math.inf else self._loop.call_at(due, self._wake)
            try:
                await self._waker
            finally:
                if timer:
                    timer.cancel()
        return self._take(self._loop.time())

    def everything(self) -> Batch:
        """Return all groups as one batch, and reschedule them as if they were due."""
        self._ticks, self._counting_since = 0, self._loop.time()
        self._due = dict.fromkeys(self._due, 0.0)
        return self._take(self._loop.time())

    def take_slowdown(self) -> float:
        """Return by what factor polls have been late since the last call."""
        now = self._loop.time()
        wanted = (now - self._counting_since) / min(self._groups, default=math.inf)
        ticks, self._ticks, self._counting_since = self._ticks, 0, now
        return max(1.0, wanted / (ticks + 1))

    def _take(self, now: float) -> Batch:
        # Grid points that coincide differ by a rounding error.
        now += 1e-6
        intervals = tuple(key for key, due in self._due.items() if due <= now)
        for interval in intervals:
            self._due[interval] = (
                math.inf
                if interval == math.inf
                else now + interval - (now - self._phase) % interval
            )
        self._ticks += 1
        if intervals not in self._merged:
            groups = [self._groups[interval] for interval in intervals]
            self._merged[intervals] = Batch.of(
                (point for group in groups for point in group.points),
                (span for group in groups for span in group.spans),
                next((key for key in intervals if key != math.inf), None),
            )
        return self._merged[intervals]


def _within(batch: Batch, other: Batch) -> bool:
    keys = {point.key for point in other.points}
    return batch.spans <= other.spans and all(p.key in keys for p in batch.points)
