"""A device's faults and manners: kept across restarts, and reported if they persist."""

from collections import Counter, deque
from collections.abc import Collection
from typing import NamedTuple

from ..bus.client import Client
from ..bus.errors import Fault
from ..models.device import Issues, Memory

_MINUTES = 5
_HOUR = 60
_MOST_LOST_SHARE = 0.05
# Losses in fewer of those minutes are an outage, not an unreliable device.
_BAD_MINUTES = 3
_CLASHES_IN_A_ROW = 4
_CLASH_ISSUE = "address_clash"
_FAULTS, _MANNERS = "faults", "manners"


class Counts(NamedTuple):
    """How a device's requests have ended."""

    replies: int
    reply_seconds: float
    losses: Counter[Fault]

    @property
    def lost_share(self) -> float:
        """The part of the requests that got no usable reply."""
        lost = self.losses.total()
        return lost / (lost + self.replies) if lost else 0.0

    @property
    def main_cause(self) -> Fault:
        """The commonest fault among them, or else silence."""
        return max(self.losses, key=self.losses.__getitem__, default=Fault.SILENCE)


def _sum(counts: Collection[Counts]) -> Counts:
    return Counts(
        sum(one.replies for one in counts),
        sum(one.reply_seconds for one in counts),
        sum((one.losses for one in counts), Counter[Fault]()),
    )


class Reliability:
    """Follows one device's counts, once a minute."""

    def __init__(self, client: Client, memory: Memory, issues: Issues) -> None:
        """Carry on from the stored counts and manners."""
        self._health, self._manners = client.health, client.manners
        self._memory = memory
        self._issues = issues
        self._health.faults.update(
            {Fault(name): n for name, n in memory.data.get(_FAULTS, {}).items()}
        )
        if _MANNERS in memory.data:
            self._manners.load(memory.data[_MANNERS])
        self._stored_manners = self._manners.dump()
        self._before = self._totals()
        self._minutes: deque[Counts] = deque(maxlen=_MINUTES)
        # The requests of each minute that were answered, and those that were lost.
        self.last_hour: deque[tuple[int, int]] = deque(maxlen=_HOUR)
        self._reported: Fault | None = None

    def _totals(self) -> Counts:
        health = self._health
        losses = health.faults.copy()
        del losses[Fault.REFUSAL]
        return Counts(health.replies, health.reply_seconds, losses)

    @property
    def this_minute(self) -> Counts:
        """The counts since the last sample."""
        before, now = self._before, self._totals()
        return Counts(
            now.replies - before.replies,
            now.reply_seconds - before.reply_seconds,
            now.losses - before.losses,
        )

    @property
    def recent(self) -> Counts:
        """The counts of the last five minutes, and of this one."""
        return _sum([*self._minutes, self.this_minute])

    def store(self) -> None:
        """Have what has changed written to the storage."""
        data = self._memory.data
        faults = {
            fault.value: count for fault, count in self._health.faults.items() if count
        }
        if faults != data.get(_FAULTS, {}):
            data[_FAULTS] = faults
            self._memory.save_soon()
        if (manners := self._manners.dump()) != self._stored_manners:
            data[_MANNERS] = self._stored_manners = manners
            self._memory.save_soon()

    def check_clash(self) -> None:
        """Raise or withdraw the repair for a second device at the address."""
        if self._health.clashes_in_a_row >= _CLASHES_IN_A_ROW:
            self._issues.report(_CLASH_ISSUE)
        else:
            self._issues.clear(_CLASH_ISSUE)

    def sample(self) -> None:
        """Add a minute, and raise or withdraw the repair for lost requests."""
        minute, self._before = self.this_minute, self._totals()
        self._minutes.append(minute)
        self.last_hour.append((minute.replies, minute.losses.total()))
        self.store()
        cause, share = self._main_cause()
        if self._reported and cause is not self._reported:
            self._issues.clear(f"losses_{self._reported}")
        if cause:
            self._issues.report(f"losses_{cause}", percent=f"{100 * share:.0f}")
        self._reported = cause

    def _main_cause(self) -> tuple[Fault | None, float]:
        minutes = self._minutes
        # A device that is only silent is away, and a clash has a repair of its own.
        bad = sum(
            bool(losses and (replies or losses.keys() != {Fault.SILENCE}))
            for replies, _, losses in minutes
        )
        if (
            len(minutes) < _MINUTES
            or bad < _BAD_MINUTES
            or self._health.clashes_in_a_row >= _CLASHES_IN_A_ROW
        ):
            return None, 0.0
        total = _sum(minutes)
        is_bad = total.lost_share > _MOST_LOST_SHARE
        return total.main_cause if is_bad else None, total.lost_share
