"""RS-485 Hub on a simulated line."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from datetime import timedelta
from types import MappingProxyType
from typing import Any, Self
from unittest.mock import patch

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant, callback
from homeassistant.data_entry_flow import FlowManager, FlowResultType
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.json import json_bytes

from custom_components.rs485_hub.panel.feed import TrafficFeed
from custom_components.rs485_hub.panel.overview import overview

from . import BenchmarkError
from .core import home_assistant, switch, until
from .lines import Station
from .simulation import Simulation

DOMAIN = "rs485_hub"
# After its tables, a PD22 finds the end of its data archive.
_ARCHIVE_SEARCH = 2.0
_PANEL_REFRESH = timedelta(seconds=3)


async def _submit(
    flows: FlowManager[Any, Any, Any], flow_id: str, *inputs: dict[str, Any]
) -> str | None:
    """Submit pages of a dialog, and return the name of the one that follows."""
    for user_input in inputs:
        page = await flows.async_configure(flow_id, user_input)
        while page["type"] is FlowResultType.SHOW_PROGRESS:
            await asyncio.sleep(0.25)
            page = await flows.async_configure(flow_id)
        if errors := page.get("errors"):
            raise BenchmarkError(f"The dialog says {errors}")
    step: str | None = page.get("step_id")
    return step


async def add_hub_dialog(hass: HomeAssistant, *inputs: dict[str, Any]) -> str | None:
    """Submit pages of "Add integration", and name the one that follows."""
    flows = hass.config_entries.flow
    page = await flows.async_init(DOMAIN, context={"source": "user"})
    # This core runs without the integration that lists the machine's ports.
    with patch("homeassistant.components.usb.async_scan_serial_ports", return_value=[]):
        return await _submit(flows, page["flow_id"], *inputs)


class Hub:
    """One config entry, and what a user does with it."""

    def __init__(
        self, hass: HomeAssistant, line: Simulation, entry: ConfigEntry
    ) -> None:
        """Take an entry that is loaded."""
        self.hass = hass
        self._line = line
        self._entry = entry

    @classmethod
    async def empty(cls, hass: HomeAssistant, line: Simulation) -> Self:
        """Load a hub without devices."""
        entry = ConfigEntry(
            domain=DOMAIN,
            title="Line",
            data={"device": line.path},
            options={},
            source="user",
            version=1,
            minor_version=1,
            unique_id=None,
            discovery_keys=MappingProxyType({}),
            subentries_data=(),
        )
        await hass.config_entries.async_add(entry)
        return cls(hass, line, entry)

    @property
    def failures(self) -> int:
        """The requests that have failed so far, by the hub's own count."""
        return int(self._entry.runtime_data.master.traffic.failures)

    @asynccontextmanager
    async def panel_open(self) -> AsyncIterator[None]:
        """Do what an open Traffic page asks for, up to the socket."""
        hub = self._entry.runtime_data

        def send(message: object) -> None:
            json_bytes(message)

        feed = TrafficFeed(hub, send)
        stop = async_track_time_interval(
            self.hass, callback(lambda _: send(overview(hub))), _PANEL_REFRESH
        )
        try:
            yield
        finally:
            stop()
            feed.close()

    def _subentry_id(self, station: Station) -> str:
        return f"{self._entry.entry_id}_{station.address}"

    def add(self, stations: Iterable[Station], **options: float) -> None:
        """Add devices."""
        for station in stations:
            config = {
                "model": station.model,
                "address": station.address,
                "baudrate": station.settings.baud,
                "mode": f"rtu_8n{station.settings.stop}",
            }
            subentry = ConfigSubentry(
                subentry_id=self._subentry_id(station),
                subentry_type="device",
                title=f"{station.model} {station.address}",
                unique_id=None,
                data=MappingProxyType(config | options),
            )
            self.hass.config_entries.async_add_subentry(self._entry, subentry)

    async def fill(self, **options: float) -> None:
        """Add the line's devices, and wait out what is read only once."""
        self.add(self._line.stations, **options)
        await self.all_online()
        await until(self._line.tables_read)
        await asyncio.sleep(_ARCHIVE_SEARCH)

    async def all_online(self) -> None:
        """Wait until every device is polled with its present options."""

        async def online() -> bool:
            running = self._entry.runtime_data.devices
            return all(
                key in running and running[key].online and running[key].config == s.data
                for key, s in self._entry.subentries.items()
            )

        await until(online)

    async def set_options(self, **options: float) -> None:
        """Give every device these options."""
        for subentry in list(self._entry.subentries.values()):
            self.hass.config_entries.async_update_subentry(
                self._entry, subentry, data={**subentry.data, **options}
            )
        await self.all_online()

    async def share(self, port: int) -> None:
        """Accept clients on loopback."""
        flows = self.hass.config_entries.flow
        context: Any = {"source": "reconfigure", "entry_id": self._entry.entry_id}
        page = await flows.async_init(DOMAIN, context=context)
        pages: list[dict[str, Any]] = [
            {"next_step_id": "sharing"},
            {"enabled": True, "port": port},
        ]
        await _submit(flows, page["flow_id"], *pages)

    def entity_id(self, station: Station, platform: str, key: str) -> str:
        """Return the id of a device's entity."""
        unique_id = f"{self._subentry_id(station)}-{key}"
        found = er.async_get(self.hass).async_get_entity_id(platform, DOMAIN, unique_id)
        if found is None:
            raise BenchmarkError(f"The {station.model} has no {key}")
        return found

    async def set_relay(self, station: Station, *, on: bool) -> None:
        """Switch a VRC-R2's first relay."""
        await switch(self.hass, self.entity_id(station, "switch", "relay_1"), on=on)

    async def import_archive(self, station: Station) -> None:
        """Start the import of a PD22's whole archive."""
        device = dr.async_get(self.hass).async_get_device_by_identifier(
            (DOMAIN, self._subentry_id(station)), self._entry.entry_id
        )
        await self.hass.services.async_call(
            DOMAIN, "import_archive", {"device_id": device and device.id}, blocking=True
        )

    async def add_device_dialog(self, *inputs: dict[str, Any]) -> str | None:
        """Submit pages of "Add device", and name the one that follows."""
        flows = self.hass.config_entries.subentries
        page = await flows.async_init(
            (self._entry.entry_id, "device"), context={"source": "user"}
        )
        return await _submit(flows, page["flow_id"], *inputs)


@asynccontextmanager
async def steady_hub(line: Simulation, **options: float) -> AsyncIterator[Hub]:
    """Run a hub with the line's devices, in steady state and with real timing."""
    async with home_assistant() as hass:
        hub = await Hub.empty(hass, line)
        await hub.fill()
        if options:
            await hub.set_options(**options)
        await line.set_real_time(True)
        await asyncio.sleep(2)
        yield hub
