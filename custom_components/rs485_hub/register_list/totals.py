"""Keep a total's passing zero out of the statistics.

Inverters report 0 for some minutes after waking. Home Assistant would take that for a
reset, and book the whole count again when it returns.
"""

from collections.abc import Iterable, Iterator, Set
from dataclasses import replace
from functools import partial
from typing import Any

from homeassistant.components.sensor import SensorStateClass

from ..bus.registers import Image, Span
from ..const import CONF_TAKE_OVER
from ..models.device import Device
from ..models.points import Point, SensorPoint

_LONGEST_FALSE_ZERO = 300.0
# In the device's memory: the keys of the totals that were last shown above zero.
_COUNTING = "counting"


class Totals:
    """Shows a total that has fallen to zero as unknown, until the zero has lasted."""

    def __init__(self, device: Device, points: Iterable[Point]) -> None:
        """Pick the totals out of a device's points."""
        self._device = device
        self._points = [
            point
            for point in points
            if isinstance(point, SensorPoint)
            and point.state_class is SensorStateClass.TOTAL_INCREASING
        ]
        # One that is taken over brings statistics, though we have not seen it count.
        taken_over = device.config.get(CONF_TAKE_OVER, ())
        self._counting = {point.key for point in self._points}.intersection(
            device.memory.data.get(_COUNTING, taken_over)
        )
        self._zero_since: dict[str, float] = {}

    def points(self) -> Iterator[Point]:
        """Yield the points that take the totals' place."""
        for point in self._points:
            yield replace(point, value=partial(self._value, point))

    def _value(self, point: Point, image: Image) -> Any:
        return None if point.key in self._zero_since else point.value(image)

    def restart(self) -> None:
        """Begin each wait anew, as the device may have been asleep meanwhile."""
        self._zero_since.clear()

    def follow(self, fresh: Set[Span]) -> None:
        """Look at the totals that were just read."""
        image, now = self._device.image, self._device.hass.loop.time()
        before = set(self._counting)
        for point in self._points:
            key, (span,) = point.key, point.reads
            if span in image and span not in fresh:
                continue
            if span not in image or (value := point.value(image)) is None:
                # Some sleep like this, so the wait begins anew at the next zero.
                self._zero_since.pop(key, None)
            # With an offset, empty registers do not show as zero.
            elif float(value) and any(image[span]):
                self._counting.add(key)
                self._zero_since.pop(key, None)
            elif (
                key in self._counting
                and now - self._zero_since.setdefault(key, now) > _LONGEST_FALSE_ZERO
            ):
                self._counting.remove(key)
                del self._zero_since[key]
        if self._counting != before:
            self._device.memory.data[_COUNTING] = sorted(self._counting)
            self._device.memory.save_soon()
