"""Add a hub, move it to another port, or share its line."""

from collections.abc import Sequence
from typing import Any, override

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentryData,
    ConfigSubentryFlow,
)
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT, CONF_PROTOCOL
from homeassistant.core import callback
from homeassistant.helpers.selector import SerialPortSelector, TextSelector
from homeassistant.util.network import is_host_valid
import voluptuous as vol

from . import fields
from .bus.errors import LinkDownError
from .bus.link import Place
from .bus.port import Endpoint
from .config import endpoint_of, places_taken
from .const import CONF_FIXED_SETTINGS, DOMAIN, SUBENTRY_DEVICE
from .errors import failure, invalid
from .flows.device import DeviceFlow
from .flows.forms import Input, async_ask
from .flows.line import NewDevice, NewLine
from .flows.ports import async_hub_on, async_require_usable, async_resolve_port
from .flows.register_list import RegisterListSteps
from .flows.scanning import ADDRESSES_FIELD, SCAN_FIELDS, ScanSteps
from .flows.sharing import SharingSteps
from .hub.scan_plan import likeliest_first

_MODBUS_TCP_PORT = 502
_AUTO, _MODBUS_TCP, _RAW = "auto", "modbus_tcp", "raw"
_WAYS = ["serial", "network"]
# How many of a hub's devices are asked to learn a new gateway's protocol.
_DETECTION_ADDRESSES = 8

_SERIAL_FIELDS: dict[vol.Marker, Any] = {
    vol.Required(CONF_DEVICE): SerialPortSelector()
}
_NETWORK_FIELDS: dict[vol.Marker, Any] = {
    vol.Required(CONF_HOST): TextSelector(),
    vol.Required(CONF_PORT, default=_MODBUS_TCP_PORT): fields.number(1, 65535),
    vol.Required(CONF_PROTOCOL, default=_AUTO): fields.choice(
        (_AUTO, _MODBUS_TCP, _RAW), CONF_PROTOCOL
    ),
}


class HubFlow(
    ScanSteps[ConfigFlowResult],
    RegisterListSteps[ConfigFlowResult],
    SharingSteps,
    ConfigFlow,
    domain=DOMAIN,
):
    """Pick a port or a gateway, scan it, and confirm."""

    VERSION = 1

    line: NewLine

    @classmethod
    @callback
    @override
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        """Return the flow that adds and changes devices."""
        return {SUBENTRY_DEVICE: DeviceFlow}

    @override
    async def async_step_user(self, user_input: Input = None) -> ConfigFlowResult:
        """Ask how the line is reached."""
        return self.async_show_menu(step_id="user", menu_options=_WAYS)

    async def async_step_reconfigure(
        self, user_input: Input = None
    ) -> ConfigFlowResult:
        """Offer another way to the line, and sharing it."""
        return self.async_show_menu(
            step_id="reconfigure", menu_options=[*_WAYS, "sharing"]
        )

    @property
    def _moved_hub(self) -> ConfigEntry | None:
        reconfiguring = self.source == SOURCE_RECONFIGURE
        return self._get_reconfigure_entry() if reconfiguring else None

    async def async_step_serial(self, user_input: Input = None) -> ConfigFlowResult:
        """Pick a serial port."""

        async def submit(user_input: dict[str, Any]) -> ConfigFlowResult:
            self.take_scan_options(user_input)
            if not (port := user_input[CONF_DEVICE].strip()):
                raise invalid("port_missing", port=port)
            endpoint, title = await async_resolve_port(self.hass, port)
            return await self._async_use_line(NewLine(self.hass, endpoint, title))

        hub = self._moved_hub
        schema = vol.Schema(_SERIAL_FIELDS if hub else _SERIAL_FIELDS | SCAN_FIELDS)
        current = hub.data if hub and not endpoint_of(hub.data).is_gateway else None
        return await async_ask(
            self, "serial", schema, user_input, submit, current=current
        )

    async def async_step_network(self, user_input: Input = None) -> ConfigFlowResult:
        """Name a gateway."""

        async def submit(user_input: dict[str, Any]) -> ConfigFlowResult:
            self.take_scan_options(user_input)
            host = user_input[CONF_HOST].strip().strip("[]").lower()
            if not is_host_valid(host):
                raise invalid("invalid_host")
            port, protocol = int(user_input[CONF_PORT]), user_input[CONF_PROTOCOL]
            # Until something answers, the port number is the best guess.
            guess = protocol == _AUTO and port == _MODBUS_TCP_PORT
            endpoint = Endpoint.of_gateway(
                host, port, modbus_tcp=guess or protocol == _MODBUS_TCP
            )
            return await self._async_use_line(
                NewLine(self.hass, endpoint, host, protocol_known=protocol != _AUTO)
            )

        hub = self._moved_hub
        schema = vol.Schema(
            _NETWORK_FIELDS if hub else _NETWORK_FIELDS | ADDRESSES_FIELD
        )
        current = None
        if hub and (old := endpoint_of(hub.data)).is_gateway:
            current = dict(zip((CONF_HOST, CONF_PORT), old.host_and_port, strict=True))
        return await async_ask(
            self, "network", schema, user_input, submit, current=current
        )

    async def _async_use_line(self, line: NewLine) -> ConfigFlowResult:
        hub = self._moved_hub
        if hub is None or await async_hub_on(self.hass, line.endpoint) is not hub:
            await async_require_usable(self.hass, line.endpoint)
        elif hub.state is ConfigEntryState.LOADED and not line.protocol_known:
            # Detecting would put a second master beside the one that is running.
            line = NewLine(self.hass, endpoint_of(hub.data), line.title)
        if hub is None:
            self.line = line
            return await self.async_begin_scan()

        if endpoint_of(hub.data) == line.endpoint:
            line.fixed_settings = hub.data.get(CONF_FIXED_SETTINGS, False)
        addresses = [place.address for place in places_taken(hub, via=None)]
        try:
            if not await line.find_protocol(
                (addresses or likeliest_first())[:_DETECTION_ADDRESSES],
                self.report_progress,
            ):
                raise failure("gateway_silent")
        except LinkDownError as err:
            raise failure("port_unreachable", port=line.endpoint) from err
        result = self.async_update_and_abort(hub, data=line.config)
        self.hass.config_entries.async_schedule_reload(hub.entry_id)
        return result

    @override
    async def async_add_found(
        self, devices: Sequence[NewDevice], unknown: Sequence[Place]
    ) -> ConfigFlowResult:
        """Ask for the unknown devices' register lists, then add them all."""
        return await self.async_add_with_lists(devices, unknown)

    @override
    async def async_add(self, devices: Sequence[NewDevice]) -> ConfigFlowResult:
        """Create the hub, with a subentry for each device."""
        # Another dialog may have taken the port since this one checked it.
        if await async_hub_on(self.hass, self.line.endpoint):
            return self.async_abort(reason="already_configured")
        title, hubs = self.line.title, self._async_current_entries()
        if any(hub.title == title for hub in hubs):
            title = f"{title} ({str(self.line.endpoint).rpartition('/')[2]})"
        return self.async_create_entry(
            title=title,
            data=self.line.config,
            subentries=[
                ConfigSubentryData(
                    subentry_type=SUBENTRY_DEVICE,
                    title=device.title,
                    data=device.config,
                    unique_id=None,
                )
                for device in devices
            ],
        )
