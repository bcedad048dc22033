"""Drive the dialog that takes a register list."""

import asyncio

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


def results(dialog):
    """Return the trial's table as each entity's result."""
    rows = (row.split(" | ") for row in dialog.placeholders["rows"].splitlines())
    return {name[2:]: result[:-2] for name, _, result in rows}


def sensors(*addresses, extra=""):
    return "sensors:\n" + "".join(
        f"  - {{name: R{address}, address: {address}, {extra}}}\n"
        for address in addresses
    )
