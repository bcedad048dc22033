"""The kinds of point, one for each platform."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from homeassistant.components.binary_sensor import BinarySensorEntityDescription
from homeassistant.components.button import ButtonEntityDescription
from homeassistant.components.event import EventEntityDescription
from homeassistant.components.number import NumberEntityDescription
from homeassistant.components.select import SelectEntityDescription
from homeassistant.components.sensor import SensorEntityDescription
from homeassistant.components.switch import SwitchEntityDescription
from homeassistant.const import Platform

from .device import Device
from .point_base import DEFAULT_INTERVALS, Point, Poll, WritablePoint

__all__ = [
    "DEFAULT_INTERVALS",
    "BinarySensorPoint",
    "ButtonPoint",
    "EventPoint",
    "NumberPoint",
    "Point",
    "Poll",
    "SelectPoint",
    "SensorPoint",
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
