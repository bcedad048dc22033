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

from ..bus.errors import Fault, LinkDownError
from ..bus.link import ADDRESSES, Link, Place
from ..bus.settings import DEFAULT_SETTINGS
from ..bus.sweep import Probe, Sweep
from ..hub.discovery import Findings, Scan, scan_seconds
from ..hub.preview import Found
from ..hub.scan_plan import likeliest_first, plan_sweeps
from .base import Steps
from .forms import Input, async_ask
from .line import NewDevice
from .paragraphs import paragraphs
from .places import parse_addresses
from .questions import async_ask_owner

CONF_ADDRESSES = "addresses"
CONF_SCAN_REST = "scan_rest"
CONF_THOROUGH = "thorough"
CONF_UNKNOWN = "unknown"

_NOTES = (Fault.CHECKSUM, Fault.LENGTH, Fault.ADDRESS, "postponed", "settings_ignored")

ADDRESSES_FIELD: dict[vol.Marker, Any] = {vol.Optional(CONF_ADDRESSES): TextSelector()}
SCAN_FIELDS = ADDRESSES_FIELD | {vol.Optional(CONF_THOROUGH, default=False): bool}


class ScanSteps[ResultT: FlowResult[Any, Any]](Steps[ResultT]):
    """Options, progress, and the list of what was found."""

    _addresses: Sequence[int] = ()
    _thorough = False
    _findings: Findings
    # The texts of the progress page.
    _so_far: dict[str, str]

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
        self._findings = Findings()
        self._so_far = self._describe(
            scan_seconds(self.line.link, self._sweeps(self._addresses or ADDRESSES))
        )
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
        seconds = scan_seconds(
            self.line.link, self._sweeps(self._addresses or ADDRESSES)
        )
        minutes = math.ceil(seconds / self.line.spare_share / 60)
        return self.async_show_form(
            step_id="thorough", description_placeholders={"minutes": str(minutes)}
        )

    async def async_step_scanning(self, user_input: Input = None) -> ResultT:
        """Scan, and show what has been found so far."""
        return self.show_work("scanning", self._async_scan, **self._so_far)

    def _describe(self, seconds: float) -> dict[str, str]:
        findings = self._findings
        found = [*map(_with_values, findings.recognised), *map(str, findings.unknown)]
        return {
            "duration": _duration(seconds / self.line.spare_share),
            "found": "\n\n".join(found),
        }

    async def async_step_scan_rest(self, user_input: Input = None) -> ResultT:
        """Scan the addresses that were left out behind a slow gateway."""
        self._so_far = self._describe(self._findings.postponed_seconds)
        return await self.async_step_scanning()

    async def _async_scan(self) -> str:
        try:
            await self._async_find()
        except LinkDownError:
            return "interrupted"
        findings = self._findings
        if findings.answering:
            return "confirm"
        if findings.noisy:
            return "noisy"
        if findings.garbled:
            return "clash"
        return "faulty" if findings.faulty else "empty"

    async def _async_find(self) -> None:
        addresses = self._addresses or ADDRESSES
        if not await self.line.find_protocol(
            likeliest_first(addresses), self.report_progress
        ):
            return
        async with self.line.opened() as link:
            if postponed := self._findings.postponed:
                await self._async_run(link, postponed)
                return
            if not self._addresses and link.likely_addresses:
                await self._async_run(
                    link,
                    [Sweep(DEFAULT_SETTINGS, [*map(Probe, link.likely_addresses)])],
                )
            if not self._findings.answering:
                await self._async_run(link, self._sweeps(addresses))

    async def _async_run(self, link: Link, sweeps: Sequence[Sweep]) -> None:
        findings = self._findings

        def on_progress(progress: float) -> None:
            self.report_progress(progress)
            # A gateway shows how slow it is only during the scan.
            is_slow = link.silence_seconds(0) > link.allowance
            seconds = scan_seconds(link, sweeps) if is_slow else scan.seconds
            if (so_far := self._describe(seconds)) != self._so_far:
                self._so_far = so_far
                self.async_notify_flow_changed()

        scan = Scan(link, self.line.taken(), findings, on_progress)
        await scan.run(sweeps)
        if findings.settings_ignored:
            self.line.fix_settings()

    async def async_step_confirm(self, user_input: Input = None) -> ResultT:
        """List what was found, with the recognised devices ticked."""
        findings = self._findings
        found = {_label(one): one for one in findings.recognised}
        unknown = {str(place): place for place in findings.unknown}
        if user_input is not None:
            if user_input.get(CONF_SCAN_REST):
                return await self.async_step_scan_rest()
            chosen = [found[label] for label in user_input.get(CONF_DEVICES, ())]
            places = [unknown[label] for label in user_input.get(CONF_UNKNOWN, ())]
            return await async_ask_owner(
                self,
                chosen,
                lambda done: self.async_add_found(self.line.name_devices(done), places),
            )

        schema: dict[vol.Marker, Any] = {}
        if found:
            labels = {value: _with_values(one) for value, one in found.items()}
            schema[vol.Optional(CONF_DEVICES, default=list(found))] = _ticks(labels)
        if unknown:
            schema[vol.Optional(CONF_UNKNOWN, default=[])] = _ticks(
                {p: p for p in unknown}
            )
        errors = {}
        if findings.garbled or findings.noisy:
            errors["base"] = "line_noisy" if findings.noisy else "address_clash"
        if findings.postponed:
            schema[vol.Optional(CONF_SCAN_REST, default=False)] = bool
        return self.async_show_form(
            step_id="confirm",
            data_schema=vol.Schema(schema),
            errors=errors,
            description_placeholders=self._details(),
        )

    def _details(self) -> dict[str, str]:
        findings = self._findings
        duration = _duration(findings.postponed_seconds)
        shown: dict[str, str] = {
            fault: _listed([p for p, own in findings.faulty.items() if own is fault])
            for fault in findings.faulty.values()
        }
        if findings.postponed:
            shown["postponed"] = duration
        if findings.settings_ignored:
            shown["settings_ignored"] = ""
        return {
            "garbled": _listed(findings.garbled),
            "duration": duration,
            **paragraphs(_NOTES, shown),
        }

    async def _show_nothing_found(self, step_id: str) -> ResultT:
        rest = ["scan_rest"] if self._findings.postponed else []
        return self.async_show_menu(
            step_id=step_id,
            menu_options=[*rest, "scan", "finish"],
            description_placeholders=self._details(),
        )

    async def async_step_empty(self, user_input: Input = None) -> ResultT:
        """Say what to check when nothing answers."""
        return await self._show_nothing_found("empty")

    async def async_step_clash(self, user_input: Input = None) -> ResultT:
        """Say that devices probably share an address."""
        return await self._show_nothing_found("clash")

    async def async_step_faulty(self, user_input: Input = None) -> ResultT:
        """Say what is wrong with the replies that came."""
        return await self._show_nothing_found("faulty")

    async def async_step_noisy(self, user_input: Input = None) -> ResultT:
        """Say that the line carries noise."""
        return await self._show_nothing_found("noisy")

    async def async_step_interrupted(self, user_input: Input = None) -> ResultT:
        """Say that the port was lost during the scan."""
        return await self._show_nothing_found("interrupted")

    async def async_step_finish(self, user_input: Input = None) -> ResultT:
        """Go on without devices."""
        return await self.async_add([])


def _ticks(labels: Mapping[str, str]) -> SelectSelector:
    options = [SelectOptionDict(value=v, label=label) for v, label in labels.items()]
    return SelectSelector(
        SelectSelectorConfig(
            options=options, multiple=True, mode=SelectSelectorMode.LIST
        )
    )


def _listed(places: Iterable[Place]) -> str:
    return ", ".join(map(str, places))


def _label(found: Found) -> str:
    return f"{found.device.name} @ {found.device.place}"


def _with_values(found: Found) -> str:
    return ": ".join(filter(None, (_label(found), found.values)))


def _duration(seconds: float) -> str:
    """Return a form such as "0:45", rounded up to five seconds."""
    return "{}:{:02}".format(*divmod(5 * math.ceil(seconds / 5), 60))
