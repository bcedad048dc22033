"""The entries of `switches`, `fans` and `lights`, as points."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from homeassistant.components.switch import SwitchDeviceClass
from homeassistant.const import Platform

from ..bus.registers import BIT_SPACES, Image, Space, Span
from ..models.point_base import Unread
from ..models.points import (
    FanPoint,
    LightPoint,
    NumberPoint,
    SharedRegisters,
    SwitchPoint,
)
from .entries import BIT_NUMBERS, DELAYS, WORDS, WRITE_TYPES, Entry, close, part_of

_SPACES = {space.value: space for space in Space} | WRITE_TYPES
_BIT_VALUES = range(2)
_BRIGHTEST = 255
_WARMEST, _COLDEST = 2000, 7000


def switches(entry: Entry) -> Iterator[SwitchPoint]:
    """Yield the point of a switch's entry."""
    yield SwitchPoint(
        **entry.description(Platform.SWITCH),
        **_switching(entry),
        device_class=entry.member("device_class", SwitchDeviceClass),
    )


def fans(entry: Entry) -> Iterator[FanPoint]:
    """Yield the point of a fan's entry."""
    yield FanPoint(**entry.description(Platform.FAN), **_switching(entry))


def lights(entry: Entry) -> Iterator[LightPoint]:
    """Yield the point of a light's entry."""
    description, switching = entry.description(Platform.LIGHT), _switching(entry)
    warmest = entry.whole("min_temp", WORDS[1:], _WARMEST)
    coldest = entry.whole("max_temp", WORDS[1:], _COLDEST)
    if warmest >= coldest:
        entry.conflict("min_temp", "max_temp")

    def level(key: str, lowest: int, highest: int) -> NumberPoint | None:
        """Return the part for a register that holds a percentage of a range."""
        if key not in entry:
            return None
        target = entry.target(span := entry.span(Space.HOLDING, key=key))
        width = highest - lowest

        def value(image: Image) -> int | None:
            percent = image.unsigned(span)
            return round(lowest + percent / 100 * width) if percent <= 100 else None

        return NumberPoint(
            **part_of(description, key),
            reads=(span,) if "reads" in switching else (),
            value=value if "reads" in switching else lambda _: None,
            unread=Unread(span, value),
            write=lambda level: target.request(round((level - lowest) * 100 / width)),
            native_min_value=lowest,
            native_max_value=highest,
        )

    brightness = level("brightness_address", 0, _BRIGHTEST)
    color_temp = level("color_temp_address", warmest, coldest)
    yield LightPoint(
        **description,
        **switching,
        brightness=brightness,
        color_temp=color_temp,
        kelvins=(warmest, coldest),
        parts=tuple(filter(None, (brightness, color_temp))),
    )


def _switching(entry: Entry) -> Mapping[str, Any]:
    """Return how something is switched, and read back if it can be."""
    write_type = entry.choice("write_type", WRITE_TYPES, "holding")
    span = entry.span(WRITE_TYPES[write_type])
    bit = entry.whole("bit", BIT_NUMBERS) if "bit" in entry else None
    allowed = WORDS if bit is None else _BIT_VALUES
    commands = (
        entry.whole("command_off", allowed),
        entry.whole("command_on", allowed, 1),
    )
    words = [command << (bit or 0) for command in commands]
    target = entry.target(span, as_several=write_type.endswith("s"), words=words)
    fields = {"write": lambda is_on: target.request(words[is_on]), "stored": False}
    if bit is not None:
        if span.space in BIT_SPACES:
            entry.conflict("bit", "write_type")

        def put(data: bytes, is_on: bool) -> bytes:
            return (int.from_bytes(data) & ~(1 << bit) | words[is_on]).to_bytes(2)

        fields["shared"] = SharedRegisters(span, put, target.request_for)
    # The register of a bit must be readable anyway.
    if "verify" in entry or bit is not None:
        fields |= _verifying(entry, span, commands, bit)
    else:
        sent = map(bool, words) if span.space in BIT_SPACES else words
        states = dict(zip(sent, (False, True), strict=True))
        fields["unread"] = Unread(span, lambda image: states.get(image.unsigned(span)))
    return fields


def _verifying(
    entry: Entry, written: Span, commands: Sequence[int], bit: int | None
) -> Mapping[str, Any]:
    verify = entry.section("verify")
    space = _SPACES[verify.choice("input_type", _SPACES, written.space)]
    span = Span(space, verify.whole("address", WORDS, written.start))
    if space in BIT_SPACES:
        bit = None
    elif "bit" in verify and not entry.legacy:
        bit = verify.whole("bit", BIT_NUMBERS)
    is_bit = space in BIT_SPACES or bit is not None
    states: dict[int, bool] = {}
    for is_on, key in ((False, "state_off"), (True, "state_on")):
        echo = bool(commands[is_on]) if is_bit else commands[is_on]
        listed = verify.wholes(key, WORDS if bit is None else _BIT_VALUES)
        states |= dict.fromkeys(listed or [echo], is_on)
    delay = verify.whole("delay", DELAYS)
    close(verify, writes=False)

    def value(image: Image) -> bool | None:
        return states.get(image.unsigned(span) if bit is None else image.bit(span, bit))

    return {"reads": (span,), "value": value, "settle_time": delay}
