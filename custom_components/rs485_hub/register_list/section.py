"""Read the keys of one YAML mapping.

A value that cannot be used is noted as a fault and the default is returned, so that
one pass finds all that is wrong with an entry.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any, overload

from homeassistant.helpers import config_validation as cv
import voluptuous as vol
import yaml

from . import nodes
from .faults import EntryFault, Problem, Remark, Remarks
from .nodes import line_of


class Section:
    """A mapping that knows which of its keys have been used."""

    def __init__(
        self, node: yaml.Node, remarks: Remarks, faults: list[EntryFault] | None = None
    ) -> None:
        """Gather the keys, those that `<<` merges in included."""
        self.line = line_of(node)
        self.remarks = remarks
        self.faults = [] if faults is None else faults
        # What the keys that were used turned out to mean.
        self.used: dict[str, Any] = {}
        self._nodes: dict[str, yaml.Node] = {}
        self._lines: dict[str, int] = {}
        self._is_whole = True
        # The first to name a key wins: the mapping itself, then its merges in order.
        pending = [] if nodes.is_empty(node) else [node]
        while pending:
            pending += reversed(self._gather(pending.pop()))

    def _gather(self, node: yaml.Node) -> list[yaml.Node]:
        if not nodes.is_mapping(node):
            problem = Problem.TAG if nodes.own_tag(node) else Problem.SHAPE
            self.faults.append(EntryFault(line_of(node), problem))
            self._is_whole = False
            return []
        merged: list[yaml.Node] = []
        own: dict[str, tuple[yaml.Node, int]] = {}
        for key, value in node.value:
            if key.tag == nodes.MERGE:
                merged[:0] = nodes.items(value)
                continue
            if key.value in own:
                self.remarks.repeated.append(Remark(key.value, own[key.value][1]))
            own[key.value] = value, line_of(key)
        for name, (value, line) in own.items():
            self._nodes.setdefault(name, value)
            self._lines.setdefault(name, line)
        return merged

    def __contains__(self, key: str) -> bool:
        """Tell whether a key is there, even without a value."""
        return key in self._nodes

    def __iter__(self) -> Iterator[str]:
        """Return the keys in the order of their lines."""
        return iter(sorted(self._nodes, key=self._lines.__getitem__))

    def line_of(self, key: str) -> int:
        """Return the line of a key, or the mapping's own if the key is missing."""
        return self._lines.get(key, self.line)

    def note(self, problem: Problem, key: str, detail: str = "") -> None:
        """Note a fault of a key, unless it has one."""
        line = self.line_of(key)
        is_tagged = any(map(nodes.own_tag, nodes.items(self.peek(key))))
        if is_tagged and problem is not Problem.UNKNOWN:
            problem, detail = Problem.TAG, ""
        if not any((line, key) == (fault.line, fault.key) for fault in self.faults):
            self.faults.append(EntryFault(line, problem, key, detail))

    def conflict(self, key: str, other: str) -> None:
        """Note that two keys disagree, unless that may come from an earlier fault."""
        if not any(fault.key == other for fault in self.faults):
            self.note(Problem.CONFLICT, key, other)

    def exclude(self, key: str, *others: str) -> None:
        """Note a conflict if a key stands beside any of some others."""
        for other in others:
            if key in self and other in self:
                self.node(other)
                self.conflict(other, key)

    def require(self, key: str) -> None:
        """Note a fault unless a key is there."""
        if key not in self and self._is_whole:
            self.note(Problem.MISSING, key)

    def spelling(self, key: str, other: str) -> str:
        """Return which of a key's two spellings is in use."""
        self.exclude(key, other)
        return other if other in self and key not in self else key

    def peek(self, key: str) -> yaml.Node | None:
        """Return a key's value as it stands."""
        return self._nodes.get(key)

    def node(self, key: str) -> yaml.Node | None:
        """Return a key's value as it stands, and count the key as used."""
        if key in self:
            self.used.setdefault(key, None)
        return self.peek(key)

    def section(self, key: str) -> Section:
        """Return the mapping under a key, which may be missing or empty."""
        inner = Section(self.node(key) or nodes.mapping({}), self.remarks, self.faults)
        inner.line = self.line_of(key)
        if key in self:
            self.used[key] = inner.used
        return inner

    def keep[T](self, key: str, value: T) -> T:
        """Record what a key means."""
        self.used[key] = value
        return value

    def text(self, key: str) -> str:
        """Return a text, which is empty if the key is missing."""
        if (node := self.node(key)) is None or nodes.is_empty(node):
            return ""
        if (value := nodes.scalar(node)) is None:
            self.note(Problem.TEXT, key)
            return ""
        return self.keep(key, str(value))

    def _word(self, key: str) -> str:
        """Return a text that must not be left empty, as a default would be a guess."""
        if not (word := self.text(key).lower()) and key in self:
            self.note(Problem.EMPTY, key)
        return word

    def choice(self, key: str, choices: Collection[str], default: str) -> str:
        """Return one of some words."""
        if (word := self._word(key) or default) in choices:
            return word
        self.note(Problem.CHOICE, key, ", ".join(choices))
        return default

    def flag(self, key: str, *, default: bool = False) -> bool:
        """Return true or false."""
        with suppress(vol.Invalid):
            return cv.boolean(self._word(key) or default)
        self.note(Problem.CHOICE, key, "true, false")
        return default

    @overload
    def number(self, key: str) -> float | None: ...
    @overload
    def number(self, key: str, default: float) -> float: ...
    def number(self, key: str, default: float | None = None) -> float | None:
        """Return a finite number."""
        if (node := self.node(key)) is None:
            return default
        if (number := nodes.number(node)) is None:
            self.note(Problem.NUMBER, key)
            return default
        return self.keep(key, number)

    def whole(self, key: str, allowed: range, default: int = 0) -> int:
        """Return a whole number in a range."""
        if (node := self.node(key)) is None:
            return default
        return self.keep(key, self.whole_in(key, node, allowed, default))

    def wholes(self, key: str, allowed: range) -> list[int]:
        """Return one whole number in a range, or a list of them, or none."""
        if (node := self.node(key)) is None:
            return []
        numbers = [self.whole_in(key, item, allowed) for item in nodes.items(node)]
        return self.keep(key, numbers)

    def whole_in(
        self, key: str, node: yaml.Node, allowed: range, default: int = 0
    ) -> int:
        """Return the whole number in a node that belongs to a key."""
        number = nodes.number(node)
        if number is not None and number.is_integer() and int(number) in allowed:
            return int(number)
        self.note(Problem.WHOLE, key, f"{allowed[0]} … {allowed[-1]}")
        return default

    def pop(self, key: str) -> yaml.Node:
        """Take a key out."""
        self.used.pop(key, None)
        return self._nodes.pop(key)

    def supply(self, values: Mapping[str, yaml.Node]) -> None:
        """Add the keys that are not there."""
        for key, node in values.items():
            self._nodes.setdefault(key, node)
            self._lines.setdefault(key, line_of(node) if node.start_mark else self.line)

    def set_aside(self, key: str) -> None:
        """Remark that a key does not go with the others."""
        self.pop(key)
        self.remarks.unfit.append(Remark(key, self._lines[key]))

    def unused(self) -> list[str]:
        """Return the keys that nothing has asked for."""
        return [key for key in self if key not in self.used]
