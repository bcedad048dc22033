"""The values of YAML nodes. No tag is ever resolved."""

from collections.abc import Mapping
from contextlib import suppress
import math
from typing import Any
from unicodedata import normalize

import yaml
from yaml.constructor import SafeConstructor

_LONGEST_VALUE = 255
_STANDARD_TAG = "tag:yaml.org,2002:"
MERGE = f"{_STANDARD_TAG}merge"


def line_of(part: yaml.Node | yaml.Event) -> int:
    """Return the number of the line on which something starts."""
    return part.start_mark.line + 1 if part.start_mark else 1


def is_empty(node: yaml.Node) -> bool:
    """Tell whether a value was left out."""
    return node.tag == f"{_STANDARD_TAG}null"


def is_mapping(node: yaml.Node) -> bool:
    """Tell whether a node holds plain keys with values."""
    return (
        isinstance(node, yaml.MappingNode)
        and not own_tag(node)
        and all(isinstance(key, yaml.ScalarNode) for key, _ in node.value)
    )


def own_tag(node: yaml.Node) -> str:
    """Return a tag of Home Assistant's with its target, such as `!secret unit`."""
    if node.tag.startswith(_STANDARD_TAG):
        return ""
    target = node.value if isinstance(node, yaml.ScalarNode) else ""
    return f"{node.tag} {target}"[:_LONGEST_VALUE].strip()


def items(node: yaml.Node | None) -> list[yaml.Node]:
    """Return the members of a list. As in Home Assistant, one may stand for a list."""
    if node is None or is_empty(node):
        return []
    is_list = isinstance(node, yaml.SequenceNode) and not own_tag(node)
    return node.value if is_list else [node]


def as_typed(node: yaml.Node) -> str:
    """Return a plain value as it was typed, where YAML would make `Off` a boolean."""
    is_plain = isinstance(node, yaml.ScalarNode) and not own_tag(node)
    if not is_plain or len(node.value) > _LONGEST_VALUE:
        return ""
    # Automations compare these words, however an editor has stored their accents.
    return normalize("NFC", node.value.strip())


def scalar(node: yaml.Node) -> Any:
    """Return a plain value by the rules of YAML 1.1, or None if it is not one."""
    if isinstance(node, yaml.ScalarNode) and len(node.value) <= _LONGEST_VALUE:
        # A malformed `!!bool`, `!!int` or `!!timestamp` raises any of these.
        with suppress(yaml.YAMLError, ValueError, LookupError, AttributeError):
            return SafeConstructor().construct_object(node, deep=True)
    return None


def number(node: yaml.Node) -> float | None:
    """Return a finite number, which may have been quoted."""
    value = scalar(node)
    with suppress(TypeError, ValueError):
        if isinstance(value, str) and value.strip().lower().startswith("0x"):
            value = int(value, 16)
        if math.isfinite(finite := float(value)):
            return finite
    return None


def word(text: str) -> yaml.Node:
    """Return a node that the text does not have."""
    return yaml.ScalarNode(f"{_STANDARD_TAG}str", text)


def mapping(values: Mapping[str, yaml.Node]) -> yaml.Node:
    """Return a mapping that the text does not have, of values that it has."""
    pairs = [
        (yaml.ScalarNode(f"{_STANDARD_TAG}str", key, value.start_mark), value)
        for key, value in values.items()
    ]
    return yaml.MappingNode(f"{_STANDARD_TAG}map", pairs)
