"""Modes."""

from typing import cast, override

from homeassistant.components.select import SelectEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import AssumedEntity, WritableEntity, async_serve_points
from .hub import HubConfigEntry
from .models.points import SelectPoint

# The bus has a queue of its own.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: HubConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the platform."""
    async_serve_points(entry, PointSelect, AssumedSelect)


class PointSelect(WritableEntity[SelectPoint], SelectEntity):
    """A mode that the device holds."""

    @property
    @override
    def current_option(self) -> str | None:
        """What the device reports."""
        return cast(str | None, self.point_value)

    @override
    async def async_select_option(self, option: str) -> None:
        """Write the mode."""
        await self.async_set(option)


class AssumedSelect(AssumedEntity[SelectPoint], PointSelect):
    """A select that cannot be read back."""
