"""What the page of a trial read shows: data and symbols, which its text explains."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
import math
from typing import Any

from ..bus.errors import Fault
from ..bus.registers import BIT_SPACES
from ..register_list.faults import Remark, Remarks
from ..register_list.guesses import Guess, Mistake
from ..register_list.listing import Listing
from ..register_list.trial import Outcome, Row
from ..text import plain
from .paragraphs import bullets, first, paragraphs

_ROWS_A_PAGE = 200
_LONGEST_CELL, _MOST_WORDS = 80, 8
_MOST_NAMES, _MOST_LINES, _LONGEST_NAME = 60, 3, 60

_SYMBOLS = {
    Outcome.SILENT: "∅",
    Outcome.NOT_TRIED: "…",
    Outcome.TOO_LONG: "↔",
    Outcome.UNKNOWN: "?",
    Outcome.ASSUMED: "✎",
}
_DAMAGES = (Fault.CHECKSUM, Fault.LENGTH, Fault.ADDRESS, Fault.CLASH, Fault.NOISE)
_EXCEPTIONS = {
    1: "illegal_function",
    2: "illegal_address",
    3: "illegal_value",
    4: "device_failure",
    5: "busy",
    6: "busy",
}
_TOPICS = (
    *(*_EXCEPTIONS.values(), "other_exception", *_DAMAGES, *_SYMBOLS, "flags"),
    *(*Mistake, "limit", "timeout", "left_out"),
    *(reason.name for reason in fields(Remarks)),
)


@dataclass
class TrialPage:
    """The results of one trial, in pages."""

    rows: Sequence[Row]
    guesses: Sequence[Guess]
    learnt: Mapping[str, Any]
    turned: int = 0

    @property
    def _pages(self) -> int:
        return math.ceil(len(self.rows) / _ROWS_A_PAGE)

    def menu(self) -> list[str]:
        """Return the next steps, the likeliest first."""
        outcomes = {row.outcome for row in self.rows} - {Outcome.ASSUMED}
        more = ["yaml_more"] if self._pages > 1 else []
        if outcomes and Outcome.READ not in outcomes:
            return ["yaml", "yaml_device", *more, "yaml_keep"]
        return ["yaml_keep", *more, "yaml_device", "yaml"]

    def placeholders(self, listing: Listing) -> dict[str, str]:
        """Return the table, and the paragraphs that apply."""
        page = self.turned % self._pages
        rows = self.rows[page * _ROWS_A_PAGE :][:_ROWS_A_PAGE]
        shown = dict.fromkeys(filter(None, map(_topic, rows)), "") | self._advice()
        shown |= {
            reason: _summary(remarks)
            for reason, remarks in vars(listing.remarks).items()
            if remarks
        }
        if lines := sorted({fault.line for fault in listing.faults}):
            shown["left_out"] = ", ".join(first(_MOST_NAMES, list(map(str, lines))))
        return {
            "rows": "\n".join(map(_table_row, rows)),
            "page": f"{page + 1} / {self._pages}" if self._pages > 1 else "",
            **paragraphs(_TOPICS, shown),
        }

    def _advice(self) -> dict[str, str]:
        moves: dict[str, list[str]] = defaultdict(list)
        for mistake, refused, served in self.guesses:
            keys = f"input_type: {served.space}`, `address: {served.start}"
            moves[mistake].append(f"{refused} → `{keys}`")
        advice = {mistake: bullets(own) for mistake, own in moves.items()}
        if limits := self.learnt.get("limits"):
            advice["limit"] = ", ".join(str(size) for size, *_ in limits)
        if timeout := self.learnt.get("timeout"):
            advice["timeout"] = str(round(1000 * timeout))
        return advice


def _topic(row: Row) -> str | None:
    """Return the paragraph that explains a row's result."""
    if row.outcome is Outcome.REFUSED:
        return _EXCEPTIONS.get(row.value, "other_exception")
    if row.outcome is Outcome.DAMAGED:
        return str(row.value)
    if row.outcome is Outcome.READ:
        return "flags" if isinstance(row.value, bool) else None
    return row.outcome


def _table_row(row: Row) -> str:
    are_bits = all(span.space in BIT_SPACES for span in row.spans)
    words = [f"{word}" if are_bits else f"{word:04X}" for word in row.words]
    raw = f"`{' '.join(first(_MOST_WORDS, words))}`" if words else ""
    spans = ", ".join(map(str, row.spans))
    return f"| {_cell(row.point.name)} | {spans} | {raw} | {_result(row)} |"


def _result(row: Row) -> str:
    if row.outcome is Outcome.REFUSED:
        return f"**✗ {row.value}**"
    if row.outcome is Outcome.DAMAGED:
        return "**⚠**"
    if row.outcome is not Outcome.READ:
        return _SYMBOLS[row.outcome]
    if isinstance(row.value, bool):
        return "●" if row.value else "○"
    unit = getattr(row.point, "native_unit_of_measurement", None)
    return _cell(f"{row.value} {unit or ''}")


def _cell(content: object) -> str:
    text = "".join(c if c.isprintable() else " " for c in str(content))
    return plain(text[:_LONGEST_CELL]) + "…" * (len(text) > _LONGEST_CELL)


def _summary(remarks: Iterable[Remark]) -> str:
    """Return remarks as a short line of Markdown, each name with its line numbers."""
    lines: dict[str, list[str]] = defaultdict(list)
    for name, line in sorted(set(remarks), key=lambda r: (r.line, r.name)):
        lines[name].append(str(line))
    names = [
        f"{plain(name[:_LONGEST_NAME])} ({', '.join(first(_MOST_LINES, numbers))})"
        for name, numbers in lines.items()
    ]
    return ", ".join(first(_MOST_NAMES, names))
