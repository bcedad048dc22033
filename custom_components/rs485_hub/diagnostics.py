"""Diagnostics: the line, its devices' registers, and the last frames."""

from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.core import HomeAssistant
from homeassistant.helpers.device_registry import DeviceEntry

from .bus.errors import Fault
from .coordinator import DeviceCoordinator
from .device.schedule import Schedule
from .hub import Hub, HubConfigEntry
from .sharing import server_of


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: HubConfigEntry
) -> dict[str, Any]:
    """Return the line, its last frames, and each device's plans and registers."""
    hub = entry.runtime_data
    server = server_of(hass, entry.entry_id)
    return {
        "line": _line(hub),
        "devices": [_device(hub, device) for device in hub.devices.values()],
        "sharing": server.diagnostics() if server else {},
        "last_frames": _last_frames(hub),
    }


async def async_get_device_diagnostics(
    hass: HomeAssistant, entry: HubConfigEntry, device: DeviceEntry
) -> dict[str, Any]:
    """Return one device and its own frames, or everything for the hub."""
    hub = entry.runtime_data
    ((_, identifier),) = device.identifiers
    if identifier == entry.entry_id:
        return await async_get_config_entry_diagnostics(hass, entry)
    running = hub.devices.get(identifier)
    return {
        "line": _line(hub),
        "devices": [_device(hub, running)] if running else [],
        "last_frames": _last_frames(hub, only=running) if running else [],
    }


def _line(hub: Hub) -> dict[str, Any]:
    master = hub.master
    endpoint = master.endpoint
    return {
        # The rest of a URL or of a stable path can identify its owner.
        "kind": endpoint.url.partition(":")[0] if endpoint.is_remote else "local",
        "modbus_tcp": endpoint.modbus_tcp,
        "fixed_settings": master.fixed_settings,
        "absent_device_seconds": master.gateway.absent_after,
        "echoes": master.echoes,
        "exchanges": master.traffic.exchanges,
        "failures": master.traffic.failures,
        "foreign_requests": master.foreign_requests,
        **hub.monitor.data._asdict(),
    }


def _last_frames(
    hub: Hub, only: DeviceCoordinator | None = None
) -> list[dict[str, Any]]:
    frames = []
    for place, frame in hub.master.traffic.last_frames(hub.hass.loop.time()):
        device = hub.device_at(hub.master, place)
        if only in (None, device):
            frames.append({"name": device and device.name, **frame})
    return frames


def _device(hub: Hub, device: DeviceCoordinator) -> dict[str, Any]:
    poller, health = device.poller, device.client.health
    reader, identity = device.connection.reader, device.connection.identity

    def plans(schedule: Schedule) -> dict[str, list[str]]:
        return {
            f"{interval:g} s": [str(block.read) for block in reader.plan(group.spans)]
            for interval, group in sorted(schedule.groups.items())
        }

    return {
        "name": device.name,
        "config": async_redact_data(dict(device.config), device.model.secret_options),
        "online": device.online,
        "firmware": identity and identity.firmware,
        "health": {
            "errors": health.errors,
            "replies": health.replies,
            "reply_seconds": health.reply_seconds,
            "faults": {fault.value: health.faults[fault] for fault in Fault},
        },
        "learnt": device.client.manners.dump(),
        "read_plans": {"live": plans(poller.live), "settings": plans(poller.settings)},
        "refused": {str(span): code for span, code in reader.refused.items()},
        "registers": {
            str(span): list(words) for span, words in sorted(reader.image.items())
        },
        "memory": device.memory.data,
        "repairs": sorted(hub.issues[device.id].open),
        "model": dict(device.driver.diagnostics()),
    }
