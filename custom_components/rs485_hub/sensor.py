"""Measurements, counters and the line's health."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any, cast, override

from homeassistant.components.sensor import SensorEntity, SensorStateClass
from homeassistant.const import PERCENTAGE, EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.restore_state import RestoredExtraData, RestoreEntity
from homeassistant.helpers.typing import StateType
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import DOMAIN
from .coordinator import DeviceCoordinator
from .entity import PointEntity, async_serve_points
from .hub import HubConfigEntry
from .hub.monitor import LineHealth, LineMonitor
from .models.points import SensorPoint

# The bus has a queue of its own.
PARALLEL_UPDATES = 0

_BACKUP_VERSION = 1


async def async_setup_entry(
    hass: HomeAssistant,
    entry: HubConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the platform."""
    async_serve_points(entry, _create)
    async_add_entities(
        [
            LineSensor(entry, "line_load", lambda health: health.load),
            LineSensor(entry, "error_rate", lambda health: health.error_rate),
        ]
    )


def _create(device: DeviceCoordinator, point: SensorPoint) -> PointSensor:
    if point.backs_up:
        return TotalSensor(device, point, point.backs_up)
    return PointSensor(device, point)


class PointSensor(PointEntity[SensorPoint], SensorEntity):
    """A value of a device."""

    @property
    @override
    def native_value(self) -> StateType:
        """What the device reports."""
        return cast(StateType, self.point_value)


class TotalSensor(PointSensor, RestoreEntity):
    """A total that carries on from its last state if our storage file is lost."""

    def __init__(self, device: DeviceCoordinator, point: SensorPoint, key: str) -> None:
        """Take the key in the device's memory from which the total is worked out."""
        super().__init__(device, point)
        self._memory: dict[str, Any] = device.memory.data[key]

    @property
    @override
    def extra_restore_state_data(self) -> RestoredExtraData:
        """A copy of that memory, as the state is gone while the device is away."""
        return RestoredExtraData(
            {
                "version": _BACKUP_VERSION,
                "unique_id": self.unique_id,
                "memory": deepcopy(self._memory),
            }
        )

    @override
    async def async_added_to_hass(self) -> None:
        """Put the copy back if the memory is empty."""
        await super().async_added_to_hass()
        if not self._memory and (last := await self.async_get_last_extra_data()):
            backup = last.as_dict()
            # A deleted device may have had the same entity id.
            owner = backup.get("version"), backup.get("unique_id")
            if owner == (_BACKUP_VERSION, self.unique_id):
                self._memory.update(deepcopy(backup["memory"]))


class LineSensor(CoordinatorEntity[LineMonitor], SensorEntity):
    """A figure of the line as a whole."""

    _attr_has_entity_name = True
    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_native_unit_of_measurement = PERCENTAGE
    _attr_state_class = SensorStateClass.MEASUREMENT
    _attr_suggested_display_precision = 1

    def __init__(
        self,
        entry: HubConfigEntry,
        key: str,
        value: Callable[[LineHealth], float | None],
    ) -> None:
        """Describe the sensor."""
        super().__init__(entry.runtime_data.monitor)
        self._value = value
        self._attr_translation_key = key
        self._attr_unique_id = f"{entry.entry_id}-{key}"
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, entry.entry_id)})

    @property
    @override
    def native_value(self) -> float | None:
        """The figure of the last minute."""
        return self._value(self.coordinator.data)

    @property
    @override
    def available(self) -> bool:
        """Whether the port is there."""
        return super().available and self.coordinator.line_is_up
