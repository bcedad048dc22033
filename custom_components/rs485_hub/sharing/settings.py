"""How a line is shared, and which device each unit id reaches."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import ip_address, ip_network
from typing import Any, NamedTuple, Self

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_ENABLED, CONF_PORT

from ..bus.link import Place
from ..config import has_fixed_settings, place_of, places_taken
from ..text import plain

CONF_ALLOWED = "allowed_clients"
CONF_NETWORK = "network"
CONF_OTHERS = "other_addresses"
CONF_UNIT_ID = "unit_id"
CONF_UNIT_IDS = "unit_ids"
CONF_WRITABLE = "writable"

DEFAULT_PORT = 5020
LOOPBACK = "127.0.0.1"
ALL_INTERFACES: str | None = None


class Unit(NamedTuple):
    """What a unit id reaches."""

    name: str
    place: Place
    writable: bool
    # None for an address that is none of our devices.
    subentry_id: str | None = None

    @property
    def key(self) -> object:
        """What stays the same when it is renamed or given other rights."""
        return self.subentry_id or self.place


@dataclass(frozen=True)
class SharingSettings:
    """The stored settings, applied to a hub's present devices."""

    enabled: bool
    port: int
    # Empty unless it listens on the network.
    allowed: Sequence[str]
    # More than one under an id is a conflict, and none of them is reached.
    units: Mapping[int, Sequence[Unit]]

    @classmethod
    def of(cls, entry: ConfigEntry, stored: Mapping[str, Any]) -> Self:
        """Return the settings of a hub."""
        return cls(
            stored.get(CONF_ENABLED, False),
            stored.get(CONF_PORT, DEFAULT_PORT),
            stored[CONF_ALLOWED] if stored.get(CONF_NETWORK) else (),
            _units(entry, stored),
        )

    @property
    def host(self) -> str | None:
        """The interface that it listens on."""
        return ALL_INTERFACES if self.allowed else LOOPBACK

    @property
    def conflict(self) -> Mapping[str, str]:
        """The placeholders that name a unit id of several devices, if there is one."""
        for unit_id, units in self.units.items():
            if len(units) > 1:
                devices = ", ".join(plain(unit.name) for unit in units)
                return {"unit_id": str(unit_id), "devices": devices}
        return {}

    def shares(self, key: object) -> bool:
        """Tell whether clients can ask for the unit with this key."""
        return self.enabled and any(
            unit.key == key for units in self.units.values() for unit in units
        )

    def admits(self, host: str) -> bool:
        """Tell whether a client may connect from an address."""
        client = ip_address(host)
        return host in (LOOPBACK, "::1") or any(
            client in ip_network(network) for network in self.allowed
        )


def is_ours(entry: ConfigEntry, place: Place) -> bool:
    """Tell whether one of a hub's devices would answer at a place on its line."""
    any_speed = has_fixed_settings(entry.data)
    return any(
        taken.address == place.address
        and (any_speed or taken.settings.baudrate == place.settings.baudrate)
        for taken in places_taken(entry, None)
    )


def _units(entry: ConfigEntry, stored: Mapping[str, Any]) -> dict[int, list[Unit]]:
    chosen = {
        one[CONF_DEVICE]: one[CONF_UNIT_ID] for one in stored.get(CONF_UNIT_IDS, ())
    }
    units = defaultdict(list)
    for key, subentry in entry.subentries.items():
        # A damaged subentry has a repair of its own.
        with suppress(KeyError, TypeError, ValueError):
            place, writable = (
                place_of(subentry.data),
                key in stored.get(CONF_WRITABLE, ()),
            )
            unit = Unit(subentry.title, place, writable, key)
            units[chosen.get(key, place.address)].append(unit)
    for other in stored.get(CONF_OTHERS, ()):
        # Once it is added as a device, it has that device's rights alone.
        if not is_ours(entry, place := place_of(other)):
            unit = Unit(str(place), place, other.get(CONF_WRITABLE, False))
            units[other.get(CONF_UNIT_ID, place.address)].append(unit)
    return dict(units)
