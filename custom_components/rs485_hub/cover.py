"""Covers that open and close."""

from typing import Any, override

from homeassistant.components.cover import CoverEntity, CoverEntityFeature, CoverState
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import PointEntity, async_serve_points
from .hub import HubConfigEntry
from .models.points import CoverPoint

# The bus has a queue of its own.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: HubConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the platform."""
    async_serve_points(entry, PointCover)


class PointCover(PointEntity[CoverPoint], CoverEntity):
    """A cover whose state the device reports."""

    _attr_supported_features = CoverEntityFeature.OPEN | CoverEntityFeature.CLOSE

    @property
    @override
    def is_closed(self) -> bool:
        """Whether it is closed."""
        return self.point_value is CoverState.CLOSED

    @property
    @override
    def is_closing(self) -> bool:
        """Whether it is closing."""
        return self.point_value is CoverState.CLOSING

    @property
    @override
    def is_opening(self) -> bool:
        """Whether it is opening."""
        return self.point_value is CoverState.OPENING

    @override
    async def async_open_cover(self, **kwargs: Any) -> None:
        """Start opening."""
        await self.device.commands.operate(self.point, [self.point.move(True)])

    @override
    async def async_close_cover(self, **kwargs: Any) -> None:
        """Start closing."""
        await self.device.commands.operate(self.point, [self.point.move(False)])
