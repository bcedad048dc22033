"""The flow of a device's subentry: add one, or change its settings."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import SubentryFlowResult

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
        forms: list[Form] = [
            PollingForm(device),
            *device.driver.forms(),
            LocateForm(device),
        ]
        if mobility := device.model.mobility:
            forms.append(MoveForm(device, mobility))
        forms = [form for form in forms if form.schema().schema]
        for form in forms:
            self.offer_form(form, device.name, self._store)
        return self.async_show_menu(
            step_id="reconfigure",
            menu_options=[form.step_id for form in forms],
            description_placeholders={
                "name": plain(device.name),
                "place": str(device.client.place),
            },
        )

    def _store(self, changes: Mapping[str, Any]) -> SubentryFlowResult:
        return self.async_update_and_abort(
            self._get_entry(), self._get_reconfigure_subentry(), data_updates=changes
        )
