"""The OM-121's energy counters."""

from homeassistant.const import EntityCategory

from ....bus.client import Client
from ....bus.protocol import Request
from ....bus.registers import Image, Span
from ....models.counter import RESET_SHARE, Change, Counter
from ....models.device import Device
from ....models.points import ButtonPoint
from ....models.quantities import Quantity
from ....models.rows import sensor
from .energy_unit import UNITS, configured_unit
from .registers import Command

# Above the 80 A at 280 V that the device survives.
_MAX_WATTS = 25_000
# The counter's total before a reset that is not shown yet.
_BEFORE_RESET = "before_reset"


class EnergyCounter:
    """One counter in kilowatt-hours, without a jump when its unit changes."""

    def __init__(
        self,
        device: Device,
        key: str,
        span: Span,
        quantity: Quantity,
        reset: Command,
    ) -> None:
        """Describe the sensor, and the button that resets it."""
        self.span = span
        self._device = device
        self._watt_hours = UNITS[configured_unit(device.config)]
        self._max_rate = _MAX_WATTS / 3600 / self._watt_hours
        self._counter = Counter(device, key, span, self._max_rate)
        self._stored = self._counter.stored
        self._reset = reset.request
        self._reset_asked = False
        total = sensor(
            key, quantity, lambda _: self._kilowatt_hours(), reads=(span,), backs_up=key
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
        """Prepare for the first poll. A new unit counts from here on."""
        stored = self._stored
        step = stored.get("watt_hours", self._watt_hours) - self._watt_hours
        stored["offset"] = stored.get("offset", 0.0) + self._shown_counts * step
        stored["watt_hours"] = self._watt_hours
        await self._counter.connected()

    def written(self, request: Request) -> None:
        """Expect a fall after the command to reset."""
        self._reset_asked |= request == self._reset

    async def _is_reset(self, client: Client) -> bool:
        count = Image({self.span: await client.read(self.span)}).unsigned(self.span)
        return count < (self._counter.value or 0) or count <= self._max_rate

    def take(self, count: int) -> None:
        """Judge a reading.

        A fall that is shown cannot be undone, so a reset that we have not asked for
        is shown only once the counter has been seen to count again.
        """
        before = self._counter.total
        if (accepted := self._counter.take(count)) is None:
            return
        if accepted.change is Change.RESET:
            self._stored.setdefault(_BEFORE_RESET, before)
        elif accepted.change is Change.JUMP:
            self._stored.pop(_BEFORE_RESET, None)
        if _BEFORE_RESET in self._stored and (accepted.witnessed or self._reset_asked):
            self._show_reset()
        elif accepted.witnessed:
            self._reset_asked = False

    def _show_reset(self) -> None:
        self._reset_asked = False
        shown = self._shown_watt_hours
        start = self._stored.pop(_BEFORE_RESET)
        # The recorder would book a smaller fall as negative consumption.
        if (self._counter.total - start) * self._watt_hours < RESET_SHARE * shown:
            self._stored["offset"] = -start * self._watt_hours
        self._device.memory.save_soon()

    @property
    def _shown_counts(self) -> int:
        return int(self._stored.get(_BEFORE_RESET, self._counter.total))

    @property
    def _shown_watt_hours(self) -> float:
        return float(self._stored["offset"] + self._shown_counts * self._watt_hours)

    def _kilowatt_hours(self) -> float | None:
        if self._counter.value is None:
            return None
        return round(self._shown_watt_hours / 1000, 6)
