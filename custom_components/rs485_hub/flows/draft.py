"""A listed device that is not saved yet: its settings, and its trial's table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from homeassistant.const import CONF_MODEL, CONF_TIMEOUT, UnitOfTime
import voluptuous as vol

from .. import fields
from ..bus.link import ADDRESSES, Link, Place
from ..bus.protocol import MAX_REGISTERS
from ..bus.settings import BAUDRATES, DEFAULT_SETTINGS
from ..config import place_config, place_of
from ..const import CONF_BAUDRATE, CONF_PAUSE
from ..errors import invalid
from ..register_list import (
    CONF_ALLOW_GAPS,
    CONF_READ_LIMIT,
    CONF_YAML,
    CONF_YAML_HUB,
    CONF_YAML_SLAVE,
    NAME,
    TIMEOUT,
)
from ..register_list.listing import Listed, Listing, summary
from ..register_list.trial import Outcome, Row
from ..text import plain
from .places import address_field, place_values, settings_fields

# Files often allow 5 or 10 s, for which the whole line would wait at every try.
_LONGEST_SUGGESTED_TIMEOUT = 2.0
_TIMEOUTS = (20, 10_000)
_LONGEST_PAUSE = 2000
_LONGEST_CELL = 80


@dataclass
class Draft:
    """One device of a text."""

    listed: Listed
    title: str
    config: dict[str, Any]

    @classmethod
    def new(cls, listed: Listed, text: str, title: str) -> Self:
        """Start from what the text suggests."""
        hints = listed.connection
        timeout = min(hints.timeout_seconds or TIMEOUT, _LONGEST_SUGGESTED_TIMEOUT)
        # Slave 0 is a broadcast on a line, though TCP devices answer to it.
        place = Place(listed.slave or 1, hints.settings or DEFAULT_SETTINGS)
        config = {
            CONF_MODEL: NAME,
            **place_config(place),
            CONF_YAML: text,
            CONF_YAML_HUB: listed.hub,
            CONF_YAML_SLAVE: listed.slave,
            CONF_READ_LIMIT: MAX_REGISTERS,
            CONF_ALLOW_GAPS: False,
            CONF_TIMEOUT: max(round(1000 * max(timeout, 0)), _TIMEOUTS[0]),
            CONF_PAUSE: round(min(max(hints.pause_milliseconds, 0), _LONGEST_PAUSE)),
        }
        return cls(listed, title, config)

    def inherit(self, before: Draft) -> None:
        """Keep what the user had set for this device before editing the text."""
        old, new = before.listed, self.listed
        if (old.hub, old.slave, old.connection) == (new.hub, new.slave, new.connection):
            self.title = before.title
            self.config = before.config | {CONF_YAML: self.config[CONF_YAML]}

    def fields(self, link: Link) -> dict[vol.Marker, Any]:
        """Return the fields of the settings, which default to the present ones."""
        selectors = address_field(ADDRESSES)
        if not link.fixed_settings:
            own = self.config[CONF_BAUDRATE]
            selectors |= settings_fields(sorted({*BAUDRATES, own}))
        selectors |= {
            CONF_READ_LIMIT: fields.number(1, MAX_REGISTERS),
            CONF_ALLOW_GAPS: bool,
            CONF_TIMEOUT: fields.number(*_TIMEOUTS, UnitOfTime.MILLISECONDS),
        }
        values = self.config | place_values(place_of(self.config))
        return {
            vol.Required(str(key), default=values[str(key)]): selector
            for key, selector in selectors.items()
        }

    def take(self, user_input: Mapping[str, Any]) -> None:
        """Take over those fields, and raise if a value would not fit in one read."""
        self.config |= {
            **place_config(place_of({**self.config, **user_input})),
            CONF_READ_LIMIT: int(user_input[CONF_READ_LIMIT]),
            CONF_ALLOW_GAPS: user_input[CONF_ALLOW_GAPS],
            CONF_TIMEOUT: int(user_input[CONF_TIMEOUT]),
        }
        points = self.listed.points.values()
        size = max((span.size for point in points for span in point.reads), default=0)
        if size > self.config[CONF_READ_LIMIT]:
            raise invalid("read_limit_too_low", size=size)


def table_rows(rows: Sequence[Row], words: Mapping[str, str]) -> str:
    """Return the body of a Markdown table, given the words for the outcomes."""
    return "\n".join(
        f"| {_cell(row.point.name)} | {', '.join(map(str, row.point.reads))} "
        f"| {_result(row, words)} |"
        for row in rows
    )


def learnt_list(learnt: Mapping[str, Any], words: Mapping[str, str]) -> str:
    """Return what the trial has learnt of the device's timeout and limit."""
    items = [
        f"- {words['learnt_limit']}: {size}" for size, *_ in learnt.get("limits", ())
    ]
    if timeout := learnt.get("timeout"):
        items.append(f"- {words['learnt_timeout']}: {round(1000 * timeout)} ms")
    return "\n".join(items)


def remark_list(listing: Listing, words: Mapping[str, str]) -> str:
    """Return the parts of a text that take no effect, if it has any."""
    remarks = listing.remarks
    kinds = {
        "unsupported": remarks.unsupported,
        "repeated": remarks.repeated,
        "unfit": remarks.unfit,
    }
    items = [
        f"- {words[kind]}: {summary(parts)}" for kind, parts in kinds.items() if parts
    ]
    return "\n".join([words["remarks"], "", *items]) if items else ""


def _result(row: Row, words: Mapping[str, str]) -> str:
    if row.outcome is Outcome.REFUSED:
        return f"**{words[row.outcome]} {row.value}**"
    if row.outcome is Outcome.DAMAGED:
        return f"**{words[row.value]}**"
    if row.outcome is not Outcome.READ:
        return f"*{words[row.outcome]}*"
    if isinstance(row.value, bool):
        return words["on" if row.value else "off"]
    unit = getattr(row.point, "native_unit_of_measurement", None)
    return _cell(f"{row.value} {unit or ''}")


def _cell(content: object) -> str:
    text = "".join(c if c.isprintable() else " " for c in str(content))
    cut = "\N{HORIZONTAL ELLIPSIS}" if len(text) > _LONGEST_CELL else ""
    return plain(text[:_LONGEST_CELL]) + cut
