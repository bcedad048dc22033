"""What every entity of a device shares."""

from collections.abc import Mapping
from typing import Any, cast, override

from homeassistant.const import Platform
from homeassistant.core import callback
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import async_get_current_platform

from .bus.link import Priority
from .const import DOMAIN
from .coordinator import DeviceCoordinator, EntityFactory
from .errors import translated_bus_errors
from .hub import HubConfigEntry
from .models.names import translation_of
from .models.points import Point


@callback
def async_serve_points(entry: HubConfigEntry, create: EntityFactory) -> None:
    """Let devices add entities to the platform that is being set up, now or later."""
    platform, platforms = async_get_current_platform(), entry.runtime_data.platforms
    platforms.running[Platform(platform.domain)] = platform
    platforms.factories[Platform(platform.domain)] = create


class PointEntity[PointT: Point](Entity):
    """Shows a point and its parts. While it is enabled, their registers are polled."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(self, device: DeviceCoordinator, point: PointT) -> None:
        """Describe the entity."""
        self.device = device
        self.entity_description = point
        self._key = point.key
        self._attr_unique_id = device.subentry.unique_id(point.key)
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, device.id)})
        self._attr_translation_key, self._attr_translation_placeholders = (
            translation_of(point, device.model.translation_prefix)
        )

    @property
    def point(self) -> PointT:
        """The point, whose functions a driver may have replaced."""
        return cast(PointT, self.device.points.get(self._key, self.entity_description))

    @property
    def point_value(self) -> Any:
        """The point's value, or None if that is unknown."""
        return self.value_of(self._key)

    def value_of(self, key: str) -> Any:
        """Return the value of the point or one of its parts, or None if unknown."""
        reading = self.device.poller.readings.get(key)
        return reading.value if reading else None

    @property
    @override
    def available(self) -> bool:
        """Whether the device answers, and serves this point."""
        return self._key in self.device.poller.readings

    @property
    @override
    def extra_state_attributes(self) -> Mapping[str, Any] | None:
        """The point's attributes."""
        reading = self.device.poller.readings.get(self._key)
        return reading.attributes if reading else None

    @override
    async def async_added_to_hass(self) -> None:
        """Ask for the points to be polled."""
        await super().async_added_to_hass()
        for key in (self._key, *(part.key for part in self.point.parts)):
            self.async_on_remove(
                self.device.poller.subscribe(key, self.async_write_ha_state)
            )

    async def async_update(self) -> None:
        """Read the points now, for the action that updates an entity."""
        if self.device.online:
            with translated_bus_errors(self.device.name):
                await self.device.poller.refresh(
                    self.device.poller.batch_now([self.point, *self.point.parts]),
                    Priority.POLL,
                )
