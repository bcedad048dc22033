"""The demo: its dashboards and editors, the device behind the PD22, and the archive."""

from datetime import UTC, datetime, timedelta

from playwright.async_api import Browser
import pytest

from tests.e2e.frontend import WANTS_SCREENSHOTS, open_frontend
from tools.harness.client import Client
from tools.harness.dashboard import URL_PATH, entity_ids, example, fit, fitted_example
from tools.harness.devices import Device, Entity, read_device
from tools.harness.home_assistant import HomeAssistant
from tools.harness.waiting import wait_until

DASHBOARD = example()
SECTIONS = DASHBOARD["views"][0]["sections"]


def headings(sections: list[dict]) -> list[str]:
    return [section["cards"][0]["heading"] for section in sections]


def sensor_module(name: str, entity_id: str) -> Device:
    temperature = Entity(entity_id, "Temperature", "21.5", "°C", category=None)
    return Device(name, name, "TRS-04a", {"temperature": temperature})


async def test_the_dashboard_is_the_manuals_example(client: Client) -> None:
    states = {state["entity_id"] for state in await client.get("/api/states")}

    assert entity_ids(SECTIONS) - states == set()
    assert await client.command("lovelace/config", url_path=URL_PATH) == DASHBOARD


def test_the_dashboard_is_fitted_to_another_line() -> None:
    devices = [
        sensor_module("TRS-04a", "sensor.trs_04a_temperature"),
        sensor_module("TRS-04a 7", "sensor.trs_04a_7_temperature"),
    ]

    sections = fit(SECTIONS, devices, {"sensor.rs_485_hub_line_load"})

    assert "Room" not in str(sections)
    assert headings(sections) == ["Temperatures", "Line health", "TRS-04a 7"]
    assert entity_ids(sections) == {
        "sensor.rs_485_hub_line_load",
        "sensor.trs_04a_temperature",
        "sensor.trs_04a_7_temperature",
    }


async def test_fitting_keeps_what_the_line_has(client: Client) -> None:
    (view,) = (await fitted_example(client))["views"]

    # Only the graph goes, as a real line's archive is not imported.
    lost = entity_ids(SECTIONS) - entity_ids(view["sections"])
    assert lost == {"sensor.pd22_channel_1"}
    assert headings(view["sections"]) == headings(SECTIONS)


async def test_the_demo_opens_on_the_dashboard(
    browser: Browser, instance: HomeAssistant, client: Client
) -> None:
    async with open_frontend(browser, instance, height=940) as frontend:
        await frontend.read(*headings(SECTIONS), "Voltage", "Connected")
        await frontend.page.locator("statistics-chart canvas").wait_for()

        assert await frontend.page.locator("hui-error-card, hui-warning").count() == 0
        if WANTS_SCREENSHOTS:
            # The line's load is first known a minute after the start.
            await frontend.text("Unknown").wait_for(state="hidden")
        await frontend.photograph("dashboard")


async def test_the_energy_dashboard_is_valid(client: Client) -> None:
    meter = await read_device(client, "OM-121")

    (grid,) = (await client.command("energy/get_prefs"))["energy_sources"]
    issues = await client.command("energy/validate")

    assert grid["stat_energy_from"] == meter.entities["active_energy"].entity_id
    assert grid["stat_rate"] == meter.entities["active_power"].entity_id
    assert issues.pop("energy_sources") == [[]]
    assert not any(issues.values())


@pytest.mark.parametrize(
    ("domain", "config"),
    [
        (
            "automation",
            {
                "alias": "Saved",
                "triggers": [{"trigger": "event", "event_type": "never"}],
                "actions": [{"delay": 1}],
            },
        ),
        ("script", {"alias": "Saved", "sequence": [{"delay": 1}]}),
        ("scene", {"name": "Saved", "entities": {"switch.any": "on"}}),
    ],
)
async def test_what_an_editor_saves_is_loaded(
    instance: HomeAssistant, domain: str, config: dict
) -> None:
    client = instance.client

    async def loaded() -> list[dict]:
        states = await client.get("/api/states")
        return [state for state in states if state["entity_id"] == f"{domain}.saved"]

    await client.post(f"/api/config/{domain}/config/saved", config)

    (state,) = await wait_until(f"the {domain} is loaded", loaded, patience=60)
    assert state["state"] != "unavailable"


async def test_a_module_is_connected_via_the_pd22(client: Client) -> None:
    devices = await client.command("config/device_registry/list")
    by_name = {device["name"]: device for device in devices}
    module = await read_device(client, "TRS-04a 5")

    assert by_name["TRS-04a 5"]["via_device_id"] == by_name["PD22"]["id"]
    assert 3.5 <= float(module.entities["temperature"].state) <= 8.5


async def test_a_day_of_archive_is_in_the_statistics(client: Client) -> None:
    entities = (await read_device(client, "PD22")).entities
    channels = [entities[f"channel_{number}"].entity_id for number in (1, 2, 40)]

    statistics = await client.command(
        "recorder/statistics_during_period",
        start_time=(datetime.now(UTC) - timedelta(days=2)).isoformat(),
        statistic_ids=channels,
        period="hour",
        types=["mean"],
    )

    # The last hour waits for the recorder to pass it.
    assert min(len(statistics[channel]) for channel in channels) >= 23
    assert all(3.5 <= hour["mean"] <= 8.5 for hour in statistics[channels[0]])
