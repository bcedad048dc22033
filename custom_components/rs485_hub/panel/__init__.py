"""The administrators' page: a line's health, its traffic, and unknown registers."""

from pathlib import Path

from homeassistant.components import panel_custom
from homeassistant.components.http.server import StaticPathConfig
from homeassistant.core import HomeAssistant, callback
from homeassistant.loader import async_get_integration
from homeassistant.setup import async_when_setup

from ..const import DOMAIN, PANEL_PATH
from .commands import async_register_commands


@callback
def async_setup_panel(hass: HomeAssistant) -> None:
    """Register the commands, and the page once there is a frontend."""
    async_register_commands(hass)
    async_when_setup(hass, "frontend", _async_serve_page)


async def _async_serve_page(hass: HomeAssistant, _: str) -> None:
    # With the version in their path, no browser mixes the files of two releases.
    files = f"/{DOMAIN}_panel/{(await async_get_integration(hass, DOMAIN)).version}"
    await hass.http.async_register_static_paths(
        [StaticPathConfig(files, str(Path(__file__).with_name("www")), False)]
    )
    await panel_custom.async_register_panel(
        hass,
        frontend_url_path=PANEL_PATH,
        webcomponent_name="rs485-hub-panel",
        module_url=f"{files}/panel.js",
        require_admin=True,
        config_panel_domain=DOMAIN,
    )
