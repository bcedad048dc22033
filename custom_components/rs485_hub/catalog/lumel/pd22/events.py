"""The PD22's events: a flag for each, and every change that it has archived."""

import asyncio
from collections.abc import Iterable, Set
from dataclasses import replace
from functools import cache
from typing import Any

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers.start import async_at_started
from homeassistant.util import dt as dt_util

from ....bus.registers import Span, holding
from ....models.device import Device
from ....models.points import BinarySensorPoint, EventPoint, Point
from ....models.rows import flag
from .archive import EVENTS, Bookmark, Cursor, Record, Window
from .background import background_client, retry, wait_for_event
from .channels import Channels
from .entries import CONDITIONS, EventEntry
from .stamps import timestamp_of
from .tables import Tables

_ARCHIVED = EventPoint(key="archived_event", event_types=["started", "ended"])
_FLAG_WORDS = (holding(8102, 2), holding(8104, 2))
_FLAGGED_IDS = range(32 * len(_FLAG_WORDS))
# Seconds between looks at the archive, with and without any event in the table.
_INTERVAL = 5.0
_IDLE_INTERVAL = 60.0
# A look that comes this many seconds after it was due has followed an outage.
_OVERDUE = 30.0
# Seconds for automations to attach their triggers once Home Assistant has started.
_ARMING_TIME = 2.0
_MIRRORED = {"above": "below", "below": "above"}


class Events:
    """Shows the configured events, and fires the archived ones."""

    def __init__(self, device: Device, tables: Tables, channels: Channels) -> None:
        """Pick up the bookmark from before the last restart."""
        self._device = device
        self._tables = tables
        self._channels = channels
        self._window = Window(EVENTS, lambda: background_client(device))
        self._stored: dict[str, Any] = device.memory.data.setdefault(
            "events", {"bookmark": None, "last_time": 0.0, "active": {}}
        )
        self._flags: dict[Span, tuple[int, ...]] = {}
        self._flag_changed = asyncio.Event()
        self._stalled = False
        # A point that stays the same keeps its entity.
        self._point_of = cache(self._make_point)

    def points(self) -> Iterable[Point]:
        """Return the event entity, and a binary sensor for each configured event."""
        yield _ARCHIVED
        for event_id, entry in self._tables.events.items():
            yield self._point_of(event_id, entry)

    def _make_point(self, event_id: int, entry: EventEntry) -> Point:
        key = f"event_{event_id}"
        if event_id in _FLAGGED_IDS:
            word, bit = divmod(event_id, 32)
            point = flag(key, _FLAG_WORDS[word], bit)
        else:
            active = self._stored["active"]
            point = BinarySensorPoint(
                key=key,
                value=lambda _: None if self._stalled else active.get(key),
                device_class=BinarySensorDeviceClass.PROBLEM,
            )
        point = replace(point, available=lambda _: entry.enabled)
        if entry.condition not in CONDITIONS[1:] or entry.threshold is None:
            return point

        # The name speaks of the channel as its sensor shows it.
        options = self._channels.options(entry.channel)
        condition, threshold = entry.condition, entry.threshold * options.scale
        if condition == "change":
            threshold = abs(threshold)
        elif options.scale < 0:
            condition = _MIRRORED[condition]
        return replace(
            point,
            translation_key=f"channel_{condition}",
            translation_placeholders={
                "channel": str(entry.channel),
                "threshold": f"{threshold:.7g} {options.unit}".strip(),
            },
        )

    def polled(self, fresh: Set[Span]) -> None:
        """Look at the archive at once when a live flag has changed."""
        for word in _FLAG_WORDS:
            if word in fresh and self._flags.get(word) != self._device.image[word]:
                self._flags[word] = self._device.image[word]
                self._flag_changed.set()

    async def run(self) -> None:
        """Fire what the archive has gained, for as long as the device is connected."""
        try:
            await self._follow_archive()
        except Exception:
            self._set_stalled(stalled=True)
            raise

    def _set_stalled(self, *, stalled: bool) -> None:
        """Show the events that only the archive tells of as unknown, or again."""
        if stalled != self._stalled:
            self._stalled = stalled
            self._device.publish(*self._stored["active"])

    async def _follow_archive(self) -> None:
        device, loop = self._device, self._device.hass.loop
        if stored := self._stored["bookmark"]:
            cursor = Cursor(self._window, Bookmark.load(stored))
            late_from = loop.time()
        else:
            cursor = await retry(device, lambda: Cursor.at_end(self._window))
            await self._save(cursor)
            late_from = loop.time() + _OVERDUE
        await _automations_armed(device.hass)
        while True:
            fired = False
            while records := await retry(device, cursor.read):
                fired = True
                self._stored["bookmark"] = cursor.bookmark.dump()
                for record in records:
                    self._fire(record, late=loop.time() >= late_from)
            if fired:
                await self._save(cursor)
            self._set_stalled(stalled=False)
            interval = _INTERVAL if self._tables.events else _IDLE_INTERVAL
            late_from = loop.time() + interval + _OVERDUE
            await wait_for_event(self._flag_changed, interval)

    async def _save(self, cursor: Cursor) -> None:
        # At once, so that a crash fires nothing again.
        self._stored["bookmark"] = cursor.bookmark.dump()
        await self._device.memory.save()

    def _fire(self, record: Record, *, late: bool) -> None:
        recently = dt_util.utcnow().timestamp() - _IDLE_INTERVAL
        moment = timestamp_of(
            record.time, self._stored["last_time"] if late else recently
        )
        self._stored["last_time"] = moment
        active, key = bool(record.words[0]), f"event_{record.subject}"
        if record.subject not in _FLAGGED_IDS:
            self._stored["active"][key] = active
            self._device.publish(key)
        time = dt_util.as_local(dt_util.utc_from_timestamp(moment))
        self._device.fire(
            _ARCHIVED.key,
            "started" if active else "ended",
            {"event_id": record.subject, "time": time.isoformat(), "late": late},
        )


async def _automations_armed(hass: HomeAssistant) -> None:
    """Wait until Home Assistant has started and automations are listening."""
    if hass.state is CoreState.running:
        return
    started = asyncio.Event()

    @callback
    def on_started(_: HomeAssistant) -> None:
        started.set()

    stop_listening = async_at_started(hass, on_started)
    try:
        await started.wait()
    finally:
        stop_listening()
    await asyncio.sleep(_ARMING_TIME)
