"""The flow of a device's subentry: add one, or change its settings."""

from collections.abc import Mapping
from typing import Any, override

from homeassistant.config_entries import (
    SubentryFlowResult,
    UnknownEntry,
    UnknownSubEntry,
)
from homeassistant.helpers import entity_registry as er

from .. import register_list
from ..const import CONF_VIA
from ..models.form import Form
from ..text import plain
from .enrolment import EnrolSteps
from .forms import Input
from .settings import LocateForm, MoveForm, PollingForm


class DeviceFlow(EnrolSteps):
    """Add devices, and reconfigure them."""

    async def async_step_reconfigure(
        self, user_input: Input = None
    ) -> SubentryFlowResult:
        """Offer the pages that every device has, and those of its model."""
        device = await self._hub.async_device(self._reconfigure_subentry_id)
        if device is None:
            return self.async_abort(reason="device_not_running")
        forms: list[Form] = [
            PollingForm(device),
            *device.driver.forms(),
        ]
        # A list is moved along with its text, so that the trial read checks the place.
        if device.model.name == register_list.NAME:
            self._edited, self._via = device, device.config.get(CONF_VIA)
        else:
            forms.append(LocateForm(device))
        if mobility := device.model.mobility:
            forms.append(MoveForm(device, mobility))
        forms = [form for form in forms if form.schema().schema]
        for form in forms:
            self.offer_form(form, device.name, self._store)
        options = [form.step_id for form in forms]
        return self.async_show_menu(
            step_id="reconfigure",
            menu_options=["yaml", *options] if self._edited else options,
            description_placeholders={
                "name": plain(device.name),
                "place": str(device.client.place),
            },
        )

    @override
    async def _async_keep(self, config: Mapping[str, Any]) -> SubentryFlowResult:
        if not (device := self._edited):
            return await super()._async_keep(config)
        # Their history stays, and they return as they were if they are listed again.
        registry = er.async_get(self.hass)
        for point in device.model.points:
            entity_id = device.entity_id(point.platform, point.key)
            if entity_id and point.key not in self._draft.listed.points:
                registry.async_remove(entity_id)
        # Only what this dialog has changed, as another may have stored options too.
        return self._store(
            {
                key: value
                for key, value in config.items()
                if value != device.config.get(key)
            }
        )

    def _store(self, changes: Mapping[str, Any]) -> SubentryFlowResult:
        try:
            entry, subentry = self._get_entry(), self._get_reconfigure_subentry()
        except UnknownEntry, UnknownSubEntry:
            return self.async_abort(reason="device_removed")
        return self.async_update_and_abort(entry, subentry, data_updates=changes)
