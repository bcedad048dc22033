"""The steps of a scan, for a new hub and for one that is running."""

import asyncio
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
import math
from typing import Any

from homeassistant.const import CONF_DEVICES, CONF_MODEL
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
from ..config import place_config
from ..hub.discovery import Findings, plan_sweeps, scan
from .forms import Input
from .line import NewDevice
from .places import parse_addresses
from .register_list import RegisterListSteps

CONF_ADDRESSES = "addresses"
CONF_THOROUGH = "thorough"
CONF_UNKNOWN = "unknown"

ADDRESSES_FIELD: dict[vol.Marker, Any] = {vol.Optional(CONF_ADDRESSES): TextSelector()}
SCAN_FIELDS = ADDRESSES_FIELD | {vol.Optional(CONF_THOROUGH, default=False): bool}


class ScanSteps[ResultT: FlowResult[Any, Any]](RegisterListSteps[ResultT]):
    """Options, progress, and the list of what was found."""

    _addresses: Sequence[int] = ()
    _thorough = False
    _findings: Findings
    _scan_task: asyncio.Task[Findings] | None = None

    def _new_devices(self, found: Sequence[Recognised]) -> list[NewDevice]:
        """Name devices after their model, and their address if that is not enough."""
        names = Counter([*self._titles(), *(model.name for model, _ in found)])
        return [
            NewDevice(
                model.name
                if names[model.name] == 1
                else f"{model.name} {place.address}",
                {CONF_MODEL: model.name, **place_config(place)},
            )
            for model, place in found
        ]

    def _sweeps(self, addresses: Sequence[int]) -> list[Sweep]:
        return plan_sweeps(
            addresses, fixed_settings=self._link.fixed_settings, thorough=self._thorough
        )

    def _take_scan_options(self, user_input: Mapping[str, Any]) -> None:
        self._addresses = parse_addresses(user_input.get(CONF_ADDRESSES, ""))
        self._thorough = user_input.get(CONF_THOROUGH, False)

    async def _async_begin_scan(self) -> ResultT:
        if self._thorough:
            return await self.async_step_thorough()
        return await self.async_step_scanning()

    async def async_step_scan(self, user_input: Input = None) -> ResultT:
        """Ask what to scan."""

        async def submit(user_input: dict[str, Any]) -> ResultT:
            self._take_scan_options(user_input)
            return await self._async_begin_scan()

        fields = ADDRESSES_FIELD if self._link.fixed_settings else SCAN_FIELDS
        return await self.async_ask("scan", vol.Schema(fields), user_input, submit)

    async def async_step_thorough(self, user_input: Input = None) -> ResultT:
        """Say how long a thorough scan takes, before it starts."""
        if user_input is not None:
            return await self.async_step_scanning()
        sweeps = self._sweeps(self._addresses or ADDRESSES)
        seconds = sum(sweep.seconds(self._link.allowance) for sweep in sweeps)
        return self.async_show_form(
            step_id="thorough",
            description_placeholders={"minutes": str(math.ceil(seconds / 60))},
        )

    async def async_step_scanning(self, user_input: Input = None) -> ResultT:
        """Scan. Closing the dialog cancels the task, and that frees the port."""
        if self._scan_task is None:
            self._scan_task = self._start_task(self._async_scan())
        if not self._scan_task.done():
            return self.async_show_progress(
                step_id="scanning",
                progress_action="scanning",
                progress_task=self._scan_task,
            )

        task, self._scan_task = self._scan_task, None
        try:
            self._findings = findings = task.result()
        except LinkDownError:
            return self.async_show_progress_done(next_step_id="interrupted")
        if findings.answering:
            outcome = "confirm"
        elif findings.noisy:
            outcome = "noisy"
        else:
            outcome = "clash" if findings.garbled else "empty"
        return self.async_show_progress_done(next_step_id=outcome)

    async def _async_scan(self) -> Findings:
        async with self._opened_link() as link:

            async def run(addresses: Sequence[int]) -> Findings:
                sweeps = self._sweeps(addresses)
                return await scan(link, sweeps, self._taken(), self._report_progress)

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
            return await self._async_add_with_lists(
                self._new_devices(chosen),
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
        return await self._async_add([])


def _ticks(labels: Iterable[str]) -> SelectSelector:
    options = [SelectOptionDict(value=label, label=label) for label in labels]
    return SelectSelector(
        SelectSelectorConfig(
            options=options, multiple=True, mode=SelectSelectorMode.LIST
        )
    )


def _listed(places: Iterable[Place]) -> str:
    return ", ".join(map(str, places))
