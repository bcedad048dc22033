"""What Home Assistant has stored about one device."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..bus.link import Place
from ..config import places_taken
from ..const import CONF_VIA, DOMAIN


class DeviceSubentry:
    """A device's subentry, and its entries in the registries."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, subentry: ConfigSubentry
    ) -> None:
        """Note the options that the device is started with."""
        self.hass = hass
        self.entry = entry
        self.id = subentry.subentry_id
        self.config: Mapping[str, Any] = subentry.data
        self.via: str | None = subentry.data.get(CONF_VIA)
        self._subentry = subentry

    @property
    def title(self) -> str:
        """The name that it was added under."""
        return self._subentry.title

    @property
    def name(self) -> str:
        """The name that the user knows it by."""
        registered = self.registry_entry
        return (registered and registered.name_by_user) or self.title

    @property
    def stored_config(self) -> Mapping[str, Any]:
        """Its options as they are now; `config` is what it was started with."""
        return self._subentry.data

    @property
    def is_deleted(self) -> bool:
        """Whether it, or its hub, has been deleted."""
        entry = self.hass.config_entries.async_get_entry(self.entry.entry_id)
        return entry is None or self.id not in entry.subentries

    @property
    def is_disabled(self) -> bool:
        """Whether the user has disabled it."""
        registered = self.registry_entry
        return registered is not None and registered.disabled

    @property
    def registry_entry(self) -> dr.DeviceEntry | None:
        """Its entry in the device registry."""
        return dr.async_get(self.hass).async_get_device_by_identifier(
            (DOMAIN, self.id), self.entry.entry_id
        )

    def agree_on_name(self) -> None:
        """Give the subentry and the device the name that was chosen last for either."""
        registered = self.registry_entry
        if not registered:
            return
        name = self.name if registered.name == self.title else self.title
        # The registry's own name tells next time which of the two has changed.
        dr.async_get(self.hass).async_update_device(
            registered.id,
            name=name,
            name_by_user=name if registered.name_by_user == name else None,
        )
        self.hass.config_entries.async_update_subentry(
            self.entry, self._subentry, title=name
        )

    def unique_id(self, key: str) -> str:
        """Return the unique id of a point's entity."""
        return f"{self.id}-{key}"

    def entity_id(self, platform: Platform, key: str) -> str | None:
        """Return the id of a point's entity."""
        registry = er.async_get(self.hass)
        return registry.async_get_entity_id(platform, DOMAIN, self.unique_id(key))

    def other_places(self) -> list[Place]:
        """Return where the other devices on its link are stored to be."""
        return places_taken(self.entry, self.via, self.id)

    def update_config(self, changes: Mapping[str, Any]) -> None:
        """Store options, upon which the hub starts the device anew."""
        if not self.is_deleted:
            self.hass.config_entries.async_update_subentry(
                self.entry, self._subentry, data={**self.stored_config, **changes}
            )
