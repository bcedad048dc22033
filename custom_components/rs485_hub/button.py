"""One-off commands."""

from typing import override

from homeassistant.components.button import ButtonEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import PointEntity, async_serve_points
from .hub import HubConfigEntry
from .models.points import ButtonPoint

# The bus has a queue of its own.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: HubConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the platform."""
    async_serve_points(entry, PointButton)


class PointButton(PointEntity[ButtonPoint], ButtonEntity):
    """A command."""

    @override
    async def async_press(self) -> None:
        """Give the command."""
        await self.point.press(self.device)
