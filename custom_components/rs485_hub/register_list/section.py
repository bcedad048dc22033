"""Read the keys of one YAML mapping, with errors that name the line."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
import math
from typing import Any, NamedTuple, overload

import yaml
from yaml.constructor import SafeConstructor

from ..errors import invalid
from ..text import plain
from .document import line_of

_LONGEST_VALUE = 255
_STANDARD_TAG = "tag:yaml.org,2002:"
_MERGE, _NULL = f"{_STANDARD_TAG}merge", f"{_STANDARD_TAG}null"


class Remark(NamedTuple):
    """Something in the text that takes no effect."""

    name: str
    line: int


@dataclass
class Remarks:
    """All that takes no effect, by the reason."""

    unsupported: list[Remark] = field(default_factory=list)
    repeated: list[Remark] = field(default_factory=list)
    unfit: list[Remark] = field(default_factory=list)


def items(node: yaml.Node | None) -> list[yaml.Node]:
    """Return the members of a list. As in Home Assistant, one may stand for a list."""
    if node is None or node.tag == _NULL:
        return []
    _require_resolved(node)
    return node.value if isinstance(node, yaml.SequenceNode) else [node]


def _require_resolved(node: yaml.Node) -> None:
    if not node.tag.startswith(_STANDARD_TAG):
        target = node.value if isinstance(node, yaml.ScalarNode) else ""
        tag = f"{node.tag} {target}"[:_LONGEST_VALUE]
        raise invalid("yaml_tag", line=line_of(node), tag=plain(tag))


def _scalar(node: yaml.Node) -> Any:
    """Return a plain value by the rules of YAML 1.1, or None if it is not one."""
    _require_resolved(node)
    if isinstance(node, yaml.ScalarNode) and len(node.value) <= _LONGEST_VALUE:
        # A malformed `!!bool`, `!!int` or `!!timestamp` raises any of these.
        with suppress(yaml.YAMLError, ValueError, LookupError, AttributeError):
            return SafeConstructor().construct_object(node, deep=True)
    return None


def _number(node: yaml.Node) -> float | None:
    """Return a finite number, which may have been quoted."""
    value = _scalar(node)
    with suppress(TypeError, ValueError):
        if isinstance(value, str) and value.strip().lower().startswith("0x"):
            value = int(value, 16)
        if math.isfinite(number := float(value)):
            return number
    return None


class Section:
    """A mapping that knows which of its keys have been used."""

    def __init__(self, node: yaml.Node, remarks: Remarks) -> None:
        """Gather the keys, those that `<<` merges in included."""
        self.line = line_of(node)
        self.remarks = remarks
        self._nodes: dict[str, yaml.Node] = {}
        self._lines: dict[str, int] = {}
        # What the keys that were used turned out to mean.
        self.used: dict[str, Any] = {}
        # The first to name a key wins: the mapping itself, then its merges in order.
        pending = [] if node.tag == _NULL else [node]
        while pending:
            pending += reversed(self._gather(pending.pop()))

    def _gather(self, node: yaml.Node) -> list[yaml.Node]:
        _require_resolved(node)
        if not isinstance(node, yaml.MappingNode):
            raise invalid("yaml_shape", line=line_of(node))
        merged: list[yaml.Node] = []
        own: set[str] = set()
        for key, value in reversed(node.value):
            if not isinstance(key, yaml.ScalarNode):
                raise invalid("yaml_shape", line=line_of(key))
            if key.tag == _MERGE:
                merged += items(value)
            elif key.value in own:
                self.remarks.repeated.append(Remark(key.value, line_of(key)))
            else:
                own.add(key.value)
                self._nodes.setdefault(key.value, value)
                self._lines.setdefault(key.value, line_of(key))
        return merged

    def __contains__(self, key: str) -> bool:
        """Tell whether a key is there, even without a value."""
        return key in self._nodes

    def __iter__(self) -> Iterator[str]:
        """Return the keys in the order of their lines."""
        return iter(sorted(self._nodes, key=self._lines.__getitem__))

    def error(self, problem: str, key: str, **placeholders: object) -> Exception:
        """Return a translated error about a key."""
        line = self._lines.get(key, self.line)
        return invalid(problem, line=line, name=key, **placeholders)

    def require(self, *keys: str) -> None:
        """Raise unless these keys are there."""
        for key in keys:
            if key not in self:
                raise self.error("yaml_missing", key)

    def spelling(self, key: str, other: str) -> str:
        """Return which of a key's two spellings is in use."""
        if key in self and other in self:
            raise self.error("yaml_conflict", other, other=key)
        return other if other in self else key

    def node(self, key: str) -> yaml.Node | None:
        """Return a key's value as it stands, and count the key as used."""
        if key in self:
            self.used[key] = None
        return self._nodes.get(key)

    def section(self, key: str) -> Section:
        """Return the mapping under a key, which may have been left empty."""
        inner = Section(self._nodes[key], self.remarks)
        self.used[key] = inner.used
        return inner

    def _keep[T](self, key: str, value: T) -> T:
        self.used[key] = value
        return value

    def text(self, key: str) -> str:
        """Return a text, which is empty if the key is missing."""
        if (node := self.node(key)) is None or node.tag == _NULL:
            return ""
        if (value := _scalar(node)) is None:
            raise self.error("yaml_text", key)
        return self._keep(key, str(value))

    def choice(self, key: str, choices: Collection[str], default: str) -> str:
        """Return one of some words."""
        if (word := self.text(key).lower() or default) not in choices:
            raise self.error("yaml_choice", key, choices=", ".join(choices))
        return word

    @overload
    def number(self, key: str) -> float | None: ...
    @overload
    def number(self, key: str, default: float) -> float: ...
    def number(self, key: str, default: float | None = None) -> float | None:
        """Return a finite number."""
        if (node := self.node(key)) is None:
            return default
        if (number := _number(node)) is None:
            raise self.error("yaml_number", key)
        return self._keep(key, number)

    def whole(self, key: str, allowed: range, default: int = 0) -> int:
        """Return a whole number in a range."""
        if (node := self.node(key)) is None:
            return default
        return self._keep(key, self._whole(key, node, allowed))

    def wholes(self, key: str, allowed: range) -> list[int]:
        """Return one whole number in a range, or a list of them, or none."""
        numbers = [self._whole(key, node, allowed) for node in items(self.node(key))]
        return self._keep(key, numbers)

    def _whole(self, key: str, node: yaml.Node, allowed: range) -> int:
        number = _number(node)
        if number is None or not number.is_integer() or int(number) not in allowed:
            raise self.error("yaml_whole", key, lowest=allowed[0], highest=allowed[-1])
        return int(number)

    def set_aside(self, key: str) -> None:
        """Remark that a key does not go with the others."""
        self.used.pop(key, None)
        self._nodes.pop(key)
        self.remarks.unfit.append(Remark(key, self._lines[key]))

    def close(self) -> None:
        """Note the keys that were not used as unsupported."""
        self.remarks.unsupported += (
            Remark(key, self._lines[key]) for key in self if key not in self.used
        )
