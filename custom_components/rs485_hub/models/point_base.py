"""A point: where a value lives, how often it is wanted, and how it is written."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from enum import StrEnum
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from homeassistant.const import Platform
from homeassistant.helpers.entity import EntityDescription

from ..bus.protocol import Request
from ..bus.registers import Image, Span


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
    # Gets its entity only when it is first available. Its settings must be watched.
    added_when_available: bool = False
    # Further points that its entity shows, such as a thermostat's temperature.
    parts: tuple[Point, ...] = ()

    @cached_property
    def needed(self) -> frozenset[Span]:
        """Everything that its value is worked out from."""
        return frozenset(self.reads + self.settings)

    def fits_entity_of(self, other: Point) -> bool:
        """Tell whether two points differ in nothing but their functions."""
        return type(self) is type(other) and all(
            callable(value := getattr(self, field.name))
            or value == getattr(other, field.name)
            for field in fields(self)
        )


class SharedRegisters(NamedTuple):
    """Registers of which a point owns only some bits."""

    span: Span
    # Returns the registers' bytes with a value in those bits.
    put: Callable[[bytes, Any], bytes]
    write: Callable[[bytes], Request]


class Unread(NamedTuple):
    """The registers of a point that is never read, and what words there mean."""

    span: Span
    value: Callable[[Image], Any]


@dataclass(frozen=True, kw_only=True)
class WritablePoint(Point):
    """A point that the user can set."""

    write: Callable[[Any], Request]
    # Kept in the device's EEPROM, so not written when it already holds the value.
    stored: bool = True
    # Raises if a value does not fit the registers in `checked_against`, read afresh.
    # Its last argument is the device's name.
    check: Callable[[Image, Any, str], None] | None = None
    checked_against: tuple[Span, ...] = ()
    # Seconds until the device shows what was written.
    settle_time: float = 0.0
    # The write itself counts, so holding the value does not make up for a lost reply.
    must_arrive: bool = False
    # If set, what `write` returns only identifies a value, and is never sent.
    shared: SharedRegisters | None = None
    # By this it follows what is written there by number.
    unread: Unread | None = None
