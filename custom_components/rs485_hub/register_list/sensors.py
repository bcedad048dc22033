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

from ..bus.registers import BIT_SPACES, Image, Space, Span
from ..models.points import BinarySensorPoint, SensorPoint
from .entries import BIT_NUMBERS, REGISTER_SPACES, Entry
from .faults import Remark
from .options import option_of, options
from .values import Codec

_DECIMAL = re.compile(r" *[-+]?[0-9]+(\.[0-9]*)? *")


def sensors(entry: Entry) -> Iterator[SensorPoint]:
    """Yield the points of a sensor's entry."""
    codec = Codec.of(entry).narrowed(entry)
    input_type = entry.spelling("input_type", "register_type")
    space = Space(entry.choice(input_type, REGISTER_SPACES, Space.HOLDING))
    first = entry.span(space, codec.size, entry.spelling("address", "register"))
    if entry.virtual_count and not codec.is_number:
        entry.conflict("data_type", "virtual_count")
    kind = _enums if "options" in entry else _values
    return kind(entry, codec, first)


def _enums(entry: Entry, codec: Codec, first: Span) -> Iterator[SensorPoint]:
    words = options(entry, codec)
    entry.exclude("options", "unit_of_measurement", "state_class")
    entry.member("device_class", [SensorDeviceClass.ENUM])
    for span, description in entry.series(Platform.SENSOR, first):
        yield SensorPoint(
            **description,
            reads=(span,),
            value=partial(option_of, words, codec, span),
            device_class=SensorDeviceClass.ENUM,
            options=list(dict.fromkeys(words.values())),
        )


def _values(entry: Entry, codec: Codec, first: Span) -> Iterator[SensorPoint]:
    unit = entry.text("unit_of_measurement") or None
    device_class, state_class = _classes(entry, AMBIGUOUS_UNITS.get(unit, unit))
    if entry.virtual_count:
        value = _series_state
    elif unit or state_class or device_class not in (None, SensorDeviceClass.ENUM):
        value = _numeric_state
    else:
        value = _state
    for span, description in entry.series(Platform.SENSOR, first):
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
    entry: Entry, unit: str | None
) -> tuple[SensorDeviceClass | None, SensorStateClass | None]:
    """Return the classes, less one that Home Assistant would reject or warn about."""
    state_class = entry.member("state_class", SensorStateClass)
    if state_class and unit not in STATE_CLASS_UNITS.get(state_class, {unit}):
        entry.set_aside("state_class")
        state_class = None
    if (device_class := entry.member("device_class", SensorDeviceClass)) is None:
        return None, state_class

    if device_class in NON_NUMERIC_DEVICE_CLASSES:
        fits = device_class is SensorDeviceClass.ENUM and not (unit or state_class)
    else:
        fits = unit in DEVICE_CLASS_UNITS.get(device_class, {unit})
    fitting = DEVICE_CLASS_STATE_CLASSES.get(device_class, set(SensorStateClass))
    if fits and state_class and state_class not in fitting:
        # A sensor that has been keeping statistics must not lose its state class.
        if fitting and not entry.legacy:
            remark = Remark(" / ".join(sorted(fitting)), entry.line_of("state_class"))
            entry.remarks.state_classes.append(remark)
            entry.pop("state_class")
            return device_class, None
        fits = False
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


def binary_sensors(entry: Entry) -> Iterator[BinarySensorPoint]:
    """Yield the points of a binary sensor's entry."""
    usual = Space.HOLDING if "bit" in entry else Space.COIL
    space = Space(entry.choice("input_type", list(Space), usual))
    bit = entry.whole("bit", BIT_NUMBERS)
    if "bit" in entry and space in BIT_SPACES:
        entry.conflict("bit", "input_type")
    entry.exclude("bit", "virtual_count", "slave_count")
    device_class = entry.member("device_class", BinarySensorDeviceClass)
    for span, description in entry.series(Platform.BINARY_SENSOR, entry.span(space)):
        yield BinarySensorPoint(
            **description,
            reads=(span,),
            value=partial(Image.bit, span=span, number=bit),
            device_class=device_class,
        )
