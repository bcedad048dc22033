import asyncio
import re

from homeassistant.components import frontend
from homeassistant.const import EVENT_COMPONENT_LOADED
from homeassistant.loader import async_get_integration
import pytest

from custom_components.rs485_hub.bus.errors import Fault
from simulator import TRS04a
from tests.test_translations import INTEGRATION, texts

PLACE = {"address": 254, "baudrate": 9600, "mode": "rtu_8n1"}
COMMANDS = {
    "line": {},
    "traffic": {},
    "explore": PLACE | {"table": "holding", "start": 1, "count": 1},
    "save_values": PLACE | {"values": [{"name": "A", "table": "input", "address": 0}]},
}
every_command = pytest.mark.parametrize(("command", "fields"), COMMANDS.items())


@every_command
async def test_only_administrators_are_served(
    rig, connect, hass_read_only_access_token, command, fields
):
    await rig.start(TRS04a())
    guest = await connect(hass_read_only_access_token)
    assert await guest.error_of(guest.call(command, **fields)) == "unauthorized"


@every_command
async def test_a_hub_that_does_not_run_is_named_without_a_logged_error(
    rig, viewer, caplog, command, fields
):
    await rig.start(TRS04a())
    await rig.unload()
    assert await viewer.error_of(viewer.call(command, **fields)) == "hub_not_loaded"
    gone = viewer.call(command, entry_id="gone", **fields)
    assert await viewer.error_of(gone) == "unknown_hub"
    assert "ERROR" not in {record.levelname for record in caplog.records}


async def test_the_page_is_linked_from_the_integration_and_each_device(
    rig, hass_client
):
    trs = TRS04a()
    await rig.start(trs)
    await async_get_integration(rig.hass, "frontend")
    rig.hass.bus.async_fire(EVENT_COMPONENT_LOADED, {"component": "frontend"})
    await asyncio.sleep(1)

    panel = rig.hass.data[frontend.DATA_PANELS]["rs485_hub"]
    assert (panel.require_admin, panel.config_panel_domain) == (True, "rs485_hub")
    script = await (await hass_client()).get(
        panel.config["_panel_custom"]["module_url"]
    )
    assert "customElements.define" in await script.text()
    hub_url = f"homeassistant://rs485_hub?config_entry={rig.entry.entry_id}"
    assert rig.registered(None).configuration_url == hub_url
    assert rig.registered(trs).configuration_url == f"{hub_url}&device=device0"


def scripts():
    return "".join(path.read_text() for path in INTEGRATION.glob("panel/www/*"))


def test_every_text_that_the_page_names_is_there():
    own = {key.removeprefix("config_panel.") for key in texts("en")}
    sections = {key.split(".")[1] for key in texts("en") if "config_panel" in key}
    named = set(re.findall(rf'"((?:{"|".join(sections)})\.\w+)"', scripts()))
    assert len(named) > 50
    named |= {f"outcome.{fault}" for fault in Fault}
    named |= {f"advice.{fault}" for fault in Fault if fault is not Fault.REFUSAL}
    assert named - own == set()


def test_the_page_loads_nothing_from_elsewhere_and_parses_no_markup():
    assert re.findall(r"https?://[\w.]+|innerHTML|insertAdjacentHTML", scripts()) == [
        "http://www.w3.org"  # The name of SVG's namespace.
    ]
