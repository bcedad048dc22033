"""Every configuration that a release has stored must keep opening.

Each folder in `stored/` holds a release's `.storage` files. They are never edited: a
new format gets a new folder.
"""

import json
from pathlib import Path

from homeassistant.config_entries import ConfigEntries, ConfigEntryState
from homeassistant.helpers import (
    area_registry as ar,
    category_registry as cr,
    device_registry as dr,
    entity_registry as er,
    floor_registry as fr,
    issue_registry as ir,
    label_registry as lr,
    restore_state,
)
import pytest

from custom_components.rs485_hub.diagnostics import async_get_config_entry_diagnostics
from simulator import OM121, PD22, TR100M, VRCR2, GenericDevice, TRS04a
from tests.rig import DOMAIN

RELEASES = sorted((Path(__file__).parent / "stored").iterdir())
PORT = "/dev/serial/by-id/usb-adapter"


def stored_line():
    """Return the devices that the stored configurations were made with."""
    om, vrc = OM121(password="abc"), VRCR2(address=3)
    om.energy_frozen, om.active_energy_counts = True, 700
    pd22 = PD22(security_code=77, port1=[TRS04a(address=5)])
    pd22.channels[1] = 12.5
    other = GenericDevice(address=9, holding={0: 421})
    return om, TR100M(address=2), vrc, TRS04a(), pd22, other


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def hass_storage(request, hass_storage, tmp_path):
    """Fill the storage before Home Assistant loads its registries."""
    for file in request.param.glob("*.json"):
        text = file.read_text().replace(PORT, str(tmp_path / "tty"))
        hass_storage[file.stem] = json.loads(text)
    return hass_storage


@pytest.fixture
def load_registries():
    return False


async def test_a_stored_configuration_opens_whole(hass_storage, rig):
    hass = rig.hass
    stored = {
        entity["unique_id"]: entity["entity_id"]
        for entity in hass_storage["core.entity_registry"]["data"]["entities"]
    }
    await load_from_storage(hass)
    om, tr, vrc, trs, pd22, _ = devices = stored_line()
    vrc.counters[0] = 12
    await rig.wire(*devices)
    (rig.entry,) = hass.config_entries.async_entries(DOMAIN)
    await rig.load(settle=20)

    assert rig.entry.state is ConfigEntryState.LOADED
    entities = er.async_get(hass).entities.values()
    assert stored.items() <= {e.unique_id: e.entity_id for e in entities}.items()
    states = {
        e.entity_id: hass.states.get(e.entity_id) for e in entities if not e.disabled
    }
    assert [
        name for name, state in states.items() if "restored" in state.attributes
    ] == []
    # These come out right only with the stored totals and options.
    assert (rig.state(vrc, "counter_1"), rig.state(vrc, "meter_1")) == ("5012", "50.12")
    assert rig.state(om, "active_energy") == "0.007"
    assert rig.state(pd22, "channel_1") == "25.0"
    assert (
        rig.state(pd22.port1[0], "temperature")
        == rig.state(trs, "temperature")
        == "21.5"
    )
    assert rig.registered(pd22.port1[0]).via_device_id == rig.registered(pd22).id
    assert rig.state(tr, "temperature_1") == "61"
    assert [s.state for s in states.values() if s.name.endswith("Pressure")] == ["42.1"]
    if rig.entry.options:
        await check_what_0_2_0_adds(rig, trs)
    await rig.set(om, "power_threshold", 1000)
    assert om.registers[107] == 1000


async def check_what_0_2_0_adds(rig, trs):
    report = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    devices = {device["name"]: device for device in report["devices"]}
    module = devices[rig.subentry(trs).title]
    assert module["health"]["faults"]["checksum"] == 7
    assert module["learnt"] == {"pause_after_other": 0.075}
    assert devices["Register list"]["learnt"] == {"timeout": 0.6}
    assert rig.hass.states.get("sensor.register_list_raw").state == "421"
    assert not [s for s in rig.hass.states.async_entity_ids("number") if "pzem" in s]
    fields = (await rig.reconfigure_hub("sharing")).fields
    assert (fields["port"], fields["allowed_clients"]) == (5021, ["192.0.2.0/24"])


async def load_from_storage(hass):
    hass.config_entries = ConfigEntries(hass, {})
    await hass.config_entries.async_initialize()
    dr.async_setup(hass)
    for registry in (ar, cr, fr, lr, dr, er, ir, restore_state):
        await registry.async_load(hass)
