"""Relays and on-off settings."""

from homeassistant.components.switch import SwitchEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import AssumedToggle, PointToggle, async_serve_points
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
    async_serve_points(entry, PointSwitch, AssumedSwitch)


class PointSwitch(PointToggle[SwitchPoint], SwitchEntity):
    """A switch whose state the device reports."""


class AssumedSwitch(AssumedToggle[SwitchPoint], PointSwitch):
    """A switch that cannot be read back."""
