"""What a second master on the line has been heard to ask."""

# Seconds that we keep off the line, and off the device, when it asks.
_TURN = 0.1
_TIMEOUT = 0.5
_MEMORY = 600.0


class OtherMaster:
    """Its requests that have not been answered yet."""

    def __init__(self) -> None:
        """Start with nothing heard."""
        self.requests = 0
        self.turn_ends = 0.0
        # When it asked each device.
        self.waits: dict[int, float] = {}
        self._present_until = 0.0

    def is_present(self, now: float) -> bool:
        """Tell whether it has been heard lately."""
        return now < self._present_until

    def holds_until(self, address: int) -> float:
        """Return until when a reply from an address may be meant for it."""
        return self.waits.get(address, -_TIMEOUT) + _TIMEOUT

    def asked(self, address: int, now: float) -> None:
        """Note one of its requests."""
        self.requests += 1
        self.waits[address] = now
        self.turn_ends, self._present_until = now + _TURN, now + _MEMORY

    def answered(self, address: int) -> bool:
        """Note a reply, and tell whether it was waiting for that."""
        if self.waits.pop(address, None) is None:
            return False
        self.turn_ends = max(self.waits.values(), default=0.0) + _TURN
        return True

    def expire(self, now: float) -> None:
        """Forget the requests that it has given up."""
        if self.waits:
            self.waits = {a: at for a, at in self.waits.items() if at > now - _TIMEOUT}
