"""Read a range of which the device may serve only parts."""

import asyncio
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..bus.errors import BusyError, ExceptionCode, NoReplyError, RefusedError
from ..bus.registers import Span, joined
from ..hub.strangers import LONGEST_SILENCE
from .target import Target

# The whole line waits for each read that gets no reply.
_MOST_SILENCES = 12


class Block(NamedTuple):
    """What came of one read. Only registers of one block are known to fit together."""

    span: Span
    outcome: str
    values: Sequence[int] = ()
    code: int | None = None

    def describe(self) -> dict[str, Any]:
        """Return it as the page takes it."""
        return {
            "start": self.span.start,
            "count": self.span.size,
            "outcome": self.outcome,
            "values": self.values,
            "code": self.code,
        }


class Survey:
    """Finds the parts of a range that are served, and then reads only those."""

    def __init__(self, target: Target, span: Span) -> None:
        """Start with nothing read."""
        self._target = target
        self._span = span
        self._limit = target.read_limit(span.space)
        self._loop = asyncio.get_running_loop()
        self._answered_at = self._loop.time()
        self._silences = 0
        self._refused: set[Span] = set()
        self._blocks: list[Block] = []

    async def read(self) -> list[Block]:
        """Return the whole range in blocks, halving what is refused or ignored."""
        space, start, _ = self._span
        singles = [Span(space, address) for address in range(start, self._span.end)]
        allowed = set(filter(self._target.may_read, singles))
        blocks = [Block(span, "guarded") for span in joined({*singles} - allowed)]
        for run in joined(allowed):
            for part in self._parts(run):
                blocks += await self._join(await self._halve(part))
        self._blocks = sorted(blocks)
        return self._blocks

    async def read_again(self) -> list[Block]:
        """Return the same blocks with new values, or raise if the device has gone."""
        # By then another device may have its address.
        if self._loop.time() > self._answered_at + LONGEST_SILENCE:
            raise NoReplyError("no reply")
        self._silences = _MOST_SILENCES - 2
        return [
            await self._read(block.span) if block.values else block
            for block in self._blocks
        ]

    def _parts(self, run: Span) -> Iterator[Span]:
        while run.size > self._limit:
            first, run = _cut(run, self._limit)
            yield first
        yield run

    async def _halve(self, span: Span) -> list[Block]:
        block = await self._read(span)
        if span.size == 1 or block.outcome in ("read", "not_tried", "busy"):
            return [block]
        if block.code == ExceptionCode.ILLEGAL_FUNCTION:
            return [block]
        first, second = _cut(span, (span.size + 1) // 2)
        return [*await self._halve(first), *await self._halve(second)]

    async def _join(self, blocks: list[Block]) -> list[Block]:
        """Read served neighbours together, so that a pair at their seam is whole."""
        for run in joined(block.span for block in blocks if block.values):
            others = [block for block in blocks if not run.covers(block.span)]
            if len(blocks) - len(others) > 1 and run not in self._refused:
                whole = await self._read(run)
                blocks = [*others, whole] if whole.values else blocks
        return blocks

    async def _read(self, span: Span) -> Block:
        if self._silences >= _MOST_SILENCES:
            return Block(span, "not_tried")
        try:
            block = Block(span, "read", await self._target.read(span))
        except BusyError:
            block = Block(span, "busy")
        except RefusedError as err:
            self._refused.add(span)
            block = Block(span, "refusal", code=err.code)
        except NoReplyError as err:
            self._silences += 1
            return Block(span, err.fault)
        self._answered_at = self._loop.time()
        return block


def _cut(span: Span, most: int) -> tuple[Span, Span]:
    """Cut a span, at an even address if it can: many devices serve only pairs."""
    size = max(most - (span.start + most) % 2, 1)
    return span._replace(size=size), Span(
        span.space, span.start + size, span.size - size
    )
