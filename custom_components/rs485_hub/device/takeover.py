"""Take over the built-in integration's entities, with their ids and history."""

from collections.abc import Mapping

from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity import entity_sources

from ..const import BUILT_IN_DOMAIN, CONF_TAKE_OVER, DOMAIN
from .subentry import DeviceSubentry


def take_over(subentry: DeviceSubentry, key: str) -> None:
    """Move the entity that the user has chosen for a point, before that is added."""
    chosen: Mapping[str, str] = subentry.config.get(CONF_TAKE_OVER, {})
    registry = er.async_get(subentry.hass)
    old = registry.async_get(chosen[key]) if key in chosen else None
    if (
        old is None
        or old.platform != BUILT_IN_DOMAIN
        or old.entity_id in entity_sources(subentry.hass)
    ):
        return
    unique_id = subentry.unique_id(key)
    if own := registry.async_get_entity_id(old.domain, DOMAIN, unique_id):
        registry.async_remove(own)
    device = subentry.registry_entry
    registry.async_update_entity_platform(
        old.entity_id,
        DOMAIN,
        new_config_entry_id=subentry.entry.entry_id,
        new_config_subentry_id=subentry.id,
        new_unique_id=unique_id,
        new_device_id=device.id if device else None,
    )
    # Home Assistant 2026.10 then shows it as before, without the device's name.
    registry.async_update_entity(old.entity_id, name=old.name or old.original_name)
