"""Escape users' text for places that render Markdown."""

import re

_MARKUP = re.compile(r"[\\`*_\[\]<>&#|~!{}:@]")


def plain(text: object) -> str:
    """Return text on one line, such that Markdown shows it as it is."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(str(text).split()))
