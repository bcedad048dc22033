"""Write some bits of a register, and leave the others as they are."""

from typing import Any, NamedTuple

from ..bus.protocol import Request
from ..errors import failure
from ..models.points import SharedRegisters, WritablePoint
from .connection import Connection
from .poller import Poller
from .subentry import DeviceSubentry


class _Write(NamedTuple):
    registers: SharedRegisters
    value: Any
    shown_by: float


class SharedWrites:
    """Builds such writes for one device, whose commands run one at a time."""

    def __init__(
        self, subentry: DeviceSubentry, connection: Connection, poller: Poller
    ) -> None:
        """Take the poller that reads the registers."""
        self._subentry = subentry
        self._connection = connection
        self._poller = poller
        self._last: dict[str, _Write] = {}

    async def request(self, registers: SharedRegisters, value: Any) -> Request:
        """Read the registers afresh, and return the request that puts a value in."""
        span, now = registers.span, self._subentry.hass.loop.time()
        if span not in await self._poller.read_now((), [span]):
            raise failure("bits_unread", device=self._subentry.name, registers=span)
        data = self._connection.reader.image.to_bytes(span)
        for earlier in self._last.values():
            # A device that shows a write late must not be sent the old bits back.
            if earlier.registers.span == span and now < earlier.shown_by:
                data = earlier.registers.put(data, earlier.value)
        return registers.write(registers.put(data, value))

    def written(self, point: WritablePoint, value: Any) -> None:
        """Note a write that the device has taken."""
        if point.shared:
            shown_by = self._subentry.hass.loop.time() + point.settle_time
            self._last.pop(point.key, None)
            self._last[point.key] = _Write(point.shared, value, shown_by)
