"""Totals that outlive the module's counters, which restart at every power cut."""

from collections.abc import Iterable, Iterator, Set
from typing import Any, override

from homeassistant.components.sensor import SensorStateClass

from ...bus.registers import Span, holding
from ..counter import Change, CounterGuard, first_counts
from ..driver import Device, Driver
from ..form import Form
from ..points import EventPoint, Point, Poll, SensorPoint
from .meters import INPUTS, Meter, MetersForm, PulseRate

_MAX_PULSES_PER_SECOND = 50
_PULSE = "pulse"


class _Input:
    """One input's counter, pulses, meter and rate."""

    def __init__(self, device: Device, number: int) -> None:
        self._device = device
        self._number = number
        self.span = holding(2 * number, 2)
        self._kept: dict[str, Any] = device.memory.data.setdefault(
            f"input_{number}", {}
        )
        self.guard = CounterGuard(self._kept.get("count"), _MAX_PULSES_PER_SECOND)
        self.rate = PulseRate()
        self._meter = Meter.of_input(device.config, number)
        if self._meter:
            self._carry_over_meter(self._meter)

    def _carry_over_meter(self, meter: Meter) -> None:
        """Let a new pulse rate count from here on, so that the meter does not jump."""
        kind, pulses_per_unit, offset = self._kept.get("meter", (None, 1, 0.0))
        if kind == meter.kind.name:
            total = self._kept.get("total", 0)
            offset += total / pulses_per_unit - total / meter.pulses_per_unit
        else:
            offset = 0.0
        self._kept["meter"] = [meter.kind.name, meter.pulses_per_unit, offset]
        self._device.memory.save_soon()

    def take(self, count: int) -> Change | None:
        """Add what a reading shows to the total."""
        now = self._device.hass.loop.time()
        accepted = self.guard.offer(count, now)
        if accepted is None:
            return None
        if count != self._kept.get("count"):
            total = self._kept.get("total", 0) + accepted.counts
            self._kept.update(count=count, total=total)
            self._device.memory.save_soon()
        if accepted.witnessed and self._device.online:
            self.rate.add(accepted.witnessed, now)
            data = {"count": accepted.witnessed}
            self._device.fire(f"pulse_{self._number}", _PULSE, data)
        return accepted.change

    def points(self) -> Iterator[Point]:
        """Return the input's entities."""
        number, reads = self._number, (self.span,)
        yield SensorPoint(
            key=f"counter_{number}",
            poll=Poll.STATE,
            reads=reads,
            value=lambda _: self._kept.get("total"),
            state_class=SensorStateClass.TOTAL_INCREASING,
            suggested_display_precision=0,
        )
        yield EventPoint(
            key=f"pulse_{number}", poll=Poll.STATE, reads=reads, event_types=[_PULSE]
        )
        if not (meter := self._meter):
            return
        yield SensorPoint(
            key=f"meter_{number}",
            reads=reads,
            value=lambda _: self._meter_value(meter),
            device_class=meter.kind.device_class,
            state_class=SensorStateClass.TOTAL_INCREASING,
            native_unit_of_measurement=meter.kind.unit,
            suggested_display_precision=3,
        )
        yield SensorPoint(
            key=f"rate_{number}",
            reads=reads,
            value=lambda _: self._rate_value(meter),
            device_class=meter.kind.rate_class,
            state_class=SensorStateClass.MEASUREMENT,
            native_unit_of_measurement=meter.kind.rate_unit,
            suggested_display_precision=1,
        )

    def _meter_value(self, meter: Meter) -> float | None:
        if "total" not in self._kept:
            return None
        offset: float = self._kept["meter"][2]
        return round(offset + int(self._kept["total"]) / meter.pulses_per_unit, 6)

    def _rate_value(self, meter: Meter) -> float:
        pulses = self.rate.at(self._device.hass.loop.time())
        return round(pulses / meter.pulses_per_unit * meter.kind.rate_factor, 3)


class CountingDriver(Driver):
    """Keeps both inputs' totals."""

    def __init__(self, device: Device) -> None:
        """Pick up the totals from before the last restart."""
        super().__init__(device)
        self._inputs = [_Input(device, number) for number in INPUTS]

    @override
    def points(self) -> Iterable[Point]:
        """Return the counters, pulses, meters and rates."""
        return [point for counter in self._inputs for point in counter.points()]

    @override
    def forms(self) -> Iterable[Form]:
        """Return the page on meters."""
        return [MetersForm(self.device.config)]

    @override
    async def connected(self) -> None:
        """Start afresh, with a confirmed first count if there is none yet."""
        for counter in self._inputs:
            counter.guard.reconnected()
            counter.rate = PulseRate()
            if counter.guard.value is None:
                for count in await first_counts(self.device, counter.span):
                    counter.take(count)

    @override
    async def polled(self, fresh: Set[Span]) -> None:
        """Count."""
        changes = [
            counter.take(self.device.image.unsigned(counter.span))
            for counter in self._inputs
            if counter.span in fresh
        ]
        if Change.FALL in changes:
            # The old count would mislead after a crash.
            await self.device.memory.save()
