"""The steps of a scan, for a new hub and for one that is running."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
import math
from typing import Any

from homeassistant.const import CONF_DEVICES
from homeassistant.data_entry_flow import FlowResult
from homeassistant.helpers.selector import (
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    TextSelector,
)
import voluptuous as vol

from ..bus.errors import LinkDownError
from ..bus.link import ADDRESSES, Place
from ..bus.sweep import Sweep
from ..catalog import Recognised
from ..hub.discovery import Findings, likeliest_first, plan_sweeps, scan
from .base import Steps
from .forms import Input, async_ask
from .line import NewDevice
from .places import parse_addresses

CONF_ADDRESSES = "addresses"
CONF_THOROUGH = "thorough"
CONF_UNKNOWN = "unknown"

ADDRESSES_FIELD: dict[vol.Marker, Any] = {vol.Optional(CONF_ADDRESSES): TextSelector()}
SCAN_FIELDS = ADDRESSES_FIELD | {vol.Optional(CONF_THOROUGH, default=False): bool}


class ScanSteps[ResultT: FlowResult[Any, Any]](Steps[ResultT]):
    """Options, progress, and the list of what was found."""

    _addresses: Sequence[int] = ()
    _thorough = False
    _findings: Findings

    @abstractmethod
    async def async_add_found(
        self, devices: Sequence[NewDevice], unknown: Sequence[Place]
    ) -> ResultT:
        """Go on with the devices and the unknown places that the user has ticked."""

    def _sweeps(self, addresses: Sequence[int]) -> list[Sweep]:
        return plan_sweeps(
            addresses,
            fixed_settings=self.line.link.fixed_settings,
            thorough=self._thorough,
        )

    def take_scan_options(self, user_input: Mapping[str, Any]) -> None:
        """Note the fields of a form that say what to scan."""
        self._addresses = parse_addresses(user_input.get(CONF_ADDRESSES, ""))
        self._thorough = user_input.get(CONF_THOROUGH, False)

    async def async_begin_scan(self) -> ResultT:
        """Start scanning, or first say how long that takes."""
        if self._thorough:
            return await self.async_step_thorough()
        return await self.async_step_scanning()

    async def async_step_scan(self, user_input: Input = None) -> ResultT:
        """Ask what to scan."""

        async def submit(user_input: dict[str, Any]) -> ResultT:
            self.take_scan_options(user_input)
            return await self.async_begin_scan()

        fields = ADDRESSES_FIELD if self.line.link.fixed_settings else SCAN_FIELDS
        return await async_ask(self, "scan", vol.Schema(fields), user_input, submit)

    async def async_step_thorough(self, user_input: Input = None) -> ResultT:
        """Say how long a thorough scan takes, before it starts."""
        if user_input is not None:
            return await self.async_step_scanning()
        sweeps = self._sweeps(self._addresses or ADDRESSES)
        seconds = sum(sweep.seconds(self.line.link.allowance) for sweep in sweeps)
        return self.async_show_form(
            step_id="thorough",
            description_placeholders={"minutes": str(math.ceil(seconds / 60))},
        )

    async def async_step_scanning(self, user_input: Input = None) -> ResultT:
        """Scan."""
        return self.show_work("scanning", self._async_scan)

    async def _async_scan(self) -> str:
        try:
            self._findings = findings = await self._async_find()
        except LinkDownError:
            return "interrupted"
        if findings.answering:
            return "confirm"
        if findings.noisy:
            return "noisy"
        return "clash" if findings.garbled else "empty"

    async def _async_find(self) -> Findings:
        addresses = likeliest_first(self._addresses or ADDRESSES)
        if not await self.line.find_protocol(addresses, self.report_progress):
            return Findings()
        async with self.line.opened() as link:

            async def run(addresses: Sequence[int]) -> Findings:
                sweeps = self._sweeps(addresses)
                return await scan(link, sweeps, self.line.taken(), self.report_progress)

            if not self._addresses and link.likely_addresses:
                findings = await run(link.likely_addresses)
                if findings.answering:
                    return findings
            return await run(self._addresses or ADDRESSES)

    async def async_step_confirm(self, user_input: Input = None) -> ResultT:
        """List what was found, with the recognised devices ticked."""
        findings = self._findings
        found = {
            f"{model.name} @ {place}": Recognised(model, place)
            for model, place in findings.recognised
        }
        unknown = {str(place): place for place in findings.unknown}
        if user_input is not None:
            chosen = [found[label] for label in user_input.get(CONF_DEVICES, ())]
            return await self.async_add_found(
                self.line.name_devices(chosen),
                [unknown[label] for label in user_input.get(CONF_UNKNOWN, ())],
            )

        schema: dict[vol.Marker, Any] = {}
        if found:
            schema[vol.Optional(CONF_DEVICES, default=list(found))] = _ticks(found)
        if unknown:
            schema[vol.Optional(CONF_UNKNOWN, default=[])] = _ticks(unknown)
        errors = {}
        if findings.garbled or findings.noisy:
            errors["base"] = "line_noisy" if findings.noisy else "address_clash"
        return self.async_show_form(
            step_id="confirm",
            data_schema=vol.Schema(schema),
            errors=errors,
            description_placeholders={"garbled": _listed(findings.garbled)},
        )

    def _show_nothing_found(self, step_id: str, **placeholders: str) -> ResultT:
        return self.async_show_menu(
            step_id=step_id,
            menu_options=["scan", "finish"],
            description_placeholders=placeholders,
        )

    async def async_step_empty(self, user_input: Input = None) -> ResultT:
        """Say what to check when nothing answers."""
        return self._show_nothing_found("empty")

    async def async_step_clash(self, user_input: Input = None) -> ResultT:
        """Say that devices probably share an address."""
        return self._show_nothing_found(
            "clash", garbled=_listed(self._findings.garbled)
        )

    async def async_step_noisy(self, user_input: Input = None) -> ResultT:
        """Say that the line carries noise."""
        return self._show_nothing_found("noisy")

    async def async_step_interrupted(self, user_input: Input = None) -> ResultT:
        """Say that the port was lost during the scan."""
        return self._show_nothing_found("interrupted")

    async def async_step_finish(self, user_input: Input = None) -> ResultT:
        """Go on without devices."""
        return await self.async_add([])


def _ticks(labels: Iterable[str]) -> SelectSelector:
    options = [SelectOptionDict(value=label, label=label) for label in labels]
    return SelectSelector(
        SelectSelectorConfig(
            options=options, multiple=True, mode=SelectSelectorMode.LIST
        )
    )


def _listed(places: Iterable[Place]) -> str:
    return ", ".join(map(str, places))
