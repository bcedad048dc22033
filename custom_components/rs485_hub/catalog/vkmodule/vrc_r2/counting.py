"""Running totals of the module's counters, which restart at every power cut."""

from collections.abc import Iterable, Iterator, Set
from typing import override

from ....bus.registers import Span, holding
from ....models.counter import Change, Counter
from ....models.device import Device
from ....models.driver import Driver
from ....models.form import Form
from ....models.points import EventPoint, Point, Poll
from ....models.quantities import TOTAL_COUNT
from ....models.rows import sensor
from .meters import INPUTS, Meter, MetersForm, PulseRate

_MAX_PULSES_PER_SECOND = 50
_PULSE = "pulse"


class _Input:
    """One input's counter, pulses, meter and rate."""

    def __init__(self, device: Device, number: int) -> None:
        self._device = device
        self._number = number
        self._key = f"input_{number}"
        self.span = holding(2 * number, 2)
        self._counter = Counter(device, self._key, _MAX_PULSES_PER_SECOND)
        self._rate = PulseRate()
        self._meter = Meter.of_input(device.config, number)

    async def connected(self) -> None:
        """Prepare for the first poll."""
        self._rate = PulseRate()
        if self._meter:
            self._carry_over_meter(self._meter)
        await self._counter.connected(self.span, lambda i: i.unsigned(self.span))

    def _carry_over_meter(self, meter: Meter) -> None:
        """Let a new pulse rate count from here on, so that the meter does not jump."""
        stored, total = self._counter.stored, self._counter.total
        kind, pulses_per_unit, offset = stored.get("meter", (None, 1, 0.0))
        if kind == meter.kind.name:
            offset += total / pulses_per_unit - total / meter.pulses_per_unit
        else:
            offset = 0.0
        stored["meter"] = [meter.kind.name, meter.pulses_per_unit, offset]
        self._device.memory.save_soon()

    async def take(self, count: int) -> None:
        """Add what a reading shows to the total."""
        device = self._device
        if (accepted := self._counter.take(count)) is None:
            return
        if accepted.witnessed and device.online:
            self._rate.add(accepted.witnessed, device.hass.loop.time())
            device.fire(f"pulse_{self._number}", _PULSE, {"count": accepted.witnessed})
        if accepted.change is not Change.RISE:
            # The old count would mislead after a crash.
            await device.memory.save()

    def points(self) -> Iterator[Point]:
        """Return the input's entities."""
        number, reads = self._number, (self.span,)
        yield sensor(
            f"counter_{number}",
            TOTAL_COUNT,
            lambda _: self._total(),
            poll=Poll.STATE,
            reads=reads,
            backs_up=self._key,
        )
        yield EventPoint(
            key=f"pulse_{number}", poll=Poll.STATE, reads=reads, event_types=[_PULSE]
        )
        if not (meter := self._meter):
            return
        yield sensor(
            f"meter_{number}",
            meter.kind.total,
            lambda _: self._meter_value(meter),
            reads=reads,
            backs_up=self._key,
        )
        yield sensor(
            f"rate_{number}",
            meter.kind.rate,
            lambda _: self._rate_value(meter),
            reads=reads,
        )

    def _total(self) -> int | None:
        return None if self._counter.value is None else self._counter.total

    def _meter_value(self, meter: Meter) -> float | None:
        if (total := self._total()) is None:
            return None
        offset: float = self._counter.stored["meter"][2]
        return round(offset + total / meter.pulses_per_unit, 6)

    def _rate_value(self, meter: Meter) -> float:
        pulses = self._rate.at(self._device.hass.loop.time())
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
        """Prepare both inputs for the first poll."""
        for counter in self._inputs:
            await counter.connected()

    @override
    async def polled(self, fresh: Set[Span]) -> None:
        """Count."""
        image = self.device.image
        counts = {i: image.unsigned(i.span) for i in self._inputs if i.span in fresh}
        for counter, count in counts.items():
            await counter.take(count)
