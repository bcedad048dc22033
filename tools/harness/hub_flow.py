"""Adding a hub through the integration's config flow, as a user does."""

import sys

from .client import Client
from .flow import Flow


async def add_hub(client: Client, port: str) -> str:
    """Scan a serial port and accept every default. Return the config entry's id."""
    flow = await Flow.of_new_hub(client)
    await flow.choose("serial")
    await flow.scan({"device": port})

    found_nothing = flow.step["type"] == "menu"
    if found_nothing or flow.step["errors"]:
        print(await flow.message(), file=sys.stderr)
    if found_nothing:
        await flow.choose("finish", expected="create_entry")
    else:
        await flow.accept_defaults()
    entry_id: str = flow.step["result"]["entry_id"]
    return entry_id
