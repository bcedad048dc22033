"""Learn the quiet that a device needs before a request, from the ones that it loses."""

from dataclasses import dataclass
import math
from typing import NamedTuple

_PAUSES = (0.075, 0.2)
# Requests lost after a short gap, none answered, before the gap is blamed.
_PAUSE_EVIDENCE = 3
# Seconds until a pause is left out on trial; doubled whenever it proves needed.
_FIRST_PAUSE_TERM = 1800.0
_LONGEST_PAUSE_TERM = 86400.0
_GAP_TOLERANCE = 0.005
# The longer pauses are only for a device that has answered this recently.
_RECENT_SECONDS = 5.0
# Seconds for which a lost request is expected to be asked again.
_LOSS_MEMORY = 60.0


class Gap(NamedTuple):
    """The quiet before a request."""

    seconds: float
    after_other: bool


class _Loss(NamedTuple):
    request: bytes
    gap: float
    pause: float
    expires: float


@dataclass(slots=True)
class _Pause:
    """The quiet that a device needs after one kind of reply."""

    seconds: float = 0.0
    until: float | None = None
    term: float = _FIRST_PAUSE_TERM
    shortest_answered: float = math.inf
    longest_missed: float = 0.0
    evidence: int = 0
    # The last request that a longer pause might have saved, until it is answered.
    loss: _Loss | None = None
    # That pause, if the device has never been seen to do without it.
    trial: float = 0.0

    def missed(self, request: bytes, gap: float, longest: float, now: float) -> None:
        pause = next((p for p in _PAUSES if gap + _GAP_TOLERANCE < p <= longest), None)
        if pause:
            self.loss = _Loss(request, gap, pause, now + _LOSS_MEMORY)
            if gap + _GAP_TOLERANCE < self.shortest_answered:
                self.trial = pause

    def answered_after(self, gap: float) -> None:
        self.shortest_answered = min(self.shortest_answered, gap)
        if gap <= self.longest_missed + _GAP_TOLERANCE:
            self.evidence, self.longest_missed = 0, 0.0

    def review(self, loss: _Loss, answered: bytes, now: float) -> None:
        """Blame the gap for a lost request once that has been answered."""
        if answered == loss.request:
            self.longest_missed = max(self.longest_missed, loss.gap)
            self.evidence += 1
            # Less will do for a device that has never answered after such a gap.
            if self.evidence + bool(self.trial) >= _PAUSE_EVIDENCE:
                self.seconds = max(self.seconds, loss.pause)
                self.until, self.evidence = None, 0
        if answered == loss.request or now > loss.expires:
            self.loss, self.trial = None, 0.0

    def relax(self, now: float) -> None:
        if self.until is None:
            self.until = now + self.term
        elif now >= self.until:
            # One lost request brings it back.
            self.seconds, self.evidence = 0.0, _PAUSE_EVIDENCE - 1
            self.term = min(2 * self.term, _LONGEST_PAUSE_TERM)


class Pauses:
    """One device's pause after its own reply, and after another device's."""

    def __init__(self, after_own: float = 0.0, after_other: float = 0.0) -> None:
        """Start from pauses that were learnt before, in seconds."""
        self._pauses = (_Pause(after_own), _Pause(after_other))
        self._answered_at = -math.inf

    @property
    def learnt(self) -> tuple[float, float]:
        """The pause after its own reply, and after another device's."""
        return self._pauses[False].seconds, self._pauses[True].seconds

    def needed(self, *, after_other: bool) -> float:
        """Return the quiet for the next request."""
        pause = self._pauses[after_other]
        return max(pause.seconds, pause.trial)

    def answered(self, request: bytes, gap: Gap, now: float) -> None:
        """Note a request that was answered in time."""
        self._answered_at = now
        for pause in self._pauses:
            if pause.loss:
                pause.review(pause.loss, request, now)
                self._share()
            if pause.seconds:
                pause.relax(now)
        self._pauses[gap.after_other].answered_after(gap.seconds)

    def _share(self) -> None:
        """Keep a pause after any reply, unless it has been seen to do without."""
        needed = max(self.learnt)
        for pause in self._pauses:
            if pause.seconds < needed < 2 * pause.shortest_answered:
                pause.seconds, pause.until = needed, None

    def missed(self, request: bytes, gap: Gap, now: float) -> None:
        """Note a request that brought only silence."""
        recent = now - self._answered_at < _RECENT_SECONDS
        pause = self._pauses[gap.after_other]
        if not recent:
            # It may be another device by now, and one that is absent must cost little.
            pause.shortest_answered = math.inf
            pause.trial = min(pause.trial, _PAUSES[0])
        pause.missed(request, gap.seconds, _PAUSES[-1 if recent else 0], now)

    def answered_late(self) -> None:
        """Note that the last lost request was heard after all."""
        for pause in self._pauses:
            pause.loss, pause.trial = None, 0.0
