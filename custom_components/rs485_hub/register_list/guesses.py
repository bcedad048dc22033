"""Try the usual mistakes for a read that was refused. What is read is not kept."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from enum import StrEnum, auto
from itertools import islice
from typing import NamedTuple

from ..bus.client import Client
from ..bus.errors import NoReplyError, RefusedError
from ..bus.link import Priority
from ..bus.registers import ADDRESS_SPACE, BIT_SPACES, Space, Span

# A mistake tends to run through a list, so its first entries show it.
_MOST_SPANS = 8
_MOST_SILENCES = 4
_OTHER_TABLE = {
    Space.HOLDING: Space.INPUT,
    Space.INPUT: Space.HOLDING,
    Space.COIL: Space.DISCRETE,
    Space.DISCRETE: Space.COIL,
}
# The numbers that manuals give to each table's addresses from 0 on.
_NUMBERINGS = {
    Space.DISCRETE: range(10_001, 20_000),
    Space.INPUT: range(30_001, 40_000),
    Space.HOLDING: range(40_001, 50_000),
}


class Mistake(StrEnum):
    """What a list may have got wrong."""

    OTHER_TABLE = auto()
    NUMBERING = auto()
    OFF_BY_ONE = auto()


class Guess(NamedTuple):
    """A read that the device serves in place of one that it has refused."""

    mistake: Mistake
    refused: Span
    served: Span


async def guess(
    client: Client, refused: Iterable[Span], may_read: Callable[[Span], bool]
) -> list[Guess]:
    """Return the guesses that work."""
    client = replace(
        client, priority=Priority.BACKGROUND, exploring=True, read_attempts=1
    )
    guesses: list[Guess] = []
    silences = 0
    for span in islice(dict.fromkeys(refused), _MOST_SPANS):
        for mistake, other in _alternatives(span):
            # Many devices serve the same registers from both tables.
            twin = other._replace(space=_OTHER_TABLE[other.space])
            if not (may_read(other) and may_read(twin)):
                continue
            try:
                await client.read(other)
            except RefusedError:
                continue
            except NoReplyError:
                # The whole line waits for each of these.
                if (silences := silences + 1) == _MOST_SILENCES:
                    return guesses
            else:
                guesses.append(Guess(mistake, span, other))
    return guesses


def _alternatives(span: Span) -> Iterator[tuple[Mistake, Span]]:
    for space, numbers in _NUMBERINGS.items():
        if span.start in numbers and (space not in BIT_SPACES or span.size == 1):
            yield Mistake.NUMBERING, Span(space, span.start - numbers.start, span.size)
    yield Mistake.OTHER_TABLE, span._replace(space=_OTHER_TABLE[span.space])
    for start in (span.start - 1, span.start + 1):
        if 0 <= start <= ADDRESS_SPACE - span.size:
            yield Mistake.OFF_BY_ONE, span._replace(start=start)
