"""Read what a device's enabled entities need, and hand them their values."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from itertools import chain
import math
from typing import Any, NamedTuple

from homeassistant.core import CALLBACK_TYPE

from ..bus.errors import BusError
from ..bus.link import Priority
from ..bus.reader import Reader
from ..bus.registers import Span
from ..models.driver import Driver
from ..models.model import Model
from ..models.points import DEFAULT_INTERVALS, Point, Poll
from .connection import Connection
from .schedule import Batch, Schedule
from .subentry import DeviceSubentry

# A device is lost when its polls have failed more than once, and for this long.
_PATIENCE = 3.0
_LIVE_RETRY = 1.0
_SETTINGS_RETRY = 5.0
_FIRST_RECHECK = 300.0
_LONGEST_RECHECK = 3600.0
# Times a device's position, this spreads polls evenly over any whole seconds.
_GOLDEN_RATIO = 1.618034
# Devices share this many moments a second, as each waking up costs more than a poll.
_PHASES = 8


class Reading(NamedTuple):
    """What an available entity shows."""

    value: Any
    attributes: Mapping[str, Any] | None


class Poller:
    """Runs the live polls and, beside them at a low priority, the settings'."""

    def __init__(
        self,
        subentry: DeviceSubentry,
        model: Model,
        connection: Connection,
        driver: Driver,
        on_poll: CALLBACK_TYPE,
    ) -> None:
        """Start without points or listeners."""
        self._subentry = subentry
        self._model = model
        self._connection = connection
        self._driver = driver
        self._on_poll = on_poll
        self._loop = subentry.hass.loop
        self._points: Mapping[str, Point] = {}
        self._listeners: dict[str, list[CALLBACK_TYPE]] = {}
        self._regrouping: asyncio.Handle | None = None
        # The settings on which values depend.
        self._needed_settings: frozenset[Span] = frozenset()
        phase = list(subentry.entry.subentries).index(subentry.id) * _GOLDEN_RATIO
        phase = round(phase * _PHASES) / _PHASES
        self._recheck_at, self._recheck_wait = 0.0, _FIRST_RECHECK
        self.live = Schedule(phase)
        self.settings = Schedule(phase)
        self.readings: dict[str, Reading] = {}

    def set_points(self, points: Collection[Point]) -> None:
        """Replace the points that can be subscribed to, along with their parts."""
        parts = (part for point in points for part in point.parts)
        self._points = {point.key: point for point in (*parts, *points)}
        self._regroup_soon()

    def subscribe(self, key: str, listener: CALLBACK_TYPE) -> CALLBACK_TYPE:
        """Have a point polled, and be told when its reading changes."""
        listeners = self._listeners.setdefault(key, [])
        listeners.append(listener)
        self._regroup_soon()
        if (point := self._points.get(key)) and not point.reads:
            self._update(point, set())

        def unsubscribe() -> None:
            listeners.remove(listener)
            if not listeners:
                del self._listeners[key]
                self.readings.pop(key, None)
                self._regroup_soon()

        return unsubscribe

    def _regroup_soon(self) -> None:
        """Rebuild the schedules, once for a burst of subscriptions."""
        self._regrouping = self._regrouping or self._loop.call_soon(self._regroup)

    def _wanted(self) -> list[Point]:
        return [self._points[key] for key in self._listeners if key in self._points]

    def _regroup(self) -> None:
        self._regrouping = None
        wanted = self._wanted()
        points: dict[Poll | float, list[Point]] = defaultdict(list)
        extra: dict[Poll | float, list[Span]] = defaultdict(list)
        for point in wanted:
            if point.reads:
                points[point.poll].append(point)
            extra[Poll.SETTING] += point.settings
        for poll, spans in self._driver.watched.items():
            extra[poll] += spans
        self._needed_settings = frozenset(
            chain.from_iterable(p.settings for p in wanted)
        )

        live = (points.keys() | extra.keys()) - {Poll.SETTING}
        if not live and (heartbeat := self._model.heartbeat):
            extra[Poll.MEASUREMENT].append(heartbeat)
            live = {Poll.MEASUREMENT}

        def groups(polls: Iterable[Poll | float]) -> dict[float, Batch]:
            batches: dict[float, Batch] = {}
            for poll in polls:
                interval = self._interval(poll)
                same = batches.get(interval, Batch.of(()))
                batches[interval] = Batch.of(
                    (*same.points, *points[poll]), (*same.spans, *extra[poll])
                )
            return batches

        self.live.set_groups(groups(live))
        self.settings.set_groups(groups([Poll.SETTING]))

    def _interval(self, poll: Poll | float) -> float:
        if self._subentry.entry.pref_disable_polling:
            return math.inf
        if isinstance(poll, Poll):
            return float(self._subentry.config.get(poll, DEFAULT_INTERVALS[poll]))
        return poll

    async def read_everything(self) -> None:
        """Read all subscribed points into a new image, and go online."""
        self._connection.reader = Reader(self._connection.client, self._model.layout)
        self._regroup()
        fresh = await self.refresh(self.settings.everything(), Priority.POLL)
        await self._driver.connected()
        fresh |= await self.refresh(self.live.everything(), Priority.POLL)
        if self._connection.reader.worth_retrying:
            self.settings.poll_soon(_SETTINGS_RETRY)
            self.live.poll_soon(_LIVE_RETRY)
        self._connection.online = True
        self.show_all(fresh)

    async def run_live(self) -> None:
        """Poll until the device is lost, and raise why."""
        failing_since: float | None = None
        while True:
            batch = await self.live.next_batch()
            started = self._loop.time()
            try:
                await self.refresh(batch, Priority.POLL)
            except BusError:
                if failing_since is None:
                    failing_since = started
                elif self._loop.time() - failing_since >= _PATIENCE:
                    raise
            else:
                failing_since = None
            if (
                failing_since is not None
                or batch.spans & self._connection.reader.worth_retrying
            ):
                self.live.poll_soon(_LIVE_RETRY)

    async def run_settings(self) -> None:
        """Poll the settings; the live polls decide whether the device is there."""
        while True:
            batch = await self.settings.next_batch()
            with suppress(BusError):
                await self._recheck_if_due()
                await self.refresh(batch, Priority.BACKGROUND)
                if not batch.spans & self._connection.reader.worth_retrying:
                    continue
            self.settings.poll_soon(_SETTINGS_RETRY)

    async def _recheck_if_due(self) -> None:
        """Ask again, ever more rarely, for what the device has been ignoring."""
        client, now = self._connection.client, self._loop.time()
        if not (client.manners.ignored or client.manners.limits):
            self._recheck_at, self._recheck_wait = 0.0, _FIRST_RECHECK
        elif now >= self._recheck_at:
            self._recheck_at = now + self._recheck_wait
            self._recheck_wait = min(2 * self._recheck_wait, _LONGEST_RECHECK)
            await self._connection.reader.recheck(client.at(Priority.BACKGROUND))

    def batch_now(self, points: Iterable[Point], extra: Iterable[Span] = ()) -> Batch:
        """Return the batch that reads some points out of turn."""
        batch = Batch.of(points, extra)
        if not self._model.layout.whole_blocks:
            return batch
        neighbours = [
            span
            for group in self.live.groups.values()
            for block in self._connection.reader.plan(group.spans)
            if not batch.spans.isdisjoint(block.spans)
            for span in block.spans
        ]
        return batch._replace(spans=batch.spans.union(neighbours))

    async def read_now(
        self, points: Iterable[Point], extra: Iterable[Span] = ()
    ) -> set[Span]:
        """Read for a command, ahead of all polls, and return the fresh spans."""
        return await self.refresh(self.batch_now(points, extra), Priority.COMMAND)

    async def refresh(self, batch: Batch, priority: Priority) -> set[Span]:
        """Read a batch, update its entities, and return the spans that are fresh."""
        reader = self._connection.reader
        image = reader.image
        before = {span: image.get(span) for span in batch.spans & self._needed_settings}
        client = self._connection.client.at(priority)
        # A rare read must not put the device's frequent ones back by its interval.
        interval = batch.interval and min(batch.interval, *self.live.groups, math.inf)
        fresh = await reader.read(client, batch.spans, interval)
        if reader is not self._connection.reader:
            return set()  # The device has reconnected meanwhile.
        await self._driver.polled(fresh)
        self._on_poll()
        if not self._connection.online:
            return fresh

        self.show(batch.points, fresh)
        changed = {span for span, words in before.items() if image.get(span) != words}
        if changed:
            affected = [p for p in self._wanted() if changed.intersection(p.settings)]
            try:
                await self.refresh(Batch.of(affected), priority)
            except BusError:
                self.live.poll_soon()
        return fresh

    def show(self, points: Iterable[Point], fresh: set[Span]) -> None:
        """Tell each listener whose readings have changed, once all are up to date."""
        changed = [
            point.key
            for point in points
            if point.key in self._listeners and self._update(point, fresh)
        ]
        for listener in dict.fromkeys(
            listener for key in changed for listener in self._listeners[key]
        ):
            listener()

    def publish(self, keys: Iterable[str]) -> None:
        """Update points whose value does not come from registers."""
        self.show((self._points[key] for key in keys if key in self._points), set())

    def show_all(self, fresh: set[Span]) -> None:
        """Tell every entity whose reading has changed."""
        self.show(self._wanted(), fresh)

    def _update(self, point: Point, fresh: set[Span]) -> bool:
        """Work out a point's reading, and tell whether it has changed."""
        image = self._connection.reader.image
        before = self.readings.get(point.key)
        if (
            not (self._connection.online or point.shown_offline)
            or not image.keys() >= point.needed
            or not point.available(image)
        ):
            self.readings.pop(point.key, None)
        elif fresh.issuperset(point.reads):
            # A value and its status must come from the same poll.
            attributes = point.attributes(image) if point.attributes else None
            self.readings[point.key] = Reading(point.value(image), attributes)
        return self.readings.get(point.key) != before
