"""The flow of a device's subentry: add one, or change its settings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, override

from homeassistant.config_entries import (
    ConfigSubentryFlow,
    SubentryFlowResult,
    UnknownEntry,
    UnknownSubEntry,
)
from homeassistant.helpers.selector import (
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
)
import voluptuous as vol

from .. import register_list
from ..bus.link import Place
from ..config import place_of
from ..const import CONF_VIA
from ..models.form import Form
from ..text import plain
from .enrolment import EnrolSteps
from .forms import Input, add_form_step
from .line import NewDevice, RunningLine
from .manual import ManualSteps
from .register_list import RegisterListSteps
from .scanning import ScanSteps
from .settings import LocateForm, MoveForm, PollingForm


class DeviceFlow(
    ScanSteps[SubentryFlowResult],
    RegisterListSteps[SubentryFlowResult],
    ManualSteps,
    EnrolSteps,
    ConfigSubentryFlow,
):
    """The menus that lead to each group of steps."""

    line: RunningLine

    async def async_step_user(self, user_input: Input = None) -> SubentryFlowResult:
        """Ask how to add a device."""
        self.line = RunningLine(self._get_entry())
        options = ["scan", "manual", "yaml", "enrol"]
        if self._concentrators():
            options.append("behind")
        return self.async_show_menu(step_id="user", menu_options=options)

    def _concentrators(self) -> list[SelectOptionDict]:
        """Return the devices that have a line of their own behind them."""
        return [
            SelectOptionDict(value=device.id, label=device.name)
            for device in self.line.hub.devices.values()
            if device.driver.downstream
        ]

    async def async_step_behind(self, user_input: Input = None) -> SubentryFlowResult:
        """Ask which device the new one is behind."""
        if user_input is not None:
            self.line = replace(self.line, via=user_input[CONF_VIA])
            return await self.async_step_behind_menu()
        options = self._concentrators()
        field = vol.Required(CONF_VIA, default=options[0]["value"])
        selector = SelectSelector(SelectSelectorConfig(options=options))
        return self.async_show_form(
            step_id="behind", data_schema=vol.Schema({field: selector})
        )

    async def async_step_behind_menu(
        self, user_input: Input = None
    ) -> SubentryFlowResult:
        """Ask how to add it."""
        return self.async_show_menu(
            step_id="behind_menu", menu_options=["scan", "manual", "yaml"]
        )

    @override
    async def async_add_found(
        self, devices: Sequence[NewDevice], unknown: Sequence[Place]
    ) -> SubentryFlowResult:
        """Ask for the unknown devices' register lists, then add them all."""
        return await self.async_add_with_lists(devices, unknown)

    @override
    async def async_add(self, devices: Sequence[NewDevice]) -> SubentryFlowResult:
        """Add a subentry for each device."""
        if not (devices := self.line.still_free(devices)):
            return self.async_abort(reason="nothing_added")
        # A flow's result holds only one.
        *others, last = devices
        for device in others:
            self.line.add(device)
        return self.async_create_entry(title=last.title, data=last.config)

    async def async_step_reconfigure(
        self, user_input: Input = None
    ) -> SubentryFlowResult:
        """Offer the pages that every device has, and those of its model."""
        hub = RunningLine(self._get_entry()).hub
        device = await hub.async_device(self._reconfigure_subentry_id)
        if device is None:
            return self.async_abort(reason="device_not_running")
        self.line = RunningLine(hub.entry, device.subentry.via, edited=device.id)
        options = []
        forms: list[Form] = [PollingForm(device), *device.driver.forms()]
        # A list is moved along with its text, so that the trial read checks the place.
        if device.model.name == register_list.NAME:
            self.edit_list_of(device, self._store)
            options.append("yaml")
        else:
            forms.append(LocateForm(device))
        if mobility := device.model.mobility:
            forms.append(MoveForm(hub, device, mobility))
        for form in forms:
            if form.schema().schema:
                add_form_step(self, form, device.name, self._store)
                options.append(form.step_id)
        return self.async_show_menu(
            step_id="reconfigure",
            menu_options=options,
            description_placeholders={
                "name": plain(device.name),
                "place": str(device.client.place),
            },
        )

    def _store(self, changes: Mapping[str, Any]) -> SubentryFlowResult:
        try:
            entry, subentry = self._get_entry(), self._get_reconfigure_subentry()
        except UnknownEntry, UnknownSubEntry:
            return self.async_abort(reason="device_removed")
        self.hass.config_entries.async_update_subentry(
            entry, subentry, data={**subentry.data, **changes}
        )
        return self.async_abort(
            reason="reconfigure_successful",
            description_placeholders={"place": str(place_of(subentry.data))},
        )
