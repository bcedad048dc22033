"""Thermostats."""

import math
from typing import Any, cast, override

from homeassistant.components.climate import (
    ClimateEntity,
    ClimateEntityFeature,
    HVACAction,
    HVACMode,
)
from homeassistant.const import ATTR_TEMPERATURE
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .bus.protocol import Request
from .coordinator import DeviceCoordinator
from .entity import PointEntity, async_serve_points
from .errors import failure, invalid
from .hub import HubConfigEntry
from .models.points import ClimatePoint

# The bus has a queue of its own.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: HubConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the platform."""
    async_serve_points(entry, PointClimate)


class PointClimate(PointEntity[ClimatePoint], ClimateEntity):
    """A thermostat whose state the device reports."""

    def __init__(self, device: DeviceCoordinator, point: ClimatePoint) -> None:
        """Describe what the thermostat can do."""
        super().__init__(device, point)
        self._attr_hvac_modes = list(point.hvac_modes)
        self._attr_precision = point.precision
        self._attr_min_temp = point.min_temp
        self._attr_max_temp = point.max_temp
        self._attr_target_temperature_step = point.step
        self._attr_supported_features = (
            ClimateEntityFeature.TARGET_TEMPERATURE
            | ClimateEntityFeature.TURN_ON
            | ClimateEntityFeature.TURN_OFF
        )
        if point.fan:
            self._attr_supported_features |= ClimateEntityFeature.FAN_MODE
            self._attr_fan_modes = point.fan.options
        if point.swing:
            self._attr_supported_features |= ClimateEntityFeature.SWING_MODE
            self._attr_swing_modes = point.swing.options

    @property
    def native_temperature_unit(self) -> str:
        """The device's unit."""
        return self.point.temperature_unit

    @property
    def native_current_temperature(self) -> float | None:
        """What the device measures."""
        return cast(float | None, self.part_value(self.point.current))

    @property
    def native_target_temperature(self) -> float | None:
        """The target of the present mode."""
        return cast(
            float | None, self.part_value(self.point.targets.get(self.hvac_mode))
        )

    # Home Assistant 2026.10 knows these three only by their old names.
    temperature_unit = native_temperature_unit
    current_temperature = native_current_temperature
    target_temperature = native_target_temperature

    @property
    @override
    def hvac_mode(self) -> HVACMode | None:
        """The mode."""
        return cast(HVACMode | None, self.point_value)

    @property
    @override
    def hvac_action(self) -> HVACAction | None:
        """What it is doing."""
        return cast(HVACAction | None, self.part_value(self.point.action))

    @property
    @override
    def fan_mode(self) -> str | None:
        """The fan's mode."""
        return cast(str | None, self.part_value(self.point.fan))

    @property
    @override
    def swing_mode(self) -> str | None:
        """The swing's mode."""
        return cast(str | None, self.part_value(self.point.swing))

    async def _async_send(self, *requests: Request) -> None:
        await self.device.commands.operate(self.point, requests, repeatable=True)

    @override
    async def async_set_hvac_mode(self, hvac_mode: HVACMode) -> None:
        """Write the mode."""
        await self._async_send(*self.point.set_mode(hvac_mode))

    @override
    async def async_set_fan_mode(self, fan_mode: str) -> None:
        """Write the fan's mode."""
        assert self.point.fan
        await self._async_send(self.point.fan.write(fan_mode))

    @override
    async def async_set_swing_mode(self, swing_mode: str) -> None:
        """Write the swing's mode."""
        assert self.point.swing
        await self._async_send(self.point.swing.write(swing_mode))

    @override
    async def async_set_temperature(self, **kwargs: Any) -> None:
        """Write the target of the present mode."""
        if not math.isfinite(temperature := kwargs[ATTR_TEMPERATURE]):
            raise invalid("not_a_number", device=self.device.name)
        point = self.point
        if (target := point.targets.get(None)) is None:
            # The register depends on the mode, which may have changed at the device.
            fresh = await self.device.commands.run(
                lambda _: self.device.poller.read_now([point])
            )
            if not fresh.issuperset(point.reads) or self.hvac_mode is None:
                raise failure("mode_unknown", entity=self.entity_id)
            target = point.targets[self.hvac_mode]
        await self._async_send(target.write(temperature))

    @override
    async def async_turn_on(self) -> None:
        """Choose the mode that Home Assistant takes for on."""
        try:
            await super().async_turn_on()
        except NotImplementedError:
            raise invalid("mode_missing", entity=self.entity_id) from None

    @override
    async def async_turn_off(self) -> None:
        """Choose the mode off."""
        if HVACMode.OFF not in self.hvac_modes:
            raise invalid("mode_missing", entity=self.entity_id)
        await self.async_set_hvac_mode(HVACMode.OFF)
