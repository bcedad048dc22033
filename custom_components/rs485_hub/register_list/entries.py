"""What the entries of all lists share: a name, a place and an interval."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
import math
import re
import struct
from typing import Any, NamedTuple
from unicodedata import normalize

from homeassistant.const import Platform
import yaml

from ..bus import protocol
from ..bus.protocol import Request
from ..bus.registers import ADDRESS_SPACE, Space, Span
from . import nodes
from .faults import Problem, Remark, Remarks
from .section import Section

WORDS = range(ADDRESS_SPACE)
BIT_NUMBERS = range(16)
DELAYS = range(3601)
REGISTER_SPACES = (Space.HOLDING, Space.INPUT)
WRITE_TYPES = {
    "holding": Space.HOLDING,
    "holdings": Space.HOLDING,
    "coil": Space.COIL,
    "coils": Space.COIL,
}

_DEFAULT_INTERVAL = 15
_SHORTEST_INTERVAL = 0.1
# Keys from other integrations and older releases that have no bearing on a write.
_HARMLESS_KEYS = (
    *("comment", "description", "entity_category", "friendly_name", "hub", "icon"),
    *("device_class", "state_class", "unit_of_measurement", "precision"),
    *("lazy_error_count", "retries", "retry_on_empty"),
)
# Ignoring such a key would show a whole register in place of a part of it.
_PICKS_BITS = re.compile(r"bit|mask", re.IGNORECASE)


class Target(NamedTuple):
    """Where an entry writes, and how."""

    span: Span
    # Whether even a single item is written with function 15 or 16.
    as_several: bool = False
    # What may be written to each item. Where a model bars one value, it is zero.
    words: Collection[int] = (0,)

    def request(self, *words: int) -> Request:
        """Return the request that writes these."""
        start, single = self.span.start, len(words) == 1 and not self.as_several
        if self.span.space is Space.COIL:
            if single:
                return protocol.write_coil(start, bool(words[0]))
            return protocol.write_coils(start, [bool(word) for word in words])
        if single:
            return protocol.write_register(start, words[0])
        return protocol.write_registers(start, words)

    def request_for(self, data: bytes) -> Request:
        """Return the request that writes registers as they stand on the wire."""
        return self.request(*struct.unpack(f">{len(data) // 2}H", data))


class Entry(Section):
    """One entry of a list."""

    def __init__(self, node: yaml.Node, remarks: Remarks) -> None:
        """Start without entities."""
        super().__init__(node, remarks)
        # Whether it has been running since before its faults were looked for.
        self.legacy = False
        # The `unique_id`, or nothing, by the key of the device's earlier entities.
        self.taken: Mapping[str, str] = {}
        # The same of its own entities.
        self.unique_ids: dict[str, str] = {}
        self.targets: list[Target] = []

    def span(self, space: Space, size: int = 1, key: str = "address") -> Span:
        """Return where a value lies."""
        self.require(key)
        return Span(space, self.whole(key, addresses(size)), size)

    def target(
        self, span: Span, *, as_several: bool = False, words: Collection[int] = (0,)
    ) -> Target:
        """Return the means to write a span, and list it for the check of models."""
        self.targets.append(Target(span, as_several, words))
        return self.targets[-1]

    def description(self, platform: Platform, index: int = 0) -> Mapping[str, Any]:
        """Return the key, name and interval of the entity, or of a virtual one."""
        self.require("name")
        # A name may be the entity's identity, however an editor has stored its accents.
        identity = name = normalize("NFC", self.text("name").strip())
        if node := self.peek("name"):
            if not name:
                self.note(Problem.MISSING, "name")
            elif isinstance(nodes.scalar(node), bool):
                name = nodes.as_typed(node)
        suffix = f" {index}" if index else ""
        if (unique_id := self.text("unique_id")) and index:
            unique_id = f"{unique_id}_{index}"
        identity = unique_id or identity + suffix
        # No other point of a device has a dot in its key.
        key = f"{platform}.{identity}"
        if self.taken.get(key, unique_id) != unique_id:
            # One entry's name is another's `unique_id`.
            key = f"{platform}_2.{identity}"
        self.unique_ids[key] = unique_id
        if (seconds := self.number("scan_interval", _DEFAULT_INTERVAL)) < 0:
            self.note(Problem.NEGATIVE, "scan_interval")
        return {
            "key": key,
            "name": name + suffix,
            "poll": max(seconds, _SHORTEST_INTERVAL) if seconds else math.inf,
        }

    @cached_property
    def virtual_count(self) -> int:
        """How many values like the entry's own follow that."""
        return self.whole(self.spelling("virtual_count", "slave_count"), WORDS)

    def series(
        self, platform: Platform, first: Span
    ) -> Iterator[tuple[Span, Mapping[str, Any]]]:
        """Yield the span and the description of its own and its virtual entities."""
        for index in range(self.virtual_count + 1):
            span = first._replace(start=first.start + index * first.size)
            if span.end > ADDRESS_SPACE:
                self.conflict("address", "virtual_count")
                return
            yield span, self.description(platform, index)

    def member[T: str](self, key: str, choices: Iterable[T]) -> T | None:
        """Return a device class or a state class. An unknown one is set aside."""
        known: dict[str, T] = {choice: choice for choice in choices}
        word = self.text(key).lower()
        if word and word not in known:
            self.set_aside(key)
        return known.get(word)


def addresses(size: int) -> range:
    """Return where a value of this many registers can start."""
    return range(ADDRESS_SPACE - size + 1)


def part_of(description: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    """Return the description of the part of an entity that a key configures."""
    return {
        **description,
        "key": f"{key}:{description['key']}",
        "name": f"{description['name']} · {key}",
    }


def exactly(section: Section, key: str, counts: Sequence[int], size: int) -> list[int]:
    """Return the addresses under a key, of which only some counts make sense."""
    section.require(key)
    starts = section.wholes(key, addresses(size))
    if len(starts) in counts:
        return starts
    if key in section:
        section.note(Problem.COUNT, key, ", ".join(map(str, counts)))
    return [0]


def close(section: Section, *, writes: bool) -> None:
    """Note the unknown keys: as faults where ignoring them could do harm."""
    for key in section.unused():
        if _PICKS_BITS.search(key) or (writes and key not in _HARMLESS_KEYS):
            section.note(Problem.UNKNOWN, key)
        else:
            section.remarks.unsupported.append(Remark(key, section.line_of(key)))
