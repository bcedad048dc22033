"""How long a Modbus TCP gateway takes to say that a device is absent."""

_SHORTEST_WAIT = 3.0
_LONGEST_WAIT = 15.0
# Some gateways send a request this many times more while no reply comes. They wait
# half a second for each by default, and hardly less than a fifth.
REPEATS = 3
_USUAL_REPEAT = 0.45
_EARLIEST_REPEAT = 0.18
# They may hold a refusal back for one such wait.
_REFUSAL_HOLD = 0.5


class GatewayDelay:
    """A gateway serves one request at a time, so giving up early builds a backlog."""

    def __init__(self) -> None:
        """Expect an answer to every request, until one stays out."""
        # The seconds until it last reported an absent device, if it ever has.
        self.absent_after: float | None = None
        self.has_answered = False
        self._stays_silent = False
        self._fastest = _USUAL_REPEAT

    @property
    def wait(self) -> float:
        """The seconds to wait at least, which cost nothing if it always answers."""
        if self._stays_silent:
            return 0.0
        return min(max(_SHORTEST_WAIT, 2 * (self.absent_after or 0)), _LONGEST_WAIT)

    def may_have_repeated(self, latency: float, *, refused: bool) -> bool:
        """Tell whether a reply took so long that more replies to it may follow."""
        self._fastest = min(self._fastest, latency)
        limit = min(self._fastest + _EARLIEST_REPEAT, _USUAL_REPEAT)
        return latency > limit + _REFUSAL_HOLD * refused

    def reported_absent(self, seconds: float) -> None:
        """Note its exception for a device that is not there, however late."""
        self.absent_after, self._stays_silent = seconds, False

    def stayed_silent(self) -> None:
        """Note a request to which it sent nothing."""
        self._stays_silent = True

    def reconnected(self) -> None:
        """Blame the last connection for the silence of one that used to answer."""
        self._stays_silent &= self.absent_after is None
