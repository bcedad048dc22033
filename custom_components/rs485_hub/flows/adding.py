"""Add devices to a hub that is running."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractAsyncContextManager, nullcontext
from types import MappingProxyType
from typing import Any, override

from homeassistant.config_entries import (
    ConfigEntryState,
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.const import CONF_MODEL
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers.selector import (
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
)
import voluptuous as vol

from .. import fields
from ..bus.link import Link, Place
from ..catalog import MODELS, Recognised
from ..config import place_of, places_taken
from ..const import CONF_VIA, SUBENTRY_DEVICE
from ..hub import Hub
from ..models.model import Model
from .forms import Input
from .line import NewDevice
from .places import address_field, place_values, require_free, settings_fields, verify
from .scanning import ScanSteps


class AddSteps(ScanSteps[SubentryFlowResult], ConfigSubentryFlow):
    """By a scan or by hand, on the line itself or behind one of its devices."""

    _via: str | None = None
    _model: Model

    @property
    def _hub(self) -> Hub:
        entry = self._get_entry()
        if entry.state is not ConfigEntryState.LOADED:
            raise AbortFlow("hub_not_loaded")
        hub: Hub = entry.runtime_data
        return hub

    @property
    @override
    def _link(self) -> Link:
        if (link := self._hub.link_via(self._via)) is None:
            raise AbortFlow("device_removed")
        return link

    @override
    def _opened_link(self) -> AbstractAsyncContextManager[Link]:
        return nullcontext(self._link)

    @override
    def _taken(self) -> Sequence[Place]:
        own_id = self._edited.id if self._edited else None
        return places_taken(self._get_entry(), self._via, own_id)

    @override
    def _titles(self) -> Iterable[str]:
        return (subentry.title for subentry in self._get_entry().subentries.values())

    def _relays(self) -> list[SelectOptionDict]:
        """Return the devices that have a line of their own behind them."""
        return [
            SelectOptionDict(value=device.id, label=device.name)
            for device in self._hub.devices.values()
            if device.driver.downstream
        ]

    async def async_step_user(self, user_input: Input = None) -> SubentryFlowResult:
        """Ask how to add a device."""
        options = ["scan", "manual", "yaml", "enrol"]
        if self._relays():
            options.append("behind")
        return self.async_show_menu(step_id="user", menu_options=options)

    async def async_step_behind(self, user_input: Input = None) -> SubentryFlowResult:
        """Ask which device the new one is behind."""
        if user_input is not None:
            self._via = user_input[CONF_VIA]
            return await self.async_step_behind_menu()
        relays = self._relays()
        field = vol.Required(CONF_VIA, default=relays[0]["value"])
        selector = SelectSelector(SelectSelectorConfig(options=relays))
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

    async def async_step_manual(self, user_input: Input = None) -> SubentryFlowResult:
        """Ask for the model."""
        if user_input is not None:
            self._model = MODELS[user_input[CONF_MODEL]]
            return await self.async_step_place()
        schema = vol.Schema({vol.Required(CONF_MODEL): fields.choice(sorted(MODELS))})
        return self.async_show_form(step_id="manual", data_schema=schema)

    async def async_step_place(self, user_input: Input = None) -> SubentryFlowResult:
        """Ask where the device is, and check that it is there."""
        model, link = self._model, self._link
        factory = place_values(model.factory)

        async def submit(user_input: dict[str, Any]) -> SubentryFlowResult:
            config = factory | user_input
            require_free(link, place_of(config), self._taken())
            found = Recognised(model, await verify(link, model, config))
            return await self._async_add(self._new_devices([found]))

        schema = address_field(model.addresses)
        if not link.fixed_settings:
            schema |= settings_fields()
        return await self.async_ask(
            "place",
            vol.Schema(schema),
            user_input,
            submit,
            current=factory,
            placeholders={"model": model.name},
        )

    def _still_free(self, devices: Sequence[NewDevice]) -> list[NewDevice]:
        """Return, ready to store, the devices that no other dialog has just added."""
        link, taken = self._link, self._taken()
        via = {CONF_VIA: self._via} if self._via else {}
        return [
            NewDevice(title, {**config, **via})
            for title, config in devices
            if not any(link.same_spot(place_of(config), place) for place in taken)
        ]

    def _add_subentry(self, device: NewDevice) -> None:
        subentry = ConfigSubentry(
            subentry_type=SUBENTRY_DEVICE,
            title=device.title,
            data=MappingProxyType(dict(device.config)),
            unique_id=None,
        )
        self.hass.config_entries.async_add_subentry(self._get_entry(), subentry)

    @override
    async def _async_add(self, devices: Sequence[NewDevice]) -> SubentryFlowResult:
        if not (devices := self._still_free(devices)):
            return self.async_abort(reason="nothing_added")
        # A flow's result holds only one.
        *others, last = devices
        for device in others:
            self._add_subentry(device)
        return self.async_create_entry(title=last.title, data=last.config)
