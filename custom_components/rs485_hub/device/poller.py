"""Read what a device's enabled entities need, and hand them their values."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Set
from contextlib import suppress
from itertools import chain
import math
from typing import TYPE_CHECKING, Any, NamedTuple

from homeassistant.core import CALLBACK_TYPE

from ..bus.errors import BusError
from ..bus.link import Priority
from ..bus.reader import Reader
from ..bus.registers import Span
from ..models.points import DEFAULT_INTERVALS, Point, Poll
from .schedule import Batch, Schedule

if TYPE_CHECKING:
    from ..coordinator import DeviceCoordinator

# A device is lost when its polls have failed more than once, and for this long.
_PATIENCE = 3.0
_LIVE_RETRY = 1.0
_SETTINGS_RETRY = 5.0


class Reading(NamedTuple):
    """What an available entity shows."""

    value: Any
    attributes: Mapping[str, Any] | None


class Poller:
    """Runs the live polls and, beside them at a low priority, the settings'."""

    def __init__(self, device: DeviceCoordinator, phase: float) -> None:
        """Start without listeners."""
        self._device = device
        self._loop = device.hass.loop
        self._listeners: dict[str, Callable[[], None]] = {}
        self._regrouping: asyncio.Handle | None = None
        # The settings on which values depend.
        self._gates: frozenset[Span] = frozenset()
        self.live = Schedule(phase)
        self.settings = Schedule(phase)
        self.reader = Reader(device.client, device.model.layout)
        self.readings: dict[str, Reading] = {}

    def subscribe(self, key: str, listener: Callable[[], None]) -> CALLBACK_TYPE:
        """Have a point polled, and be told when its reading changes."""
        self._listeners[key] = listener
        self.regroup_soon()
        if (point := self._device.points.get(key)) and not point.reads:
            self._update(point, set())

        def unsubscribe() -> None:
            del self._listeners[key]
            self.readings.pop(key, None)
            self.regroup_soon()

        return unsubscribe

    def regroup_soon(self) -> None:
        """Plan anew, once a burst of entities has come or gone."""
        self._regrouping = self._regrouping or self._loop.call_soon(self._regroup)

    def _wanted(self) -> list[Point]:
        points = self._device.points
        return [points[key] for key in self._listeners if key in points]

    def _regroup(self) -> None:
        self._regrouping = None
        wanted = self._wanted()
        points: dict[Poll | float, list[Point]] = defaultdict(list)
        extra: dict[Poll | float, list[Span]] = defaultdict(list)
        for point in wanted:
            if point.reads:
                points[point.poll].append(point)
            extra[Poll.SETTING] += point.settings
        for poll, spans in self._device.driver.watched.items():
            extra[poll] += spans
        self._gates = frozenset(chain.from_iterable(p.settings for p in wanted))

        live = (points.keys() | extra.keys()) - {Poll.SETTING}
        if not live and (heartbeat := self._device.model.heartbeat):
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
        if self._device.entry.pref_disable_polling:
            return math.inf
        if isinstance(poll, Poll):
            return float(self._device.config.get(poll, DEFAULT_INTERVALS[poll]))
        return poll

    async def read_everything(self) -> None:
        """Fill a new image, so that nothing learnt before a reconnect survives it."""
        self.reader = Reader(self._device.client, self._device.model.layout)
        self._regroup()
        fresh = await self.refresh(self.settings.everything(), Priority.POLL)
        await self._device.driver.connected()
        fresh |= await self.refresh(self.live.everything(), Priority.POLL)
        if self.reader.worth_retrying:
            self.settings.hurry(_SETTINGS_RETRY)
            self.live.hurry(_LIVE_RETRY)
        self._device.online = True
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
            if failing_since is not None or batch.spans & self.reader.worth_retrying:
                self.live.hurry(_LIVE_RETRY)

    async def run_settings(self) -> None:
        """Poll the settings; the live polls decide whether the device is there."""
        while True:
            batch = await self.settings.next_batch()
            with suppress(BusError):
                await self.refresh(batch, Priority.BACKGROUND)
                if not batch.spans & self.reader.worth_retrying:
                    continue
            self.settings.hurry(_SETTINGS_RETRY)

    async def refresh(self, batch: Batch, priority: Priority) -> set[Span]:
        """Read a batch, update its entities, and return the spans that are fresh."""
        reader = self.reader
        image = reader.image
        before = {span: image.get(span) for span in batch.spans & self._gates}
        client = self._device.client.at(priority)
        fresh = await reader.read(client, batch.spans, batch.interval)
        if reader is not self.reader:
            return set()  # The device has reconnected meanwhile.
        await self._device.driver.polled(fresh)
        if not self._device.online:
            return fresh

        self.show(batch.points, fresh)
        changed = {span for span, words in before.items() if image.get(span) != words}
        if changed:
            affected = [p for p in self._wanted() if changed.intersection(p.settings)]
            try:
                await self.refresh(Batch.of(affected), priority)
            except BusError:
                self.live.hurry()
        return fresh

    def show(self, points: Iterable[Point], fresh: Set[Span]) -> None:
        """Tell the entities whose reading has changed."""
        for point in points:
            if (listener := self._listeners.get(point.key)) and self._update(
                point, fresh
            ):
                listener()

    def show_all(self, fresh: Set[Span]) -> None:
        """Tell every entity whose reading has changed."""
        self.show(self._wanted(), fresh)

    def _update(self, point: Point, fresh: Set[Span]) -> bool:
        """Work out a point's reading, and tell whether it has changed."""
        image = self.reader.image
        before = self.readings.get(point.key)
        if (
            not (self._device.online or point.shown_offline)
            or not all(span in image for span in point.reads + point.settings)
            or not point.available(image)
        ):
            self.readings.pop(point.key, None)
        elif fresh >= set(point.reads):
            # A value and its status must come from the same poll.
            attributes = point.attributes(image) if point.attributes else None
            self.readings[point.key] = Reading(point.value(image), attributes)
        return self.readings.get(point.key) != before
