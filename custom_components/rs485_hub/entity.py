"""What every entity of a device shares."""

from collections.abc import Mapping, Sequence
from typing import Any, cast, override

from homeassistant.const import STATE_OFF, STATE_ON, Platform
from homeassistant.core import callback
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity import Entity, ToggleEntity
from homeassistant.helpers.entity_platform import async_get_current_platform
from homeassistant.helpers.restore_state import RestoredExtraData, RestoreEntity

from .bus.link import Priority
from .bus.registers import Image, Span
from .const import DOMAIN
from .coordinator import SIGNAL_WRITTEN, DeviceCoordinator, EntityFactory
from .errors import translated_bus_errors
from .hub import HubConfigEntry
from .models.names import translation_of
from .models.points import Point, WritablePoint

type Levels = Sequence[tuple[WritablePoint, Any]]


@callback
def async_serve_points(
    entry: HubConfigEntry, usual: EntityFactory, assumed: EntityFactory | None = None
) -> None:
    """Let devices add entities to the platform that is being set up, now or later.

    A point that reads nothing gets the assumed kind, if the platform has one.
    """

    def create(device: DeviceCoordinator, point: Point) -> Entity:
        return (assumed if assumed and not point.reads else usual)(device, point)

    platform, platforms = async_get_current_platform(), entry.runtime_data.platforms
    platforms.running[Platform(platform.domain)] = platform
    platforms.factories[Platform(platform.domain)] = create


class PointEntity[PointT: Point](Entity):
    """Shows a point and its parts. While it is enabled, their registers are polled."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(self, device: DeviceCoordinator, point: PointT) -> None:
        """Describe the entity."""
        self.device = device
        self.entity_description = point
        self._key = point.key
        self._attr_unique_id = device.subentry.unique_id(point.key)
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, device.id)})
        self._attr_translation_key, self._attr_translation_placeholders = (
            translation_of(point, device.model.translation_prefix)
        )

    @property
    def point(self) -> PointT:
        """The point, whose functions a driver may have replaced."""
        return cast(PointT, self.device.points.get(self._key, self.entity_description))

    @property
    def point_value(self) -> Any:
        """The point's value, or None if that is unknown."""
        return self.value_of(self._key)

    def value_of(self, key: str) -> Any:
        """Return the value of the point or one of its parts, or None if unknown."""
        reading = self.device.poller.readings.get(key)
        return reading.value if reading else None

    def part_value(self, part: Point | None) -> Any:
        """Return the value of a part that the point may lack."""
        return self.value_of(part.key) if part else None

    @property
    @override
    def available(self) -> bool:
        """Whether the device answers, and serves this point."""
        return self._key in self.device.poller.readings

    @property
    @override
    def extra_state_attributes(self) -> Mapping[str, Any] | None:
        """The point's attributes."""
        reading = self.device.poller.readings.get(self._key)
        return reading.attributes if reading else None

    @override
    async def async_added_to_hass(self) -> None:
        """Ask for the points to be polled."""
        await super().async_added_to_hass()
        for key in (self._key, *(part.key for part in self.point.parts)):
            self.async_on_remove(
                self.device.poller.subscribe(key, self.async_write_ha_state)
            )

    async def async_update(self) -> None:
        """Read the points now, for the action that updates an entity."""
        if self.device.online:
            with translated_bus_errors(self.device.name):
                await self.device.poller.refresh(
                    self.device.poller.batch_now([self.point, *self.point.parts]),
                    Priority.POLL,
                )


class WritableEntity[PointT: WritablePoint](PointEntity[PointT]):
    """An entity that the user can set."""

    async def async_set(self, value: Any, levels: Levels = ()) -> None:
        """Write the point, after giving some of its parts their values."""
        values = {part.key: level for part, level in levels} | {self._key: value}
        await self.device.commands.set(
            self.point,
            value,
            on_acknowledged=lambda: self._acknowledged(values),
            first=[part.write(level) for part, level in levels],
        )

    def _acknowledged(self, values: Mapping[str, Any]) -> None:
        """Take note of what was written, if the device will not report it."""


class AssumedEntity[PointT: WritablePoint](WritableEntity[PointT], RestoreEntity):
    """One that cannot be read back, and shows what the device last acknowledged."""

    _attr_assumed_state = True
    # The name under which the point's own value is kept across restarts.
    _kept_as = "value"

    def __init__(self, device: DeviceCoordinator, point: PointT) -> None:
        """Start with nothing known."""
        super().__init__(device, point)
        self._values: dict[str, Any] = {}

    @override
    def value_of(self, key: str) -> Any:
        """Return what was last written."""
        return self._values.get(key)

    @override
    def _acknowledged(self, values: Mapping[str, Any]) -> None:
        self._values |= values
        self.async_write_ha_state()

    @callback
    def _written_by_number(self, written: Span, words: Sequence[int]) -> None:
        values = {}
        for part in (self.point, *self.point.parts):
            if isinstance(part, WritablePoint) and part.unread:
                span, value = part.unread
                if words and written.covers(span):
                    own = words[span.start - written.start :][: span.size]
                    values[part.key] = value(Image({span: tuple(own)}))
                elif written.overlaps(span):
                    values[part.key] = None
        if values:
            self._acknowledged(values)

    @property
    @override
    def extra_restore_state_data(self) -> RestoredExtraData:
        """What was last written, which the state lacks while the device is away."""
        parts = {part.key: self.value_of(part.key) for part in self.point.parts}
        return RestoredExtraData({self._kept_as: self.point_value, **parts})

    @override
    async def async_added_to_hass(self) -> None:
        """Recall what was last written, without sending it."""
        await super().async_added_to_hass()
        signal = SIGNAL_WRITTEN.format(self.device.id)
        self.async_on_remove(
            async_dispatcher_connect(self.hass, signal, self._written_by_number)
        )
        if last := await self.async_get_last_extra_data():
            self._values = dict(last.as_dict())
            self._values[self._key] = self._values.pop(self._kept_as, None)


class PointToggle[PointT: WritablePoint](WritableEntity[PointT], ToggleEntity):
    """Something that is switched on and off."""

    @property
    @override
    def is_on(self) -> bool | None:
        """The point's value."""
        return cast(bool | None, self.point_value)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        """Switch on."""
        await self.async_set(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        """Switch off."""
        await self.async_set(False)


class AssumedToggle[PointT: WritablePoint](AssumedEntity[PointT]):
    """Something switched that cannot be read back."""

    _kept_as = "is_on"

    @override
    async def async_added_to_hass(self) -> None:
        """Recall the last command, also of an entity that was taken over."""
        await super().async_added_to_hass()
        if not self._values and (last := await self.async_get_last_state()):
            self._values[self._key] = {STATE_ON: True, STATE_OFF: False}.get(last.state)
