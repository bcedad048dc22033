"""The line that a dialog adds devices to: a new hub's, or a running hub's."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, nullcontext
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple, override

from homeassistant.config_entries import ConfigEntry, ConfigEntryState, ConfigSubentry
from homeassistant.const import CONF_ADDRESS, CONF_MODEL
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import AbortFlow

from ..bus.gateway import detect_protocol
from ..bus.link import Link, Place
from ..bus.master import Master
from ..bus.port import Endpoint
from ..bus.queue import BACKGROUND_SHARE
from ..config import endpoint_config, line_memory, place_config, place_of, places_taken
from ..const import CONF_FIXED_SETTINGS, CONF_VIA, SUBENTRY_DEVICE
from ..hub import Hub
from ..hub.preview import Found


class NewDevice(NamedTuple):
    """The title and options of a device that is not stored yet."""

    title: str
    config: Mapping[str, Any]


class Line(ABC):
    """A link, and the devices that were added to it before."""

    @property
    @abstractmethod
    def link(self) -> Link:
        """The link, which need not be open."""

    @abstractmethod
    def opened(self) -> AbstractAsyncContextManager[Link]:
        """Return the link, open for as long as it is needed."""

    async def find_protocol(
        self, addresses: Sequence[int], on_progress: Callable[[float], None]
    ) -> bool:
        """Tell whether the line's protocol is known, asking these addresses if not."""
        return True

    @abstractmethod
    def fix_settings(self) -> None:
        """Remember that the port keeps its line settings, whatever it is told."""

    @property
    def spare_share(self) -> float:
        """The part of the line's time that polls leave to a scan."""
        return 1.0

    def taken(self) -> Sequence[Place]:
        """Return the places of the devices."""
        return ()

    def titles(self) -> Sequence[str]:
        """Return the titles of the hub's devices."""
        return ()

    def name_devices(self, found: Sequence[Found]) -> list[NewDevice]:
        """Name devices after their model, and their address if that is not enough."""
        configs = [
            {CONF_MODEL: one.device.model.name, **place_config(one.device.place)}
            | dict(one.options)
            for one in found
        ]
        names = Counter([*self.titles(), *(config[CONF_MODEL] for config in configs)])
        return [
            NewDevice(
                name
                if names[name := config[CONF_MODEL]] == 1
                else f"{name} {config[CONF_ADDRESS]}",
                config,
            )
            for config in configs
        ]


@dataclass
class NewLine(Line):
    """A port or a gateway that no hub has opened."""

    hass: HomeAssistant
    endpoint: Endpoint
    title: str
    protocol_known: bool = True
    fixed_settings: bool = False

    @property
    def config(self) -> dict[str, Any]:
        """What a hub on this line stores."""
        fixed = {CONF_FIXED_SETTINGS: True} if self.fixed_settings else {}
        return endpoint_config(self.endpoint) | fixed

    @override
    def fix_settings(self) -> None:
        """Note it for the hub that is to be."""
        self.fixed_settings = True

    @property
    @override
    def link(self) -> Master:
        """A master that is closed."""
        return Master(
            self.endpoint,
            line_memory(self.hass, self.endpoint),
            fixed_settings=self.fixed_settings,
        )

    @override
    def opened(self) -> Master:
        """Return a master that opens the port, and frees it afterwards."""
        return self.link

    @override
    async def find_protocol(
        self, addresses: Sequence[int], on_progress: Callable[[float], None]
    ) -> bool:
        """Try both protocols on a gateway, unless the user has named one."""
        if not self.protocol_known and (
            found := await detect_protocol(
                self.endpoint,
                line_memory(self.hass, self.endpoint),
                addresses,
                on_progress,
            )
        ):
            self.endpoint, self.protocol_known = found, True
        return self.protocol_known


@dataclass(frozen=True)
class RunningLine(Line):
    """A hub's own line, or the one behind one of its devices."""

    entry: ConfigEntry[Hub]
    via: str | None = None
    # A device whose own place does not count as taken.
    edited: str | None = None

    @property
    def hub(self) -> Hub:
        """The hub, without which the dialog ends."""
        if self.entry.state is not ConfigEntryState.LOADED:
            raise AbortFlow("hub_not_loaded")
        return self.entry.runtime_data

    @property
    @override
    def link(self) -> Link:
        """The link that the hub polls."""
        if (link := self.hub.link_via(self.via)) is None:
            raise AbortFlow("device_removed")
        return link

    @override
    def opened(self) -> AbstractAsyncContextManager[Link]:
        """Return the link, which the hub keeps open."""
        return nullcontext(self.link)

    @override
    def fix_settings(self) -> None:
        """Store it with the hub."""
        self.hub.hass.config_entries.async_update_entry(
            self.entry, data={**self.entry.data, CONF_FIXED_SETTINGS: True}
        )

    @property
    @override
    def spare_share(self) -> float:
        """What the last minute's load has left, or else what a scan is always given."""
        return max(1 - (self.hub.monitor.data.load or 0) / 100, BACKGROUND_SHARE)

    @override
    def taken(self) -> Sequence[Place]:
        """Return the stored places on this link."""
        return places_taken(self.entry, self.via, self.edited)

    @override
    def titles(self) -> Sequence[str]:
        """Return the titles of all subentries."""
        return [subentry.title for subentry in self.entry.subentries.values()]

    def still_free(self, devices: Sequence[NewDevice]) -> list[NewDevice]:
        """Return, ready to store, the devices that no other dialog has just added."""
        link, taken = self.link, self.taken()
        via = {CONF_VIA: self.via} if self.via else {}
        return [
            NewDevice(title, {**config, **via})
            for title, config in devices
            if not any(link.same_spot(place_of(config), place) for place in taken)
        ]

    def add(self, device: NewDevice) -> None:
        """Store a device at once."""
        subentry = ConfigSubentry(
            subentry_type=SUBENTRY_DEVICE,
            title=device.title,
            data=MappingProxyType(dict(device.config)),
            unique_id=None,
        )
        self.hub.hass.config_entries.async_add_subentry(self.entry, subentry)
