"""A device's faults and manners: kept across restarts, and reported if they persist."""

from collections import Counter, deque
from typing import NamedTuple

from ..bus.client import Client
from ..bus.errors import Fault
from ..models.device import Issues, Memory

_MINUTES = 5
_MOST_LOST_SHARE = 0.05
# Losses in fewer of those minutes are an outage, not an unreliable device.
_BAD_MINUTES = 3
_CLASHES_IN_A_ROW = 4
_CLASH_ISSUE = "address_clash"
_FAULTS, _MANNERS = "faults", "manners"


class _Minute(NamedTuple):
    replies: int
    losses: Counter[Fault]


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
        self._before = _Minute(0, self._health.faults.copy())
        self._minutes: deque[_Minute] = deque(maxlen=_MINUTES)
        self._reported: Fault | None = None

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
        before, self._before = (
            self._before,
            _Minute(self._health.replies, self._health.faults.copy()),
        )
        losses = self._before.losses - before.losses
        del losses[Fault.REFUSAL]
        self._minutes.append(_Minute(self._before.replies - before.replies, losses))
        self.store()
        cause, share = self._main_cause()
        if self._reported and cause is not self._reported:
            self._issues.clear(f"losses_{self._reported}")
        if cause:
            self._issues.report(f"losses_{cause}", percent=f"{100 * share:.0f}")
        self._reported = cause

    def _main_cause(self) -> tuple[Fault | None, float]:
        minutes = self._minutes
        losses = sum((minute.losses for minute in minutes), Counter[Fault]())
        # A device that is only silent is away, and a clash has a repair of its own.
        bad = sum(
            bool(losses_then and (replies or losses_then.keys() != {Fault.SILENCE}))
            for replies, losses_then in minutes
        )
        if (
            len(minutes) < _MINUTES
            or bad < _BAD_MINUTES
            or self._health.clashes_in_a_row >= _CLASHES_IN_A_ROW
        ):
            return None, 0.0
        share = losses.total() / (
            losses.total() + sum(minute.replies for minute in minutes)
        )
        return (
            losses.most_common(1)[0][0] if share > _MOST_LOST_SHARE else None
        ), share
