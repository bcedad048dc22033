"""Repairs that a form can fix."""

from collections.abc import Mapping
from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir
import voluptuous as vol

from .const import DOMAIN
from .coordinator import DeviceCoordinator
from .flows.forms import add_form_step
from .models.form import Form


class DeviceRepairFlow(RepairsFlow):
    """Shows the form that a device has attached to one of its repairs."""

    def __init__(self, device: DeviceCoordinator, form: Form) -> None:
        """Keep the device and its form."""
        self._device = device
        self._form = form

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Open the form."""
        return await add_form_step(self, self._form, self._device.name, self._store)(
            None
        )

    def _store(self, changes: Mapping[str, Any]) -> RepairsFlowResult:
        self._device.subentry.update_config(changes)
        return self.async_create_entry(data={})


class AbsentDeviceRepairFlow(RepairsFlow):
    """For a lasting repair whose device is deleted, or is not running."""

    def __init__(self, *, deleted: bool) -> None:
        """Keep which of the two it is."""
        self._deleted = deleted

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Leave the repair standing while the device can still be asked."""
        if self._deleted:
            return await self.async_step_deleted()
        return self.async_abort(reason="device_not_running")

    async def async_step_deleted(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Have the user confirm that the matter was settled at the device."""
        if user_input is not None:
            return self.async_create_entry(data={})
        issue = ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id)
        return self.async_show_form(
            step_id="deleted",
            data_schema=vol.Schema({}),
            description_placeholders=issue.translation_placeholders if issue else None,
        )


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Return the flow of a repair."""
    entry = hass.config_entries.async_get_entry(data["entry_id"])
    if entry is None or data["owner_id"] not in entry.subentries:
        return AbsentDeviceRepairFlow(deleted=True)
    if entry.state is ConfigEntryState.LOADED and (
        device := entry.runtime_data.devices.get(data["owner_id"])
    ):
        return DeviceRepairFlow(
            device, entry.runtime_data.issues[device.id].open[data["key"]]
        )
    return AbsentDeviceRepairFlow(deleted=False)
