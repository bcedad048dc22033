"""What is worked out from a model's table of points."""

from collections.abc import Iterable, Iterator

from ..bus.planner import Layout
from ..bus.registers import BIT_SPACES, Span, joined
from .points import BinarySensorPoint, Point, SensorPoint, SwitchPoint

_BITS_A_READ = 8


def layout_of(points: Iterable[Point], limit: int, *blocks: Span) -> Layout:
    """Return a layout that reads across no gap, except inside the given blocks."""
    runs = joined([*blocks, *(span for point in points for span in point.needed)])
    return Layout(
        runs,
        {run.space: _BITS_A_READ if run.space in BIT_SPACES else limit for run in runs},
    )


def pick[PointT: Point](points: Iterable[PointT], *keys: str) -> list[PointT]:
    """Return those of some keys' points that a table has."""
    by_key = {point.key: point for point in points}
    return [by_key[key] for key in keys if key in by_key]


def without_writes(points: Iterable[Point]) -> Iterator[Point]:
    """Yield the points that only show, and each switch as a binary sensor."""
    for point in points:
        if isinstance(point, SensorPoint | BinarySensorPoint):
            yield point
        elif isinstance(point, SwitchPoint):
            yield BinarySensorPoint(
                key=point.key, poll=point.poll, reads=point.reads, value=point.value
            )
