"""RS-485 Hub: the Modbus devices on a serial line."""

from functools import partial

from homeassistant.const import Platform
from homeassistant.core import Event, HassJob, HomeAssistant, callback
from homeassistant.exceptions import (
    ConfigEntryError,
    ConfigEntryNotReady,
    UnsupportedStorageVersionError,
)
from homeassistant.helpers import config_validation as cv, device_registry as dr
from homeassistant.helpers.typing import ConfigType

from .bus.errors import PortError
from .const import DOMAIN
from .hub import Hub, HubConfigEntry
from .hub.storage import HubStorage
from .panel import async_setup_panel
from .services import async_setup_services
from .sharing import Server

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)

PLATFORMS = (
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.CLIMATE,
    Platform.COVER,
    Platform.EVENT,
    Platform.FAN,
    Platform.LIGHT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Register the actions and the panel."""
    async_setup_services(hass)
    async_setup_panel(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: HubConfigEntry) -> bool:
    """Open a line. Its devices join as they answer."""
    hub = Hub(hass, entry)
    # First, as other integrations may be starting beside us, and connect at once.
    server = Server(hub)
    entry.async_on_unload(server.close)
    entry.async_on_unload(hass.async_add_shutdown_job(HassJob(server.close)))
    await server.follow_entry()
    try:
        await hub.open()
    except PortError as err:
        raise ConfigEntryNotReady(
            translation_domain=DOMAIN,
            translation_key=err.problem,
            translation_placeholders={"port": str(hub.master.endpoint)},
        ) from err
    except UnsupportedStorageVersionError as err:
        raise ConfigEntryError(
            translation_domain=DOMAIN, translation_key="storage_too_new"
        ) from err
    entry.runtime_data = hub
    entry.async_on_unload(hub.close)
    # Shutdown jobs run while the line still works, so devices can be left in order.
    entry.async_on_unload(hass.async_add_shutdown_job(HassJob(hub.close)))
    # The monitor only runs while it has a listener, and its repairs need it to.
    entry.async_on_unload(hub.monitor.async_add_listener(lambda: None))

    hub.register()
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    entry.async_on_unload(
        entry.add_update_listener(partial(_async_entry_updated, server))
    )
    entry.async_on_unload(
        hass.bus.async_listen(
            dr.EVENT_DEVICE_REGISTRY_UPDATED,
            partial(_async_device_changed, hub),
            _is_toggled_or_renamed,
        )
    )
    await hub.follow_subentries()
    return True


@callback
def _is_toggled_or_renamed(data: dr.EventDeviceRegistryUpdatedData) -> bool:
    return data["action"] == "update" and bool(
        {"disabled_by", "name_by_user"} & data["changes"].keys()
    )


async def _async_device_changed(
    hub: Hub, _: Event[dr.EventDeviceRegistryUpdatedData]
) -> None:
    await hub.follow_subentries()


async def _async_entry_updated(
    server: Server, hass: HomeAssistant, entry: HubConfigEntry
) -> None:
    await server.follow_entry()
    await entry.runtime_data.follow_subentries()


async def async_unload_entry(hass: HomeAssistant, entry: HubConfigEntry) -> bool:
    """Close a line."""
    hub = entry.runtime_data
    await hub.close()
    hub.clear_issues()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: HubConfigEntry) -> None:
    """Delete what the hub's devices kept."""
    await HubStorage(hass, entry.entry_id).remove()


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: HubConfigEntry, device: dr.DeviceEntry
) -> bool:
    """Delete a device's subentry along with it. The hub goes only with its entry."""
    subentry_ids = {identifier for _, identifier in device.identifiers}
    for subentry_id in subentry_ids & entry.subentries.keys():
        hass.config_entries.async_remove_subentry(entry, subentry_id)
    return entry.entry_id not in subentry_ids
