"""The words that an entry's `options` give to a register's codes."""

from collections.abc import Mapping

from ..bus.registers import Image, Span
from . import nodes
from .faults import Problem
from .section import Section
from .values import Codec


def options(entry: Section, codec: Codec) -> Mapping[int, str]:
    """Return the words by their codes."""
    entry.require("options")
    if (node := entry.node("options")) is None:
        return {}
    entry.exclude("options", "scale", "offset")
    if not codec.is_integer:
        entry.conflict("options", "data_type")
        return {}
    pairs = node.value if nodes.is_mapping(node) else []
    words = {
        entry.whole_in("options", code, codec.counts): nodes.as_typed(word)
        for code, word in pairs
    }
    if not words or len(words) < len(pairs) or not all(words.values()):
        entry.note(Problem.OPTIONS, "options")
    return entry.keep("options", words)


def option_of(
    words: Mapping[int, str], codec: Codec, span: Span, image: Image
) -> str | None:
    """Return the word for what a span holds, or None if its code has none."""
    (code,) = codec.unpack(image.to_bytes(span))
    return words.get(code)
