"""Modes."""

from typing import cast, override

from homeassistant.components.select import SelectEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import PointEntity, async_serve_points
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
    async_serve_points(entry, PointSelect)


class PointSelect(PointEntity[SelectPoint], SelectEntity):
    """A mode that the device holds."""

    @property
    @override
    def current_option(self) -> str | None:
        """What the device reports."""
        return cast(str | None, self.point_value)

    @override
    async def async_select_option(self, option: str) -> None:
        """Write the mode."""
        await self.device.commands.set(self.point, option)
