"""Relays and on-off settings."""

from typing import Any, cast, override

from homeassistant.components.switch import SwitchEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.restore_state import RestoredExtraData, RestoreEntity

from .coordinator import DeviceCoordinator
from .entity import PointEntity, async_serve_points
from .hub import HubConfigEntry
from .models.points import SwitchPoint

# The bus has a queue of its own.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: HubConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the platform."""
    async_serve_points(entry, _create)


def _create(device: DeviceCoordinator, point: SwitchPoint) -> PointSwitch:
    return (PointSwitch if point.reads else AssumedSwitch)(device, point)


class PointSwitch(PointEntity[SwitchPoint], SwitchEntity):
    """A switch whose state the device reports."""

    @property
    @override
    def is_on(self) -> bool | None:
        """What the device reports."""
        return cast(bool | None, self.point_value)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        """Switch on."""
        await self._async_turn(on=True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        """Switch off."""
        await self._async_turn(on=False)

    async def _async_turn(self, *, on: bool) -> None:
        await self.device.commands.set(self.point, on)


class AssumedSwitch(PointSwitch, RestoreEntity):
    """A switch that cannot be read back."""

    _attr_assumed_state = True

    @property
    @override
    def is_on(self) -> bool | None:
        """The last command that the device acknowledged."""
        return self._attr_is_on

    @property
    @override
    def extra_restore_state_data(self) -> RestoredExtraData:
        """The last command, which the state lacks while the device is away."""
        return RestoredExtraData({"is_on": self._attr_is_on})

    @override
    async def async_added_to_hass(self) -> None:
        """Recall the last command, without sending it."""
        await super().async_added_to_hass()
        if last := await self.async_get_last_extra_data():
            self._attr_is_on = last.as_dict()["is_on"]

    @override
    async def _async_turn(self, *, on: bool) -> None:
        def show() -> None:
            self._attr_is_on = on
            self.async_write_ha_state()

        await self.device.commands.set(self.point, on, on_acknowledged=show)
