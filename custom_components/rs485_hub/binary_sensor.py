"""Alarms, faults and inputs."""

from typing import cast, override

from homeassistant.components.binary_sensor import BinarySensorEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import PointEntity, async_serve_points
from .hub import HubConfigEntry
from .models.points import BinarySensorPoint

# The bus has a queue of its own.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: HubConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the platform."""
    async_serve_points(entry, PointBinarySensor)


class PointBinarySensor(PointEntity[BinarySensorPoint], BinarySensorEntity):
    """A flag."""

    @property
    @override
    def is_on(self) -> bool | None:
        """The flag's state."""
        return cast(bool | None, self.point_value)
