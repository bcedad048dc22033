"""A register list in the real frontend, and its entities on the newest release."""

from collections.abc import AsyncIterator
from pathlib import Path
import re

from playwright.async_api import Browser, expect
import pytest

from simulator import GenericDevice, Line, PtyPort
from tests.e2e.frontend import PATIENCE_MS, Frontend, open_frontend
from tools.harness.home_assistant import HomeAssistant
from tools.harness.waiting import wait_until

TEXT = """\
  # Indented, and with {{ braces
  sensors:
    - {name: Flow, address: 0, scale: 0.1, precision: 1, unit_of_measurement: °C}
    - {name: Return, address: 30009}
    - {name: Type, address: 1, data_type: string}
  switches:
    - name: Pump
      address: 2
      bitmask: 4
  climates:
    - {name: Hall, address: 0, target_temp_register: 1, scale: 0.1, precision: 1}
  covers: [{name: Gate, address: 2}]
  fans: [{name: Attic, address: 2, verify: }]
  lights: [{name: Lamp, address: 2, brightness_address: 3, verify: }]
"""
STATES = {"climate": "auto", "cover": "open", "fan": "on", "light": "on"}


@pytest.fixture
async def port(tmp_path: Path) -> AsyncIterator[str]:
    device = GenericDevice(holding={0: 215, 1: 200, 2: 1, 3: 50}, input={8: 1})
    async with PtyPort(Line([device]), tmp_path / "tty") as served:
        yield str(served.path)


async def open_the_box(frontend: Frontend, port: str) -> None:
    page = frontend.page
    await page.goto("/config/integrations/dashboard/add?domain=rs485_hub")
    await frontend.press("OK")
    await frontend.text("Serial port").click()
    await page.get_by_role("button", name=re.compile("^Port")).click()
    await page.get_by_role("option", name="Enter manually").click()
    await page.get_by_role("textbox", name=re.compile("^Port")).fill(port)
    await page.get_by_role("textbox", name="Addresses to scan").fill("1")
    await page.get_by_role("button", name=re.compile("^(Submit|Scan)$")).click()
    await frontend.text("Devices found").wait_for()
    await page.locator("dialog-data-entry-flow ha-checkbox").first.click()
    await frontend.press("Add")


async def test_from_a_faulty_text_to_a_thermostat(
    browser: Browser, instance: HomeAssistant, port: str
) -> None:
    async with open_frontend(browser, instance, height=1200) as frontend:
        page = frontend.page
        leave_out = page.get_by_text("Leave these entries out")
        box = page.locator(".cm-content")

        async def shows(present: str, absent: str) -> None:
            await page.get_by_text(present).first.wait_for()
            await expect(page.get_by_text(absent)).to_have_count(0)
            await expect(page.get_by_text(re.compile("<!--|-->"))).to_have_count(0)

        await open_the_box(frontend, port)
        await shows("name: Voltage", "Translation error")
        await box.fill("sensors:\n  - name: a_b\n   address: [*]")
        await frontend.press("Next")
        await shows("is not valid YAML: “- name: a_b”", "name: Voltage")
        await box.fill(TEXT)
        await frontend.press("Next")
        await shows("A key is missing", "cannot be zero")
        await leave_out.click(position={"x": 10, "y": 10})
        await frontend.press("Next")
        await page.get_by_role("textbox", name=re.compile("^Name")).fill("Plant")
        await frontend.press("Try it")
        await shows("Manuals often number", "the device is busy")
        await frontend.text("Edit the text").click()
        await expect(box.locator(".cm-line").first).to_have_text(
            re.compile("^  # Indented"), timeout=PATIENCE_MS
        )
        await frontend.press("Next")
        await leave_out.click(position={"x": 10, "y": 10})
        await frontend.press("Next")
        await frontend.press("Try it")
        await frontend.text("Save").click()
        await frontend.press("Skip and finish")

    async def listed() -> dict[str, dict]:
        states = await instance.client.get("/api/states")
        ours = [state for state in states if ".plant_" in state["entity_id"]]
        return {state["entity_id"].partition(".")[0]: state for state in ours}

    async def all_are_read() -> bool:
        states = {domain: one["state"] for domain, one in (await listed()).items()}
        return STATES.items() <= states.items()

    await wait_until("the entities are read", all_are_read)
    await instance.client.call_action(
        "climate.set_temperature", entity_id="climate.plant_hall", temperature=22.5
    )
    await instance.client.call_action(
        "light.turn_on", entity_id="light.plant_lamp", brightness=255
    )
    states = await listed()
    shown = states["climate"]["attributes"]
    assert (shown["current_temperature"], shown["temperature"]) == (21.5, 22.5)
    assert states["light"]["attributes"]["brightness"] == 255

    # Home Assistant outlives this port, and would complain of its loss.
    entity = await instance.client.command(
        "config/entity_registry/get", entity_id="climate.plant_hall"
    )
    await instance.client.command(
        "config_entries/disable", entry_id=entity["config_entry_id"], disabled_by="user"
    )
