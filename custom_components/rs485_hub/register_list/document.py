"""Pasted text as YAML nodes, which know their lines. No tag is ever resolved."""

import re

import yaml
from yaml.reader import Reader

from ..errors import invalid
from ..text import plain

MAX_BYTES = 2**20
# With every alias expanded. The longest list that we accept has about half as many.
_MAX_NODES = 200_000
_MAX_DEPTH = 32

# What editors, web pages and forums add to a text. No line may be lost here.
_LINE_END = re.compile(r"\r\n?")
_INVISIBLE = re.compile(r"[\ufeff\u200b\u2060]|^```.*", re.MULTILINE)
_ODD_SPACE = re.compile(r"[\u00a0\u2000-\u200a\u202f\u3000]")
_ITEM_WITH_KEY = re.compile(r"( *- +)\w+:")

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def load(text: str) -> list[yaml.Node]:
    """Return the root of each document in a text, or raise a translated error."""
    if len(text.encode(errors="replace")) > MAX_BYTES:
        raise invalid("yaml_too_large")
    text = _ODD_SPACE.sub(" ", _INVISIBLE.sub("", _LINE_END.sub("\n", text)))
    if stray := Reader.NON_PRINTABLE.search(text):
        raise invalid("yaml_character", line=text.count("\n", 0, stray.start()) + 1)
    try:
        _check_size(text)
        return list(yaml.compose_all(text, _LOADER))
    except yaml.MarkedYAMLError as err:
        # The parser's own error may quote the text, which must stay out of logs.
        raise _explained(err, text.split("\n")) from None


def line_of(part: yaml.Node | yaml.Event) -> int:
    """Return the number of the line on which something starts."""
    return part.start_mark.line + 1 if part.start_mark else 1


def _check_size(text: str) -> None:
    """Reject a text that is too large or deep, before it is built recursively."""
    nodes = 0
    sizes: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, nodes))
            # An alias inside its own anchor expands for ever.
            sizes[event.anchor] = _MAX_NODES
            nodes += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, nodes_before = open_collections.pop()
            sizes[anchor] = nodes - nodes_before
        elif isinstance(event, yaml.AliasEvent):
            nodes += sizes.get(event.anchor, 1)
        else:
            nodes += 1
        if nodes > _MAX_NODES or len(open_collections) > _MAX_DEPTH:
            raise invalid("yaml_runaway", line=line_of(event))


def _explained(err: yaml.MarkedYAMLError, lines: list[str]) -> Exception:
    cause = plain(f"{err.problem} {err.context or ''}")
    index = min(err.problem_mark.line if err.problem_mark else 0, len(lines) - 1)
    if err.context_mark and isinstance(err, yaml.scanner.ScannerError):
        # An open quote or a missing colon is only noticed further down.
        if "tab" not in cause:
            index = err.context_mark.line
    elif "expected" in cause:
        index = _misplaced_item(lines, index)
    if "\t" in lines[index].removesuffix(lines[index].lstrip()):
        return invalid("yaml_tab", line=index + 1)
    return invalid("yaml_broken", line=index + 1, cause=cause)


def _misplaced_item(lines: list[str], index: int) -> int:
    """Find a dash that stands right above its entry's keys, not left of them."""
    for above in reversed(range(index)):
        if (content := lines[above].lstrip()) and not content.startswith("#"):
            item = _ITEM_WITH_KEY.match(lines[above])
            own = lines[index].lstrip()
            indent = len(lines[index]) - len(own)
            misplaced = item and indent < len(item[1]) and not own.startswith("-")
            return above if misplaced else index
    return index
