"""The steps that add a device whose model and address the user knows."""

from typing import Any

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_MODEL
import voluptuous as vol

from .. import fields
from ..catalog import MODELS, Recognised
from ..config import place_of
from ..models.model import Model
from .base import Steps
from .forms import Input, async_ask
from .places import address_field, place_values, require_free, settings_fields, verify


class ManualSteps(Steps[SubentryFlowResult]):
    """Ask for the model, then for the place."""

    _model: Model

    async def async_step_manual(self, user_input: Input = None) -> SubentryFlowResult:
        """Ask for the model."""
        if user_input is not None:
            self._model = MODELS[user_input[CONF_MODEL]]
            return await self.async_step_place()
        schema = vol.Schema({vol.Required(CONF_MODEL): fields.choice(sorted(MODELS))})
        return self.async_show_form(step_id="manual", data_schema=schema)

    async def async_step_place(self, user_input: Input = None) -> SubentryFlowResult:
        """Ask where the device is, and check that it is there."""
        model, link = self._model, self.line.link
        factory = place_values(model.factory)

        async def submit(user_input: dict[str, Any]) -> SubentryFlowResult:
            config = factory | user_input
            require_free(link, place_of(config), self.line.taken())
            found = Recognised(model, await verify(link, model, config))
            return await self.async_add(self.line.name_devices([found]))

        schema = address_field(model.addresses)
        if not link.fixed_settings:
            schema |= settings_fields()
        return await async_ask(
            self,
            "place",
            vol.Schema(schema),
            user_input,
            submit,
            current=factory,
            placeholders={"model": model.name},
        )
