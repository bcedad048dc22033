"""When a PD22's record was really made, given what its clock has been seen to show.

Assumed: the clock shows local time, and stamps count that from 1970.
"""

from collections.abc import Iterator
from datetime import UTC, datetime
import math
from typing import Any

from homeassistant.util import dt as dt_util

# In seconds. A smaller step is a correction, not another setting of the clock.
TOLERANCE = 120
_QUARTER_HOUR = 900
_KEPT_PERIODS = 50


def wall_seconds(moment: datetime) -> int:
    """Return what a PD22 whose clock is right would stamp on a moment."""
    return int(dt_util.as_local(moment).replace(tzinfo=UTC).timestamp())


def timestamp_of(wall: int, previous: float) -> float:
    """Return the moment of a right clock's stamp, given that of the one before it."""
    return _next_after(previous, list(_local_moments(wall)))


def _local_moments(wall: int) -> Iterator[float]:
    """Yield the moment of a local time, and the second if its hour occurs twice."""
    zone = dt_util.get_default_time_zone()
    local = datetime.fromtimestamp(wall, UTC).replace(tzinfo=zone)
    yield (first := local.timestamp())
    if (second := local.replace(fold=1).timestamp()) > first:
        yield second


def _next_after(previous: float, moments: list[float]) -> float:
    """Return the first of some moments that is not already over, or else the last."""
    return min(
        (moment for moment in moments if moment >= previous - TOLERANCE),
        default=max(moments),
    )


class ClockLog:
    """The periods for which the clock kept one offset from UTC, right or wrong.

    A clock that is left alone keeps its offset through a change of daylight saving.
    """

    def __init__(self, stored: list[dict[str, Any]]) -> None:
        """Keep the periods in a stored list."""
        self._periods = stored

    def note(self, wall: int, now: datetime) -> None:
        """Take what the clock shows at a moment."""
        time = now.timestamp()
        offset = round(wall - time)
        # So that a few seconds of drift move no record into the next hour.
        nearest_zone = round(offset / _QUARTER_HOUR) * _QUARTER_HOUR
        if abs(offset - nearest_zone) <= TOLERANCE:
            offset = nearest_zone
        if self._periods and abs(offset - self._periods[-1]["offset"]) <= TOLERANCE:
            self._periods[-1]["last"] = time
            return
        right = abs(wall - wall_seconds(now)) <= TOLERANCE
        self._periods.append(
            {"first": time, "last": time, "offset": offset, "right": right}
        )
        del self._periods[:-_KEPT_PERIODS]

    def earliest_stamp(self, time: float) -> int:
        """Return a stamp that no record from a moment on lies before."""
        local = wall_seconds(dt_util.utc_from_timestamp(time))
        return min([local, *(int(time + p["offset"]) for p in self._periods)])

    def moment_of(self, wall: int, previous: float) -> float | None:
        """Return a stamp's moment, or None if the clock never showed that time."""
        periods = self._periods
        moments = []
        # Between two periods the clock was set, at a time that is not known.
        begin = -math.inf
        if periods[0]["right"]:
            # Then its owner is taken to have kept it right before we first saw it.
            begin = periods[0]["first"]
            moments += [moment for moment in _local_moments(wall) if moment <= begin]
        for index, period in enumerate(periods, 1):
            end = periods[index]["first"] if index < len(periods) else math.inf
            if (
                begin - TOLERANCE
                <= (moment := wall - period["offset"])
                <= end + TOLERANCE
            ):
                moments.append(moment)
            begin = period["last"]
        return _next_after(previous, moments) if moments else None
