"""Drive the dialog that takes a register list."""

import asyncio

from homeassistant.config_entries import ConfigSubentry

from simulator import GenericDevice


async def paste(rig, text):
    dialog = await rig.add_device("yaml")
    return await dialog.submit(yaml=text)


async def tried(dialog, **settings):
    await dialog.submit(**settings)
    return await dialog.finished()


async def keep(rig, dialog, device, **settings):
    """Try and save the one device of a text, and wait for its first poll."""
    await tried(dialog, **settings)
    await dialog.choose("yaml_keep")
    assert dialog.created
    rig.subentry_ids[device] = list(rig.entry.subentries)[-1]
    await asyncio.sleep(2)


async def add(rig, text, settings=None, **tables):
    """Start a hub, and add a device with these registers from a text."""
    device = GenericDevice(**tables)
    await rig.start(settle=0)
    rig.line.devices.append(device)
    await keep(rig, await paste(rig, text), device, **settings or {})
    return device


async def stored(rig, text, **tables):
    """Start a hub that has a list as release 0.1.0 stored it."""
    device = GenericDevice(**tables)
    await rig.start(settle=0)
    rig.line.devices.append(device)
    rig.subentry_ids[device] = store(rig, text)
    await asyncio.sleep(2)
    return device


def store(rig, text, slave=1):
    data = {"model": "Register list", "yaml": text, "yaml_hub": 0, "yaml_slave": slave}
    data |= {"address": slave, "baudrate": 9600, "mode": "rtu_8n2"}
    data |= {"read_limit": 125, "allow_gaps": False, "timeout": 500, "pause": 0}
    subentry = ConfigSubentry(
        subentry_type="device", title="Old", data=data, unique_id=None
    )
    rig.hass.config_entries.async_add_subentry(rig.entry, subentry)
    return subentry.subentry_id


def table(dialog):
    """Return the trial's table as each entity's place, raw words and result."""
    rows = (row[2:-2].split(" | ") for row in dialog.placeholders["rows"].splitlines())
    return {name: cells for name, *cells in rows}


def results(dialog):
    return {name: result for name, (_, _, result) in table(dialog).items()}


def advice(dialog):
    """Return the paragraphs that the page shows, each with its data."""
    return {
        key.removeprefix("if_"): dialog.placeholders[key.removeprefix("if_")]
        for key, opening in dialog.placeholders.items()
        if key.startswith("if_") and not opening
    }


def listed_keys(rig, device):
    return sorted(key for key in rig.entities(device) if "." in key)


async def call(rig, entity_id, action, **data):
    await rig.hass.services.async_call(
        entity_id.partition(".")[0],
        action,
        {"entity_id": entity_id, **data},
        blocking=True,
    )


def sensors(*addresses, extra=""):
    return "sensors:\n" + "".join(
        f"  - {{name: R{address}, address: {address}, {extra}}}\n"
        for address in addresses
    )
