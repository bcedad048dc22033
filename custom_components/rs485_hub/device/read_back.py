"""Find out whether a device has what was written to it."""

from typing import Any

from ..bus.errors import NoReplyError
from ..bus.protocol import Request
from ..models.points import WritablePoint
from .connection import Connection
from .poller import Poller


class ReadBack:
    """Compares a point's value with a request, by the request that the value makes."""

    def __init__(self, connection: Connection, poller: Poller) -> None:
        """Take the poller that reads."""
        self._connection = connection
        self._poller = poller

    async def shows(self, point: WritablePoint, request: Request) -> bool:
        """Read a point back, and tell whether it has what a request writes."""
        fresh = await self._poller.read_now([point, *point.parts])
        for span in set(point.reads) - fresh:
            if isinstance(
                error := self._connection.reader.missed.get(span), NoReplyError
            ):
                raise error
        return fresh >= set(point.reads) and self.holds(point, request)

    def holds(self, point: WritablePoint, request: Request) -> bool:
        """Tell whether it had that when it was last read."""
        value = self.value_of(point)
        return value is not None and point.write(value) == request

    def value_of(self, point: WritablePoint) -> Any:
        """Return the value that it had then, or None if there is none."""
        image = self._connection.reader.image
        known = point.reads and all(
            span in image for span in point.reads + point.settings
        )
        return point.value(image) if known else None
