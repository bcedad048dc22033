"""The table of an electricity meter, and the driver that guards its totals."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, NamedTuple, override

from homeassistant.components.sensor import SensorStateClass

from ..bus.registers import Image, Space, Span
from . import quantities as q
from .device import Device
from .driver import Driver
from .encoding import FLOAT32, DataType
from .energy import EnergyTotal
from .points import Point, SensorPoint
from .rows import measurement

# Well above what a meter carries: on one phase, on three, and through transformers.
ONE_PHASE_WATTS = 50_000
THREE_PHASE_WATTS = 150_000
TRANSFORMER_WATTS = 5_000_000

# The key in a device's memory of the meter whose counters the totals follow.
_SERIAL = "serial_number"
_FLOAT_STEP = 0.001
_PHASES = ("l1", "l2", "l3")
BETWEEN_PHASES = ("l1_l2", "l2_l3", "l3_l1")


class _Kind(NamedTuple):
    quantity: q.Quantity
    # Whether its entity is enabled by default, and whether those of its phases are.
    shown: bool = False
    phases_shown: bool = False


_KINDS: Mapping[str, _Kind] = {
    "voltage": _Kind(q.VOLTAGE, shown=True, phases_shown=True),
    "current": _Kind(q.CURRENT, shown=True, phases_shown=True),
    "neutral_current": _Kind(q.CURRENT),
    "active_power": _Kind(q.POWER, shown=True, phases_shown=True),
    "apparent_power": _Kind(q.APPARENT_POWER, shown=True),
    "reactive_power": _Kind(q.REACTIVE_POWER, shown=True),
    "power_factor": _Kind(q.POWER_FACTOR, shown=True, phases_shown=True),
    "frequency": _Kind(q.FREQUENCY, shown=True),
    "active_energy": _Kind(q.ENERGY),
    "energy_imported": _Kind(q.ENERGY, shown=True),
    "energy_exported": _Kind(q.ENERGY, shown=True),
    "reactive_energy": _Kind(q.REACTIVE_ENERGY),
    "reactive_energy_imported": _Kind(q.REACTIVE_ENERGY),
    "reactive_energy_exported": _Kind(q.REACTIVE_ENERGY),
}


@dataclass(frozen=True, kw_only=True)
class TotalPoint(SensorPoint):
    """A counter as it is read, which `MeterDriver` turns into a total."""

    # The kilowatt-hours of one count.
    step: float

    def count_in(self, image: Image) -> int | None:
        """Return the counter's reading, if it has one."""
        value = self.value(image)
        return None if value is None or value < 0 else round(value / self.step)


@dataclass(frozen=True)
class Table:
    """Makes the rows of a meter. A key that meters share brings its quantity."""

    space: Space
    low_word_first: bool = False
    # Tells whether a value's registers, high word first, hold no value.
    is_marker: Callable[[DataType, Sequence[int]], bool] = lambda *_: False

    def row(
        self,
        key: str,
        address: int,
        data_type: DataType,
        scale: float = 1,
        quantity: q.Quantity | None = None,
        **options: Any,
    ) -> SensorPoint:
        """Return one sensor. The options are those of `measurement`."""
        if quantity is None:
            quantity = _KINDS[key].quantity
            options.setdefault("enabled", _KINDS[key].shown)
        span = Span(self.space, address, data_type.size)
        order = -1 if self.low_word_first else 1
        valid = options.pop("valid", lambda _: True)
        point = measurement(
            key,
            span,
            data_type,
            scale,
            quantity,
            low_word_first=self.low_word_first,
            valid=lambda image: (
                valid(image) and not self.is_marker(data_type, image[span][::order])
            ),
            **options,
        )
        if quantity.state_class is not SensorStateClass.TOTAL_INCREASING:
            return point
        return TotalPoint(
            step=_FLOAT_STEP if data_type is FLOAT32 else scale,
            **{field.name: getattr(point, field.name) for field in fields(point)},
        )

    def phases(
        self,
        key: str,
        address: int,
        data_type: DataType,
        scale: float = 1,
        names: Sequence[str] = _PHASES,
        **options: Any,
    ) -> list[SensorPoint]:
        """Return the sensors of three values that follow one another."""
        kind = _KINDS[key]
        return [
            self.row(
                f"{key}_{name}",
                address + number * data_type.size,
                data_type,
                scale,
                kind.quantity,
                enabled=kind.phases_shown and names is _PHASES,
                **options,
            )
            for number, name in enumerate(names)
        ]


class MeterDriver(Driver):
    """Shows each counter of a table as a total that ignores glitches."""

    def __init__(
        self, table: Iterable[Point], max_watts: float, device: Device
    ) -> None:
        """Pick up the totals from before the last restart."""
        super().__init__(device)
        # No meter here is known to wrap round: one that starts again has been reset.
        self._totals = [
            (point, EnergyTotal(device, point.key, 1000 * point.step, max_watts, 64))
            for point in table
            if isinstance(point, TotalPoint)
        ]

    @override
    def points(self) -> Iterable[Point]:
        """Return the totals, which take the place of the table's counters."""
        return [
            replace(point, value=partial(_shown, point, total), backs_up=point.key)
            for point, total in self._totals
        ]

    @override
    async def connected(self) -> None:
        """Prepare for the first poll. A total that is seldom wanted waits for polls."""
        memory, serial_number = self.device.memory.data, self.device.serial_number
        is_another = serial_number not in (None, memory.get(_SERIAL, serial_number))
        if serial_number:
            memory[_SERIAL] = serial_number
        for _, total in self._totals if is_another else ():
            total.forget_count()
        for point, total in self._totals:
            span = point.reads[0] if point.entity_registry_enabled_default else None
            await total.begin(span, point.count_in)

    @override
    async def polled(self, fresh: Set[Span]) -> None:
        """Count."""
        for point, total in self._totals:
            if (
                point.reads[0] in fresh
                and (count := point.count_in(self.device.image)) is not None
            ):
                total.take(count)


def _shown(point: TotalPoint, total: EnergyTotal, image: Image) -> float | None:
    return None if point.count_in(image) is None else total.kilowatt_hours()
