"""The entries of `numbers`, `selects` and `buttons`, as points."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from homeassistant.components.button import ButtonDeviceClass
from homeassistant.components.number import NumberDeviceClass, NumberMode
from homeassistant.const import Platform

from ..bus.registers import ADDRESS_SPACE, Image, Space, Span
from ..errors import invalid
from ..models.point_base import Unread
from ..models.points import ButtonPoint, NumberPoint, SelectPoint, SharedRegisters
from .entries import (
    DELAYS,
    REGISTER_SPACES,
    WRITE_TYPES,
    Entry,
    Target,
    addresses,
    close,
)
from .faults import Problem
from .options import option_of, options
from .values import Codec

_FLOAT_STEP = 0.01
_SIGNED_OR_NOT = range(-ADDRESS_SPACE // 2, ADDRESS_SPACE)
_MOST_WRITTEN = 123


class _Held(float):
    """A number as it is shown, with the unscaled one that it came from.

    A write is confirmed by encoding what is read back, and a number that was rounded
    for display would encode as other registers than the device holds.
    """

    raw: float


def numbers(entry: Entry) -> Iterator[NumberPoint]:
    """Yield the points of a number's entry."""
    codec = Codec.of(entry).narrowed(entry)
    if not codec.is_number:
        entry.conflict("data_type", "numbers")
    digits = codec.precision if "precision" in entry else None

    def value(span: Span, image: Image) -> float | None:
        data = image.to_bytes(span)
        if (number := codec.number(data)) is None:
            return None
        held = _Held(number if digits is None else round(number, digits))
        (held.raw,) = codec.unpack(data)
        return held

    def unscaled(number: float) -> float:
        return number.raw if isinstance(number, _Held) else codec.unscaled(number)

    shared = {
        **_range(entry, codec),
        "native_unit_of_measurement": entry.text("unit_of_measurement") or None,
        "device_class": entry.member("device_class", NumberDeviceClass),
    }
    for fields in _settings(entry, Platform.NUMBER, codec, value, unscaled):
        yield NumberPoint(**fields, **shared, mode=NumberMode.BOX)


def _range(entry: Entry, codec: Codec) -> Mapping[str, Any]:
    # A string's range would be too large a number to scale.
    lowest, highest = codec.extremes if codec.is_number else (0, 0)
    lowest, highest = entry.number("min", lowest), entry.number("max", highest)
    if lowest > highest:
        entry.conflict("min", "max")
    step = entry.number("step", abs(codec.scale) if codec.is_integer else _FLOAT_STEP)
    if step <= 0:
        entry.note(Problem.NEGATIVE if step else Problem.ZERO, "step")
    return {
        "native_min_value": lowest,
        "native_max_value": highest,
        "native_step": step,
    }


def selects(entry: Entry) -> Iterator[SelectPoint]:
    """Yield the points of a select's entry."""
    codec = Codec.of(entry).narrowed(entry)
    words = options(entry, codec)
    # Of several codes for one word, the first is written.
    codes = {word: code for code, word in reversed(list(words.items()))}
    value = partial(option_of, words, codec)
    for fields in _settings(entry, Platform.SELECT, codec, value, codes.__getitem__):
        yield SelectPoint(**fields, options=list(dict.fromkeys(words.values())))


def _settings(
    entry: Entry,
    platform: Platform,
    codec: Codec,
    value: Callable[[Span, Image], Any],
    unscaled: Callable[[Any], float],
) -> Iterator[Mapping[str, Any]]:
    """Yield how each of an entry's values is written and read back."""
    entry.choice("input_type", [Space.HOLDING], Space.HOLDING)
    write_type = entry.choice("write_type", ("holding", "holdings"), "holding")
    first = entry.span(Space.HOLDING, codec.size)
    always, write_only = entry.flag("always_write"), entry.flag("write_only")
    if write_only:
        entry.exclude("write_only", "verify", "bits", "bit")

    verify = entry.section("verify")
    space = Space(verify.choice("input_type", REGISTER_SPACES, Space.HOLDING))
    shift = verify.whole("address", addresses(first.size), first.start) - first.start
    if shift and entry.virtual_count:
        entry.conflict("verify", "virtual_count")
    delay = verify.whole("delay", DELAYS)
    close(verify, writes=False)

    for span, description in entry.series(platform, first):
        target = entry.target(span, as_several=write_type == "holdings")
        shown = Span(space, span.start + shift, span.size)
        reading = {"reads": (shown,), "value": partial(value, shown)}
        yield {
            **description,
            **writing(codec, target, description["name"], unscaled),
            **(
                {"unread": Unread(span, partial(value, span))}
                if write_only
                else reading
            ),
            # A late or distant read-back does not say what the register holds now.
            "stored": not (always or delay or shown != span),
            "must_arrive": always,
            "settle_time": delay,
        }


def writing(
    codec: Codec, target: Target, name: str, unscaled: Callable[[Any], float]
) -> Mapping[str, Any]:
    """Return the fields by which a point writes its value."""

    def put(data: bytes, value: Any) -> bytes:
        if (packed := codec.pack(unscaled(value), data)) is None:
            raise invalid("number_does_not_fit", name=name, data_type=codec.data_type)
        return packed

    shared = SharedRegisters(target.span, put, target.request_for)
    return {
        "write": lambda value: target.request_for(put(bytes(2 * codec.size), value)),
        "shared": shared if codec.bits else None,
    }


def buttons(entry: Entry) -> Iterator[ButtonPoint]:
    """Yield the point of a button's entry."""
    write_type = entry.choice("write_type", WRITE_TYPES, "holding")
    key = entry.spelling("value", "command")
    entry.require(key)
    words = [number % ADDRESS_SPACE for number in entry.wholes(key, _SIGNED_OR_NOT)]
    if key in entry and not 0 < len(words) <= _MOST_WRITTEN:
        entry.note(Problem.COUNT, key, f"1 … {_MOST_WRITTEN}")
        words = []
    span = entry.span(WRITE_TYPES[write_type], len(words) or 1)
    target = entry.target(span, as_several=write_type.endswith("s"), words=words)
    yield ButtonPoint(
        **entry.description(Platform.BUTTON),
        press=lambda device: device.commands.send(target.request(*words)),
        device_class=entry.member("device_class", ButtonDeviceClass),
    )
