"""The entries of `sensors` and `binary_sensors`, as points."""

from collections.abc import Iterator
from functools import partial
import re

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.sensor.const import (
    AMBIGUOUS_UNITS,
    DEVICE_CLASS_STATE_CLASSES,
    DEVICE_CLASS_UNITS,
    NON_NUMERIC_DEVICE_CLASSES,
    STATE_CLASS_UNITS,
    SensorDeviceClass,
    SensorStateClass,
)
from homeassistant.const import MAX_LENGTH_STATE_STATE, Platform

from ..bus.registers import Image, Space, Span
from ..models.points import BinarySensorPoint, SensorPoint
from .entries import REGISTER_SPACES, first_span, member, series, virtual_count
from .section import Section
from .values import Codec

_DECIMAL = re.compile(r" *[-+]?[0-9]+(\.[0-9]*)? *")


def sensors(entry: Section) -> Iterator[SensorPoint]:
    """Yield the points of a sensor's entry."""
    codec = Codec.of(entry)
    input_type = entry.spelling("input_type", "register_type")
    space = Space(entry.choice(input_type, REGISTER_SPACES, Space.HOLDING))
    unit = entry.text("unit_of_measurement") or None
    device_class, state_class = _classes(entry, AMBIGUOUS_UNITS.get(unit, unit))

    if virtual_count(entry):
        if not codec.is_number:
            raise entry.error("yaml_conflict", "data_type", other="virtual_count")
        value = _series_state
    elif unit or state_class or device_class not in (None, SensorDeviceClass.ENUM):
        value = _numeric_state
    else:
        value = _state
    first = first_span(entry, space, codec.size, entry.spelling("address", "register"))
    for span, description in series(entry, Platform.SENSOR, first):
        yield SensorPoint(
            **description,
            reads=(span,),
            value=partial(value, codec, span),
            native_unit_of_measurement=unit,
            device_class=device_class,
            state_class=state_class,
            suggested_display_precision=codec.precision
            if codec.precision
            and codec.is_number
            and device_class is not SensorDeviceClass.ENUM
            else None,
        )


def _classes(
    entry: Section, unit: str | None
) -> tuple[SensorDeviceClass | None, SensorStateClass | None]:
    """Return the classes, less one that Home Assistant would reject or warn about."""
    state_class = member(entry, "state_class", SensorStateClass)
    if state_class and unit not in STATE_CLASS_UNITS.get(state_class, {unit}):
        entry.set_aside("state_class")
        state_class = None
    if (device_class := member(entry, "device_class", SensorDeviceClass)) is None:
        return None, state_class

    if device_class in NON_NUMERIC_DEVICE_CLASSES:
        fits = device_class is SensorDeviceClass.ENUM and not (unit or state_class)
    else:
        state_classes = DEVICE_CLASS_STATE_CLASSES.get(device_class, {state_class})
        fits = unit in DEVICE_CLASS_UNITS.get(device_class, {unit}) and (
            state_class is None or state_class in state_classes
        )
    if not fits:
        entry.set_aside("device_class")
    return device_class if fits else None, state_class


def _state(codec: Codec, span: Span, image: Image) -> str | float | None:
    text = codec.text(image.to_bytes(span))
    return None if text is None or len(text) > MAX_LENGTH_STATE_STATE else text


def _numeric_state(codec: Codec, span: Span, image: Image) -> str | float | None:
    """Return a state that a unit or a class has promised to be a number."""
    state = _state(codec, span, image)
    return state if _DECIMAL.fullmatch(str(state)) else None


def _series_state(codec: Codec, span: Span, image: Image) -> str | float | None:
    """Return a state without trailing zeros, as those of a series are shown."""
    if (state := _state(codec, span, image)) is None:
        return None
    whole = codec.is_integer and not codec.precision and codec.scale.is_integer()
    return int(state) if whole else float(state)


def binary_sensors(entry: Section) -> Iterator[BinarySensorPoint]:
    """Yield the points of a binary sensor's entry."""
    space = Space(entry.choice("input_type", list(Space), Space.COIL))
    device_class = member(entry, "device_class", BinarySensorDeviceClass)
    first = first_span(entry, space)
    for span, description in series(entry, Platform.BINARY_SENSOR, first):
        yield BinarySensorPoint(
            **description,
            reads=(span,),
            value=partial(Image.bit, span=span, number=0),
            device_class=device_class,
        )
