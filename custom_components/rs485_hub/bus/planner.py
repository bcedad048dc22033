"""Group wanted spans into the reads that take the least time on the wire."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
import math
from operator import attrgetter

from .registers import Space, Span
from .settings import LineSettings


@dataclass(frozen=True)
class Layout:
    """What a device lets us read. Secret registers lie outside `readable`."""

    readable: tuple[Span, ...]
    # The most registers or bits in one read.
    limits: Mapping[Space, int]
    # Whether a value is only ever read in the block in which it is polled.
    whole_blocks: bool = False
    # Whether the user has set the limits, so that no other is learnt.
    fixed_limits: bool = False


@dataclass(frozen=True)
class Tariff:
    """The seconds that a read costs."""

    per_request: float
    per_byte: float

    @classmethod
    def of(cls, settings: LineSettings, turnaround: float, pause: float = 0) -> Tariff:
        """Return the tariff of a line, for a device that needs this much quiet."""
        bare = settings.frame_time(5) + settings.frame_time(2)
        per_byte = settings.frame_time(1) - settings.frame_time(0)
        return cls(bare + max(settings.silence, pause) + turnaround, per_byte)

    def cost(self, space: Space, size: int) -> float:
        """Return the seconds that one read takes."""
        return self.per_request + self.per_byte * space.data_size(size)


def plan_reads(
    wanted: Iterable[Span],
    layout: Layout,
    tariff: Tariff,
    refused: Collection[Span] = (),
) -> list[Span]:
    """Return the cheapest legal reads, each wanted span whole in one of them.

    No read covers all of a refused span. A wanted span that no legal read can hold
    is left out.
    """
    reads: list[Span] = []
    for space, group in groupby(sorted(set(wanted)), attrgetter("space")):
        reach = dict(_reaches(space, group, layout, refused))
        legal = [span for span, end in reach.items() if span.end <= end]
        reads += _cheapest(space, _outermost(legal), reach, tariff)
    return reads


def _reaches(
    space: Space, spans: Iterable[Span], layout: Layout, refused: Collection[Span]
) -> Iterator[tuple[Span, int]]:
    """Yield ascending spans with the furthest end of a legal read that starts there."""
    areas = sorted(
        (area for area in layout.readable if area.space is space), reverse=True
    )
    refusals = sorted(
        (span for span in refused if span.space is space), key=lambda span: -span.end
    )
    area_end = 0
    for span in spans:
        while areas and areas[-1].start <= span.start:
            area_end = max(area_end, areas.pop().end)
        while refusals and refusals[-1].start < span.start:
            refusals.pop()
        end = min(area_end, span.start + layout.limits.get(space, 0))
        yield span, min(end, refusals[-1].end - 1) if refusals else end


def _outermost(spans: Iterable[Span]) -> list[Span]:
    """Drop spans that lie inside others, so that starts and ends both ascend."""
    kept: list[Span] = []
    for span in sorted(spans, key=lambda span: (span.start, -span.size)):
        if not kept or span.end > kept[-1].end:
            kept.append(span)
    return kept


def _cheapest(
    space: Space, spans: Sequence[Span], reach: Mapping[Span, int], tariff: Tariff
) -> list[Span]:
    # From the back: the cost of reading spans[first:], and where its first read stops.
    ends = [span.end for span in spans]
    costs = [math.inf] * len(spans) + [0.0]
    stops = [0] * len(spans)
    for first in reversed(range(len(spans))):
        start, furthest = spans[first].start, reach[spans[first]]
        for last in range(first, len(spans)):
            if ends[last] > furthest:
                break
            cost = tariff.cost(space, ends[last] - start) + costs[last + 1]
            # Of equal plans, prefer the one that fills its first read.
            if cost <= costs[first] + 1e-12:
                costs[first], stops[first] = cost, last + 1
    reads = []
    first = 0
    while first < len(spans):
        start = spans[first].start
        reads.append(Span(space, start, ends[stops[first] - 1] - start))
        first = stops[first]
    return reads
