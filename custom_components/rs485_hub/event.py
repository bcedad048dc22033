"""Event entities, such as pulses and archived events."""

from collections.abc import Mapping
from typing import Any, override

from homeassistant.components.event import EventEntity
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import SIGNAL_EVENT
from .entity import PointEntity, async_serve_points
from .hub import HubConfigEntry
from .models.points import EventPoint

# The bus has a queue of its own.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: HubConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the platform."""
    async_serve_points(entry, PointEvent)


class PointEvent(PointEntity[EventPoint], EventEntity):
    """Events that a model's driver fires."""

    @override
    async def async_added_to_hass(self) -> None:
        """Listen to the driver."""
        await super().async_added_to_hass()
        signal = SIGNAL_EVENT.format(self.unique_id)
        self.async_on_remove(async_dispatcher_connect(self.hass, signal, self._fire))

    @callback
    def _fire(self, event_type: str, data: Mapping[str, Any]) -> None:
        self._trigger_event(event_type, dict(data))
        self.async_write_ha_state()
