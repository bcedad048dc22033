"""The entities that every device has: whether and how well it answers."""

from dataclasses import replace

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.const import EntityCategory

from ..bus.client import Health
from ..models.points import BinarySensorPoint
from ..models.quantities import MILLISECONDS, TOTAL_COUNT
from ..models.rows import sensor
from .connection import Connection


class HealthSensors:
    """Connectivity, which changes at once, and figures sampled once a minute."""

    def __init__(self, connection: Connection) -> None:
        """Start with nothing measured."""
        self._connection = connection
        self._sampled = Health()
        self._errors = connection.client.health.errors
        self._response_time: float | None = None
        self.points = (
            BinarySensorPoint(
                key="connectivity",
                value=lambda _: (
                    connection.online or (False if connection.was_lost else None)
                ),
                shown_offline=True,
                device_class=BinarySensorDeviceClass.CONNECTIVITY,
                entity_category=EntityCategory.DIAGNOSTIC,
            ),
            sensor(
                "response_time",
                MILLISECONDS,
                lambda _: self._response_time,
                diagnostic=True,
                enabled=False,
            ),
            sensor(
                "error_count",
                TOTAL_COUNT,
                lambda _: self._errors,
                shown_offline=True,
                diagnostic=True,
                enabled=False,
            ),
        )

    def sample(self) -> None:
        """Work out the figures of the time since the last sample."""
        before, now = self._sampled, replace(self._connection.client.health)
        replies = now.replies - before.replies
        seconds = now.reply_seconds - before.reply_seconds
        self._response_time = round(1000 * seconds / replies, 1) if replies else None
        self._sampled, self._errors = now, now.errors
