"""Lights, which may be dimmed and tuned."""

from typing import Any, cast, override

from homeassistant.components.light import (
    ATTR_BRIGHTNESS,
    ATTR_COLOR_TEMP_KELVIN,
    ColorMode,
    LightEntity,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import DeviceCoordinator
from .entity import AssumedToggle, PointToggle, async_serve_points
from .hub import HubConfigEntry
from .models.points import LightPoint

# The bus has a queue of its own.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: HubConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the platform."""
    async_serve_points(entry, PointLight, AssumedLight)


class PointLight(PointToggle[LightPoint], LightEntity):
    """A light whose state the device reports."""

    def __init__(self, device: DeviceCoordinator, point: LightPoint) -> None:
        """Describe what the light can do."""
        super().__init__(device, point)
        mode = ColorMode.BRIGHTNESS if point.brightness else ColorMode.ONOFF
        self._attr_color_mode = ColorMode.COLOR_TEMP if point.color_temp else mode
        self._attr_supported_color_modes = {self._attr_color_mode}
        self._attr_min_color_temp_kelvin, self._attr_max_color_temp_kelvin = (
            point.kelvins
        )

    @property
    @override
    def brightness(self) -> int | None:
        """From 0 to 255."""
        return cast(int | None, self.part_value(self.point.brightness))

    @property
    @override
    def color_temp_kelvin(self) -> int | None:
        """The colour temperature."""
        return cast(int | None, self.part_value(self.point.color_temp))

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        """Set the levels that are given, then switch on."""
        point, levels = self.point, []
        if point.brightness and ATTR_BRIGHTNESS in kwargs:
            levels.append((point.brightness, kwargs[ATTR_BRIGHTNESS]))
        if point.color_temp and ATTR_COLOR_TEMP_KELVIN in kwargs:
            warmest, coldest = point.kelvins
            kelvin = min(max(kwargs[ATTR_COLOR_TEMP_KELVIN], warmest), coldest)
            levels.append((point.color_temp, kelvin))
        await self.async_set(True, levels)


class AssumedLight(AssumedToggle[LightPoint], PointLight):
    """A light that cannot be read back."""
