"""The offer to take over the entities that the built-in integration has left."""

from collections.abc import Mapping
from typing import Any, override

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity import entity_sources
import voluptuous as vol

from ..const import BUILT_IN_DOMAIN, CONF_TAKE_OVER
from ..models.form import Form
from .listing import Listed

_MOST_NAMED = 20


class TakeoverForm(Form):
    """Asks whether to take over the entities that have a listed `unique_id`."""

    step_id = "yaml_takeover"

    def __init__(
        self, hass: HomeAssistant, listed: Listed, config: Mapping[str, Any]
    ) -> None:
        """Find those that are no longer loaded."""
        registry, loaded = er.async_get(hass), entity_sources(hass)
        self.entities: dict[str, er.RegistryEntry] = {}
        for key, unique_id in listed.unique_ids.items():
            domain = listed.points[key].platform
            found = registry.async_get_entity_id(domain, BUILT_IN_DOMAIN, unique_id)
            if found and found not in loaded:
                self.entities[key] = registry.entities[found]
        self.was_declined = config.get(CONF_TAKE_OVER) == {}

    @override
    def schema(self) -> vol.Schema:
        """Return the one choice."""
        field = vol.Required(CONF_TAKE_OVER, default=not self.was_declined)
        return vol.Schema({field: bool})

    @override
    def placeholders(self) -> Mapping[str, str]:
        """Return the entities' ids."""
        ids = [f"`{entity.entity_id}`" for entity in self.entities.values()]
        rest = ["…"] if len(ids) > _MOST_NAMED else []
        return {"count": str(len(ids)), "ids": ", ".join(ids[:_MOST_NAMED] + rest)}

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Store which entities the device takes over when it starts."""
        chosen = self.entities if user_input[CONF_TAKE_OVER] else {}
        return {CONF_TAKE_OVER: {key: entity.id for key, entity in chosen.items()}}
