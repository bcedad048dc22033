"""Adding a hub through the integration's config flow, as a user does."""

import sys
from typing import Any

from . import DOMAIN, HarnessError
from .client import Client
from .waiting import wait_until

_FLOWS = "/api/config/config_entries/flow"

type Step = dict[str, Any]


async def add_hub(client: Client, port: str) -> str:
    """Scan a serial port and accept every default. Return the config entry's id."""
    menu = await client.post(_FLOWS, {"handler": DOMAIN})
    flow = f"{_FLOWS}/{menu['flow_id']}"

    async def submit(answer: dict[str, Any], expected: str) -> Step:
        step: Step = await client.post(flow, answer)
        if step["type"] != expected:
            raise HarnessError(await _message(client, step))
        return step

    async def step_after_scan() -> Step | None:
        step: Step = await client.get(flow)
        return None if step["type"] == "progress" else step

    await submit({"next_step_id": "serial"}, expected="form")
    await submit({"device": port}, expected="progress")
    outcome = await wait_until("the scan ends", step_after_scan)

    found_nothing = outcome["type"] == "menu"
    if found_nothing or outcome["errors"]:
        print(await _message(client, outcome), file=sys.stderr)
    answer = {"next_step_id": "finish"} if found_nothing else {}
    created = await submit(answer, expected="create_entry")
    entry_id: str = created["result"]["entry_id"]
    return entry_id


async def _message(client: Client, step: Step) -> str:
    """Return what the frontend would say at this step."""
    if step["type"] == "abort":
        key = f"abort.{step['reason']}"
    elif errors := step.get("errors"):
        key = f"error.{errors['base']}"
    else:
        key = f"step.{step['step_id']}.description"
    translations = await client.command(
        "frontend/get_translations",
        language="en",
        category="config",
        integration=[DOMAIN],
    )
    message: str = translations["resources"][f"component.{DOMAIN}.config.{key}"]
    return message.format_map(step["description_placeholders"] or {})
