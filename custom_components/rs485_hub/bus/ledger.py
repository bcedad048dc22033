"""The requests that devices may still answer, so that no late reply is mistaken.

A reply does not say which request it answers, but a device answers in order. So a
reply belongs to the earliest unanswered request that it fits, or to a later one, and
nothing before that request will be answered any more.
"""

from dataclasses import dataclass
from typing import NamedTuple

from .manners import Manners
from .protocol import Request

# Seconds that a device may stall on each request, and on all that it has queued.
LONGEST_STALL = 11.0
_LONGEST_BACKLOG = 120.0

# An address, and the speed where that tells devices apart.
type Spot = tuple[int, int]


@dataclass(slots=True, eq=False)
class Owed:
    """A request whose reply may still come."""

    request: Request
    manners: Manners
    sent_at: float
    expires: float
    # Whether we stopped waiting for it without a reply.
    missed: bool = False


class Match(NamedTuple):
    """The earliest and the latest request that a reply can belong to."""

    first: Owed
    last: Owed
    # Whether all of those ask the same, with no other write in between.
    certain: bool


class Ledger:
    """What each device on one link owes."""

    def __init__(self) -> None:
        """Start with nothing owed."""
        self._owed: dict[Spot, list[Owed]] = {}
        self._behind: dict[int, Ledger] = {}

    def behind(self, address: int) -> Ledger:
        """Return the ledger of the line behind a concentrator, which outlives it."""
        return self._behind.setdefault(address, Ledger())

    def owed(self, spot: Spot, now: float) -> list[Owed]:
        """Return a device's unanswered requests, oldest first."""
        owed = self._owed.setdefault(spot, [])
        while owed and owed[0].expires < now:
            del owed[0]
        return owed

    def add(self, spot: Spot, request: Request, manners: Manners, now: float) -> Owed:
        """Note a request that is going out."""
        owed = self.owed(spot, now)
        turn = owed[-1].expires if owed else now
        expires = min(turn + LONGEST_STALL, now + _LONGEST_BACKLOG)
        owed.append(entry := Owed(request, manners, now, expires))
        return entry

    def settle(self, spot: Spot, reply: bytes, now: float) -> Match | None:
        """Strike off what a reply shows to be over. None if it fits no request."""
        owed = self.owed(spot, now)
        fitting = [entry for entry in owed if entry.request.is_answered_by(reply)]
        if not fitting:
            return None
        first, last = fitting[0], fitting[-1]
        del owed[: owed.index(first) + 1]
        for position, entry in enumerate(owed, 1):
            entry.expires = min(entry.expires, now + position * LONGEST_STALL)
        asked = first.request.pdu
        certain = all(
            entry.request.pdu == asked
            for entry in owed
            if entry.request.target or entry in fitting
        )
        return Match(first, last, certain)

    def would_confuse(self, spot: Spot, request: Request, now: float) -> bool:
        """Tell whether a late reply could pass for the answer to this request."""
        if not self._owed.get(spot):
            return False
        alike = False
        for entry in self.owed(spot, now):
            other = entry.request
            same_shape = other.reply_start == request.reply_start
            if other.pdu != request.pdu and (same_shape or (alike and other.target)):
                return True
            alike |= same_shape
        return False

    def heard_noise(self, now: float) -> None:
        """Tell the devices that have just missed a request: it may be their reply."""
        for owed in self._owed.values():
            if owed and (last := owed[-1]).missed:
                last.missed = False
                last.manners.maybe_late(now - last.sent_at, now)
