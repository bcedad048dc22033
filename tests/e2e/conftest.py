"""The demo in one real Home Assistant, shared by the tests, and a browser."""

from collections.abc import AsyncIterator
import os
import shutil

from playwright.async_api import Browser, async_playwright
import pytest

from tests.e2e.installation import fresh_installation
from tools.harness.client import Client
from tools.harness.demo import furnish_simulated
from tools.harness.home_assistant import HomeAssistant
from tools.harness.hub_flow import add_hub
from tools.harness.live_values import missing_from_simulator, wait_for_values
from tools.harness.simulated_line import simulated_line

CHROMIUM_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    # The frontend would fetch logos and map tiles.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@pytest.fixture(scope="session")
async def browser() -> AsyncIterator[Browser]:
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("Chromium is not on PATH. On Debian: apt install chromium")
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(
            executable_path=chromium, args=CHROMIUM_FLAGS
        ) as launched,
    ):
        yield launched


@pytest.fixture(scope="session")
async def serial_port(tmp_path_factory: pytest.TempPathFactory) -> AsyncIterator[str]:
    async with simulated_line(tmp_path_factory.mktemp("simulator")) as port:
        yield port


@pytest.fixture(scope="session")
async def instance(
    tmp_path_factory: pytest.TempPathFactory, serial_port: str
) -> AsyncIterator[HomeAssistant]:
    """Start after the simulator, so as to stop before it."""
    async with fresh_installation(tmp_path_factory.mktemp("config")) as running:
        yield running


@pytest.fixture(scope="session")
async def entry_id(instance: HomeAssistant, serial_port: str) -> str:
    added = await add_hub(instance.client, serial_port)
    await furnish_simulated(instance.client, added)
    return added


@pytest.fixture
async def client(instance: HomeAssistant, entry_id: str) -> Client:
    """Return the client of a Home Assistant whose devices have answered."""
    await wait_for_values(instance.client, missing_from_simulator)
    return instance.client
