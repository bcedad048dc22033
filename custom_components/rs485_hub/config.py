"""The stored form of a hub and of a device."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS, CONF_DEVICE, CONF_MODE, CONF_TIMEOUT
from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from .bus.client import Client
from .bus.link import Link, Place
from .bus.manners import Manners
from .bus.master import LineMemory
from .bus.port import Endpoint
from .bus.settings import LineSettings, Mode
from .const import (
    CONF_BAUDRATE,
    CONF_FIXED_SETTINGS,
    CONF_LEARNT,
    CONF_MODBUS_TCP,
    CONF_PAUSE,
    CONF_VIA,
    DOMAIN,
)
from .models.model import Model

# A model with such a timeout takes that long now and then, however prompt it seems.
_SLOW_MODEL_TIMEOUT = 0.5

_LINE_MEMORIES: HassKey[dict[str, LineMemory]] = HassKey(DOMAIN)


def endpoint_of(config: Mapping[str, Any]) -> Endpoint:
    """Return where a hub's line is reached."""
    return Endpoint(config[CONF_DEVICE], config.get(CONF_MODBUS_TCP, False))


def has_fixed_settings(config: Mapping[str, Any]) -> bool:
    """Tell whether something other than a hub sets its line's speed and parity."""
    return endpoint_of(config).is_gateway or config.get(CONF_FIXED_SETTINGS, False)


def endpoint_config(endpoint: Endpoint) -> dict[str, Any]:
    """Return the stored form of an endpoint."""
    return {CONF_DEVICE: endpoint.url, CONF_MODBUS_TCP: endpoint.modbus_tcp}


def place_of(config: Mapping[str, Any]) -> Place:
    """Return where a device answers, from its stored form or from a form's fields."""
    settings = LineSettings(int(config[CONF_BAUDRATE]), Mode(config[CONF_MODE]))
    return Place(int(config[CONF_ADDRESS]), settings)


def place_config(place: Place) -> dict[str, Any]:
    """Return the stored form of a place."""
    return {
        CONF_ADDRESS: place.address,
        CONF_BAUDRATE: place.settings.baudrate,
        CONF_MODE: place.settings.mode.value,
    }


def places_taken(
    entry: ConfigEntry, via: str | None, except_for: str | None = None
) -> list[Place]:
    """Return where the devices on one link are."""
    places = []
    for subentry in entry.subentries.values():
        if subentry.data.get(CONF_VIA) == via and subentry.subentry_id != except_for:
            # A damaged subentry has a repair of its own.
            with suppress(KeyError, TypeError, ValueError):
                places.append(place_of(subentry.data))
    return places


def line_memory(hass: HomeAssistant, endpoint: Endpoint) -> LineMemory:
    """Return what dialogs and earlier loads of a hub have learnt about a line."""
    return hass.data.setdefault(_LINE_MEMORIES, {}).setdefault(
        endpoint.url, LineMemory()
    )


def client_of(link: Link, model: Model, config: Mapping[str, Any]) -> Client:
    """Return the client of a device. Its timeout and pause are in milliseconds."""
    default = round(model.timeout * 1000)
    timeout, pause = config.get(CONF_TIMEOUT, default), config.get(CONF_PAUSE, 0)
    # The dialogs store the defaults too, so only another value is the user's own.
    manners = Manners(
        fixed_timeout=timeout != default,
        fixed_pause=pause != 0,
        pause_after_other=model.pause_after_other,
        may_be_slow=model.timeout >= _SLOW_MODEL_TIMEOUT,
    )
    manners.load(config.get(CONF_LEARNT, {}))
    return Client(
        link,
        place_of(config),
        timeout=timeout / 1000,
        pause=pause / 1000 or model.pause,
        busy_codes=model.busy_codes,
        accepted_codes=model.accepted_codes,
        manners=manners,
        never_read=model.never_read,
    )
