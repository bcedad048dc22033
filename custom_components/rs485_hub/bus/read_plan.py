"""A device's reads, planned around what it has refused or ignored."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from .client import Client
from .planner import Layout, Tariff, plan_reads
from .registers import BIT_SPACES, Span

_KEPT_PLANS = 64


class Block(NamedTuple):
    """One read, and the wanted spans in it."""

    read: Span
    spans: Sequence[Span]

    @classmethod
    def around(cls, spans: Sequence[Span]) -> Block:
        """Return the shortest block that holds some spans."""
        start = min(span.start for span in spans)
        end = max(span.end for span in spans)
        return cls(Span(spans[0].space, start, end - start), spans)


class ReadPlans:
    """Keeps the plans until something new is known about the device."""

    def __init__(self, client: Client, layout: Layout) -> None:
        """Start from the layout, and from what was learnt before."""
        link = client.link
        self._limits = {
            space: min(limit, link.most_items(space))
            for space, limit in layout.limits.items()
        }
        self.layout = layout
        self._manners = client.manners
        pause = max(client.pause, client.manners.pause(after_other=False))
        self._tariff = Tariff.of(client.place.settings, link.turnaround, pause)
        self._plans: dict[frozenset[Span], list[Block]] = {}
        # Spans that the device will not serve whole, with its exception code.
        self.refused: dict[Span, int] = {}
        # Spans that fail for now, and are read alone so that they spoil no others.
        self.apart: set[Span] = set()

    def forget(self) -> None:
        """Drop the plans, as something new is known."""
        self._plans.clear()

    def plan(self, wanted: frozenset[Span]) -> list[Block]:
        """Return the reads for these spans."""
        if (blocks := self._plans.get(wanted)) is None:
            if len(self._plans) >= _KEPT_PLANS:
                self._plans.clear()
            blocks = self._plans[wanted] = self._make(wanted)
        return blocks

    def _make(self, wanted: frozenset[Span]) -> list[Block]:
        limits = dict(self._limits)
        if not self.layout.fixed_limits:
            for space, learnt in self._manners.limits.items():
                limits[space] = min(limits.get(space, 0), learnt.size)
        layout = replace(self.layout, limits=limits)
        avoided = [*self.refused, *self._manners.ignored]
        runs = [run for run in _bit_runs(layout) if any(map(run.covers, wanted))]
        reads = plan_reads(
            [*wanted, *runs], layout, self._tariff, [*avoided, *self.apart]
        )
        spans = sorted(wanted)
        return [Block(read, _covered(read, spans)) for read in reads] + [
            Block(span, [span])
            for span in sorted(self.apart & wanted)
            if not any(map(span.covers, avoided))
        ]


def _bit_runs(layout: Layout) -> Iterator[Span]:
    """Yield neighbouring bits whole: some devices serve a part of them wrongly."""
    for area in layout.readable:
        if area.space in BIT_SPACES and (limit := layout.limits.get(area.space)):
            for start in range(area.start, area.end, limit):
                yield Span(area.space, start, min(limit, area.end - start))


def _covered(read: Span, spans: Sequence[Span]) -> list[Span]:
    """Return those of some sorted spans that a read holds."""
    first = bisect_left(spans, Span(read.space, read.start, 0))
    last = bisect_left(spans, Span(read.space, read.end, 0))
    return list(filter(read.covers, spans[first:last]))
