"""From a text to the devices that it lists."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from ..errors import invalid
from ..models.points import Point
from . import nodes
from .connection import Connection
from .document import Lines, load
from .entries import Entry, Target, close
from .faults import EntryFault, Problem, Remark, Remarks
from .kinds import KINDS, READ_ONLY_KINDS, likeliest_kind
from .old_style import modernise
from .search import Search
from .section import Section

MAX_ENTITIES = 2000

_DEFAULT_SLAVE = 1
_KEPT_TEXTS = 8
# A list that was saved before entries were checked for these keeps such entries.
_LEGACY_KINDS = ("sensors", "binary_sensors", "switches", "numbers")
_LEGACY_PROBLEMS = {Problem.EMPTY, Problem.UNKNOWN}
# They were ignored then, and would change what those entries show or write.
_LATER_KEYS = ("options", "bit", "bits", "always_write", "write_only")


@dataclass
class Listed:
    """The entries of one hub that share a `slave`."""

    # The hub's position in the text.
    hub: int
    # A number, or the tag that stands for one, such as `!secret meter`.
    slave: int | str
    connection: Connection = field(default_factory=Connection)
    points: dict[str, Point] = field(default_factory=dict)
    # By the key of each point; empty where the entry has none.
    unique_ids: dict[str, str] = field(default_factory=dict)
    targets: list[Target] = field(default_factory=list)
    faults: list[EntryFault] = field(default_factory=list)
    # The keys that took effect, with their values, for diagnostics.
    entries: list[Mapping[str, Any]] = field(default_factory=list)

    @property
    def address(self) -> int | None:
        """The address that the text gives. Slave 0 is a broadcast on a line."""
        return self.slave if isinstance(self.slave, int) and self.slave else None

    def points_and_parts(self) -> Iterator[Point]:
        """Yield each point, followed by its parts."""
        for point in self.points.values():
            yield from (point, *point.parts)


class Listing(NamedTuple):
    """The devices that a text lists, and what in it is wrong or takes no effect."""

    devices: Sequence[Listed]
    faults: Sequence[EntryFault]
    remarks: Remarks
    lines: Lines
    # The likeliest kind of the entries that have no heading, if there are any.
    unheaded: str | None

    def find(self, hub: int, slave: int | str) -> Listed:
        """Return the device that was listed so before the text was edited."""
        same_slave = [device for device in self.devices if device.slave == slave]
        same_hub = [device for device in same_slave if device.hub == hub]
        for candidates in (same_hub, same_slave, self.devices):
            if len(candidates) == 1:
                return candidates[0]
        raise invalid("yaml_device_missing", slave=slave)


def parse(text: str, kind: str | None = None, *, legacy: bool = False) -> Listing:
    """Return what a text lists, or raise a translated error. Blocks for a while.

    Entries without a heading are taken for the given kind. The result is shared by
    all the text's devices, and must not be changed.
    """
    return _parse(text, kind, legacy)


@lru_cache(maxsize=_KEPT_TEXTS)
def _parse(text: str, unheaded_kind: str | None, legacy: bool) -> Listing:
    roots, lines = load(text)
    search = Search(roots, only_hubs=legacy)
    unheaded = [found.entry for _, found in search.entries if not found.kind]
    likeliest = likeliest_kind(unheaded) if unheaded else None
    if not search.entries and not search.faults:
        for tag, line in search.remarks.included:
            raise invalid("yaml_tag", line=line, tag=tag)
        raise invalid("yaml_empty")

    devices: dict[tuple[int, int | str], Listed] = {}
    entities = 0
    for hub, (entry, own_kind, is_old_style) in search.entries:
        kind = own_kind or unheaded_kind or likeliest or ""
        if is_old_style:
            modernise(entry, kind)
        slave = _slave(entry)
        device = devices.setdefault(
            (hub.position, slave), Listed(hub.position, slave, hub.connection)
        )
        entry.taken = device.unique_ids
        if legacy and kind in _LEGACY_KINDS:
            _keep_as_it_was(entry, kind)
        points = list(islice(KINDS[kind](entry), MAX_ENTITIES + 1))
        # A legacy list was within the limit before it gained its further kinds.
        if (entities := entities + len(points)) > MAX_ENTITIES and not legacy:
            raise invalid("yaml_too_many", limit=MAX_ENTITIES)
        close(entry, writes=kind not in READ_ONLY_KINDS)
        _add(device, entry, kind, points)

    faults = {*search.faults, *(f for one in devices.values() for f in one.faults)}
    usable = [device for device in devices.values() if device.points]
    return Listing(usable, sorted(faults), search.remarks, lines, likeliest)


def _slave(entry: Section) -> int | str:
    key = entry.spelling("slave", "device_address")
    if (node := entry.node(key)) and (tag := nodes.own_tag(node)).startswith("!secret"):
        return tag
    return entry.whole(key, range(256), _DEFAULT_SLAVE)


def _keep_as_it_was(entry: Entry, kind: str) -> None:
    entry.legacy = True
    for key in (*_LATER_KEYS, *(["verify"] if kind == "numbers" else [])):
        if key in entry:
            entry.pop(key)
            entry.note(Problem.UNKNOWN, key)


def _add(device: Listed, entry: Entry, kind: str, points: Sequence[Point]) -> None:
    device.faults += entry.faults
    tolerated = _LEGACY_PROBLEMS if entry.legacy else set()
    if any(fault.problem not in tolerated for fault in entry.faults):
        return
    for point in points:
        if device.points.setdefault(point.key, point) is not point:
            entry.remarks.repeated.append(Remark(str(point.name), entry.line))
    device.unique_ids |= entry.unique_ids
    device.targets += entry.targets
    device.entries.append({kind: entry.used})
