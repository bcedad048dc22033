"""Fill the holes in the channels' history from the PD22's data archive."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
import math
from typing import Any, Self

from homeassistant.components.sensor import SensorStateClass
from homeassistant.const import PERCENTAGE, EntityCategory, Platform
from homeassistant.util import dt as dt_util
from sqlalchemy.exc import SQLAlchemyError

from ....const import LOGGER
from ....errors import failure, invalid
from ....models import floats
from ....models.device import Device
from ....models.points import ButtonPoint, Point, SensorPoint
from . import long_term
from .archive import DATA, Bookmark, Cursor, Record, Window
from .background import background_client, retry, wait_for_event
from .channels import Channels
from .clock import Clock
from .hours import HOUR, Hours, Summary, paces_of
from .stamps import TOLERANCE, ClockLog
from .tables import Tables

_PROGRESS = "import_progress"
# The reading that never ends, and the one that an administrator has asked for.
_CATCH_UP = "catch_up"
_REQUESTED = "requested"

_CATCH_UP_INTERVAL = 900.0
_RECORDS_PER_WRITE = 5000
# A catch-up with fewer records than this is not worth showing.
_ROUTINE_RECORDS = 2000
# Seconds for which an hour stays open behind the reading, for a clock set back.
_SET_BACK_MARGIN = 2 * HOUR
# A record stamped further ahead than this many seconds cannot be right.
_FUTURE_MARGIN = 300


def _now() -> float:
    return dt_util.utcnow().timestamp()


@dataclass(eq=False)
class _Reading:
    """One pass through the archive. Its parts change together, so it can resume."""

    cursor: Cursor
    hours: Hours = field(default_factory=Hours)
    # No hour before this is written.
    since: float = 0.0
    # The moments of the first record in this run, and of the last one.
    first_time: float | None = None
    last_time: float = 0.0
    records: int = 0

    def take(self, records: Sequence[Record], clock: ClockLog) -> None:
        latest = _now() + _FUTURE_MARGIN
        self.records += len(records)
        for channel, wall, words in records:
            time = clock.moment_of(wall, self.last_time)
            if time is not None and time <= latest:
                self.first_time = min(self.first_time or time, time)
                self.last_time = time
                self.hours.add(channel, time, floats.exact(words))

    @property
    def percent(self) -> int:
        """How far it has come in time; the number of records left is not known."""
        if self.first_time is None:
            return 0
        whole = max(_now() - self.first_time, 1)
        return min(int(100 * (self.last_time - self.first_time) / whole), 99)

    def dump(self) -> dict[str, Any]:
        return {
            "bookmark": self.cursor.bookmark.dump(),
            "hours": self.hours.dump(),
            "since": self.since,
            "first_time": self.first_time,
            "last_time": self.last_time,
            "records": self.records,
        }

    @classmethod
    def load(cls, window: Window, stored: Mapping[str, Any]) -> Self:
        return cls(
            Cursor(window, Bookmark.load(stored["bookmark"])),
            Hours(stored["hours"]),
            stored["since"],
            stored["first_time"],
            stored["last_time"],
            stored["records"],
        )


class History:
    """Keeps up with the archive, and reads it again on request."""

    def __init__(
        self, device: Device, tables: Tables, channels: Channels, clock: Clock
    ) -> None:
        """Pick up the readings from before the last restart."""
        self._device = device
        self._tables = tables
        self._channels = channels
        self._clock = clock
        self._window = Window(DATA, lambda: background_client(device))
        self._readings = {
            name: _Reading.load(self._window, stored)
            for name, stored in device.memory.data.get("history", {}).items()
        }
        self._running: str | None = None
        self._wanted = asyncio.Event()
        self._percent: int | None = None
        self._records = 0

    def points(self) -> Iterable[Point]:
        """Return the progress sensor, and the button that cancels."""
        yield SensorPoint(
            key=_PROGRESS,
            value=lambda _: self._percent,
            attributes=lambda _: {"records": self._records},
            native_unit_of_measurement=PERCENTAGE,
            entity_category=EntityCategory.DIAGNOSTIC,
        )
        yield ButtonPoint(
            key="cancel_import",
            press=lambda _: self._cancel(),
            entity_category=EntityCategory.CONFIG,
        )

    async def request(self, start: datetime | None) -> None:
        """Have the archive read from a time's hour, or from its oldest record."""
        device = self._device
        if not long_term.has_recorder(device.hass):
            raise invalid("recorder_missing")
        if not device.online:
            raise failure("device_offline", device=device.name)
        if _REQUESTED in self._readings:
            raise invalid("import_running", device=device.name)
        since = max(start.timestamp() // HOUR * HOUR, 0) if start else 0
        if since > _now():
            raise invalid("start_in_future")
        # An earlier record may still stand when the first hour begins.
        paces = filter(None, paces_of(self._tables.archive.values()).values())
        lead = math.ceil(max([HOUR, *(pace.bridge for pace in paces)]))
        wall = self._clock.log.earliest_stamp(since) - lead if since else 0
        cursor = Cursor(self._window, Bookmark(max(wall, 0)))
        self._readings[_REQUESTED] = _Reading(cursor, since=since)
        self._show(0, 0)
        self._wanted.set()
        await self._save_now()

    async def _cancel(self) -> None:
        """Drop the import that is under way. What it has written stays."""
        name = _REQUESTED if _REQUESTED in self._readings else self._running
        if name and self._readings.pop(name, None):
            self._show(None, self._records)
            self._wanted.set()
            await self._save_now()

    def _show(self, percent: int | None, records: int) -> None:
        self._percent, self._records = percent, records
        self._device.publish(_PROGRESS)

    def save(self) -> None:
        """Store how far each reading has come."""
        memory = self._device.memory
        memory.data["history"] = {
            name: reading.dump() for name, reading in self._readings.items()
        }
        memory.save_soon()

    async def _save_now(self) -> None:
        self.save()
        await self._device.memory.save()

    async def run(self) -> None:
        """Read now and then, for as long as the device is connected."""
        # While the device was away, something else may have moved its cursor.
        self._window.user = None
        while True:
            if long_term.has_recorder(self._device.hass):
                if _CATCH_UP not in self._readings:
                    await retry(self._device, self._begin_at_end)
                await self._read(_REQUESTED)
                await self._read(_CATCH_UP)
            await wait_for_event(self._wanted, _CATCH_UP_INTERVAL)

    async def _begin_at_end(self) -> None:
        cursor = await Cursor.at_end(self._window)
        self._readings[_CATCH_UP] = _Reading(cursor, last_time=_now())
        self.save()

    async def _read(self, name: str) -> None:
        if (reading := self._readings.get(name)) is None:
            return
        # The clock may have been set since it was last polled.
        await retry(self._device, self._clock.measure)
        if self._clock.drift is None:
            return  # Nothing can be dated until it shows a date.
        reading.hours.paces = paces_of(self._tables.archive.values())
        self._running = name
        try:
            if await self._read_to_end(name, reading):
                await self._finish(name, reading)
        except SQLAlchemyError as err:
            # The device is well, and the hours are kept for the next round.
            LOGGER.warning(
                "The import from %r waits for the database: %s", self._device.name, err
            )
        finally:
            self._running = None

    async def _read_to_end(self, name: str, reading: _Reading) -> bool:
        """Tell whether the end came before a cancellation or a request did."""
        unwritten = 0
        while True:
            records = await retry(self._device, reading.cursor.read)
            reading.take(records, self._clock.log)
            if reading is not self._readings.get(_REQUESTED, self._readings.get(name)):
                return False
            if not records:
                return True
            if _is_shown(name, reading) and reading.percent != self._percent:
                self._show(reading.percent, reading.records)
            if (unwritten := unwritten + len(records)) >= _RECORDS_PER_WRITE:
                unwritten = 0
                await self._write(reading, reading.last_time - _SET_BACK_MARGIN)
                self.save()

    async def _finish(self, name: str, reading: _Reading) -> None:
        if name == _REQUESTED:
            reading.hours.end_readings(math.inf)
        # A slow clock is still stamping records into an hour that is over.
        await self._write(reading, _now() - TOLERANCE)
        if self._readings.get(name) is not reading:
            return
        if _is_shown(name, reading):
            self._show(100, reading.records)
        if name == _REQUESTED:
            del self._readings[name]
        reading.first_time, reading.records = None, 0
        self.save()

    async def _write(self, reading: _Reading, horizon: float) -> None:
        """Hand the recorder the finished hours, and only then forget them."""
        hass, hours = self._device.hass, reading.hours
        hours.end_readings(horizon)
        if not hours.finished(horizon):
            return
        slots = hours.finished(min(horizon, await long_term.compiled_until(hass)))
        by_channel: dict[int, dict[int, Summary]] = defaultdict(dict)
        for (channel, start), sums in slots.items():
            if start >= reading.since and sums.seconds:
                by_channel[channel][start] = sums
        for channel, summaries in by_channel.items():
            options = self._channels.options(channel)
            entity_id = self._device.entity_id(Platform.SENSOR, f"channel_{channel}")
            if entity_id and options.state_class == SensorStateClass.MEASUREMENT:
                await long_term.fill(hass, entity_id, options, summaries)
        await long_term.written(hass)
        for slot in slots:
            del hours.slots[slot]


def _is_shown(name: str, reading: _Reading) -> bool:
    return name == _REQUESTED or reading.records >= _ROUTINE_RECORDS
