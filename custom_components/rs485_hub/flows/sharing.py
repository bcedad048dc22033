"""The step that shares a hub's line with other programs."""

import asyncio
from collections.abc import Mapping
from ipaddress import ip_network
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigFlowResult
from homeassistant.const import (
    CONF_ADDRESS,
    CONF_DEVICE,
    CONF_ENABLED,
    CONF_MODE,
    CONF_PORT,
)
from homeassistant.helpers.selector import (
    BooleanSelector,
    ObjectSelector,
    ObjectSelectorConfig,
    ObjectSelectorField,
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    TextSelector,
    TextSelectorConfig,
)
import voluptuous as vol

from .. import fields
from ..bus.link import ADDRESSES
from ..bus.settings import BAUDRATES, DEFAULT_SETTINGS, Mode
from ..config import has_fixed_settings, place_config, place_of
from ..const import CONF_BAUDRATE, CONF_SHARING
from ..errors import invalid
from ..sharing import Server, server_of
from ..sharing.settings import (
    CONF_ALLOWED,
    CONF_NETWORK,
    CONF_OTHERS,
    CONF_UNIT_ID,
    CONF_UNIT_IDS,
    CONF_WRITABLE,
    DEFAULT_PORT,
    SharingSettings,
    is_ours,
)
from ..text import plain
from .base import Steps
from .forms import Input, async_ask

_UNIT_ID = fields.number(ADDRESSES[0], ADDRESSES[-1])
_LINE = {CONF_BAUDRATE: DEFAULT_SETTINGS.baudrate, CONF_MODE: DEFAULT_SETTINGS.mode}


class SharingSteps(Steps[ConfigFlowResult]):
    """One page with every setting of the server."""

    async def async_step_sharing(self, user_input: Input = None) -> ConfigFlowResult:
        """Ask whether to share the line, and with whom."""
        entry = self.hass.config_entries.async_get_known_entry(self.context["entry_id"])

        async def submit(user_input: dict[str, Any]) -> ConfigFlowResult:
            stored = _stored(entry, user_input)
            if (settings := SharingSettings.of(entry, stored)).enabled:
                if settings.conflict:
                    raise invalid("unit_id_conflict", **settings.conflict)
                await self._async_require_port(entry, settings)
            before = entry.options
            server = await self._async_apply(entry, {**before, CONF_SHARING: stored})
            # Our own port cannot be tried on another interface while we hold it.
            if settings.enabled and server and not server.bound_to:
                await self._async_apply(entry, before)
                raise invalid("sharing_port_taken", port=settings.port)
            return self.async_abort(reason="sharing_saved")

        current = _shown(entry, entry.options.get(CONF_SHARING, {}))
        return await async_ask(
            self, "sharing", _schema(entry), user_input, submit, current=current
        )

    async def _async_apply(
        self, entry: ConfigEntry, options: Mapping[str, Any]
    ) -> Server | None:
        self.hass.config_entries.async_update_entry(entry, options=options)
        # A port that has become free is opened even if nothing has changed.
        if server := server_of(self.hass, entry.entry_id):
            await server.follow_entry()
        return server

    async def _async_require_port(
        self, entry: ConfigEntry, settings: SharingSettings
    ) -> None:
        server = server_of(self.hass, entry.entry_id)
        if server and server.bound_to and server.bound_to[1] == settings.port:
            return
        try:
            trial = await self.hass.loop.create_server(
                asyncio.Protocol, settings.host, settings.port
            )
        except OSError as err:
            raise invalid("sharing_port_taken", port=settings.port) from err
        trial.close()


def _schema(entry: ConfigEntry) -> vol.Schema:
    devices = [
        SelectOptionDict(value=key, label=subentry.title)
        for key, subentry in entry.subentries.items()
    ]

    def choice(*, multiple: bool) -> SelectSelector:
        mode = SelectSelectorMode.DROPDOWN
        return SelectSelector(
            SelectSelectorConfig(options=devices, multiple=multiple, mode=mode)
        )

    other = {CONF_ADDRESS: ObjectSelectorField(selector=_UNIT_ID, required=True)}
    if not has_fixed_settings(entry.data):
        # A row's field starts at its first option, and its options get no translation.
        speeds = dict.fromkeys([DEFAULT_SETTINGS.baudrate, *BAUDRATES])
        modes = [
            SelectOptionDict(value=mode.value, label=mode.upper().replace("_", " "))
            for mode in Mode
        ]
        other |= {
            CONF_BAUDRATE: ObjectSelectorField(
                selector=fields.choice(speeds), required=True
            ),
            CONF_MODE: ObjectSelectorField(
                selector=SelectSelector(SelectSelectorConfig(options=modes)),
                required=True,
            ),
        }
    other |= {
        CONF_UNIT_ID: ObjectSelectorField(selector=_UNIT_ID),
        CONF_WRITABLE: ObjectSelectorField(selector=BooleanSelector()),
    }
    unit_id = {
        CONF_DEVICE: ObjectSelectorField(
            selector=choice(multiple=False), required=True
        ),
        CONF_UNIT_ID: ObjectSelectorField(selector=_UNIT_ID, required=True),
    }
    return vol.Schema(
        {
            vol.Required(CONF_ENABLED, default=False): bool,
            vol.Required(CONF_PORT, default=DEFAULT_PORT): fields.number(1, 65535),
            vol.Optional(CONF_WRITABLE): choice(multiple=True),
            vol.Optional(CONF_NETWORK, default=False): bool,
            vol.Optional(CONF_ALLOWED): TextSelector(TextSelectorConfig(multiple=True)),
            vol.Optional(CONF_OTHERS): _rows(other),
            vol.Optional(CONF_UNIT_IDS): _rows(unit_id),
        }
    )


def _rows(row: dict[str, ObjectSelectorField]) -> ObjectSelector:
    return ObjectSelector(
        ObjectSelectorConfig(fields=row, multiple=True, translation_key="shared_unit")
    )


def _shown(entry: ConfigEntry, stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return the stored settings as the fields take them, without deleted devices."""
    hidden = _LINE if has_fixed_settings(entry.data) else ()
    others = [
        other | {CONF_BAUDRATE: str(other[CONF_BAUDRATE])}
        for other in stored.get(CONF_OTHERS, ())
    ]
    return {
        **stored,
        CONF_WRITABLE: [
            k for k in stored.get(CONF_WRITABLE, ()) if k in entry.subentries
        ],
        CONF_OTHERS: [{k: v for k, v in o.items() if k not in hidden} for o in others],
        CONF_UNIT_IDS: [
            row
            for row in stored.get(CONF_UNIT_IDS, ())
            if row[CONF_DEVICE] in entry.subentries
        ],
    }


def _stored(entry: ConfigEntry, user_input: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields in their stored form, or raise what is wrong with them."""
    typed = filter(None, map(str.strip, user_input.get(CONF_ALLOWED, ())))
    allowed = [*map(_network, typed)]
    if user_input[CONF_NETWORK] and not allowed:
        raise invalid("no_allowed_clients")
    others = []
    for other in _listed(user_input, CONF_OTHERS):
        if is_ours(entry, place := place_of(_LINE | other)):
            raise invalid("address_is_ours", place=place)
        others.append(other | place_config(place))
    return {
        CONF_ENABLED: user_input[CONF_ENABLED],
        CONF_PORT: int(user_input[CONF_PORT]),
        CONF_WRITABLE: user_input.get(CONF_WRITABLE, []),
        CONF_NETWORK: user_input[CONF_NETWORK],
        CONF_ALLOWED: allowed,
        CONF_OTHERS: others,
        CONF_UNIT_IDS: _listed(user_input, CONF_UNIT_IDS),
    }


def _listed(user_input: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    """Return a field's rows, whose numbers come as floats."""
    rows = user_input.get(key, [])
    return [
        row | ({CONF_UNIT_ID: int(row[CONF_UNIT_ID])} if CONF_UNIT_ID in row else {})
        for row in (rows if isinstance(rows, list) else [rows])
    ]


def _network(text: str) -> str:
    try:
        network = ip_network(text, strict=False)
    except ValueError:
        raise invalid("invalid_client", client=plain(text)) from None
    if not network.prefixlen:
        raise invalid("invalid_client", client=plain(text))
    return str(network.network_address if network.num_addresses == 1 else network)
