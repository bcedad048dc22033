"""One real Home Assistant on one simulated line, shared by all the tests."""

from collections.abc import AsyncIterator

import pytest

from scripts.harness.client import Client
from scripts.harness.configuration import (
    copy_integration,
    free_port,
    write_configuration,
)
from scripts.harness.home_assistant import HomeAssistant, home_assistant
from scripts.harness.hub_flow import add_hub
from scripts.harness.live_values import missing_from_simulator, wait_for_values
from scripts.harness.simulated_line import simulated_line
from tests.e2e.log import complaints


@pytest.fixture(scope="session")
async def serial_port(tmp_path_factory: pytest.TempPathFactory) -> AsyncIterator[str]:
    async with simulated_line(tmp_path_factory.mktemp("simulator")) as port:
        yield port


@pytest.fixture(scope="session")
async def instance(
    tmp_path_factory: pytest.TempPathFactory, serial_port: str
) -> AsyncIterator[HomeAssistant]:
    """Start after the simulator, so as to stop before it."""
    directory = tmp_path_factory.mktemp("config")
    port = free_port()
    write_configuration(directory, port)
    copy_integration(directory)
    async with home_assistant(directory, port) as running:
        yield running
    # Only now does the log hold every test, and the shutdown.
    assert complaints(running.process.log.read_text()) == []


@pytest.fixture(scope="session")
async def entry_id(instance: HomeAssistant, serial_port: str) -> str:
    return await add_hub(instance.client, serial_port)


@pytest.fixture
async def client(instance: HomeAssistant, entry_id: str) -> Client:
    """Return the client of a Home Assistant whose devices have answered."""
    await wait_for_values(instance.client, missing_from_simulator)
    return instance.client
