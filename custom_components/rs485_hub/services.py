"""Administrators' actions: raw access to registers, and the models' own."""

from functools import partial
from typing import Any

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import ATTR_DEVICE_ID, CONF_ADDRESS, CONF_COUNT
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.helpers import config_validation as cv, device_registry as dr
from homeassistant.helpers.service import async_register_admin_service
import voluptuous as vol

from .bus.protocol import (
    MAX_REGISTERS,
    MAX_WRITTEN_REGISTERS,
    write_coil,
    write_register,
    write_registers,
)
from .bus.registers import ADDRESS_SPACE, Space, Span, holding
from .catalog import MODELS
from .const import DOMAIN
from .coordinator import DeviceCoordinator
from .errors import invalid
from .fields import whole_number
from .hub import Hub
from .models.model import Action, Model

_ATTR_TABLE = "table"
_ATTR_VALUE = "value"

_TARGET: dict[vol.Marker, Any] = {vol.Required(ATTR_DEVICE_ID): cv.string}
_REGISTER = _TARGET | {vol.Required(CONF_ADDRESS): whole_number(0, ADDRESS_SPACE - 1)}
_READ_SCHEMA = vol.Schema(
    _REGISTER
    | {
        vol.Optional(CONF_COUNT, default=1): whole_number(1, MAX_REGISTERS),
        vol.Optional(_ATTR_TABLE, default=Space.HOLDING.value): vol.Coerce(Space),
    }
)
_WORD = whole_number(-0x8000, 0xFFFF)


def _words(value: object) -> int | list[int]:
    if not isinstance(value, list):
        return _WORD(value)
    if not 1 <= len(value) <= MAX_WRITTEN_REGISTERS:
        raise vol.Invalid(f"expected 1 to {MAX_WRITTEN_REGISTERS} values")
    return [*map(_WORD, value)]


_WRITE_SCHEMA = vol.Schema(_REGISTER | {vol.Required(_ATTR_VALUE): _words})
_WRITE_COIL_SCHEMA = vol.Schema(_REGISTER | {vol.Required(_ATTR_VALUE): cv.boolean})


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register every action, whether or not a hub is loaded."""
    register = partial(async_register_admin_service, hass, DOMAIN)
    register("read_registers", _read_registers, _READ_SCHEMA, SupportsResponse.ONLY)
    register("write_register", _write_register, _WRITE_SCHEMA)
    register("write_coil", _write_coil, _WRITE_COIL_SCHEMA)
    for model in MODELS.values():
        for action in model.actions:
            register(
                action.name,
                partial(_run_model_action, model, action),
                vol.Schema({**_TARGET, **action.fields}),
                action.response,
            )


def _device_of(call: ServiceCall) -> DeviceCoordinator:
    registered, entry = dr.async_get_device_and_config_entry_for_domain(
        call.hass, call.data[ATTR_DEVICE_ID], domain=DOMAIN
    )
    if registered and entry:
        if entry.state is not ConfigEntryState.LOADED:
            raise invalid("hub_not_loaded", hub=entry.title)
        hub: Hub = entry.runtime_data
        for _, identifier in registered.identifiers:
            if device := hub.devices.get(identifier):
                return device
            if subentry := entry.subentries.get(identifier):
                raise invalid("device_not_running", device=subentry.title)
    raise invalid("unknown_device")


async def _read_registers(call: ServiceCall) -> ServiceResponse:
    device = _device_of(call)
    span = Span(call.data[_ATTR_TABLE], call.data[CONF_ADDRESS], call.data[CONF_COUNT])
    device.registers.check_read(span)
    values: list[Any] = await device.commands.run(partial(device.registers.read, span))
    return {CONF_ADDRESS: span.start, "values": values}


async def _write_register(call: ServiceCall) -> None:
    device, address, value = (
        _device_of(call),
        call.data[CONF_ADDRESS],
        call.data[_ATTR_VALUE],
    )
    is_list = isinstance(value, list)
    words = [word & 0xFFFF for word in (value if is_list else [value])]
    span = holding(address, len(words))
    device.registers.check_write(span, words)
    await device.commands.send(
        write_registers(address, words)
        if is_list
        else write_register(address, words[0])
    )
    device.written_by_number(span, words)


async def _write_coil(call: ServiceCall) -> None:
    device, address, on = (
        _device_of(call),
        call.data[CONF_ADDRESS],
        call.data[_ATTR_VALUE],
    )
    span = Span(Space.COIL, address)
    device.registers.check_write(span, [on])
    await device.commands.send(write_coil(address, on))
    device.written_by_number(span, [on])


async def _run_model_action(
    model: Model, action: Action, call: ServiceCall
) -> ServiceResponse:
    device = _device_of(call)
    if device.model.name != model.name:
        raise invalid("wrong_model", device=device.name, model=model.name)
    if device.model.read_only:
        raise invalid("read_only", device=device.name)
    return await action.run(device.driver, call.data)
