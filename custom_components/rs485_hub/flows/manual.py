"""The steps that add a device whose model and address the user knows."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_MODEL
from homeassistant.helpers.selector import (
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
)
import voluptuous as vol

from ..bus.client import Client
from ..bus.errors import BusError
from ..bus.link import Place
from ..catalog import MODELS, Recognised
from ..config import client_of, place_config, place_of
from ..const import CONF_TRUSTED
from ..errors import HubError
from ..hub.preview import look_at, read_values
from ..models.model import Model
from .base import Steps
from .forms import Input, async_ask
from .places import address_field, place_values, require_free, settings_fields, verify
from .questions import async_ask_owner

_MODEL_CHOICE = SelectSelector(
    SelectSelectorConfig(
        options=[
            SelectOptionDict(
                value=name, label=f"{model.manufacturer or ''} {name}".strip()
            )
            for name, model in MODELS.items()
        ],
        mode=SelectSelectorMode.DROPDOWN,
        sort=True,
    )
)
_UNRECOGNISED = ("not_that_model", "no_reply")


class ManualSteps(Steps[SubentryFlowResult]):
    """Ask for the model, then for the place."""

    _model: Model
    # Of a device that is not recognised.
    _trial_place: Place
    _values: Mapping[str, str]

    async def async_step_manual(self, user_input: Input = None) -> SubentryFlowResult:
        """Ask for the model."""
        if user_input is not None:
            self._model = MODELS[user_input[CONF_MODEL]]
            return await self.async_step_place()
        schema = vol.Schema({vol.Required(CONF_MODEL): _MODEL_CHOICE})
        return self.async_show_form(step_id="manual", data_schema=schema)

    async def async_step_place(self, user_input: Input = None) -> SubentryFlowResult:
        """Ask where the device is, and check that it is there."""
        model, link = self._model, self.line.link
        factory = place_values(model.factory)

        async def submit(user_input: dict[str, Any]) -> SubentryFlowResult:
            config = factory | user_input
            require_free(link, place_of(config), self.line.taken())
            try:
                place = await verify(link, model, config)
            except HubError as err:
                if model.trustable and err.translation_key in _UNRECOGNISED:
                    await self._async_read_trial(place_of(config))
                    if self._values:
                        return await self.async_step_unrecognised()
                raise
            return await self._async_add_at(place, {})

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

    def _client_at(self, place: Place) -> Client:
        return client_of(self.line.link, self._model, place_config(place))

    async def _async_read_trial(self, place: Place) -> None:
        points = [
            point
            for point in self._model.points
            if point.reads and point.entity_registry_enabled_default
        ]
        self._trial_place, self._values = place, {}
        with suppress(BusError):
            self._values = await read_values(
                self._client_at(place), self._model, points
            )

    async def async_step_unrecognised(
        self, user_input: Input = None
    ) -> SubentryFlowResult:
        """Show what the device would read as, and let its owner decide."""
        return self.async_show_menu(
            step_id="unrecognised",
            menu_options=["manual", "trust"],
            description_placeholders={
                "model": self._model.name,
                "place": str(self._trial_place),
                "values": "\n".join(f"- `{k}`: {v}" for k, v in self._values.items()),
            },
        )

    async def async_step_trust(self, user_input: Input = None) -> SubentryFlowResult:
        """Add it on its owner's word."""
        return await self._async_add_at(self._trial_place, {CONF_TRUSTED: True})

    async def _async_add_at(
        self, place: Place, options: Mapping[str, Any]
    ) -> SubentryFlowResult:
        found = await look_at(self._client_at(place), Recognised(self._model, place))
        return await async_ask_owner(
            self,
            [found._replace(options=options)],
            lambda done: self.async_add(self.line.name_devices(done)),
        )
