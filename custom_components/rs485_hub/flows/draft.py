"""A listed device that is not saved yet: its settings, and its trial."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

from homeassistant.const import CONF_MODEL, CONF_TIMEOUT, UnitOfTime
import voluptuous as vol

from .. import fields
from ..bus.link import ADDRESSES, Link, Place
from ..bus.protocol import MAX_REGISTERS
from ..bus.settings import BAUDRATES, DEFAULT_SETTINGS
from ..bus.sweep import scan_client
from ..catalog import recognise
from ..config import client_of, place_config, place_of
from ..const import CONF_BAUDRATE, CONF_LEARNT, CONF_PAUSE
from ..errors import invalid
from ..register_list import (
    CONF_ALLOW_GAPS,
    CONF_READ_LIMIT,
    CONF_YAML_HUB,
    CONF_YAML_SLAVE,
    NAME,
    TIMEOUT,
    model_of,
)
from ..register_list.guesses import guess
from ..register_list.listing import Listed
from ..register_list.trial import Outcome, require_harmless, try_out
from .list_text import ListText
from .places import address_field, place_values, settings_fields
from .trial_page import TrialPage

# Files often allow 5 or 10 s, for which the whole line would wait at every try.
_LONGEST_SUGGESTED_TIMEOUT = 2.0
_TIMEOUTS = (20, 10_000)
_LONGEST_PAUSE = 2000


@dataclass
class Draft:
    """One device of a text."""

    listed: Listed
    title: str
    config: dict[str, Any]

    @classmethod
    def new(cls, listed: Listed, text: ListText, title: str) -> Self:
        """Start from what the text suggests."""
        hints = listed.connection
        timeout = min(hints.timeout_seconds or TIMEOUT, _LONGEST_SUGGESTED_TIMEOUT)
        place = Place(listed.address or 1, hints.settings or DEFAULT_SETTINGS)
        config = {
            CONF_MODEL: NAME,
            **place_config(place),
            **text.config,
            CONF_YAML_HUB: listed.hub,
            CONF_YAML_SLAVE: listed.slave,
            CONF_READ_LIMIT: MAX_REGISTERS,
            CONF_ALLOW_GAPS: False,
            CONF_TIMEOUT: max(round(1000 * max(timeout, 0)), _TIMEOUTS[0]),
            CONF_PAUSE: round(min(max(hints.pause_milliseconds, 0), _LONGEST_PAUSE)),
        }
        return cls(listed, title, config)

    @classmethod
    def edited(cls, stored: Mapping[str, Any], text: ListText, title: str) -> Self:
        """Start from a device's options, which follow a change of its `slave`."""
        listed = text.listing.find(stored[CONF_YAML_HUB], stored[CONF_YAML_SLAVE])
        config = {
            **stored,
            **text.config,
            CONF_YAML_HUB: listed.hub,
            CONF_YAML_SLAVE: listed.slave,
        }
        if listed.address and listed.slave != stored[CONF_YAML_SLAVE]:
            config |= place_config(Place(listed.address, place_of(stored).settings))
        return cls(listed, title, config)

    def inherit(self, before: Draft, text: ListText) -> None:
        """Keep what the user had set for this device before editing the text."""
        old, new = before.listed, self.listed
        if (old.hub, old.slave, old.connection) == (new.hub, new.slave, new.connection):
            self.title = before.title
            self.config = before.config | text.config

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
            CONF_PAUSE: fields.number(0, _LONGEST_PAUSE, UnitOfTime.MILLISECONDS),
        }
        values = {CONF_PAUSE: 0} | self.config | place_values(place_of(self.config))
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
            CONF_PAUSE: int(user_input[CONF_PAUSE]),
        }
        self.require_values_fit()

    def require_values_fit(self) -> None:
        """Raise if a value is longer than the limit per read."""
        points = self.listed.points_and_parts()
        size = max((span.size for point in points for span in point.reads), default=0)
        if size > self.config[CONF_READ_LIMIT]:
            raise invalid("read_limit_too_low", size=size)

    async def async_try(
        self, link: Link, on_progress: Callable[[float], None]
    ) -> TrialPage:
        """Read every entity once, and guess at what was meant where that is refused."""
        model = model_of(self.listed, self.config)
        if found := await recognise(scan_client(link, place_of(self.config))):
            require_harmless(self.listed, model, found.model)
        client = client_of(link, model, self.config | {CONF_LEARNT: {}})
        rows = await try_out(client, model, on_progress)
        # What the guesses would teach does not apply to the list.
        learnt = client.manners.dump()
        refused = [row.spans[0] for row in rows if row.outcome is Outcome.REFUSED]
        guard = found.model if found else model
        return TrialPage(rows, await guess(client, refused, guard.may_read), learnt)


def new_drafts(
    text: ListText, titles: Iterable[str], answering: Sequence[Place]
) -> list[Draft]:
    """Return a text's devices, given the titles in use and what a scan has found."""
    devices = text.listing.devices
    names = [listed.connection.name or NAME for listed in devices]
    uses = Counter([*titles, *names])
    drafts = [
        Draft.new(listed, text, name if uses[name] == 1 else f"{name} {_label(listed)}")
        for listed, name in zip(devices, names, strict=True)
    ]
    # Where a device has answered counts for more than what the text says.
    for found, draft in product(reversed(answering), drafts):
        if len(drafts) == 1 or draft.listed.slave == found.address:
            draft.config |= place_config(found)
    return drafts


def _label(listed: Listed) -> str:
    return str(listed.slave).removeprefix("!secret ")
