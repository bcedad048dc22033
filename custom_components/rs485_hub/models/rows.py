"""Shorthands for the rows that most models' tables are made of."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.number import NumberDeviceClass, NumberMode
from homeassistant.const import EntityCategory, UnitOfTime

from ..bus.protocol import Request, write_register
from ..bus.registers import Image, Span, holding
from ..errors import invalid
from .driver import Device
from .points import BinarySensorPoint, NumberPoint, Poll, SelectPoint, SwitchPoint


class Quantity(NamedTuple):
    """What a register counts."""

    unit: str | None = None
    device_class: NumberDeviceClass | None = None
    counts_per_unit: int = 1

    def from_counts(self, counts: int) -> float:
        """Return a register's value in real units."""
        return counts / self.counts_per_unit if self.counts_per_unit > 1 else counts

    def to_counts(self, value: float) -> int:
        """Return the nearest count."""
        return nearest(Decimal(str(value)) * self.counts_per_unit)


COUNT = Quantity()
SECONDS = Quantity(UnitOfTime.SECONDS, NumberDeviceClass.DURATION)


def nearest(value: Decimal) -> int:
    """Round as people do: halves go away from zero."""
    return int(value.to_integral_value(ROUND_HALF_UP))


def flag(
    key: str,
    span: Span,
    *bits: int,
    device_class: BinarySensorDeviceClass | None = BinarySensorDeviceClass.PROBLEM,
    diagnostic: bool = False,
    enabled: bool = True,
) -> BinarySensorPoint:
    """Return a binary sensor that is on while any of some bits is set."""
    mask = sum(1 << bit for bit in bits)
    return BinarySensorPoint(
        key=key,
        poll=Poll.STATE,
        reads=(span,),
        value=lambda image: bool(image.unsigned(span) & mask),
        device_class=device_class,
        entity_category=EntityCategory.DIAGNOSTIC if diagnostic else None,
        entity_registry_enabled_default=enabled,
    )


def number_setting(
    key: str,
    register: int,
    limits: tuple[float, float],
    quantity: Quantity = COUNT,
    *,
    below: int | None = None,
    above: int | None = None,
    enabled: bool = True,
) -> NumberPoint:
    """Return a number, which may have to stay below or above another register."""
    span = holding(register)
    other = next((holding(r) for r in (below, above) if r is not None), None)

    def value(image: Image) -> float:
        counts = image.signed(span) if limits[0] < 0 else image.unsigned(span)
        return quantity.from_counts(counts)

    def write(value: float) -> Request:
        return write_register(register, quantity.to_counts(value) & 0xFFFF)

    def check(device: Device, value: float) -> None:
        if other is None or other not in device.image:
            return
        counts, bound = quantity.to_counts(value), device.image.unsigned(other)
        limit = f"{quantity.from_counts(bound)} {quantity.unit}"
        if below is not None and counts >= bound:
            raise invalid("not_below_upper", device=device.name, limit=limit)
        if above is not None and counts <= bound:
            raise invalid("not_above_lower", device=device.name, limit=limit)

    return NumberPoint(
        key=key,
        poll=Poll.SETTING,
        reads=(span,),
        value=value,
        write=write,
        check=check,
        checked_against=(other,) if other else (),
        native_min_value=limits[0],
        native_max_value=limits[1],
        native_step=quantity.from_counts(1),
        native_unit_of_measurement=quantity.unit,
        device_class=quantity.device_class,
        mode=NumberMode.BOX,
        entity_category=EntityCategory.CONFIG,
        entity_registry_enabled_default=enabled,
    )


def select_setting(
    key: str, register: int, options: Sequence[str], *, enabled: bool = True
) -> SelectPoint:
    """Return a select whose register holds the index of an option."""
    span = holding(register)
    by_code = dict(enumerate(options))
    return SelectPoint(
        key=key,
        poll=Poll.SETTING,
        reads=(span,),
        value=lambda image: by_code.get(image.unsigned(span)),
        write=lambda option: write_register(register, options.index(option)),
        options=list(options),
        entity_category=EntityCategory.CONFIG,
        entity_registry_enabled_default=enabled,
    )


def switch_setting(
    key: str, register: int, *, off: int = 0, on: int = 1, enabled: bool = True
) -> SwitchPoint:
    """Return a switch whose register holds one of two values."""
    span = holding(register)
    states = {off: False, on: True}
    return SwitchPoint(
        key=key,
        poll=Poll.SETTING,
        reads=(span,),
        value=lambda image: states.get(image.unsigned(span)),
        write=lambda is_on: write_register(register, on if is_on else off),
        entity_category=EntityCategory.CONFIG,
        entity_registry_enabled_default=enabled,
    )
