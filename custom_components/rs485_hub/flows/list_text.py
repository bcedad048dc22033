"""The text of a register list in a dialog: its box, its kind and its faults."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, override

from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import TemplateSelector
import voluptuous as vol

from .. import fields
from ..register_list import CONF_YAML, CONF_YAML_KIND, CONF_YAML_LEFT_OUT
from ..register_list.faults import EntryFault, Problem
from ..register_list.kinds import KINDS
from ..register_list.listing import Listing, parse
from ..text import plain
from .paragraphs import bullets, first, paragraphs

CONF_LEAVE_OUT = "leave_out"

_MOST_FAULTS_OF_A_KIND = 500
_LONGEST_KEY = 60
_EXAMPLE = """\
sensors:
  - name: Voltage
    slave: 1
    address: 0
    input_type: holding
    data_type: uint16
    scale: 0.1
    precision: 1
    unit_of_measurement: V"""


class _Editor(TemplateSelector):
    """The one box with line numbers that returns text, less its handling of Jinja."""

    @override
    def serialize(self) -> dict[str, Any]:
        return {"selector": {self.selector_type: {"preview": False}}}

    @override
    def __call__(self, data: Any) -> str:
        # An empty box shows its field's default in grey, and then submits as that.
        return "" if data is _EXAMPLE else str(vol.Schema(str)(data))


class ListText:
    """A text, and what the user has said about it so far."""

    listing: Listing

    def __init__(self, stored: Mapping[str, Any]) -> None:
        """Start from a device's options, or from none."""
        self.text: str = stored.get(CONF_YAML, "")
        self.kind: str | None = stored.get(CONF_YAML_KIND)
        self._shown_faults: set[tuple[Problem, str, str]] = set()

    async def async_parse(self, hass: HomeAssistant) -> None:
        """Read the text, or raise a translated error."""
        self.listing = await hass.async_add_executor_job(parse, self.text, self.kind)

    @property
    def config(self) -> dict[str, Any]:
        """What each of its devices stores."""
        lines = sorted({fault.line for fault in self.listing.faults})
        kind = {CONF_YAML_KIND: self.kind} if self.kind else {}
        return {CONF_YAML: self.text, CONF_YAML_LEFT_OUT: lines, **kind}

    def field(self) -> dict[vol.Marker, Any]:
        """Return the box, with the text in it."""
        shown = {"suggested_value": self.text}
        return {vol.Optional(CONF_YAML, default=_EXAMPLE, description=shown): _Editor()}

    def kind_schema(self) -> vol.Schema:
        """Return the choice of a heading for the entries that have none."""
        field = vol.Required(CONF_YAML_KIND, default=self.kind or self.listing.unheaded)
        return vol.Schema({field: fields.choice(KINDS, "list_kind")})

    def faults_schema(self) -> vol.Schema:
        """Return the box and, if any entry is sound, the offer to go on with those."""
        offer = {vol.Required(CONF_LEAVE_OUT, default=False): bool}
        return vol.Schema((offer if self.listing.devices else {}) | self.field())

    def is_usable(self, *, leave_out: bool) -> bool:
        """Tell whether it has no faults but those that were seen and are left out."""
        accepted = self._shown_faults if leave_out else set()
        return bool(self.listing.devices) and self._faults() <= accepted

    def _faults(self) -> set[tuple[Problem, str, str]]:
        # Not by their numbers, which change as other lines are mended.
        quote = self.listing.lines.quote
        return {(f.problem, f.key, quote(f.line)) for f in self.listing.faults}

    def show_faults(self) -> dict[str, str]:
        """Return the placeholders that list the faults, which now count as seen."""
        self._shown_faults = self._faults()
        texts: dict[str, list[str]] = defaultdict(list)
        for fault in self.listing.faults:
            texts[fault.problem].append(self._describe(fault))
        return paragraphs(
            Problem,
            {
                problem: bullets(first(_MOST_FAULTS_OF_A_KIND, own))
                for problem, own in texts.items()
            },
        )

    def _describe(self, fault: EntryFault) -> str:
        quote = self.listing.lines.quote(fault.line).replace("`", "'")
        joint = " ↔ " if fault.problem is Problem.CONFLICT else ": "
        about = joint.join(filter(None, (fault.key[:_LONGEST_KEY], fault.detail)))
        return f"**{fault.line}** `{quote}`" + (f" → {plain(about)}" if about else "")
