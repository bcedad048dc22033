"""Find the entries in a text, wherever a Home Assistant configuration keeps them."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import yaml

from . import nodes
from .connection import Connection
from .entries import Entry
from .faults import EntryFault, Remark, Remarks
from .kinds import KINDS
from .section import Section

# Makes the lists beside it part of an earlier hub, counted from 1.
ADD_TO_HUB = "add_to_hub"

_INTEGRATION = "modbus"
# The headings under which `platform: modbus` stood.
_DOMAINS = {
    "sensor": "sensors",
    "binary_sensor": "binary_sensors",
    "switch": "switches",
    "climate": "climates",
}
# No hub has any of these.
_ENTRY_KEYS = (
    "address",
    "register",
    "slave",
    "device_address",
    "unique_id",
    "data_type",
)


class Hub(NamedTuple):
    """A hub of the text. Its position is stored with its devices."""

    position: int
    connection: Connection


class Found(NamedTuple):
    """An entry with its kind, unless the text does not say that."""

    entry: Entry
    kind: str | None
    is_old_style: bool = False


class Search:
    """One walk through a text."""

    def __init__(self, roots: Iterable[yaml.Node], *, only_hubs: bool) -> None:
        """Find the entries: of the hubs at the top, and perhaps all others."""
        self.remarks = Remarks()
        # Of the parts that belong to no entry.
        self.faults: list[EntryFault] = []
        self.entries: list[tuple[Hub, Found]] = []
        self._hubs: list[Hub] = []
        self._named_hubs: dict[str, Hub] = {}
        self._hubless: list[Found] = []
        self._only_hubs = only_hubs

        top = [node for root in roots for node in self._members(root)]
        self._among_switches = any(_has_heading(node, "switches") for node in top)
        # Packages join the end, so that they do not move the other hubs' positions.
        self._pending = deque(n for n in top if not _has_heading(n, ADD_TO_HUB))
        while self._pending:
            self._add_configuration(self._pending.popleft())
        for found in self._hubless:
            name = found.entry.text("hub")
            if name not in self._named_hubs:
                self._named_hubs[name] = self._new_hub(Connection(name))
            self.entries.append((self._named_hubs[name], found))
        for node in top:
            if _has_heading(node, ADD_TO_HUB):
                self._continue_hub(self._section(node))

    def _continue_hub(self, section: Section) -> None:
        seen = len(section.faults)
        hubs = self._hubs or [self._new_hub(Connection())]
        number = section.whole(ADD_TO_HUB, range(1, len(hubs) + 1), 1)
        if len(section.faults) == seen:
            self._add_lists(hubs[number - 1], section)
        self.faults += section.faults[seen:]

    def _add_configuration(self, node: yaml.Node) -> None:
        """Add what stands at the top of a text, or of a package."""
        section = self._section(node)
        for _, hub in self._under(section, [_INTEGRATION]):
            if _has_heading(hub, _INTEGRATION) and not self._only_hubs:
                # A package that is named after the integration.
                self._pending.append(hub)
                self._new_hub(Connection())
            else:
                self._add_hub(self._section(hub))
        if self._only_hubs:
            self._add_hub(section)
        elif _is_item(section):
            self._add_item(node, None)
            self._new_hub(Connection())
        else:
            for domain, member in self._under(section, _DOMAINS):
                self._add_item(member, _DOMAINS[domain])
            self._pending += _packages(section)
            self._add_hub(section)

    def _members(self, node: yaml.Node | None) -> Iterator[yaml.Node]:
        """Yield the members of a list, but for those that stand in another file."""
        for member in nodes.items(node):
            if (tag := nodes.own_tag(member)).startswith("!include"):
                self.remarks.included.append(Remark(tag, nodes.line_of(member)))
            else:
                yield member

    def _section(self, node: yaml.Node) -> Section:
        section = Section(node, self.remarks)
        # Later faults are of no account, as a hub's keys only suggest.
        self.faults += section.faults
        return section

    def _under(
        self, section: Section, headings: Iterable[str]
    ) -> Iterator[tuple[str, yaml.Node]]:
        for key in section:
            # Home Assistant merges `modbus:` with such as `modbus meters:`.
            if (heading := key.partition(" ")[0]) in headings:
                for member in self._members(section.node(key)):
                    yield heading, member

    def _new_hub(self, connection: Connection) -> Hub:
        self._hubs.append(Hub(len(self._hubs), connection))
        return self._hubs[-1]

    def _add_hub(self, section: Section) -> None:
        hub = self._new_hub(Connection.of(section))
        if "type" in section:
            # An entry that names no hub belongs to the first.
            for name in (hub.connection.name, ""):
                self._named_hubs.setdefault(name, hub)
        self._add_lists(hub, section)

    def _add_lists(self, hub: Hub, section: Section) -> None:
        for kind in filter(KINDS.__contains__, section):
            for node in self._members(section.node(kind)):
                self.entries.append((hub, Found(Entry(node, self.remarks), kind)))
        self.remarks.unsupported += (
            Remark(key, section.line_of(key)) for key in section.unused()
        )

    def _add_item(self, node: yaml.Node, kind: str | None) -> None:
        """Add an entry, or those of a platform."""
        item = Entry(node, self.remarks)
        if "platform" not in item:
            self._hubless.append(Found(item, kind))
        elif (platform := item.text("platform").lower()) != _INTEGRATION:
            self.remarks.unsupported.append(Remark(f"platform: {platform}", item.line))
        elif "target_temp_register" in item:
            self._hubless.append(Found(item, "climates", is_old_style=True))
        else:
            self._add_platform(item, kind)

    def _add_platform(self, platform: Section, kind: str | None) -> None:
        interval = platform.node("scan_interval")
        for key, node in self._under(platform, ("registers", "coils", "inputs")):
            entry = Entry(node, self.remarks)
            if interval:
                entry.supply({"scan_interval": interval})
            likely = {
                "registers": "switches" if "command_on" in entry else "sensors",
                "inputs": "binary_sensors",
                # Switches and binary sensors alike were listed as coils.
                "coils": "switches" if self._among_switches else None,
            }
            self._hubless.append(Found(entry, kind or likely[key], is_old_style=True))
        self.remarks.unsupported += (
            Remark(key, platform.line_of(key)) for key in platform.unused()
        )


def _is_item(section: Section) -> bool:
    """Tell whether this is an entry or a platform, and no hub."""
    if any(kind in section for kind in KINDS):
        return section.text("platform").lower() not in ("", _INTEGRATION)
    return any(key in section for key in ("platform", *_ENTRY_KEYS))


def _has_heading(node: yaml.Node, heading: str) -> bool:
    return nodes.is_mapping(node) and any(
        key.value.partition(" ")[0] == heading for key, _ in node.value
    )


def _packages(section: Section) -> Iterator[yaml.Node]:
    """Take out the mappings that have something for the integration inside."""
    for key in section.unused():
        node = section.peek(key)
        if (
            node
            and key not in KINDS
            and nodes.is_mapping(node)
            and _mentions_integration(node)
        ):
            yield section.pop(key)


def _mentions_integration(node: yaml.Node) -> bool:
    if isinstance(node, yaml.ScalarNode):
        return bool(node.value.partition(" ")[0] == _INTEGRATION)
    is_list = isinstance(node, yaml.SequenceNode)
    inner = node.value if is_list else [part for pair in node.value for part in pair]
    return any(map(_mentions_integration, inner))
