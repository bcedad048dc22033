"""Pasted text as YAML nodes, which know their lines."""

import re
from typing import NamedTuple

import yaml
from yaml.reader import Reader

from ..errors import invalid
from .nodes import line_of

MAX_BYTES = 2**20
# With every alias expanded. The longest list that we accept has about half as many.
_MAX_NODES = 200_000
_MAX_DEPTH = 32
_LONGEST_QUOTE = 100

# What editors, web pages and forums add to a text. No line may be lost here.
_LINE_END = re.compile(r"\r\n?")
_INVISIBLE = re.compile(r"[\ufeff\u200b\u2060]|^```.*", re.MULTILINE)
_ODD_SPACE = re.compile(r"[\u00a0\u2000-\u200a\u202f\u3000]")
# All that YAML counts lines by.
_LINE_BREAK = re.compile(r"[\n\x85\u2028\u2029]")
_ITEM_WITH_KEY = re.compile(r"( *- +)\w+:")

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Lines(NamedTuple):
    """The lines of a text, for quoting them."""

    texts: list[str]

    def quote(self, line: int) -> str:
        """Return a line without its indentation, cut short if it is long."""
        text = self.texts[min(line, len(self.texts)) - 1].strip()
        shown = "".join(c if c.isprintable() else "·" for c in text[:_LONGEST_QUOTE])
        return shown + "…" * (len(text) > _LONGEST_QUOTE)

    def at(self, line: int) -> dict[str, object]:
        """Return the placeholders of an error on a line."""
        return {"line": line, "quote": self.quote(line)}


def load(text: str) -> tuple[list[yaml.Node], Lines]:
    """Return the root of each document in a text, or raise a translated error."""
    if len(text.encode(errors="replace")) > MAX_BYTES:
        raise invalid("yaml_too_large")
    text = _ODD_SPACE.sub(" ", _INVISIBLE.sub("", _LINE_END.sub("\n", text)))
    lines = Lines(_LINE_BREAK.split(text))
    if stray := Reader.NON_PRINTABLE.search(text):
        line = len(_LINE_BREAK.findall(text, 0, stray.start())) + 1
        raise invalid("yaml_character", **lines.at(line))
    try:
        _check_events(text, lines)
        return list(yaml.compose_all(text, _LOADER)), lines
    except yaml.MarkedYAMLError as err:
        # The parser's own error may quote the text, which must stay out of logs.
        raise _explained(err, lines) from None


def _check_events(text: str, lines: Lines) -> None:
    """Reject a text that is too large or deep, or lacks an anchor, before building."""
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
            if event.anchor not in sizes:
                where = lines.at(line_of(event))
                raise invalid("yaml_alias", alias=event.anchor, **where)
            nodes += sizes[event.anchor]
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1
            nodes += 1
        if nodes > _MAX_NODES or len(open_collections) > _MAX_DEPTH:
            raise invalid("yaml_runaway", line=line_of(event))


def _explained(err: yaml.MarkedYAMLError, lines: Lines) -> Exception:
    cause, texts = f"{err.problem} {err.context or ''}".strip(), lines.texts
    index = min(err.problem_mark.line if err.problem_mark else 0, len(texts) - 1)
    if err.context_mark and isinstance(err, yaml.scanner.ScannerError):
        # An open quote or a missing colon is only noticed further down.
        if "tab" not in cause:
            index = err.context_mark.line
    elif "expected" in cause:
        index = _misplaced_item(texts, index)
    if "\t" in texts[index].removesuffix(texts[index].lstrip()):
        return invalid("yaml_tab", **lines.at(index + 1))
    return invalid("yaml_broken", **lines.at(index + 1))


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
