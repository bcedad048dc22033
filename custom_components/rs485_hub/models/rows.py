"""Shorthands for the rows that most models' tables are made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
import math
from typing import Any

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.number import NumberDeviceClass, NumberMode
from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import EntityCategory
from homeassistant.util.enum import try_parse_enum

from ..bus.protocol import Request, write_register
from ..bus.registers import Image, Span, holding
from ..errors import invalid
from .encoding import DataType, decimals, scaled, to_counts
from .points import (
    BinarySensorPoint,
    NumberPoint,
    Poll,
    SelectPoint,
    SensorPoint,
    SwitchPoint,
)
from .quantities import COUNT, Quantity


def sensor(
    key: str,
    quantity: Quantity,
    value: Callable[[Image], Any],
    *,
    diagnostic: bool = False,
    enabled: bool = True,
    **fields: Any,
) -> SensorPoint:
    """Return a sensor whose value is worked out. Other fields go to the point."""
    return SensorPoint(
        key=key,
        value=value,
        native_unit_of_measurement=quantity.unit,
        device_class=quantity.device_class,
        state_class=quantity.state_class,
        suggested_display_precision=quantity.precision,
        entity_category=EntityCategory.DIAGNOSTIC if diagnostic else None,
        entity_registry_enabled_default=enabled,
        **fields,
    )


def measurement(
    key: str,
    place: Span,
    data_type: DataType,
    scale: float,
    quantity: Quantity,
    *,
    low_word_first: bool = False,
    limits: tuple[float, float] = (-math.inf, math.inf),
    status: tuple[Span, ...] = (),
    valid: Callable[[Image], bool] = lambda _: True,
    **fields: Any,
) -> SensorPoint:
    """Return a sensor for the number that begins at a place.

    A longer place is read whole. Outside its limits, or unless it is valid by the
    status that is read with it, the value is unknown.
    """
    size = data_type.size
    span = place._replace(size=max(place.size, size))

    def value(image: Image) -> float | None:
        words = image[span][:size]
        number = data_type.decode(words[::-1] if low_word_first else words, scale)
        possible = number is not None and limits[0] <= number <= limits[1]
        return number if possible and valid(image) else None

    if data_type is not DataType.FLOAT32:
        quantity = quantity._replace(precision=min(quantity.precision, decimals(scale)))
    return sensor(key, quantity, value, reads=(span, *status), **fields)


def state(
    key: str, span: Span, bits: range, states: Sequence[str], **fields: Any
) -> SensorPoint:
    """Return a sensor that names the code in some bits of a register."""
    by_code = dict(enumerate(states))
    return SensorPoint(
        key=key,
        reads=(span,),
        value=lambda image: by_code.get(
            image.unsigned(span) >> bits.start & (1 << len(bits)) - 1
        ),
        device_class=SensorDeviceClass.ENUM,
        options=list(states),
        **fields,
    )


def fault(key: str, span: Span, causes: Mapping[int, str]) -> BinarySensorPoint:
    """Return a problem flag whose `cause` is the first of some masks that is set."""

    def cause(image: Image) -> str | None:
        bits = image.unsigned(span)
        return next((name for mask, name in causes.items() if bits & mask), None)

    return replace(
        flag(key, span, diagnostic=True),
        value=lambda image: cause(image) is not None,
        attributes=lambda image: {"cause": cause(image)},
    )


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
    scale: float = 1,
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
        return scaled(counts, scale)

    def write(value: float) -> Request:
        return write_register(register, to_counts(value, scale) & 0xFFFF)

    def check(image: Image, value: float, device: str) -> None:
        if other is None or other not in image:
            return
        counts, bound = to_counts(value, scale), image.unsigned(other)
        limit = f"{scaled(bound, scale)} {quantity.unit}"
        if below is not None and counts >= bound:
            raise invalid("not_below_upper", device=device, limit=limit)
        if above is not None and counts <= bound:
            raise invalid("not_above_lower", device=device, limit=limit)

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
        native_step=scale,
        native_unit_of_measurement=quantity.unit,
        device_class=try_parse_enum(NumberDeviceClass, quantity.device_class),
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
