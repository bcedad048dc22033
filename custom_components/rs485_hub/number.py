"""Thresholds and other numeric settings."""

import math
from typing import cast, override

from homeassistant.components.number import NumberEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import AssumedEntity, WritableEntity, async_serve_points
from .errors import invalid
from .hub import HubConfigEntry
from .models.points import NumberPoint

# The bus has a queue of its own.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: HubConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the platform."""
    async_serve_points(entry, PointNumber, AssumedNumber)


class PointNumber(WritableEntity[NumberPoint], NumberEntity):
    """A number that the device holds."""

    @property
    @override
    def native_value(self) -> float | None:
        """What the device reports."""
        return cast(float | None, self.point_value)

    @override
    async def async_set_native_value(self, value: float) -> None:
        """Write the number."""
        if not math.isfinite(value):
            raise invalid("not_a_number", device=self.device.name)
        await self.async_set(value)


class AssumedNumber(AssumedEntity[NumberPoint], PointNumber):
    """A number that cannot be read back."""
