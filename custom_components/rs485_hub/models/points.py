"""A point: where a value lives, how often it is wanted, and its entity."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, fields
from enum import StrEnum
import re
from typing import TYPE_CHECKING, Any, ClassVar

from homeassistant.components.binary_sensor import BinarySensorEntityDescription
from homeassistant.components.button import ButtonEntityDescription
from homeassistant.components.event import EventEntityDescription
from homeassistant.components.number import NumberEntityDescription
from homeassistant.components.select import SelectEntityDescription
from homeassistant.components.sensor import SensorEntityDescription
from homeassistant.components.switch import SwitchEntityDescription
from homeassistant.const import Platform
from homeassistant.helpers.entity import EntityDescription

from ..bus.protocol import Request
from ..bus.registers import Image, Span

if TYPE_CHECKING:
    from .driver import Device

_NUMBERED_KEY = re.compile(r"(.+)_(\d+)")


class Poll(StrEnum):
    """How often a value is wanted. Each value is the key of a device's option."""

    STATE = "state_interval"
    MEASUREMENT = "measurement_interval"
    SETTING = "setting_interval"


DEFAULT_INTERVALS = {Poll.STATE: 1.0, Poll.MEASUREMENT: 5.0, Poll.SETTING: 300.0}


@dataclass(frozen=True, kw_only=True)
class Point(EntityDescription):
    """One row of a model's table."""

    platform: ClassVar[Platform]

    # A class, or an interval of its own in seconds.
    poll: Poll | float = Poll.MEASUREMENT
    # Read together each time that the point is due.
    reads: tuple[Span, ...] = ()
    # Settings that the value depends on, which are read at the pace of settings.
    settings: tuple[Span, ...] = ()
    # None is shown as unknown.
    value: Callable[[Image], Any] = lambda _: None
    attributes: Callable[[Image], Mapping[str, Any]] | None = None
    available: Callable[[Image], bool] = lambda _: True
    shown_offline: bool = False

    @property
    def translation(self) -> tuple[str | None, Mapping[str, str]]:
        """The translation key and placeholders; `input_2` gives `input_n` and 2."""
        if self.translation_key or isinstance(self.name, str):
            return self.translation_key, self.translation_placeholders or {}
        if numbered := _NUMBERED_KEY.fullmatch(self.key):
            return f"{numbered[1]}_n", {"number": numbered[2]}
        return self.key, {}

    def fits_entity_of(self, other: Point) -> bool:
        """Tell whether two points differ in nothing but their functions."""
        return type(self) is type(other) and all(
            callable(value := getattr(self, field.name))
            or value == getattr(other, field.name)
            for field in fields(self)
        )


@dataclass(frozen=True, kw_only=True)
class WritablePoint(Point):
    """A point that the user can set."""

    write: Callable[[Any], Request]
    # Kept in the device's EEPROM, so not written when it already holds the value.
    stored: bool = True
    # Raises if a value does not fit the registers in `checked_against`, read afresh.
    check: Callable[[Device, Any], None] | None = None
    checked_against: tuple[Span, ...] = ()
    # Seconds until the device shows what was written.
    settle_time: float = 0.0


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
