"""The panel's WebSocket commands. All are for administrators only."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from homeassistant.components.websocket_api import async_register_command
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.const import ERR_HOME_ASSISTANT_ERROR
from homeassistant.components.websocket_api.decorators import (
    async_response,
    require_admin,
    websocket_command,
)
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_ADDRESS, CONF_MODE
from homeassistant.core import HomeAssistant, callback
import voluptuous as vol

from ..bus.link import ADDRESSES, Place
from ..bus.registers import ADDRESS_SPACE, Space, Span
from ..bus.settings import Mode
from ..config import place_of
from ..const import CONF_BAUDRATE, CONF_VIA, DOMAIN
from ..errors import HubError, invalid, translated_bus_errors
from ..fields import whole_number
from ..flows.line import RunningLine
from ..hub import Hub
from . import picks
from .feed import TrafficFeed
from .overview import overview
from .survey import Survey
from .target import identify

type Message = dict[str, Any]

_MOST_EXPLORED = 250
_MOST_PICKS = 250
_LONGEST_NAME = 100
# Seconds between the readings of a range that is watched.
_REPEAT_PAUSE = 1.0

_HUB: dict[Any, Any] = {vol.Required("entry_id"): str}
_PLACE = _HUB | {
    vol.Optional(CONF_VIA, default=None): vol.Any(None, str),
    vol.Required(CONF_ADDRESS): whole_number(ADDRESSES[0], ADDRESSES[-1]),
    vol.Required(CONF_BAUDRATE): whole_number(50, 4_000_000),
    vol.Required(CONF_MODE): vol.Coerce(Mode),
}
_REGISTER = whole_number(0, ADDRESS_SPACE - 1)
_NAME = vol.All(str, vol.Length(max=_LONGEST_NAME))
_PICK = {
    vol.Required("name"): _NAME,
    vol.Required("table"): vol.Coerce(Space),
    vol.Required("address"): _REGISTER,
    vol.Optional("data_type", default="uint16"): vol.In(picks.DATA_TYPES),
    vol.Optional("swap", default=False): bool,
    vol.Optional("scale", default=1): vol.All(
        vol.Coerce(float), vol.Range(min=1e-6, max=1e6)
    ),
    vol.Optional("unit", default=""): _NAME,
}


@callback
def async_register_commands(hass: HomeAssistant) -> None:
    """Register every command, whether or not a hub is loaded."""
    for command in (_line, _traffic, _explore, _save):
        async_register_command(hass, command)


@contextmanager
def _errors_sent(connection: ActiveConnection, msg: Message) -> Iterator[None]:
    """Answer with our errors. Raised, each would be logged as a fault as well."""
    try:
        yield
    except HubError as err:
        connection.send_error(
            msg["id"],
            ERR_HOME_ASSISTANT_ERROR,
            str(err),
            err.translation_key,
            DOMAIN,
            err.translation_placeholders,
        )


def _hub(hass: HomeAssistant, msg: Message) -> Hub:
    entry = hass.config_entries.async_get_entry(msg["entry_id"])
    if entry is None or entry.domain != DOMAIN:
        raise invalid("unknown_hub")
    if entry.state is not ConfigEntryState.LOADED:
        raise invalid("hub_not_loaded", hub=entry.title)
    hub: Hub = entry.runtime_data
    return hub


def _running_line(hass: HomeAssistant, msg: Message) -> RunningLine:
    hub = _hub(hass, msg)
    if hub.link_via(msg[CONF_VIA]) is None:
        raise invalid("unknown_device")
    return RunningLine(hub.entry, msg[CONF_VIA])


@require_admin
@websocket_command({vol.Required("type"): f"{DOMAIN}/line", **_HUB})
@callback
def _line(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    """Return the figures of a line and its devices."""
    with _errors_sent(connection, msg):
        connection.send_result(msg["id"], overview(_hub(hass, msg)))


@require_admin
@websocket_command({vol.Required("type"): f"{DOMAIN}/traffic", **_HUB})
@callback
def _traffic(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    """Subscribe to a line's traffic."""
    with _errors_sent(connection, msg):
        feed = TrafficFeed(_hub(hass, msg), partial(connection.send_event, msg["id"]))
        connection.subscriptions[msg["id"]] = feed.close
        connection.send_result(msg["id"])


@require_admin
@websocket_command(
    {
        vol.Required("type"): f"{DOMAIN}/explore",
        **_PLACE,
        vol.Required("table"): vol.Coerce(Space),
        vol.Required("start"): _REGISTER,
        vol.Required("count"): whole_number(1, _MOST_EXPLORED),
        vol.Optional("repeat", default=False): bool,
    }
)
@callback
def _explore(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    """Subscribe to the readings of a range. They stop when the viewer leaves."""
    with _errors_sent(connection, msg):
        line, span = (
            _running_line(hass, msg),
            Span(msg["table"], msg["start"], msg["count"]),
        )
        if span.end > ADDRESS_SPACE:
            raise invalid("past_last_register")
        connection.send_result(msg["id"])
        send = partial(connection.send_event, msg["id"])
        task = line.entry.async_create_background_task(
            hass,
            _read_range(line, place_of(msg), span, send, repeat=msg["repeat"]),
            f"{DOMAIN} explore",
        )
        connection.subscriptions[msg["id"]] = task.cancel


async def _read_range(
    line: RunningLine,
    place: Place,
    span: Span,
    send: Callable[[Message], None],
    *,
    repeat: bool,
) -> None:
    error = None
    try:
        with translated_bus_errors(str(place)):
            target = await identify(line.hub, line.link, place, span)
            send({"identity": target.describe()})
            survey = Survey(target, span)
            blocks = await survey.read()
            send({"blocks": [block.describe() for block in blocks]})
            while repeat and any(block.values for block in blocks):
                await asyncio.sleep(_REPEAT_PAUSE)
                send({"blocks": [one.describe() for one in await survey.read_again()]})
    except HubError as err:
        error = {
            "translation_key": err.translation_key,
            "translation_placeholders": err.translation_placeholders,
        }
    finally:
        # Also when the hub is unloaded.
        send({"ended": True, "error": error})


@require_admin
@websocket_command(
    {
        vol.Required("type"): f"{DOMAIN}/save_values",
        **_PLACE,
        vol.Optional("name", default=""): _NAME,
        vol.Required("values"): vol.All([_PICK], vol.Length(min=1, max=_MOST_PICKS)),
    }
)
@async_response
async def _save(
    hass: HomeAssistant, connection: ActiveConnection, msg: Message
) -> None:
    """Add explored values as a device, or append them to its list."""
    with _errors_sent(connection, msg):
        line, place = _running_line(hass, msg), place_of(msg)
        with translated_bus_errors(str(place)):
            device = await picks.save(line, place, msg["name"], msg["values"])
        registered = device and device.subentry.registry_entry
        connection.send_result(msg["id"], {"registry_id": registered and registered.id})
