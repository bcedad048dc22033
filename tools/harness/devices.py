"""The devices on a hub and their entities, as Home Assistant shows them."""

from dataclasses import dataclass
from typing import Any

from . import DOMAIN
from .client import Client


@dataclass(frozen=True)
class Entity:
    """An enabled entity at one moment."""

    entity_id: str
    name: str
    state: str
    unit: str | None
    category: str | None

    @property
    def has_value(self) -> bool:
        """Return whether the state is a reading."""
        return self.state not in {"unavailable", "unknown"}


@dataclass(frozen=True)
class Device:
    """A device on the line, with its entities by key."""

    device_id: str
    name: str
    model: str
    entities: dict[str, Entity]


async def read_devices(client: Client) -> list[Device]:
    """Return every device that is connected through a hub."""
    devices = await client.command("config/device_registry/list")
    registered = await client.command("config/entity_registry/list")
    states = {state["entity_id"]: state for state in await client.get("/api/states")}
    ours = [
        entry
        for entry in registered
        if entry["platform"] == DOMAIN and entry["entity_id"] in states
    ]
    return [
        Device(
            device_id=device["id"],
            name=device["name"],
            model=device["model"],
            entities={
                _key(entry): _entity(entry, states[entry["entity_id"]])
                for entry in ours
                if entry["device_id"] == device["id"]
            },
        )
        for device in devices
        if device["via_device_id"]
        and any(domain == DOMAIN for domain, _ in device["identifiers"])
    ]


async def read_device(client: Client, name: str) -> Device:
    """Return the one device of this name."""
    (device,) = [device for device in await read_devices(client) if device.name == name]
    return device


async def read_hub_entities(client: Client) -> dict[str, str]:
    """Return the ids of the hub's own entities, by key."""
    return {
        _key(entry): entry["entity_id"]
        for entry in await client.command("config/entity_registry/list")
        if entry["platform"] == DOMAIN and not entry["config_subentry_id"]
    }


def _key(entry: dict[str, Any]) -> str:
    unique_id: str = entry["unique_id"]
    owner_id = entry["config_subentry_id"] or entry["config_entry_id"]
    return unique_id.removeprefix(f"{owner_id}-")


def _entity(entry: dict[str, Any], state: dict[str, Any]) -> Entity:
    return Entity(
        entity_id=entry["entity_id"],
        name=entry["original_name"] or _key(entry),
        state=state["state"],
        unit=state["attributes"].get("unit_of_measurement"),
        category=entry["entity_category"],
    )
