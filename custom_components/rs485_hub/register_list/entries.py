"""What the entries of all lists share: a name, a place and an interval."""

from collections.abc import Iterable, Iterator, Mapping
import math
from typing import Any
from unicodedata import normalize

from homeassistant.const import Platform

from ..bus.registers import ADDRESS_SPACE, Space, Span
from .section import Section

WORDS = range(ADDRESS_SPACE)
REGISTER_SPACES = (Space.HOLDING, Space.INPUT)

_DEFAULT_INTERVAL = 15
_SHORTEST_INTERVAL = 0.1


def first_span(
    entry: Section, space: Space, size: int = 1, key: str = "address"
) -> Span:
    """Return where an entry's own value lies."""
    entry.require(key)
    return Span(space, entry.whole(key, range(ADDRESS_SPACE - size + 1)), size)


def description(
    entry: Section, platform: Platform, index: int = 0
) -> Mapping[str, Any]:
    """Return the key, name and interval of an entry's entity, or of a virtual one."""
    # A name may be the entity's identity, however an editor has stored its accents.
    if not (name := normalize("NFC", entry.text("name").strip())):
        raise entry.error("yaml_missing", "name")
    unique_id = entry.text("unique_id")
    if index:
        name, unique_id = f"{name} {index}", unique_id and f"{unique_id}_{index}"
    if (seconds := entry.number("scan_interval", _DEFAULT_INTERVAL)) < 0:
        raise entry.error("yaml_negative", "scan_interval")
    return {
        # No other point of a device has a dot in its key.
        "key": f"{platform}.{unique_id or name}",
        "name": name,
        "poll": max(seconds, _SHORTEST_INTERVAL) if seconds else math.inf,
    }


def virtual_count(entry: Section) -> int:
    """Return how many values like the entry's own follow that."""
    key = entry.spelling("virtual_count", "slave_count")
    return entry.whole(key, range(ADDRESS_SPACE))


def series(
    entry: Section, platform: Platform, first: Span
) -> Iterator[tuple[Span, Mapping[str, Any]]]:
    """Yield the span and the description of an entry's own and virtual entities."""
    for index in range(virtual_count(entry) + 1):
        span = first._replace(start=first.start + index * first.size)
        if span.end > ADDRESS_SPACE:
            raise entry.error("yaml_conflict", "address", other="virtual_count")
        yield span, description(entry, platform, index)


def member[T: str](entry: Section, key: str, choices: Iterable[T]) -> T | None:
    """Return a device class or a state class. An unknown one is set aside."""
    known: dict[str, T] = {choice: choice for choice in choices}
    word = entry.text(key).lower()
    if word and word not in known:
        entry.set_aside(key)
    return known.get(word)
