"""A real Home Assistant core in this process, without a web server."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from tempfile import TemporaryDirectory

from homeassistant import bootstrap, config_entries, loader
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import async_initialize_recorder
from homeassistant.helpers.typing import ConfigType
from homeassistant.setup import async_setup_component

from . import BenchmarkError


async def set_up(hass: HomeAssistant, domain: str, config: ConfigType) -> None:
    """Set up an integration from its part of the configuration."""
    if not await async_setup_component(hass, domain, config):
        raise BenchmarkError(f"{domain} could not be set up")


@asynccontextmanager
async def home_assistant(*, recorder: bool = True) -> AsyncIterator[HomeAssistant]:
    """Run a core with an empty configuration directory."""
    with TemporaryDirectory() as directory:
        hass = HomeAssistant(directory)
        try:
            hass.config.skip_pip = True
            loader.async_setup(hass)
            hass.config_entries = config_entries.ConfigEntries(hass, {})
            await loader.async_get_custom_components(hass)
            await bootstrap.async_load_base_functionality(hass)
            # These serve only the dialogs and the panel, and would open a port.
            for domain in ("http", "usb", "websocket_api"):
                hass.config.components.add(domain)
            if recorder:
                async_initialize_recorder(hass)
                await set_up(hass, "recorder", {"recorder": {}})
            await hass.async_start()
            yield hass
        finally:
            await hass.async_stop(force=True)


async def until(condition: Callable[[], Awaitable[bool]]) -> None:
    """Wait for something that announces nothing. The trial's time limit ends it."""
    while not await condition():  # noqa: ASYNC110
        await asyncio.sleep(0.25)


async def switch(hass: HomeAssistant, entity_id: str, *, on: bool) -> None:
    """Set a switch as an automation does."""
    action = "turn_on" if on else "turn_off"
    await hass.services.async_call(
        "switch", action, {"entity_id": entity_id}, blocking=True
    )
