"""The OM-121's trip (SO) and reclose (SPZ) timers, and its lockout."""

from collections.abc import Sequence
from dataclasses import dataclass
import math

from ..protocol import bit_mask

_QUANTITIES = 4


@dataclass(frozen=True, slots=True)
class Check:
    """How one quantity compares with its thresholds.

    The flags are status bits. `unrecovered` also covers the hysteresis band.
    """

    breached: int
    unrecovered: int
    reclose_delay: int
    trip_delay: int


@dataclass(slots=True)
class _Guard:
    flags: int = 0
    trips_at: float | None = None
    # Set for as long as the guard is tripped, also after the time has passed.
    recloses_at: float | None = None


class Limiter:
    """Guards voltage, current, power and frequency, in that order."""

    def __init__(self) -> None:
        """Start with nothing tripped."""
        self.locked_out = False
        self._cycles = 0
        self._cycles_reset_at = -math.inf
        self._guards = [_Guard() for _ in range(_QUANTITIES)]

    @property
    def tripped(self) -> bool:
        """Return whether the relay is in its fault position."""
        return self.locked_out or any(
            guard.recloses_at is not None for guard in self._guards
        )

    def advance(
        self,
        start: float,
        end: float,
        checks: Sequence[Check],
        max_cycles: int,
        cycle_reset_delay: int,
    ) -> None:
        """Run the timers over a time in which the checks held."""
        for guard, check in zip(self._guards, checks, strict=True):
            if guard.recloses_at is not None:
                guard.flags = check.unrecovered
                if not check.unrecovered and guard.recloses_at <= end:
                    reclosed_at = max(start, guard.recloses_at)
                    self._cycles_reset_at = reclosed_at + cycle_reset_delay
                    guard.recloses_at = None
                continue
            guard.flags = check.breached
            if not check.breached:
                guard.trips_at = None
                continue
            if guard.trips_at is None:
                guard.trips_at = start + check.trip_delay
            if guard.trips_at <= end:
                self._count_trip(guard.trips_at, max_cycles)
                guard.recloses_at = guard.trips_at + check.reclose_delay
                guard.trips_at = None
        if not self.tripped and self._cycles_reset_at <= end:
            self._cycles = 0

    def counters(self, now: float) -> list[int]:
        """Return registers 7 to 16: the cycle count, then the countdowns."""
        deadlines: list[float | None] = [self._cycles_reset_at]
        for guard in self._guards:
            deadlines += [guard.recloses_at, guard.trips_at]
        return [self._cycles] + [
            0 if deadline is None else math.ceil(max(0, deadline - now))
            for deadline in deadlines
        ]

    def status(self, now: float) -> int:
        """Return bits 1 to 18 of the status."""
        _, cycle_countdown, *countdowns = self.counters(now)
        running = bit_mask([*countdowns, cycle_countdown])
        flags = sum(guard.flags for guard in self._guards)
        return self.locked_out << 1 | flags | running << 10

    def _count_trip(self, time: float, max_cycles: int) -> None:
        if self.tripped:
            return
        recurred = time < self._cycles_reset_at
        if not recurred:
            self._cycles = 0
        if self._cycles >= max_cycles:
            self.locked_out = True
        elif recurred and max_cycles > 1:
            self._cycles += 1
