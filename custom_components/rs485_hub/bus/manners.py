"""What a device has been seen to need: time to answer, quiet, and smaller reads."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .pauses import Gap, Pauses
from .registers import Space, Span

# Waiting any longer would stall the line for the other devices.
LONGEST_TIMEOUT = 2.5
# A learnt timeout is halved after this many seconds in which it was not needed.
_TIMEOUT_WINDOW = 600.0
_SHORTEST_TIMEOUT = 0.1
# Seconds without a further patient try after one that brought nothing.
_TRIAL_SPACING = 60.0
_LONGEST_TRIAL_SPACING = 900.0
# A device is prompt after this many replies in a row that began within this time.
_PROMPT_REPLIES = 10
_PROMPT_SECONDS = 0.04
# A device is taken for absent after this many silences in a row; a slow one later.
_ABSENT_SILENCES = 2
_SLOW_ABSENT_SILENCES = 4

_KEPT_SAFE_READS = 8


def timeout_for(latency: float) -> float:
    """Return the timeout that suits a device which has taken this long."""
    return min(round(1.3 * latency + 0.03, 2), LONGEST_TIMEOUT)


class ReadLimit(NamedTuple):
    """The longest read that was answered, and one that was too long."""

    size: int
    too_long: Span


class Manners:
    """Learns from one device's exchanges. For a well-behaved one it stays empty."""

    def __init__(
        self,
        *,
        fixed_timeout: bool = False,
        fixed_pause: bool = False,
        pause_after_other: float = 0.0,
        may_be_slow: bool = False,
    ) -> None:
        """Start from what its model needs. What the user has fixed is left alone."""
        self._pause_after_other = pause_after_other
        self._may_be_slow = may_be_slow
        self._fixed_timeout = fixed_timeout
        self._fixed_pause = fixed_pause
        self.timeout = 0.0
        self.limits: dict[Space, ReadLimit] = {}
        # Spans that it does not answer, although it is there.
        self.ignored: list[Span] = []
        # Reads that it has answered, and that may be repeated at any time.
        self.safe_reads: list[Span] = []
        self._slowest = 0.0
        self._window_end: float | None = None
        # A longer timeout for one try, as its reply may have been late.
        self._trial = 0.0
        self._next_trial_at = 0.0
        self._trial_spacing = _TRIAL_SPACING
        self._prompt_replies = 0
        self._silences = 0
        self._pauses = Pauses()

    def timeout_from(self, given: float) -> float:
        """Return the timeout for the next request."""
        if self._fixed_timeout:
            return given
        is_absent = self._silences >= _SLOW_ABSENT_SILENCES
        return max(given, 0.0 if is_absent else self.timeout, self._trial)

    def pause(self, *, after_other: bool) -> float:
        """Return the quiet for the next request."""
        if self._fixed_pause:
            return 0.0
        learnt = self._pauses.needed(after_other=after_other)
        return max(learnt, self._pause_after_other * after_other)

    @property
    def answers_at_once_or_never(self) -> bool:
        """Whether its whole timeout is not worth another device's wait."""
        if self._fixed_timeout or self._trial:
            return False
        if self.timeout or self._may_be_slow:
            return self._silences >= _SLOW_ABSENT_SILENCES
        return (
            self._prompt_replies >= _PROMPT_REPLIES
            or self._silences >= _ABSENT_SILENCES
        )

    @property
    def was_prompt(self) -> bool:
        """Whether its last reply began at once."""
        return self._prompt_replies > 0

    def answered(self, request: bytes, gap: Gap, latency: float, now: float) -> None:
        """Note a reply that came in time."""
        if self.timeout or (self._trial and latency > _SHORTEST_TIMEOUT):
            self._took(latency, now)
        self._trial, self._silences = 0.0, 0
        self._prompt_replies = (
            self._prompt_replies + 1 if latency < _PROMPT_SECONDS else 0
        )
        self._pauses.answered(request, gap, now)

    def end_trial(self, now: float) -> None:
        """Note a request that has failed, even if it had a longer timeout on trial."""
        if self._trial:
            self._trial, self._next_trial_at = 0.0, now + self._trial_spacing
            self._trial_spacing = min(2 * self._trial_spacing, _LONGEST_TRIAL_SPACING)

    def missed(self, request: bytes, gap: Gap, now: float) -> None:
        """Note a request that brought only silence."""
        self._silences += 1
        if self._silences > _SLOW_ABSENT_SILENCES and now >= self._next_trial_at:
            self._trial = self.timeout
        self._pauses.missed(request, gap, now)

    def answered_late(self, latency: float, now: float) -> None:
        """Note a reply that came after we had stopped waiting."""
        self._silences = self._prompt_replies = 0
        self._pauses.answered_late()
        if latency < LONGEST_TIMEOUT:
            self._took(latency, now)

    def maybe_late(self, latency: float, now: float) -> None:
        """Wait this long once, as something was heard that may have been a reply."""
        if latency < LONGEST_TIMEOUT and now >= self._next_trial_at:
            self._trial = timeout_for(latency)

    def _took(self, latency: float, now: float) -> None:
        self._slowest = max(self._slowest, latency)
        self._trial_spacing = _TRIAL_SPACING
        self.timeout = max(self.timeout, timeout_for(latency))
        self._window_end = self._window_end or now + _TIMEOUT_WINDOW
        if now >= self._window_end:
            self.timeout = max(timeout_for(self._slowest), round(self.timeout / 2, 2))
            self._slowest, self._window_end = 0.0, None
        if self.timeout <= _SHORTEST_TIMEOUT:
            self.timeout = 0.0

    def note_safe(self, span: Span) -> None:
        """Keep a read that has been answered."""
        if span not in self.safe_reads:
            self.safe_reads = [*self.safe_reads[1 - _KEPT_SAFE_READS :], span]

    def dump(self) -> dict[str, Any]:
        """Return what has been learnt, with times in seconds."""
        after_own, after_other = self._pauses.learnt
        learnt = {
            "timeout": self.timeout,
            "pause_after_own": after_own,
            "pause_after_other": after_other,
            "limits": [[size, *span] for size, span in self.limits.values()],
            "ignored": [list(span) for span in self.ignored],
        }
        return {key: value for key, value in learnt.items() if value}

    def load(self, stored: Mapping[str, Any]) -> None:
        """Take over what was learnt before."""
        self.timeout = stored.get("timeout", 0.0)
        self._pauses = Pauses(
            stored.get("pause_after_own", 0.0), stored.get("pause_after_other", 0.0)
        )
        self.limits = {
            Space(space): ReadLimit(size, Span(Space(space), *rest))
            for size, space, *rest in stored.get("limits", ())
        }
        self.ignored = [
            Span(Space(space), *rest) for space, *rest in stored.get("ignored", ())
        ]
