"""A new user's first minutes, in Chromium, on a Home Assistant of their own."""

from collections.abc import AsyncIterator
from pathlib import Path
import re

from playwright.async_api import Browser, expect
import pytest

from tests.e2e.frontend import PATIENCE_MS, Frontend, open_frontend
from tests.e2e.installation import fresh_installation
from tools.harness.client import Client
from tools.harness.devices import read_device
from tools.harness.home_assistant import HomeAssistant
from tools.harness.live_values import (
    MAIN_LINE_VALUES,
    missing_from_main_line,
    wait_for_values,
)
from tools.harness.simulated_line import simulated_line
from tools.harness.waiting import wait_until


@pytest.fixture
async def own_port(tmp_path: Path) -> AsyncIterator[str]:
    async with simulated_line(tmp_path) as port:
        yield port


@pytest.fixture
async def own_instance(tmp_path: Path, own_port: str) -> AsyncIterator[HomeAssistant]:
    async with fresh_installation(tmp_path) as running:
        yield running


async def add_hub(frontend: Frontend, port: str) -> None:
    page = frontend.page
    await page.goto("/config/integrations/dashboard/add?domain=rs485_hub")
    await frontend.press("OK")
    await frontend.read("Serial port", "Network gateway")
    await frontend.text("Serial port").click()

    await frontend.read("Addresses to scan")
    await page.get_by_role("button", name=re.compile("^Port")).click()
    await page.get_by_role("option", name="Enter manually").click()
    await page.get_by_role("textbox", name=re.compile("^Port")).fill(port)
    addresses = page.get_by_role("textbox", name="Addresses to scan")
    submit = page.get_by_role("button", name=re.compile("^(Submit|Scan)$"))
    await addresses.fill("all of them")
    await submit.click()
    await page.get_by_text("not a list of addresses").wait_for()
    await expect(submit).to_be_enabled(timeout=PATIENCE_MS)
    await addresses.fill("1-3, 6-12, 254")
    await submit.click()

    await frontend.read("Devices found")
    for model in MAIN_LINE_VALUES:
        await expect(page.get_by_role("checkbox", name=model)).to_be_checked()
    await frontend.photograph("found", page.locator("dialog[open]"))
    await frontend.press("Add")
    await frontend.read("Relays and inputs", "Count them on the board.")
    await frontend.press("Submit")
    await frontend.press("Skip and finish")


async def open_device(frontend: Frontend, client: Client, name: str) -> None:
    device = await read_device(client, name)
    await frontend.page.goto(f"/config/devices/device/{device.device_id}")
    await frontend.read("Device info", "Connected")


async def toggle_relay(frontend: Frontend, client: Client) -> None:
    async def is_closed() -> bool:
        return (await read_device(client, "VRC-R2")).entities["relay_2"].state == "on"

    assert not await is_closed()
    row = frontend.page.locator("hui-toggle-entity-row", has_text="Relay 2")
    await row.locator("ha-entity-toggle").click()
    # The switch on the page moves at once, but the state only when the relay has.
    await wait_until("the relay closes", is_closed)
    await expect(row.get_by_role("switch")).to_be_checked(timeout=PATIENCE_MS)


async def test_from_adding_the_hub_to_switching_a_relay(
    browser: Browser, own_instance: HomeAssistant, own_port: str
) -> None:
    client = own_instance.client
    async with open_frontend(browser, own_instance, height=960) as frontend:
        await add_hub(frontend, own_port)
        devices = await wait_for_values(client, missing_from_main_line)
        assert missing_from_main_line(devices) == []

        await open_device(frontend, client, "OM-121")
        await frontend.photograph("device")
        for name in ("TR-100M", "TRS-04a", "PD22", "SDM630", "PZEM AC", "VRC-R2"):
            await open_device(frontend, client, name)
        await toggle_relay(frontend, client)


@pytest.mark.parametrize(
    "text",
    [
        "component.rs485_hub.config.step.user.title",
        "invalid_addresses",
        "thorough",
        "Where is the {model}?",
        "Translation error: MISSING_VALUE",
    ],
)
async def test_a_raw_text_is_noticed(browser: Browser, text: str) -> None:
    """Keep the test above from passing on a page that it can no longer read."""
    async with await browser.new_page() as page:
        await page.set_content(
            f"<p>Port</p><div><template shadowrootmode=open>{text}</template></div>"
        )

        with pytest.raises(AssertionError, match="Not translated"):
            await Frontend(page).read("Port")
