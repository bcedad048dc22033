"""The configuration directory of a Home Assistant that keeps to this machine."""

import json
from pathlib import Path
import shutil
import socket
from typing import Any

import yaml

from . import DOMAIN, REPOSITORY

HOST = "127.0.0.1"
USUAL_PORT = 8123
# Not default_config, which searches the local network.
INTEGRATIONS = ("energy", "history", "logbook")
# The editors save to these files, but only what the configuration includes is loaded.
EDITED_FILES = {
    "automation": ("automations.yaml", "[]"),
    "script": ("scripts.yaml", "{}"),
    "scene": ("scenes.yaml", "[]"),
}


def free_port(preferred: int = 0) -> int:
    """Return the preferred TCP port if it is free, else any that is."""
    try:
        listener = socket.create_server((HOST, preferred))
    except OSError:
        listener = socket.create_server((HOST, 0))
    with listener:
        port: int = listener.getsockname()[1]
    return port


def copy_integration(directory: Path) -> None:
    """Install RS-485 Hub the way HACS does."""
    folder = Path("custom_components", DOMAIN)
    shutil.copytree(
        REPOSITORY / folder,
        directory / folder,
        ignore=shutil.ignore_patterns("__pycache__"),
    )


def write_configuration(directory: Path, port: int) -> None:
    """Write a configuration that has no user and no device yet."""
    core = {
        "name": "RS-485 Hub demo",
        # Any country will do: without one, a repair asks for it.
        "country": "PL",
        "time_zone": _local_time_zone(),
        "unit_system": "metric",
    }
    text = yaml.safe_dump({"homeassistant": core} | {name: {} for name in INTEGRATIONS})
    for domain, (file_name, empty) in EDITED_FILES.items():
        (directory / file_name).write_text(empty)
        text += f"{domain}: !include {file_name}\n"
    (directory / "configuration.yaml").write_text(text)

    # An `http:` block is only a trial, which falls back to every interface.
    _store(directory, "http", 1, {"server_host": [HOST], "server_port": port})
    # Taken for real, these steps set up weather, radio and speech from the internet.
    steps = ["core_config", "analytics", "integration"]
    _store(directory, "onboarding", 4, {"done": steps})
    # Unless it is disabled, the Marketplace keeps trying to fetch its catalogue.
    marketplace = {
        "entry_id": "marketplace",
        "domain": "marketplace",
        "title": "Marketplace",
        "source": "system",
        "version": 1,
        "data": {},
        "disabled_by": "user",
    }
    _store(directory, "core.config_entries", 1, {"entries": [marketplace]})


def _store(directory: Path, key: str, version: int, data: dict[str, Any]) -> None:
    """Write a storage file in an early format, which Home Assistant completes."""
    storage = directory / ".storage"
    storage.mkdir(exist_ok=True)
    content = {"key": key, "version": version, "minor_version": 1, "data": data}
    (storage / key).write_text(json.dumps(content))


def _local_time_zone() -> str:
    """Return this machine's time zone, in which a PD22 keeps its clock."""
    _, found, name = str(Path("/etc/localtime").resolve()).partition("/zoneinfo/")
    return name if found else "UTC"
