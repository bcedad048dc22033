"""An energy counter as a total that the Energy dashboard can rely on."""

from collections.abc import Callable

from ..bus.registers import Image, Span
from .counter import RESET_SHARE, Change, Counter
from .device import Device

# The counter's total before a reset that is not shown yet.
_BEFORE_RESET = "before_reset"


class EnergyTotal:
    """One counter in kilowatt-hours, without a jump when its unit changes."""

    def __init__(
        self,
        device: Device,
        key: str,
        watt_hours: float,
        max_watts: float,
        bits: int = 32,
    ) -> None:
        """Take the worth of one count, and the most power that can be measured."""
        self._device = device
        self._watt_hours = watt_hours
        self._max_rate = max_watts / 3600 / watt_hours
        self._counter = Counter(device, key, self._max_rate, bits)
        self._stored = self._counter.stored
        self._reset_asked = False

    async def begin(
        self, span: Span | None, count_in: Callable[[Image], int | None]
    ) -> None:
        """Prepare for the first poll. A new unit counts from here on."""
        stored = self._stored
        step = stored.get("watt_hours", self._watt_hours) - self._watt_hours
        stored["offset"] = stored.get("offset", 0.0) + self._shown_counts * step
        stored["watt_hours"] = self._watt_hours
        await self._counter.connected(span, count_in)

    def forget_count(self) -> None:
        """Count on from the next reading, as the counter has a new meaning."""
        self._counter.forget_count()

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

    def kilowatt_hours(self) -> float | None:
        """Return what is shown."""
        if self._counter.value is None:
            return None
        return round(self._shown_watt_hours / 1000, 6)
