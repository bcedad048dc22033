"""The kinds of point, one for each platform."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass

from homeassistant.components.binary_sensor import BinarySensorEntityDescription
from homeassistant.components.button import ButtonEntityDescription
from homeassistant.components.climate import ClimateEntityDescription, HVACMode
from homeassistant.components.cover import CoverEntityDescription
from homeassistant.components.event import EventEntityDescription
from homeassistant.components.fan import FanEntityDescription
from homeassistant.components.light import LightEntityDescription
from homeassistant.components.number import NumberEntityDescription
from homeassistant.components.select import SelectEntityDescription
from homeassistant.components.sensor import SensorEntityDescription
from homeassistant.components.switch import SwitchEntityDescription
from homeassistant.const import Platform

from ..bus.protocol import Request
from .device import Device
from .point_base import DEFAULT_INTERVALS, Point, Poll, SharedRegisters, WritablePoint

__all__ = [
    "DEFAULT_INTERVALS",
    "BinarySensorPoint",
    "ButtonPoint",
    "ClimatePoint",
    "CoverPoint",
    "EventPoint",
    "FanPoint",
    "LightPoint",
    "NumberPoint",
    "Point",
    "Poll",
    "SelectPoint",
    "SensorPoint",
    "SharedRegisters",
    "SwitchPoint",
    "WritablePoint",
]


@dataclass(frozen=True, kw_only=True)
class SensorPoint(Point, SensorEntityDescription):
    """A sensor."""

    platform = Platform.SENSOR

    # The key in the device's memory of which the entity keeps a second copy.
    backs_up: str | None = None


@dataclass(frozen=True, kw_only=True)
class BinarySensorPoint(Point, BinarySensorEntityDescription):
    """A binary sensor."""

    platform = Platform.BINARY_SENSOR


@dataclass(frozen=True, kw_only=True)
class EventPoint(Point, EventEntityDescription):
    """An event, which the model's driver fires."""

    platform = Platform.EVENT


@dataclass(frozen=True, kw_only=True)
class ButtonPoint(Point, ButtonEntityDescription):
    """A button."""

    platform = Platform.BUTTON

    press: Callable[[Device], Awaitable[None]]


@dataclass(frozen=True, kw_only=True)
class SwitchPoint(WritablePoint, SwitchEntityDescription):
    """A switch. One without `reads` has an assumed state."""

    platform = Platform.SWITCH


@dataclass(frozen=True, kw_only=True)
class NumberPoint(WritablePoint, NumberEntityDescription):
    """A number."""

    platform = Platform.NUMBER


@dataclass(frozen=True, kw_only=True)
class SelectPoint(WritablePoint, SelectEntityDescription):
    """A select."""

    platform = Platform.SELECT


@dataclass(frozen=True, kw_only=True)
class FanPoint(WritablePoint, FanEntityDescription):
    """A fan that is on or off."""

    platform = Platform.FAN


@dataclass(frozen=True, kw_only=True)
class LightPoint(WritablePoint, LightEntityDescription):
    """A light. Its value is whether it is on, and its levels are among its parts."""

    platform = Platform.LIGHT

    brightness: NumberPoint | None
    color_temp: NumberPoint | None
    # The lowest and the highest colour temperature.
    kelvins: tuple[int, int]


@dataclass(frozen=True, kw_only=True)
class CoverPoint(Point, CoverEntityDescription):
    """A cover, whose value is a CoverState."""

    platform = Platform.COVER

    # Takes whether to open it.
    move: Callable[[bool], Request]


@dataclass(frozen=True, kw_only=True)
class ClimatePoint(Point, ClimateEntityDescription):
    """A thermostat. Its value is its mode, and the other points are its parts."""

    platform = Platform.CLIMATE

    hvac_modes: Sequence[HVACMode]
    set_mode: Callable[[HVACMode], Sequence[Request]]
    current: SensorPoint
    # By mode. There is one for an unknown mode only if all modes share it.
    targets: Mapping[HVACMode | None, NumberPoint]
    action: SensorPoint | None
    fan: SelectPoint | None
    swing: SelectPoint | None
    temperature_unit: str
    precision: float
    min_temp: float
    max_temp: float
    step: float
