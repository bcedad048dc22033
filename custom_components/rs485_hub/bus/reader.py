"""Read a device's spans in batches, and find out which reads it refuses or ignores."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from .client import Client
from .errors import (
    AmbiguousReplyError,
    BusError,
    BusyError,
    ExceptionCode,
    Fault,
    NoReplyError,
    RefusedError,
)
from .manners import ReadLimit
from .planner import Layout
from .read_plan import Block, ReadPlans
from .registers import BIT_SPACES, Image, Span

# These say that the read itself is wrong, so repeating it would not help.
_LASTING_REFUSALS = frozenset(
    {
        ExceptionCode.ILLEGAL_FUNCTION,
        ExceptionCode.ILLEGAL_ADDRESS,
        ExceptionCode.ILLEGAL_VALUE,
    }
)
# Failures in a row after which a block is searched for the cause. Silence takes more
# if the block has been answered before, as it is then more likely the line's fault.
_STRIKES = 2
_SILENCES_OF_A_KNOWN_BLOCK = 15
# Each costs timeouts, so a search goes on at the next poll after this many.
_MOST_SILENCES_A_SEARCH = 16

type _Failure = RefusedError | NoReplyError


@dataclass(slots=True)
class _Pass:
    """One reading of some spans."""

    client: Client
    fresh: set[Span] = field(default_factory=set)
    silences: int = 0


class Reader:
    """Keeps the image of one device, for as long as that stays connected."""

    def __init__(self, client: Client, layout: Layout, *, eager: bool = False) -> None:
        """Start with nothing read. An eager reader searches at the first silence."""
        self._plans = ReadPlans(client, layout)
        self._manners = client.manners
        self._eager = eager
        self._answered: set[Span] = set()
        self._strikes: Counter[Span] = Counter()
        self.plan = self._plans.plan
        self.refused = self._plans.refused
        self.image = Image()
        # Spans whose last read failed.
        self.missed: dict[Span, BusError] = {}
        # Of those, the ones that have failed only once.
        self.worth_retrying: set[Span] = set()

    async def read(
        self, client: Client, wanted: frozenset[Span], interval: float | None = None
    ) -> set[Span]:
        """Read spans into the image and return those that are fresh.

        One block may fail on its own. When the device as a whole does not answer,
        the error is raised.
        """
        blocks = self.plan(wanted)
        if interval and blocks and (stride := interval / len(blocks)) != client.stride:
            client = replace(client, stride=stride)
        this = _Pass(client)
        failed: list[tuple[Block, BusError]] = []
        was_silent = False
        for block in blocks:
            try:
                await self._read_block(this, block)
            except RefusedError as err:
                failed.append((block, err))
                was_silent = False
            except NoReplyError as err:
                doubtful = was_silent or len(blocks) == 1
                if doubtful and not await self._is_there(client):
                    raise
                failed.append((block, err))
                was_silent = not doubtful
            else:
                was_silent = False
        for block, error in failed:
            self._miss(set(block.spans) - this.fresh, error)
        return this.fresh

    async def recheck(self, client: Client) -> None:
        """Try once what the device has ignored, or found too long, the longest ago."""
        manners = self._manners
        client = replace(client, read_attempts=1, exploring=True)
        for space, limit in list(manners.limits.items()):
            if await self._no_longer_fails(client, limit.too_long):
                del manners.limits[space]
        for span in manners.ignored[:2]:
            manners.ignored.append(manners.ignored.pop(0))
            if await self._no_longer_fails(client, span):
                manners.ignored.clear()
                break
        self._plans.forget()

    async def _no_longer_fails(self, client: Client, span: Span) -> bool:
        # A register list may have been edited since.
        listed = any(area.covers(span) for area in self._plans.layout.readable)
        return not listed or await _is_served(client, span)

    def _miss(self, spans: set[Span], error: BusError) -> None:
        """Keep a value through one failed read, and drop it at the second."""
        for span in spans:
            if span in self.missed:
                self.image.pop(span, None)
                self.worth_retrying.discard(span)
            else:
                self.worth_retrying.add(span)
            self.missed[span] = error

    async def _is_there(self, client: Client) -> bool:
        """Tell whether the device answers another read, one that it has before."""
        safe = self._manners.safe_reads
        if (
            witness := next((span for span in safe if not self._strikes[span]), None)
        ) is None:
            return False
        try:
            with suppress(RefusedError):
                await replace(client, read_attempts=1).read(witness)
        except NoReplyError:
            self._manners.safe_reads = sorted(safe, key=witness.__eq__)
            return False
        return True

    async def _read_block(
        self, this: _Pass, block: Block, *, searching: bool = False
    ) -> bool:
        """Read a block, searching it if it is at fault. Tell whether it came whole."""
        read = block.read
        if (
            (limit := self._manners.limits.get(read.space))
            and read.size > limit.size
            and ((parts := self.plan(frozenset(block.spans))) != [block])
        ):
            for part in parts:
                await self._read_block(this, part, searching=searching)
            return False
        try:
            words = await this.client.read(read)
        except (RefusedError, NoReplyError) as err:
            self._strikes[read] += 1
            if not await self._is_at_fault(this, block, err, searching=searching):
                raise
            await self._search(this, block, err)
            return False
        self._store(this, block, words)
        return True

    def _store(self, this: _Pass, block: Block, words: tuple[int, ...]) -> None:
        read = block.read
        for span in block.spans:
            offset = span.start - read.start
            self.image[span] = words[offset : offset + span.size]
        this.fresh.update(block.spans)
        if self.missed:
            for span in block.spans:
                self.missed.pop(span, None)
            self.worth_retrying.difference_update(block.spans)
        self._strikes.pop(read, None)
        if read not in self._answered:
            self._answered.add(read)
            self._manners.note_safe(read)
        if read in self._plans.apart:
            self._plans.apart.remove(read)
            self._plans.forget()

    async def _is_at_fault(
        self, this: _Pass, block: Block, error: _Failure, *, searching: bool
    ) -> bool:
        """Tell whether a failure is due to what the block asks for."""
        if _is_lasting(error):
            return True
        read, known = block.read, block.read in self._answered
        strikes = self._strikes[read]
        if isinstance(error, BusyError | AmbiguousReplyError):
            return False
        if isinstance(error, RefusedError):
            # Some devices serve a part of their bits wrongly, or not at all.
            divisible = read.space not in BIT_SPACES and any(
                span != read for span in block.spans
            )
            return searching or (divisible and (self._eager or strikes >= _STRIKES))
        this.silences += 1
        enough = _SILENCES_OF_A_KNOWN_BLOCK if known else _STRIKES
        return (
            error.fault is Fault.SILENCE
            and this.silences <= _MOST_SILENCES_A_SEARCH
            and (searching or self._eager or strikes >= enough)
            and await self._is_there(this.client)
            # It may have been away until a moment ago.
            and not await _is_served(replace(this.client, read_attempts=1), read)
        )

    def _is_indivisible(self, read: Span) -> bool:
        """Tell whether these are bits that have worked together, as parts may not."""
        known = read in self._answered or read in self._manners.safe_reads
        return read.space in BIT_SPACES and known

    async def _search(self, this: _Pass, block: Block, error: _Failure) -> None:
        """Halve a block until the cause of its failure is found."""
        if isinstance(error, NoReplyError) and self._is_indivisible(block.read):
            for span in (block.read, *block.spans):
                self._avoid(span, error)
            return
        spans = [span for span in block.spans if span != block.read]
        if len(spans) < len(block.spans) or Block.around(spans).read != block.read:
            # It is itself a wanted span, or a run of bits. What is inside may work.
            self._avoid(block.read, error)
            for part in self.plan(frozenset(spans)):
                await self._read_block(this, part, searching=True)
            return
        left, right = spans[: len(spans) // 2], spans[len(spans) // 2 :]
        left_whole = await self._read_block(this, Block.around(left), searching=True)
        right_whole = await self._read_block(this, Block.around(right), searching=True)
        if not (left_whole and right_whole):
            return
        # Then the trouble is the gap between them, or the length of the read.
        seam = Block.around([left[-1], right[0]]).read
        if not isinstance(error, NoReplyError) and not _is_lasting(error):
            self._plans.refused[seam] = error.code
            self._plans.forget()
        elif (
            seam == block.read
            or self._plans.layout.fixed_limits
            or not await _is_served(this.client, seam)
        ):
            self._avoid(seam, error)
        else:
            await self._learn_limit(this.client, spans)

    async def _learn_limit(self, client: Client, spans: Sequence[Span]) -> None:
        """Find how many of some spans make a read too long. Half of them do not."""
        served, too_many = len(spans) // 2, len(spans)
        while too_many - served > 1:
            middle = (served + too_many) // 2
            if await _is_served(client, Block.around(spans[:middle]).read):
                served = middle
            else:
                too_many = middle
        too_long = Block.around(spans[:too_many]).read
        size = max(
            read.size
            for read in (Block.around(spans[:served]).read, *self._answered)
            if read.space is too_long.space
        )
        if size < too_long.size:
            self._manners.limits[too_long.space] = ReadLimit(size, too_long)
        else:
            # A longer read works elsewhere, so it is this one alone.
            self._manners.ignored.append(too_long)
        self._plans.forget()

    def _avoid(self, span: Span, error: _Failure) -> None:
        self._plans.forget()
        if isinstance(error, NoReplyError):
            self._manners.safe_reads = [
                s for s in self._manners.safe_reads if s != span
            ]
            if span not in self._manners.ignored:
                self._manners.ignored.append(span)
        elif _is_lasting(error):
            self._plans.refused[span] = error.code
        else:
            self._plans.apart.add(span)
            self._miss({span}, error)
            return
        self.image.pop(span, None)
        self.worth_retrying.discard(span)


def _is_lasting(error: _Failure) -> bool:
    return type(error) is RefusedError and error.code in _LASTING_REFUSALS


async def _is_served(client: Client, span: Span) -> bool:
    try:
        await client.read(span)
    except RefusedError, NoReplyError:
        return False
    return True
