"""Read a device's spans in batches, and learn which reads it refuses."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from .client import Client
from .errors import BusError, BusyError, ExceptionCode, NoReplyError, RefusedError
from .planner import Layout, Tariff, plan_reads
from .registers import BIT_SPACES, Image, Span

# These say that the read itself is wrong, so repeating it would not help.
_LASTING_REFUSALS = frozenset(
    {
        ExceptionCode.ILLEGAL_FUNCTION,
        ExceptionCode.ILLEGAL_ADDRESS,
        ExceptionCode.ILLEGAL_VALUE,
    }
)
_KEPT_PLANS = 64


class Block(NamedTuple):
    """One read, and the wanted spans in it."""

    read: Span
    spans: Sequence[Span]


class Reader:
    """Keeps the image of one device, for as long as that stays connected."""

    def __init__(self, client: Client, layout: Layout) -> None:
        """Start with nothing known."""
        link = client.link
        # A link's limit is on bytes, of which a register takes as many as 16 bits.
        limits = {
            space: min(limit, link.max_registers * (16 if space in BIT_SPACES else 1))
            for space, limit in layout.limits.items()
        }
        self._layout = replace(layout, limits=limits)
        self._tariff = Tariff.of(client.place.settings, link.turnaround)
        self._plans: dict[frozenset[Span], list[Block]] = {}
        self.image = Image()
        # Spans that the device will not serve whole, with its exception code.
        self.refused: dict[Span, int] = {}
        # Spans whose last read failed.
        self.missed: dict[Span, BusError] = {}
        # Of those, the ones that have failed only once.
        self.worth_retrying: set[Span] = set()

    def plan(self, wanted: frozenset[Span]) -> list[Block]:
        """Return the reads for these spans."""
        if (blocks := self._plans.get(wanted)) is None:
            reads = plan_reads(wanted, self._layout, self._tariff, self.refused)
            spans = sorted(wanted)
            blocks = [Block(read, _covered(read, spans)) for read in reads]
            if len(self._plans) >= _KEPT_PLANS:
                self._plans.clear()
            self._plans[wanted] = blocks
        return blocks

    async def read(
        self, client: Client, wanted: frozenset[Span], interval: float | None = None
    ) -> set[Span]:
        """Read spans into the image and return those that are fresh.

        One block may fail on its own. When the device as a whole does not answer,
        the error is raised.
        """
        blocks = self.plan(wanted)
        if interval and blocks:
            client = replace(client, stride=interval / len(blocks))
        fresh: set[Span] = set()
        failed: list[tuple[Block, BusError]] = []
        was_silent = False
        for block in blocks:
            try:
                await self._read_block(client, block, fresh)
            except RefusedError as err:
                failed.append((block, err))
                was_silent = False
            except NoReplyError as err:
                if was_silent or len(blocks) == 1:
                    raise
                failed.append((block, err))
                was_silent = True
            else:
                was_silent = False
        for block, error in failed:
            self._miss(set(block.spans) - fresh, error)
        return fresh

    def _miss(self, spans: set[Span], error: BusError) -> None:
        """Keep a value through one failed read, and drop it at the second."""
        for span in spans:
            if span in self.missed:
                self.image.pop(span, None)
                self.worth_retrying.discard(span)
            else:
                self.worth_retrying.add(span)
            self.missed[span] = error

    async def _read_block(self, client: Client, block: Block, fresh: set[Span]) -> bool:
        """Read a block, halving it if it is refused. Tell whether it came whole."""
        try:
            words = await client.read(block.read)
        except RefusedError as err:
            if isinstance(err, BusyError) or err.code not in _LASTING_REFUSALS:
                raise
            await self._split(client, block, fresh, err.code)
            return False
        for span in block.spans:
            offset = span.start - block.read.start
            self.image[span] = words[offset : offset + span.size]
            self.missed.pop(span, None)
        self.worth_retrying.difference_update(block.spans)
        fresh.update(block.spans)
        return True

    async def _split(
        self, client: Client, block: Block, fresh: set[Span], code: int
    ) -> None:
        spans = [span for span in block.spans if span != block.read]
        if len(spans) < len(block.spans):
            # The read is itself a wanted span; smaller ones inside it may still work.
            self._refuse(block.read, code)
            for span in spans:
                await self._read_block(client, _block([span]), fresh)
            return
        left, right = spans[: len(spans) // 2], spans[len(spans) // 2 :]
        left_whole = await self._read_block(client, _block(left), fresh)
        right_whole = await self._read_block(client, _block(right), fresh)
        if left_whole and right_whole:
            # Then the trouble is the gap between them, or the length of the read.
            self._refuse(_block([left[-1], *right[:1]]).read, code)

    def _refuse(self, span: Span, code: int) -> None:
        self.refused[span] = code
        self.image.pop(span, None)
        self.worth_retrying.discard(span)
        self._plans.clear()


def _covered(read: Span, spans: Sequence[Span]) -> list[Span]:
    """Return those of some sorted spans that a read holds."""
    first = bisect_left(spans, Span(read.space, read.start, 0))
    last = bisect_left(spans, Span(read.space, read.end, 0))
    return list(filter(read.covers, spans[first:last]))


def _block(spans: Sequence[Span]) -> Block:
    start = min(span.start for span in spans)
    end = max(span.end for span in spans)
    return Block(Span(spans[0].space, start, end - start), spans)
