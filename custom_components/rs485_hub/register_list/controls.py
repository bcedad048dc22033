"""The entries of `switches` and `numbers`, as points."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
import struct
from typing import Any

from homeassistant.components.number import NumberDeviceClass, NumberMode
from homeassistant.components.switch import SwitchDeviceClass
from homeassistant.const import Platform

from ..bus import protocol
from ..bus.protocol import Request
from ..bus.registers import BIT_SPACES, Image, Space, Span
from ..errors import invalid
from ..models.points import NumberPoint, SwitchPoint
from .entries import WORDS, description, first_span, member, series
from .section import Section
from .values import Codec

_WRITES: Mapping[str, Callable[[int, int], Request]] = {
    "holding": protocol.write_register,
    "holdings": lambda address, word: protocol.write_registers(address, [word]),
    "coil": lambda address, word: protocol.write_coil(address, bool(word)),
    "coils": lambda address, word: protocol.write_coils(address, [bool(word)]),
}
_SPACES = {"holdings": Space.HOLDING, "coils": Space.COIL} | {s.value: s for s in Space}
_DELAYS = range(3601)
_FLOAT_STEP = 0.01


@dataclass(frozen=True, kw_only=True)
class ListedSwitch(SwitchPoint):
    """A switch that tells what it writes, and where."""

    target: Span
    commands: Sequence[int]


def switches(entry: Section) -> Iterator[SwitchPoint]:
    """Yield the point of a switch's entry."""
    write_type = entry.choice("write_type", _WRITES, "holding")
    target = first_span(entry, _SPACES[write_type])
    off, on = entry.whole("command_off", WORDS, 0), entry.whole("command_on", WORDS, 1)
    point = ListedSwitch(
        **description(entry, Platform.SWITCH),
        target=target,
        commands=(off, on),
        write=lambda is_on: _WRITES[write_type](target.start, on if is_on else off),
        stored=False,
        device_class=member(entry, "device_class", SwitchDeviceClass),
    )
    yield _verified(point, entry) if "verify" in entry else point


def _verified(point: ListedSwitch, entry: Section) -> ListedSwitch:
    verify = entry.section("verify")
    space = _SPACES[verify.choice("input_type", _SPACES, point.target.space)]
    span = Span(space, verify.whole("address", WORDS, point.target.start))
    states: dict[int, bool] = {}
    for is_on, key in ((False, "state_off"), (True, "state_on")):
        command = point.commands[is_on]
        echo = bool(command) if space in BIT_SPACES else command
        states |= dict.fromkeys(verify.wholes(key, WORDS) or [echo], is_on)
    delay = verify.whole("delay", _DELAYS)
    verify.close()
    return replace(
        point,
        reads=(span,),
        value=lambda image: states.get(image.unsigned(span)),
        settle_time=delay,
    )


class _Held(float):
    """A number as it is shown, with the registers that it came from.

    A write is confirmed by encoding what is read back, and a number that was rounded
    for display would encode as other registers than the device holds.
    """

    data: bytes


def numbers(entry: Section) -> Iterator[NumberPoint]:
    """Yield the points of a number's entry."""
    codec = Codec.of(entry)
    if not codec.is_number:
        raise entry.error("yaml_conflict", "data_type", other="numbers")
    entry.choice("input_type", [Space.HOLDING], Space.HOLDING)
    write_type = entry.choice("write_type", ("holding", "holdings"), "holding")
    single = write_type == "holding" and codec.size == 1
    digits = codec.precision if "precision" in entry else None

    def value(span: Span, image: Image) -> float | None:
        data = image.to_bytes(span)
        if (number := codec.number(data)) is None:
            return None
        held = _Held(number if digits is None else round(number, digits))
        held.data = data
        return held

    def write(span: Span, name: str, number: float) -> Request:
        data = number.data if isinstance(number, _Held) else codec.encode(number)
        if data is None:
            raise invalid("number_does_not_fit", name=name, data_type=codec.data_type)
        words = struct.unpack(f">{span.size}H", data)
        if single:
            return protocol.write_register(span.start, words[0])
        return protocol.write_registers(span.start, words)

    shared = {
        **_range(entry, codec),
        "native_unit_of_measurement": entry.text("unit_of_measurement") or None,
        "device_class": member(entry, "device_class", NumberDeviceClass),
    }
    first = first_span(entry, Space.HOLDING, codec.size)
    for span, described in series(entry, Platform.NUMBER, first):
        yield NumberPoint(
            **described,
            **shared,
            reads=(span,),
            value=partial(value, span),
            write=partial(write, span, described["name"]),
            mode=NumberMode.BOX,
        )


def _range(entry: Section, codec: Codec) -> Mapping[str, Any]:
    lowest, highest = codec.extremes
    lowest, highest = entry.number("min", lowest), entry.number("max", highest)
    if lowest > highest:
        raise entry.error("yaml_conflict", "min", other="max")
    step = entry.number("step", abs(codec.scale) if codec.is_integer else _FLOAT_STEP)
    if step <= 0:
        raise entry.error("yaml_negative" if step else "yaml_zero", "step")
    return {
        "native_min_value": lowest,
        "native_max_value": highest,
        "native_step": step,
    }
