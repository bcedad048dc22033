"""The panel's three pages in Chromium, on a hub of their own."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
import re
import struct

from playwright.async_api import Browser, expect
import pytest

from simulator import OM121, TR100M, Fault, GenericDevice, Line, PtyPort, TRS04a
from tests.e2e.frontend import PATIENCE_MS, Frontend, open_frontend
from tools.harness.configuration import free_port
from tools.harness.devices import read_device
from tools.harness.flow import Flow
from tools.harness.home_assistant import HomeAssistant
from tools.harness.waiting import wait_until

NAME = "<b>Yard</b> & {hall}"
expect.set_options(timeout=PATIENCE_MS)


@dataclass
class Site:
    entry_id: str
    relay: TR100M
    unknown: GenericDevice

    def url(self, page: str) -> str:
        return f"/rs485_hub?config_entry={self.entry_id}&page={page}"


@pytest.fixture(scope="module")
async def site(
    instance: HomeAssistant, tmp_path_factory: pytest.TempPathFactory
) -> AsyncIterator[Site]:
    floats = struct.unpack(">6H", struct.pack(">3f", 230.1, 4.25, 49.98))
    words = [*floats, 0x4849, 0xFFFB]
    unknown = GenericDevice(address=21, input=dict(enumerate(words)))
    relay = TR100M(address=12)
    line = Line([OM121(address=11), relay, TRS04a(address=13), unknown])
    client = instance.client
    async with PtyPort(line, tmp_path_factory.mktemp("panel") / "ttyUSB0") as port:
        flow = await Flow.of_new_hub(client)
        await flow.choose("serial")
        await flow.scan({"device": str(port.path), "addresses": "11-13"})
        await flow.accept_defaults()
        entry_id = flow.step["result"]["entry_id"]
        for device in await client.command("config/device_registry/list"):
            names = {"OM-121": "Mains", "TR-100M": "Transformer", "TRS-04a": "Cellar"}
            if device["primary_config_entry"] == entry_id and device["via_device_id"]:
                await client.command(
                    "config/device_registry/update",
                    device_id=device["id"],
                    name_by_user=names[device["model"]],
                )
        requests = count()
        relay.permanent_fault = Fault(
            corrupt=True, when=lambda _: next(requests) % 5 == 0
        )
        yield Site(entry_id, relay, unknown)
        await client.command(
            "config_entries/disable", entry_id=entry_id, disabled_by="user"
        )


@pytest.fixture(scope="module")
async def frontend(
    browser: Browser, instance: HomeAssistant
) -> AsyncIterator[Frontend]:
    async with open_frontend(browser, instance, height=1100) as opened:
        await opened.page.set_viewport_size({"width": 1360, "height": 1100})
        errors = []
        opened.page.on("pageerror", lambda error: errors.append(error.stack or ""))
        yield opened
    assert [stack for stack in errors if "rs485_hub_panel" in stack] == []


async def test_from_an_unknown_address_to_a_live_sensor(
    frontend: Frontend, site: Site, instance: HomeAssistant
) -> None:
    page = frontend.page
    await page.goto(site.url("explore"))
    await page.get_by_label("Address", exact=True).fill("21")
    await page.get_by_label("Table").select_option("input")
    await page.get_by_label("Keep reading").check()
    await frontend.press("Read")
    await page.get_by_text("no register is protected").wait_for()
    await frontend.read("30001", "4849", "HI", "-5", "Refused: no such address (2)")
    site.unknown.input[7] = 3
    await expect(page.locator("tr.changed th")).to_have_text("7")

    await page.get_by_label("Find a value").fill("230,1 V")
    await page.get_by_label("Input 0 (30001), float32 \u00d7 1 = 230.1").check()
    await page.get_by_label("Name", exact=True).fill("Voltage")
    await page.get_by_label("Name of the device").fill("Inverter")
    await frontend.photograph("explore", page.locator("rs485-explore-page"))
    await frontend.press("Add as a device")
    await page.get_by_text("The values are saved").wait_for()

    # By keyboard: into the table, two rows down, and to the float.
    await page.locator(".registers input[tabindex='0']").focus()
    for key in [*["ArrowDown"] * 2, *["ArrowRight"] * 4, "Space"]:
        await page.keyboard.press(key)
    await page.get_by_label("Name", exact=True).fill("Current")
    await frontend.press("Add to Inverter")
    await page.get_by_role("link", name="Open the device").click()
    await frontend.read("Device info", "Voltage", "Current")

    async def are_read() -> bool:
        entities = (await read_device(instance.client, "Inverter")).entities.values()
        shown = {(entity.name, entity.state, entity.unit) for entity in entities}
        return {("Voltage", "230.100", "V"), ("Current", "4.250", None)} <= shown

    await wait_until("the sensors are read", are_read)
    assert site.unknown.writes == []


async def test_a_ticked_value_shows_nothing_once_another_table_is_read(
    frontend: Frontend, site: Site
) -> None:
    page = frontend.page
    await page.goto(site.url("explore"))
    await page.get_by_label("Address", exact=True).fill("21")
    await page.get_by_label("Table").select_option("input")
    await frontend.press("Read")
    await page.locator(".registers input[tabindex='0']").check()
    preview = page.locator("rs485-explore-page fieldset strong")
    await expect(preview).to_have_text("17254")
    await frontend.read("These values are not being updated.")

    await page.get_by_label("Table").select_option("holding")
    await frontend.press("Read")
    await page.get_by_text("Nothing in this range could be read.").wait_for()
    await expect(preview).to_have_text("")


async def test_the_line_names_the_failing_device(
    frontend: Frontend, site: Site
) -> None:
    page = frontend.page
    await page.goto("/config/integrations/integration/rs485_hub")
    await page.locator(f"a[href$='rs485_hub?config_entry={site.entry_id}']").click()
    row = page.locator("rs485-line-page tbody", has_text="Transformer")
    await expect(row).to_contain_text(
        re.compile("Unreliable.*Bad checksum: .*Check the parity")
    )
    await expect(row).to_contain_text("9600 8N2")
    await expect(row.get_by_role("img")).to_have_accessible_name(re.compile("^Lost in"))
    await frontend.read("Mains", "Answering")
    await frontend.photograph("line", page.locator("rs485-line-page section").last)

    await row.get_by_role("link", name="Transformer").click()
    await frontend.read("Device info")
    await page.locator("a[href*='rs485_hub?']").first.click()
    await expect(page.locator("tbody.chosen")).to_contain_text("Transformer")
    await page.locator("tbody.chosen").get_by_role("link", name="Settings").click()
    await frontend.text("RS-485 Hub (Modbus)").wait_for()


async def test_traffic_is_filtered_paused_and_downloaded(
    frontend: Frontend, site: Site
) -> None:
    page = frontend.page
    await page.goto(site.url("traffic"))
    rows = page.locator("rs485-traffic-page tbody tr")
    await frontend.read("Mains (11)", "Holding 5\N{EN DASH}6", "Bad checksum")
    await page.get_by_label("Errors only").check()
    await expect(rows.filter(has_text="Answered")).to_have_count(0)
    await page.get_by_label("Errors only").uncheck()
    await page.get_by_label("Device", exact=True).select_option(label="Mains")
    await page.get_by_label("Show bytes").check()
    await frontend.press("Pause")
    await expect(rows.filter(has_text="→ 03 00 05 00 02").first).to_be_visible()

    async with page.expect_download() as download:
        await frontend.press("Download")
    heading, *lines = Path(await (await download.value).path()).read_text().splitlines()  # noqa: ASYNC240
    assert heading.startswith("Time\tDevice")
    assert len(lines) == await rows.count()
    assert all("\tMains (11)\tRead (3)\t" in line for line in lines)


async def test_a_flood_of_traffic_leaves_the_page_bounded(
    frontend: Frontend, site: Site
) -> None:
    page = frontend.page
    await page.goto(site.url("line"))
    await frontend.read("Mains")
    await page.locator("home-assistant").evaluate(
        """({hass}) => hass.connection.subscribeMessage = async listener => {
          const row = {time: 1, source: "noise", outcome: "noise"};
          const batch = {rows: Array(200).fill(row), skipped: 0};
          for (let i = 0; i < 100; i++) listener(batch);
          return async () => {};
        }"""
    )
    await page.locator("rs485-hub-panel nav").get_by_text("Traffic").click()
    await expect(page.locator("rs485-traffic-page tbody tr")).to_have_count(100)
    async with page.expect_download() as download:
        await frontend.press("Download")
    assert Path(await (await download.value).path()).read_text().count("\n") == 2001  # noqa: ASYNC240


async def test_on_a_dark_ukrainian_phone_with_markup_in_a_name(
    frontend: Frontend, site: Site, instance: HomeAssistant
) -> None:
    page, client = frontend.page, instance.client
    device = await read_device(client, "Cellar")
    await client.command(
        "config/device_registry/update", device_id=device.device_id, name_by_user=NAME
    )
    await page.set_viewport_size({"width": 360, "height": 740})
    await page.emulate_media(color_scheme="dark")
    await client.command(
        "frontend/set_user_data", key="language", value={"language": "uk"}
    )
    try:
        for name, text in (
            ("line", NAME),
            ("traffic", "Лише помилки"),
            ("explore", "Прочитати"),
        ):
            await page.goto(site.url(name))
            await frontend.text(text).wait_for()
            panel = page.locator("rs485-hub-panel")
            assert await panel.evaluate("panel => panel.scrollWidth") <= 360
            await expect(panel).to_have_css("background-color", "rgb(17, 17, 17)")
    finally:
        await client.command(
            "frontend/set_user_data", key="language", value={"language": "en-GB"}
        )
        # Later pages would take its braces for a missing translation.
        await client.command(
            "config/device_registry/update",
            device_id=device.device_id,
            name_by_user="Cellar",
        )


async def test_a_user_who_is_no_administrator_is_refused(
    browser: Browser, instance: HomeAssistant, site: Site
) -> None:
    client, login = instance.client, {"username": "guest", "password": "guest"}
    user = await client.command(
        "config/auth/create", name="Guest", group_ids=["system-users"]
    )
    await client.command(
        "config/auth_provider/homeassistant/create", user_id=user["user"]["id"], **login
    )
    async with open_frontend(browser, instance, 900, (*login.values(),)) as frontend:
        page = frontend.page
        await page.goto(site.url("line"))
        await page.locator("ha-sidebar a").first.wait_for()
        panels, refusal = await page.locator("home-assistant").evaluate(
            """async ({hass}, entry_id) => [
              Object.keys(hass.panels),
              await hass.callWS({type: "rs485_hub/line", entry_id}).catch(e => e.code),
            ]""",
            site.entry_id,
        )
        assert ("rs485_hub" in panels, refusal) == (False, "unauthorized")
        await expect(page.locator("rs485-hub-panel")).to_have_count(0)


async def test_the_sharing_form_is_translated_and_its_port_is_shown(
    browser: Browser, instance: HomeAssistant, site: Site
) -> None:
    async with open_frontend(browser, instance, height=1400) as frontend:
        page, port = frontend.page, free_port()
        await page.goto("/config/integrations/integration/rs485_hub")
        link = page.locator(f"a[href$='config_entry={site.entry_id}']")
        row = page.locator("ha-config-entry-row", has=link)
        await row.get_by_role("button", name="Menu").first.click()
        await page.get_by_role("menuitem", name="Reconfigure").click()
        await frontend.text("Share the line").click()
        await page.get_by_role("spinbutton").first.fill(str(port))
        enabled = page.locator("ha-checkbox", has_text="Accept clients")
        await enabled.click(position={"x": 10, "y": 10})
        await (
            page.locator("ha-selector-object")
            .first.get_by_role("button", name="Add")
            .click()
        )
        await frontend.read("Clients may write to it", "9600", "RTU 8N1")
        await frontend.press("Cancel")
        await frontend.press("Submit")
        await frontend.text("The settings for sharing are saved.").wait_for()
        await page.goto(site.url("line"))
        await frontend.text(f"Shared on port {port}").wait_for()
