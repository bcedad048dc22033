"""Paragraphs of a step's text that are shown only when they apply.

A flow never learns the viewer's language, so every sentence stands in the step's
translation, as `{if_topic}The sentence. {topic}`. Where a topic does not apply, its
two placeholders make a Markdown comment of the paragraph.
"""

from collections.abc import Iterable, Mapping, Sequence


def paragraphs(topics: Iterable[str], shown: Mapping[str, str]) -> dict[str, str]:
    """Return the placeholders of all topics, given the data of those that apply."""
    placeholders = {}
    for topic in topics:
        placeholders[f"if_{topic}"] = "" if topic in shown else "<!--"
        placeholders[str(topic)] = shown.get(topic, "-->")
    return placeholders


def first(count: int, texts: Sequence[str]) -> list[str]:
    """Return the first texts, and how many more there are."""
    rest = [f"+{len(texts) - count}"] if len(texts) > count else []
    return [*texts[:count], *rest]


def bullets(texts: Iterable[str]) -> str:
    """Return a Markdown list that follows a sentence."""
    return "".join(f"\n- {text}" for text in texts)
