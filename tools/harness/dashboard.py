"""The dashboard that the demo opens on: the manual's example."""

from collections.abc import Iterator, Sequence, Set
from typing import Any

import yaml

from . import REPOSITORY
from .client import Client
from .devices import Device, read_devices, read_hub_entities

URL_PATH = "rs485-hub"
_EXAMPLE = REPOSITORY / "docs" / "dashboard.yaml"
# A hub is named after its adapter, and these ids after the hub.
_HUB_SENSORS = {
    "line_load": "sensor.rs_485_hub_line_load",
    "error_rate": "sensor.rs_485_hub_error_rate",
}

type Config = dict[str, Any]


def entity_ids(sections: Sequence[Config]) -> set[str]:
    """Return the entities that these sections show."""
    return {
        entity_id
        for section in sections
        for card in section["cards"]
        for entity_id in _shown_by(card)
    }


def _shown_by(card: Config) -> list[str]:
    return [row["entity"] for row in card.get("entities", [card]) if "entity" in row]


def fit(
    sections: Sequence[Config], devices: Sequence[Device], hub: Set[str]
) -> list[Config]:
    """Drop the cards of absent entities, and add the devices that have no card."""
    present = hub | {
        entity.entity_id for device in devices for entity in device.entities.values()
    }
    kept = list(_reduced_to(present, sections))
    shown = entity_ids(kept)
    return kept + [
        _section_of(device)
        for device in devices
        if shown.isdisjoint(entity.entity_id for entity in device.entities.values())
    ]


def _reduced_to(present: Set[str], sections: Sequence[Config]) -> Iterator[Config]:
    for section in sections:
        heading, *cards = section["cards"]
        # The example's names tell the simulator's story, which is not this line's.
        kept = [
            {key: value for key, value in card.items() if key != "name"}
            for card in cards
            if card.get("entity") in present
        ]
        if kept:
            yield section | {"cards": [heading, *kept]}


def _section_of(device: Device) -> Config:
    tiles = [
        {"type": "tile", "entity": entity.entity_id, "name": entity.name}
        for entity in device.entities.values()
        if entity.category is None
    ]
    heading = {"type": "heading", "heading": device.name}
    return {"type": "grid", "cards": [heading, *tiles]}


def example() -> Config:
    """Return the dashboard of the simulated line."""
    config: Config = yaml.safe_load(_EXAMPLE.read_text())
    return config


async def fitted_example(client: Client) -> Config:
    """Return the example, made to show whatever is on a real line."""
    hub = await read_hub_entities(client)
    text = _EXAMPLE.read_text()
    for key, entity_id in _HUB_SENSORS.items():
        text = text.replace(entity_id, hub[key])
    config: Config = yaml.safe_load(text)
    (view,) = config["views"]
    devices = await read_devices(client)
    view["sections"] = fit(view["sections"], devices, set(hub.values()))
    return config


async def add_dashboard(client: Client, config: Config) -> None:
    """Add a dashboard, and make it the one that Home Assistant opens on."""
    await client.command(
        "lovelace/dashboards/create",
        url_path=URL_PATH,
        title="RS-485 Hub",
        icon="mdi:serial-port",
    )
    await client.command("lovelace/config/save", url_path=URL_PATH, config=config)
    await client.command(
        "frontend/set_system_data", key="core", value={"default_panel": URL_PATH}
    )
