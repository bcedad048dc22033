"""Check the port that a user has picked, and find its stable path."""

from collections.abc import Sequence
import os
from pathlib import Path

from homeassistant.components import usb
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..bus.errors import PortError
from ..bus.master import Master
from ..bus.port import Endpoint
from ..config import endpoint_of
from ..const import DOMAIN
from ..errors import failure, invalid

BY_PATH = Path("/dev/serial/by-path")


async def async_resolve_port(hass: HomeAssistant, port: str) -> tuple[Endpoint, str]:
    """Return a port under the path that survives a restart, and a name for it."""
    known = await usb.async_scan_serial_ports(hass)
    return await hass.async_add_executor_job(_resolve, port, known)


def _resolve(port: str, known: Sequence[usb.SerialDevice]) -> tuple[Endpoint, str]:
    real = _real(port)
    adapter = next((other for other in known if _real(other.device) == real), None)
    if not Endpoint(port).is_remote:
        if adapter and any(_are_twins(adapter, other) for other in known):
            # Twins share one by-id link, so only the socket tells them apart.
            port = next(
                (str(link) for link in BY_PATH.glob("*") if _real(link) == real), port
            )
        else:
            port = usb.get_serial_by_id(port)
    endpoint = Endpoint(port)
    return endpoint, (adapter and adapter.description) or "RS-485 Hub"


def _real(port: str | Path) -> str:
    return str(port) if "://" in str(port) else os.path.realpath(port)


def _are_twins(one: usb.SerialDevice, other: usb.SerialDevice) -> bool:
    return (
        isinstance(one, usb.USBDevice)
        and isinstance(other, usb.USBDevice)
        and _real(one.device) != _real(other.device)
        and (one.vid, one.pid, one.serial_number, one.interface_num)
        == (other.vid, other.pid, other.serial_number, other.interface_num)
    )


async def async_hub_on(hass: HomeAssistant, endpoint: Endpoint) -> ConfigEntry | None:
    """Return the hub that has this port, under whichever name."""
    entries = hass.config_entries.async_entries(DOMAIN)
    urls = [endpoint.url, *(endpoint_of(entry.data).url for entry in entries)]
    wanted, *used = await hass.async_add_executor_job(list, map(_real, urls))
    return entries[used.index(wanted)] if wanted in used else None


async def async_require_usable(hass: HomeAssistant, endpoint: Endpoint) -> None:
    """Raise unless the port is free and opens."""
    if hub := await async_hub_on(hass, endpoint):
        raise invalid("port_configured", hub=hub.title)
    port = usb.SerialDevice(
        device=endpoint.url, serial_number=None, manufacturer=None, description=None
    )
    # Not every program locks its port, so opening it is no proof that it is free.
    consumers = await usb.async_get_serial_port_consumers(hass, [port])
    for consumer in consumers.get(endpoint.url, ()):
        if consumer.active:
            user = consumer.title + (f" ({consumer.domain})" if consumer.domain else "")
            raise invalid("port_used_by", port=endpoint, user=user)
    try:
        async with Master(endpoint):
            pass
    except PortError as err:
        raise failure(err.problem, port=endpoint) from err
