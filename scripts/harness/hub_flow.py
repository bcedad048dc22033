"""Adding a hub through the integration's config flow, as a user does."""

from typing import Any

from . import DOMAIN, HarnessError
from .client import Client
from .waiting import wait_until

_FLOWS = "/api/config/config_entries/flow"


async def add_hub(client: Client, port: str) -> str:
    """Scan a serial port and accept every default. Return the config entry's id."""
    menu = await client.post(_FLOWS, {"handler": DOMAIN})
    flow = f"{_FLOWS}/{menu['flow_id']}"

    async def submit(answer: dict[str, Any]) -> dict[str, Any]:
        return await _raise_if_refused(client, await client.post(flow, answer))

    async def step_after_scan() -> dict[str, Any] | None:
        step = await _raise_if_refused(client, await client.get(flow))
        return None if step["type"] == "progress" else step

    await submit({"next_step_id": "serial"})
    await submit({"device": port})
    step = await wait_until("the scan ends", step_after_scan)
    done = await submit(
        {"next_step_id": "finish"} if step["step_id"] == "empty" else {}
    )
    entry_id: str = done["result"]["entry_id"]
    return entry_id


async def _raise_if_refused(client: Client, step: dict[str, Any]) -> dict[str, Any]:
    """Return the step, or fail with the message that the frontend would show."""
    if step["type"] == "abort":
        key = f"abort.{step['reason']}"
    elif errors := step.get("errors"):
        key = f"error.{next(iter(errors.values()))}"
    else:
        return step
    translations = await client.command(
        "frontend/get_translations",
        language="en",
        category="config",
        integration=[DOMAIN],
    )
    message = translations["resources"][f"component.{DOMAIN}.config.{key}"]
    raise HarnessError(message.format_map(step["description_placeholders"] or {}))
