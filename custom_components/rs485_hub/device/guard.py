"""The rules for every read and write of a device's registers by number."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from ..bus import protocol
from ..bus.client import Client
from ..bus.registers import ADDRESS_SPACE, Space, Span
from ..errors import invalid
from ..models.model import Model
from ..models.points import Point


class RegisterGuard:
    """Refuses what a model forbids, and reads the rest within the device's limit."""

    def __init__(
        self,
        model: Model,
        name: Callable[[], str],
        points: Callable[[], Iterable[Point]],
    ) -> None:
        """Take the model whose rules apply, and the points that show its values."""
        self._model = model
        self._name = name
        self._points = points

    def may_read(self, span: Span) -> bool:
        """Tell whether a span holds nothing that is secret or acts when read."""
        return self._model.may_read(span)

    def check_read(self, span: Span) -> None:
        """Raise unless a span may be read."""
        if span.end > ADDRESS_SPACE:
            raise invalid("past_last_register")
        if not self.may_read(span):
            raise invalid("read_forbidden", device=self._name(), registers=span)

    def check_write(self, target: Span, values: Sequence[int]) -> None:
        """Raise unless these values may be written."""
        if target.end > ADDRESS_SPACE:
            raise invalid("past_last_register")
        if self._model.read_only:
            raise invalid("read_only", device=self._name())
        for address, value in enumerate(values, target.start):
            if not self._model.allows(Span(target.space, address), value):
                raise invalid("write_forbidden", device=self._name(), register=address)

    def read_limit(self, space: Space, client: Client) -> int:
        """Return how many registers or bits the device serves in one request."""
        learnt = client.manners.limits.get(space)
        return min(
            self._model.layout.limits.get(space, ADDRESS_SPACE),
            client.link.most_items(space),
            learnt.size if learnt else ADDRESS_SPACE,
        )

    async def read(
        self, span: Span, client: Client, *, secret: bool = False
    ) -> list[int]:
        """Read a span, in as many requests as the device's limit needs."""
        self.check_read(span)
        values: list[int] = []
        for part in self._parts(span, self.read_limit(span.space, client)):
            request = protocol.read(part, secret=secret)
            reply = await client.send(request, client.read_attempts)
            values += protocol.read_values(part, reply)
        return values

    def _parts(self, span: Span, limit: int) -> Iterator[Span]:
        """Cut a span only between values, so that none is read half old, half new."""
        start = span.start
        if span.size > limit:
            values = {
                value
                for point in self._points()
                for part in (point, *point.parts)
                for value in part.needed
                if value.overlaps(span) and value.size <= limit
            }
            inside = {
                cut for value in values for cut in range(value.start + 1, value.end)
            }
            edges = {cut for value in values for cut in (value.start, value.end)}
            while span.end - start > limit:
                cuts = [c for c in range(start + limit, start, -1) if c not in inside]
                # What we do not know is taken for pairs, from the last edge on.
                end = next(
                    (c for c in cuts if (c - _last(edges, c, span.start)) % 2 == 0),
                    start + limit,
                )
                yield Span(span.space, start, end - start)
                start = end
        yield Span(span.space, start, span.end - start)


def _last(edges: Iterable[int], cut: int, first: int) -> int:
    return max((edge for edge in edges if first <= edge <= cut), default=first)
