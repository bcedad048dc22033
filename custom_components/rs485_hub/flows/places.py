"""Addresses and line settings, as forms ask for them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
import re
from typing import Any

from homeassistant.const import CONF_ADDRESS, CONF_MODE
import voluptuous as vol

from .. import fields
from ..bus.interview import Interview
from ..bus.link import ADDRESSES, Link, Place, Priority
from ..bus.settings import BAUDRATES, Mode
from ..bus.sweep import PATIENT_TIMEOUT, SLOW_TIMEOUT, scan_client
from ..catalog import recognise, related_maker
from ..config import client_of
from ..const import CONF_BAUDRATE
from ..errors import invalid, translated_bus_errors
from ..models.model import Model

_RANGE = re.compile(r"([0-9]{1,3})(?:-([0-9]{1,3}))?")
# Keyboards and word processors turn a hyphen into any of these.
_DASH = re.compile(r"\s*(?:[-\u2010-\u2015\u2212]|\.\.+)\s*")


def parse_addresses(text: str) -> list[int]:
    """Return the addresses in text such as "1-10, 254"; none for a blank."""
    addresses: set[int] = set()
    for part in filter(None, re.split(r"[\s,;]+", _DASH.sub("-", text))):
        if not (match := _RANGE.fullmatch(part)):
            raise invalid("invalid_addresses")
        first, last = int(match[1]), int(match[2] or match[1])
        if first not in ADDRESSES or last not in ADDRESSES or first > last:
            raise invalid("invalid_addresses")
        addresses.update(range(first, last + 1))
    return sorted(addresses)


def address_field(addresses: Sequence[int]) -> dict[vol.Marker, Any]:
    """Return the field for an address."""
    return {vol.Required(CONF_ADDRESS): fields.number(addresses[0], addresses[-1])}


def settings_fields(
    baudrates: Iterable[int] = BAUDRATES, modes: Iterable[Mode] = Mode
) -> dict[vol.Marker, Any]:
    """Return the fields for line settings."""
    return {
        vol.Required(CONF_BAUDRATE): fields.choice(baudrates),
        vol.Required(CONF_MODE): fields.choice(modes, CONF_MODE),
    }


def place_values(place: Place) -> dict[str, Any]:
    """Return a place as the values of those fields."""
    return {
        CONF_ADDRESS: place.address,
        CONF_BAUDRATE: str(place.settings.baudrate),
        CONF_MODE: place.settings.mode.value,
    }


def require_free(link: Link, place: Place, taken: Iterable[Place]) -> None:
    """Raise if a device that was added is at that place."""
    if any(link.same_spot(place, other) for other in taken):
        raise invalid("place_taken", place=place)


async def verify(link: Link, model: Model, config: Mapping[str, Any]) -> Place:
    """Return the place that a device reports, or raise if it is not that model."""
    client = client_of(link, model, config)
    patient = replace(client, timeout=max(client.timeout, PATIENT_TIMEOUT))
    with translated_bus_errors(f"{model.name} @ {client.place}"):
        # In the catalogue's order, as this model's reads may be another's secrets.
        asker = scan_client(link, client.place, max(SLOW_TIMEOUT, client.timeout))
        interview = Interview.of(asker.at(Priority.POLL))
        if found := await recognise(interview):
            if not found.may_be(model):
                raise invalid("other_model", place=client.place, model=found.name)
            return found.place
        if (maker := await related_maker(interview)) not in (None, model.manufacturer):
            raise invalid("other_maker", place=client.place, maker=maker)
        identity = await model.examine(patient)
        if identity and identity.fits(client):
            return Place(identity.address, identity.settings)
    raise invalid("not_that_model", place=client.place, model=model.name)
