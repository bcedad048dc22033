"""What the owner of the simulator's PD22 does once it is added."""

from . import DOMAIN
from .client import Client
from .devices import read_device
from .flow import Flow
from .waiting import wait_until


async def add_device_behind(client: Client, entry_id: str) -> None:
    """Scan the PD22's port 1 with "Add device", and add what answers."""
    flow = await Flow.of_new_device(client, entry_id)
    await flow.choose("behind")
    await flow.submit({}, expected="menu")
    await flow.choose("scan")
    # Until the PD22's tables are read, a scan without this would try every address.
    await flow.scan({"addresses": "5"})
    await flow.submit({}, expected="create_entry")


async def import_archive(client: Client) -> None:
    """Fill the channels' statistics from the whole archive."""
    device_id = (await read_device(client, "PD22")).device_id
    await client.call_action(f"{DOMAIN}.import_archive", device_id=device_id)

    async def has_ended() -> bool:
        entities = (await read_device(client, "PD22")).entities
        return entities["import_progress"].state == "100"

    await wait_until("the archive is imported", has_ended)
