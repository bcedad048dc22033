"""A Home Assistant with the integration copied in and nothing set up."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from tests.e2e.log import complaints
from tools.harness.configuration import copy_integration, free_port, write_configuration
from tools.harness.home_assistant import HomeAssistant, home_assistant


@asynccontextmanager
async def fresh_installation(directory: Path) -> AsyncIterator[HomeAssistant]:
    """Run it, and fail afterwards if its log complains of the integration."""
    port = free_port()
    write_configuration(directory, port)
    copy_integration(directory)
    async with home_assistant(directory, port) as running:
        yield running
    # Only now does the log hold every test, and the shutdown.
    found = complaints(running.process.log.read_text())
    assert not found, "".join(found)
