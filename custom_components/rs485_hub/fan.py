"""Fans that are on or off."""

from typing import Any, override

from homeassistant.components.fan import FanEntity, FanEntityFeature
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import AssumedToggle, PointToggle, async_serve_points
from .hub import HubConfigEntry
from .models.points import FanPoint

# The bus has a queue of its own.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: HubConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the platform."""
    async_serve_points(entry, PointFan, AssumedFan)


class PointFan(PointToggle[FanPoint], FanEntity):
    """A fan whose state the device reports."""

    _attr_supported_features = FanEntityFeature.TURN_ON | FanEntityFeature.TURN_OFF

    @override
    async def async_turn_on(
        self,
        percentage: int | None = None,
        preset_mode: str | None = None,
        **kwargs: Any,
    ) -> None:
        """Switch on."""
        await self.async_set(True)


class AssumedFan(AssumedToggle[FanPoint], PointFan):
    """A fan that cannot be read back."""
