"""The entities that every device has: whether and how well it answers."""

from dataclasses import replace
from typing import TYPE_CHECKING

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import EntityCategory, UnitOfTime

from ..bus.client import Health
from ..models.points import BinarySensorPoint, SensorPoint

if TYPE_CHECKING:
    from ..coordinator import DeviceCoordinator


class Vitals:
    """Connectivity, which changes at once, and figures sampled once a minute."""

    def __init__(self, device: DeviceCoordinator) -> None:
        """Start with nothing measured."""
        self._device = device
        self._sampled = Health()
        self._response_time: float | None = None
        self.points = (
            BinarySensorPoint(
                key="connectivity",
                value=lambda _: device.online or (False if device.was_lost else None),
                shown_offline=True,
                device_class=BinarySensorDeviceClass.CONNECTIVITY,
                entity_category=EntityCategory.DIAGNOSTIC,
            ),
            SensorPoint(
                key="response_time",
                value=lambda _: self._response_time,
                device_class=SensorDeviceClass.DURATION,
                state_class=SensorStateClass.MEASUREMENT,
                native_unit_of_measurement=UnitOfTime.MILLISECONDS,
                suggested_display_precision=0,
                entity_category=EntityCategory.DIAGNOSTIC,
                entity_registry_enabled_default=False,
            ),
            SensorPoint(
                key="error_count",
                value=lambda _: self._sampled.errors,
                shown_offline=True,
                state_class=SensorStateClass.TOTAL_INCREASING,
                entity_category=EntityCategory.DIAGNOSTIC,
                entity_registry_enabled_default=False,
            ),
        )

    def sample(self) -> None:
        """Show the figures of the time since the last sample."""
        before, now = self._sampled, replace(self._device.client.health)
        replies = now.replies - before.replies
        seconds = now.reply_seconds - before.reply_seconds
        self._response_time = round(1000 * seconds / replies, 1) if replies else None
        self._sampled = now
        self._device.publish(*(point.key for point in self.points))
