"""The pages of a device's settings that every model has."""

from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack
from functools import partial
from typing import Any, override

from homeassistant.const import CONF_TIMEOUT, UnitOfTime
import voluptuous as vol

from .. import fields
from ..bus.link import Place
from ..bus.settings import BAUDRATES, Mode
from ..config import place_config, place_of
from ..const import CONF_PAUSE
from ..coordinator import DeviceCoordinator
from ..errors import HubError
from ..hub import Hub
from ..models.driver import Downstream
from ..models.form import Form
from ..models.model import Mobility
from ..models.points import DEFAULT_INTERVALS, Poll
from .places import address_field, place_values, require_free, settings_fields, verify

_CONF_MEND = "mend_entries"
_CONF_RESTART = "restart"
_INTERVAL_LIMITS = {
    Poll.STATE: (0.1, 3600),
    Poll.MEASUREMENT: (0.1, 3600),
    Poll.SETTING: (5, 86400),
}


class PollingForm(Form):
    """How often and how patiently a device is asked."""

    step_id = "polling"

    def __init__(self, device: DeviceCoordinator) -> None:
        """Attach to a device."""
        self._device = device
        self._defaults = {
            **{poll.value: seconds for poll, seconds in DEFAULT_INTERVALS.items()},
            CONF_TIMEOUT: round(device.model.timeout * 1000),
            CONF_PAUSE: 0,
        }

    @override
    def schema(self) -> vol.Schema:
        """Return the intervals that the device's points use, a timeout and a pause."""
        used = {point.poll for point in self._device.points.values() if point.reads}
        selectors = {
            poll.value: fields.number(*limits, UnitOfTime.SECONDS, whole=False)
            for poll, limits in _INTERVAL_LIMITS.items()
            if poll in used
        }
        selectors[CONF_TIMEOUT] = fields.number(20, 10_000, UnitOfTime.MILLISECONDS)
        selectors[CONF_PAUSE] = fields.number(0, 2000, UnitOfTime.MILLISECONDS)
        values = {**self._defaults, **self._device.config}
        return vol.Schema(
            {
                vol.Required(key, default=values[key]): selector
                for key, selector in selectors.items()
            }
        )

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Store the fields as they are."""
        return user_input


class LocateForm(Form):
    """Say where a device now is."""

    step_id = "locate"

    def __init__(self, device: DeviceCoordinator) -> None:
        """Attach to a device."""
        self._device = device
        self._link = device.client.link

    @override
    def schema(self) -> vol.Schema:
        """Return the address, and the line settings where they are ours to set."""
        schema = address_field(self._device.model.addresses)
        if not self._link.fixed_settings:
            own = self._device.client.place.settings.baudrate
            schema |= settings_fields(sorted({*BAUDRATES, own}))
        return vol.Schema(schema)

    @override
    def current(self) -> Mapping[str, Any]:
        """Return the stored place."""
        return place_values(self._device.client.place)

    def _free_place(self, user_input: Mapping[str, Any]) -> Place:
        place = place_of({**self.current(), **user_input})
        require_free(self._link, place, self._device.subentry.other_places())
        return place

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Check that the device is there. Nothing is written."""
        config = {**self._device.config, **place_config(self._free_place(user_input))}
        return place_config(await verify(self._link, self._device.model, config))


class MoveForm(LocateForm):
    """Write a new address or new line settings to a device."""

    step_id = "move"

    def __init__(self, hub: Hub, device: DeviceCoordinator, mobility: Mobility) -> None:
        """Attach to a device."""
        super().__init__(device)
        self._mobility = mobility
        self._taken = partial(hub.places_around, device)
        self._old_address = device.client.place.address
        self._restart_offered = False

    def _entries(self) -> Sequence[int]:
        """Return the entries by which a concentrator polls the device."""
        if isinstance(self._link, Downstream) and self._mobility.addresses:
            return self._link.entries_polling(self._old_address)
        return ()

    @override
    def placeholders(self) -> Mapping[str, str]:
        """Return those entries."""
        return {"entries": ", ".join(map(str, self._entries()))}

    @override
    def schema(self) -> vol.Schema:
        """Return what the model lets us change, and the link lets us follow."""
        addresses, settings = self._mobility.addresses, self._mobility.settings
        schema = address_field(addresses) if addresses else {}
        if settings and not self._link.fixed_settings:
            schema |= settings_fields(
                dict.fromkeys(one.baudrate for one in settings),
                sorted({one.mode for one in settings}, key=list(Mode).index),
            )
        if isinstance(self._link, Downstream) and self._entries():
            schema[vol.Required(_CONF_MEND, default=self._link.can_redirect)] = bool
        if self._restart_offered:
            schema[vol.Required(_CONF_RESTART, default=False)] = bool
        return vol.Schema(schema)

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Move the device, and then the entries that poll it."""
        link, target = self._link, self._free_place(user_input)
        async with AsyncExitStack() as stack:
            if (
                isinstance(link, Downstream)
                and user_input.get(_CONF_MEND)
                and target.address != self._old_address
            ):
                await stack.enter_async_context(
                    link.redirecting(self._old_address, target.address)
                )
            if target != self._device.client.place:
                await self._move(target, restart=user_input.get(_CONF_RESTART, False))
        return place_config(target)

    async def _move(self, target: Place, *, restart: bool) -> None:
        try:
            await self._device.move(
                self._mobility, target, self._taken, restart=restart
            )
        except HubError as err:
            if err.translation_key == "move_failed" and self._mobility.restart:
                self._restart_offered = True
            raise
