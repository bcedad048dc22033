"""The entries of `climates`, as points."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

from homeassistant.components.climate import HVACAction, HVACMode
from homeassistant.const import (
    PRECISION_TENTHS,
    PRECISION_WHOLE,
    Platform,
    UnitOfTemperature,
)
import yaml

from ..bus.protocol import Request
from ..bus.registers import Image, Space, Span, holding
from ..models.points import ClimatePoint, NumberPoint, SelectPoint, SensorPoint
from . import nodes
from .controls import writing
from .entries import REGISTER_SPACES, WORDS, Entry, Target, close, exactly, part_of
from .faults import Problem
from .section import Section
from .values import Codec, scale_of

# Each in the order in which it is offered, and in which a code is looked up.
_MODES = {
    f"state_{mode}": HVACMode(mode)
    for mode in ("off", "heat", "cool", "heat_cool", "auto", "dry", "fan_only")
}
_ACTIONS = {f"action_{action}": action for action in sorted(HVACAction)}
_FAN_MODES = {
    f"state_fan_{mode}": mode
    for mode in (
        *("on", "off", "auto", "low", "medium"),
        *("high", "top", "middle", "focus", "diffuse"),
    )
}
_SWING_MODES = {
    f"swing_mode_state_{mode}": mode
    for mode in ("on", "off", "horizontal", "vertical", "both")
}
# The order of a list of target registers.
_TARGET_MODES = sorted(_MODES.values())

type _Description = Mapping[str, Any]


def climates(entry: Entry) -> Iterator[ClimatePoint]:
    """Yield the point of a thermostat's entry."""
    description = entry.description(Platform.CLIMATE)
    codec = Codec.of(entry)
    if [type(raw) for raw in codec.unpack(bytes(2 * codec.size))] not in (
        [int],
        [float],
    ):
        entry.conflict("data_type", "climates")
    unit = UnitOfTemperature.CELSIUS
    if entry.text("temperature_unit") in ("F", UnitOfTemperature.FAHRENHEIT):
        unit = UnitOfTemperature.FAHRENHEIT
    lowest, highest = entry.number("min_temp", 5), entry.number("max_temp", 35)
    if lowest > highest:
        entry.conflict("min_temp", "max_temp")

    space = Space(entry.choice("input_type", REGISTER_SPACES, Space.HOLDING))
    span = entry.span(space, codec.size)
    current = SensorPoint(
        **part_of(description, "address"),
        reads=(span,),
        value=partial(_temperature, _scaled(entry, codec, "current"), span),
        native_unit_of_measurement=unit,
    )
    modes = _Modes(entry)
    targets = _targets(entry, description, codec, unit, modes.offered)
    action = _action(entry, description)
    fan = _choice(entry, description, "fan_mode_register", _FAN_MODES)
    swing = _choice(entry, description, "swing_mode_register", _SWING_MODES)
    parts = filter(None, (current, *targets.values(), action, fan, swing))
    yield ClimatePoint(
        **description,
        # With nothing to tell its mode by, it is available while its temperature is.
        reads=modes.spans or current.reads,
        value=modes.value,
        parts=tuple({part.key: part for part in parts}.values()),
        hvac_modes=modes.offered,
        set_mode=modes.requests,
        current=current,
        targets=targets,
        action=action,
        fan=fan,
        swing=swing,
        temperature_unit=unit,
        precision=PRECISION_TENTHS if codec.precision else PRECISION_WHOLE,
        min_temp=lowest,
        max_temp=highest,
        step=entry.number("temp_step", 0.5),
    )


class _Modes:
    """The register that holds the mode, and the register or coil that overrules it."""

    def __init__(self, entry: Entry) -> None:
        self._mode: Target | None = None
        self._codes: Mapping[HVACMode, Sequence[int]] = {HVACMode.AUTO: ()}
        if (register := _register(entry, "hvac_mode_register")) is not None:
            register.require("address")
            self._codes = _codes(register, _MODES)
            self._mode = entry.target(
                holding(register.whole("address", WORDS)),
                as_several=register.flag("write_registers"),
                words=[codes[0] for codes in self._codes.values()],
            )
            close(register, writes=True)

        self._power: Target | None = None
        self._off = entry.whole("hvac_off_value", WORDS)
        self._on = entry.whole("hvac_on_value", WORDS, 1)
        as_several = entry.flag("write_registers")
        key = entry.spelling("hvac_onoff_register", "hvac_onoff_coil")
        if key in entry:
            space = Space.HOLDING
            if key == "hvac_onoff_coil":
                space, as_several, self._off, self._on = Space.COIL, False, 0, 1
            self._power = entry.target(
                entry.span(space, key=key),
                as_several=as_several,
                words=(self._off, self._on),
            )
        off = [HVACMode.OFF] if self._power else []
        self.offered = list(dict.fromkeys([*self._codes, *off]))
        self.spans = tuple(one.span for one in (self._mode, self._power) if one)

    def value(self, image: Image) -> HVACMode | None:
        if self._power and image.unsigned(self._power.span) == self._off:
            return HVACMode.OFF
        if self._mode:
            return _named(self._codes, self._mode.span, image)
        return HVACMode.AUTO

    def requests(self, mode: HVACMode) -> list[Request]:
        requests = []
        if self._power:
            word = self._off if mode == HVACMode.OFF else self._on
            requests.append(self._power.request(word))
        if self._mode and mode in self._codes:
            requests.append(self._mode.request(self._codes[mode][0]))
        return requests


def _scaled(entry: Entry, codec: Codec, which: str) -> Codec:
    """Return the codec of the current or of the target temperature."""
    scale, offset = f"{which}_temp_scale", f"{which}_temp_offset"
    entry.exclude("scale", scale)
    entry.exclude("offset", offset)
    return replace(
        codec,
        scale=scale_of(entry, scale, codec.scale),
        offset=entry.number(offset, codec.offset),
    )


def _temperature(codec: Codec, span: Span, image: Image) -> float | None:
    text = codec.text(image.to_bytes(span))
    return None if text is None else float(text)


def _cut(raw: Decimal) -> int:
    """Drop the fraction, as the built-in integration does, but not a rounding error."""
    return int(raw + Decimal("1e-6").copy_sign(raw))


def _targets(
    entry: Entry,
    description: _Description,
    codec: Codec,
    unit: str,
    modes: Sequence[HVACMode],
) -> Mapping[HVACMode | None, NumberPoint]:
    """Return the target of each mode, and of an unknown mode if all share one."""
    key, codec = "target_temp_register", _scaled(entry, codec, "target")
    starts = exactly(entry, key, (1, len(_TARGET_MODES)), codec.size)
    as_several = entry.flag("target_temp_write_registers") or not codec.is_integer

    def point(start: int) -> NumberPoint:
        span = holding(start, codec.size)
        target = entry.target(span, as_several=as_several)
        unscaled = partial(codec.unscaled, to_whole=_cut)
        return NumberPoint(
            **part_of(description, f"{key} {start}" if len(starts) > 1 else key),
            **writing(codec, target, description["name"], unscaled),
            reads=(span,),
            value=partial(_temperature, codec, span),
            native_unit_of_measurement=unit,
        )

    if len(set(starts)) == 1:
        return dict.fromkeys([*modes, None], point(starts[0]))
    return {mode: point(starts[_TARGET_MODES.index(mode)]) for mode in modes}


def _action(entry: Entry, description: _Description) -> SensorPoint | None:
    key = "hvac_action_register"
    if (register := _register(entry, key)) is None:
        return None
    register.require("address")
    space = Space(register.choice("input_type", REGISTER_SPACES, Space.HOLDING))
    span = Span(space, register.whole("address", WORDS))
    value = partial(_named, _codes(register, _ACTIONS), span)
    close(register, writes=False)
    return SensorPoint(**part_of(description, key), reads=(span,), value=value)


def _choice(
    entry: Entry, description: _Description, key: str, names: Mapping[str, str]
) -> SelectPoint | None:
    """Return the part for the fan's or the swing's mode."""
    if (register := _register(entry, key)) is None:
        return None
    span = holding(*exactly(register, "address", [1], 1))
    codes = _codes(register, names, distinct=True)
    target = entry.target(
        span,
        # An address in brackets asks for function 16.
        as_several=isinstance(register.peek("address"), yaml.SequenceNode),
        words=[own[0] for own in codes.values()],
    )
    close(register, writes=True)
    return SelectPoint(
        **part_of(description, key),
        reads=(span,),
        value=partial(_named, codes, span),
        write=lambda mode: target.request(codes[mode][0]),
        options=list(codes),
    )


def _register(entry: Entry, key: str) -> Section | None:
    node = entry.node(key)
    return None if node is None or nodes.is_empty(node) else entry.section(key)


def _codes[T](
    register: Section, names: Mapping[str, T], *, distinct: bool = False
) -> Mapping[T, Sequence[int]]:
    """Return the codes under a register's `values`, by what they stand for."""
    register.require("values")
    values = register.section("values")
    codes: dict[str, list[int]] = {}
    for key in filter(names.__contains__, values):
        if not (own := values.wholes(key, WORDS)):
            values.note(Problem.EMPTY, key)
        elif distinct and own in codes.values():
            values.set_aside(key)
        else:
            codes[key] = own
    if "values" in register and not list(values):
        register.note(Problem.EMPTY, "values")
    close(values, writes=True)
    return {name: codes[key] for key, name in names.items() if key in codes}


def _named[T](codes: Mapping[T, Sequence[int]], span: Span, image: Image) -> T | None:
    code = image.unsigned(span)
    return next((name for name, own in codes.items() if code in own), None)
