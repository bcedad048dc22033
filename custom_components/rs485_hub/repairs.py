"""Repairs that a form can fix."""

from collections.abc import Mapping
from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.core import HomeAssistant

from .device.coordinator import DeviceCoordinator
from .flows.forms import FormSteps
from .models.form import Form


class DeviceRepairFlow(FormSteps[RepairsFlowResult], RepairsFlow):
    """Shows the form that a device has attached to one of its repairs."""

    def __init__(self, device: DeviceCoordinator, form: Form) -> None:
        """Keep the device and its form."""
        self._device = device
        self._form = form

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Open the form."""
        return await self.offer_form(self._form, self._device.name, self._store)(None)

    def _store(self, changes: Mapping[str, Any]) -> RepairsFlowResult:
        self._device.update_config(changes)
        return self.async_create_entry(data={})


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Return the flow of a repair, which exists only while its device runs."""
    entry = hass.config_entries.async_get_known_entry(data["entry_id"])
    device = entry.runtime_data.devices[data["owner_id"]]
    return DeviceRepairFlow(device, device.issues.open[data["key"]])
