"""Turn a device's counter into a total, ignoring glitches."""

from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
import math
from typing import Any, NamedTuple

from homeassistant.util import dt as dt_util

from ..bus.errors import NoReplyError, RefusedError
from ..bus.registers import Image, Span
from .device import Device

_CONFIRMATIONS = 3
# Added to the time between two readings, as we learn of each a little late.
_SLACK_SECONDS = 2.0
# Added across a restart, where only the wall clock tells the time, and may be off.
_RESTART_SLACK_SECONDS = 3600.0
# For this long, a counter may have gone on unseen from a count that it has left.
_GLITCH_SECONDS = 600.0
_KEPT_DEPARTURES = 4
# As in the recorder, only a fall to this share or less can be a reset.
RESET_SHARE = 0.9


class Change(Enum):
    """How a counter came to a reading."""

    FIRST = auto()
    RISE = auto()
    # It began again from zero.
    RESET = auto()
    # It moved in a way that counting cannot explain, or came back from such a move.
    JUMP = auto()


class Accepted(NamedTuple):
    """A reading that has been accepted."""

    change: Change
    # The counts that came between two readings of this connection.
    witnessed: int


class _Reading(NamedTuple):
    value: int
    time: float


class _Departure(NamedTuple):
    """Where a counter stood before a reset or a jump, and may return to."""

    value: int
    true_total: int
    time: float = -math.inf
    # Whether it left between two polls, with no outage to explain that.
    unexplained: bool = False
    # Whether the counter has counted since.
    has_counted: bool = False


class Counter:
    """Books a plausible rise at once, and judges anything else when it persists.

    What was booked too much is not taken back, but absorbed in later counts.
    """

    def __init__(
        self, device: Device, key: str, max_rate: float, bits: int = 32
    ) -> None:
        """Attach to a key of the device's memory. The rate is in counts a second."""
        self._device = device
        self._max_rate = max_rate
        self._wrap = 1 << bits
        self.stored: dict[str, Any] = device.memory.data.setdefault(key, {})
        self._read_at: float | None = None
        # Whether the last accepted reading is from this connection.
        self._watching = False
        self._before_last_rise: int | None = None
        self._doubted: list[_Reading] = []
        self._departures: list[_Departure] = []

    @property
    def value(self) -> int | None:
        """The last accepted reading."""
        return self.stored.get("count")

    @property
    def total(self) -> int:
        """The first reading, and all that was counted since."""
        return int(self.stored.get("total", self.value or 0))

    @property
    def _true_total(self) -> int:
        return self.total - int(self.stored.get("excess", 0))

    async def connected(
        self, span: Span | None, count_in: Callable[[Image], int | None]
    ) -> None:
        """Prepare for the first poll, with a confirmed count if there is none yet."""
        self._watching, self._before_last_rise = False, None
        self._doubted.clear()
        if self._read_at is None:
            self._read_at = self._stored_read_time()
            stored = self.stored.get("departures", ())
            self._departures = [_Departure(*departure) for departure in stored]
        if span and self.value is None:
            image = Image(self._device.image)
            # The poll meets the same failure, and deals with it.
            with suppress(RefusedError, NoReplyError):
                for _ in range(_CONFIRMATIONS):
                    image[span] = await self._device.client.read(span)
                    if (count := count_in(image)) is not None:
                        self.take(count)

    def forget_count(self) -> None:
        """Count on from the next reading, as the counter has a new meaning."""
        if self.value is not None:
            self.stored.update(total=self.total, count=None, departures=[])

    def _stored_read_time(self) -> float:
        """Return when the stored count was read; infinitely long ago if unknown."""
        age = dt_util.utcnow().timestamp() - self.stored.get("time", -math.inf)
        age += _RESTART_SLACK_SECONDS
        return self._device.hass.loop.time() - (age if age >= 0 else math.inf)

    def take(self, value: int) -> Accepted | None:
        """Process a reading. None means that it is held back for confirmation."""
        reading = _Reading(value, self._device.hass.loop.time())
        if self.value is not None and self._is_plain_rise(self.value, reading):
            rise = self._step(self.value, value)
            witnessed = rise if self._watching else 0
            self._accept(reading, Change.RISE, self._true_total + rise)
            return Accepted(Change.RISE, witnessed)

        if self._doubted and not self._follows(self._doubted[-1], reading):
            self._doubted.clear()
        self._doubted.append(reading)
        if len(self._doubted) < _CONFIRMATIONS:
            return None

        # By the first of them, or waiting would make any spike plausible.
        first, before, watching = self._doubted[0], self.total, self._watching
        change, true_total = self._explain(first)
        witnessed = self._step(first.value, value)
        self._accept(reading, change, true_total + witnessed)
        if watching and change is not Change.RESET:
            witnessed = max(witnessed, self.total - before)
        return Accepted(change, witnessed)

    def _most_counts(self, seconds: float = 0.0) -> float:
        return 1 + self._max_rate * (seconds + _SLACK_SECONDS)

    def _follows(self, earlier: _Reading, later: _Reading) -> bool:
        """Tell whether counting can have led from one reading to another."""
        step = self._step(earlier.value, later.value)
        # Only a small step over the top of the range is a rise.
        rose = later.value >= earlier.value or step < self._wrap >> 12
        return rose and step <= self._most_counts(later.time - earlier.time)

    def _last(self, value: int) -> _Reading:
        return _Reading(value, self._read_at or -math.inf)

    def _is_plain_rise(self, last: int, reading: _Reading) -> bool:
        rise = self._step(last, reading.value)
        if not self._follows(self._last(last), reading):
            return False
        if not self._watching and rise > self._most_counts():
            return False
        if self._doubted and self._step(self._doubted[-1].value, reading.value) < rise:
            return False
        return not rise or self._departure_regained(last, reading) is None

    def _departure_regained(self, last: int, reading: _Reading) -> _Departure | None:
        """Return the count that a reading comes back to, if that explains it best."""
        rise = self._step(last, reading.value)
        may_have_risen = self._follows(self._last(last), reading)
        for departure in self._departures:
            if (age := reading.time - departure.time) > _GLITCH_SECONDS:
                if departure.has_counted:
                    continue
                age = 0
            beyond = self._step(departure.value, reading.value)
            if beyond > self._most_counts(age):
                continue
            sudden = rise > self._most_counts() or (
                departure.unexplained and not departure.has_counted and rise > 1
            )
            if not may_have_risen or (sudden and 2 * beyond < rise):
                return departure
        return None

    def _explain(self, reading: _Reading) -> tuple[Change, int]:
        """Return how the counter came to a lasting reading, and the true total then."""
        if (last := self.value) is None:
            has_total = "total" in self.stored
            return Change.FIRST, self._true_total if has_total else reading.value
        true_total = self._true_total
        if departure := self._departure_regained(last, reading):
            del self._departures[self._departures.index(departure) :]
            beyond = self._step(departure.value, reading.value)
            return Change.JUMP, departure.true_total + beyond
        if self._follows(self._last(last), reading):
            return Change.RISE, true_total + self._step(last, reading.value)

        self._departures = [
            *self._departures[1 - _KEPT_DEPARTURES :],
            _Departure(last, true_total, reading.time, self._watching),
        ]
        if (fall := last - reading.value) < 0:
            return Change.JUMP, true_total
        if self._before_last_rise and reading.value >= self._before_last_rise:
            return Change.JUMP, true_total - fall
        if reading.value <= RESET_SHARE * last and self._follows(
            self._last(0), reading
        ):
            return Change.RESET, true_total + reading.value
        return Change.JUMP, true_total - (fall if fall <= self._most_counts() else 0)

    def _accept(self, reading: _Reading, change: Change, true_total: int) -> None:
        if reading.value != (last := self.value):
            self._before_last_rise = None
            if change is Change.RISE and last is not None:
                self._before_last_rise = last
                # A count that it has passed by counting is none to return to.
                self._departures = [
                    departure._replace(has_counted=True)
                    for departure in self._departures
                    if not last < departure.value <= reading.value
                ]
            total = max(self.total, true_total)
            self.stored.update(
                count=reading.value,
                total=total,
                excess=total - true_total,
                departures=[
                    [d.value, d.true_total]
                    for d in self._departures
                    if not d.has_counted
                ],
            )
            self._device.memory.save_soon()
        self.stored["time"] = dt_util.utcnow().timestamp()
        self._read_at, self._watching = reading.time, True
        self._doubted.clear()

    def _step(self, earlier: int, later: int) -> int:
        return (later - earlier) % self._wrap
