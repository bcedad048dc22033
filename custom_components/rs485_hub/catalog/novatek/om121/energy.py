"""The OM-121's energy counters."""

from homeassistant.const import EntityCategory

from ....bus.client import Client
from ....bus.protocol import Request
from ....bus.registers import Image, Span
from ....models.device import Device
from ....models.energy import EnergyTotal
from ....models.points import ButtonPoint
from ....models.quantities import Quantity
from ....models.rows import sensor
from .energy_unit import UNITS, configured_unit
from .registers import Command

# Above the 80 A at 280 V that the device survives.
_MAX_WATTS = 25_000


class EnergyCounter(EnergyTotal):
    """A total that can be reset."""

    def __init__(
        self,
        device: Device,
        key: str,
        span: Span,
        quantity: Quantity,
        reset: Command,
    ) -> None:
        """Describe the sensor, and the button that resets it."""
        unit = UNITS[configured_unit(device.config)]
        super().__init__(device, key, unit, _MAX_WATTS)
        self.span = span
        self._reset = reset.request
        total = sensor(
            key, quantity, lambda _: self.kilowatt_hours(), reads=(span,), backs_up=key
        )
        button = ButtonPoint(
            key=f"reset_{key}",
            press=lambda _: device.commands.send(
                self._reset, took_effect=self._is_reset
            ),
            entity_category=EntityCategory.CONFIG,
            entity_registry_enabled_default=False,
        )
        self.points = (total, button)

    async def connected(self) -> None:
        """Prepare for the first poll."""
        await self.begin(self.span, lambda image: image.unsigned(self.span))

    def written(self, request: Request) -> None:
        """Expect a fall after the command to reset."""
        self._reset_asked |= request == self._reset

    async def _is_reset(self, client: Client) -> bool:
        count = Image({self.span: await client.read(self.span)}).unsigned(self.span)
        return count < (self._counter.value or 0) or count <= self._max_rate
