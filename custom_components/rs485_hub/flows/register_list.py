"""The steps from a pasted register list, through a trial read, to devices."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import product
import math
from typing import Any

from homeassistant.const import CONF_NAME
from homeassistant.data_entry_flow import FlowResult
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.selector import TextSelector, TextSelectorConfig
import voluptuous as vol

from ..bus.link import Place
from ..bus.sweep import scan_client
from ..catalog import recognise
from ..config import client_of, place_config, place_of
from ..const import CONF_LEARNT
from ..coordinator import DeviceCoordinator
from ..errors import HubError, translated_bus_errors
from ..register_list import CONF_YAML, CONF_YAML_HUB, CONF_YAML_SLAVE, NAME, model_of
from ..register_list.listing import Listed, Listing, parse
from ..register_list.trial import Row, require_harmless, try_out
from ..text import plain
from .base import Steps
from .draft import Draft, learnt_list, remark_list, table_rows
from .forms import Input, async_ask, async_words
from .line import NewDevice
from .places import require_free

CONF_SKIP = "skip"

_ROWS_A_PAGE = 200


class RegisterListSteps[ResultT: FlowResult[Any, Any]](Steps[ResultT]):
    """Ask for a text, then for each of its devices: settings, trial and consent."""

    # The device whose list is being edited, rather than a new one.
    _edited: DeviceCoordinator | None = None
    _store_edit: Callable[[Mapping[str, Any]], ResultT]
    # The unknown devices of a scan that still need a list, the present one first.
    _unknown: Sequence[Place] = ()
    # The devices to add: those from before the present text, and those from it.
    _settled: Sequence[NewDevice] = ()
    _kept: Sequence[NewDevice] = ()
    _text = ""
    _listing: Listing
    # The text's devices that are still to be decided, the present one first.
    _drafts: Sequence[Draft] = ()
    _trial_error: HubError | None = None
    _rows: Sequence[Row] = ()
    _learnt: Mapping[str, Any] = {}
    _page = 0

    @property
    def _draft(self) -> Draft:
        return self._drafts[0]

    def edit_list_of(
        self, device: DeviceCoordinator, store: Callable[[Mapping[str, Any]], ResultT]
    ) -> None:
        """Have these steps edit a device's list, and end by storing the changes."""
        self._edited, self._store_edit = device, store

    async def async_add_with_lists(
        self, devices: Sequence[NewDevice], unknown: Sequence[Place]
    ) -> ResultT:
        """End the flow by adding devices, once these places have got their lists."""
        self._settled, self._kept = devices, ()
        self._unknown = [place for place in unknown if not self._is_accepted(place)]
        if not self._unknown:
            return await self.async_add(devices)
        self._text = ""
        return await self.async_step_yaml()

    def _accepted_places(self) -> list[Place]:
        return [place_of(device.config) for device in (*self._settled, *self._kept)]

    def _is_accepted(self, place: Place) -> bool:
        link = self.line.link
        return any(link.same_spot(place, other) for other in self._accepted_places())

    async def async_step_yaml(self, user_input: Input = None) -> ResultT:
        """Ask for the text. After a scan, none leaves the unknown device out."""

        async def submit(user_input: dict[str, Any]) -> ResultT:
            self._text = user_input.get(CONF_YAML, "")
            drafts: list[Draft] = []
            if self._text.strip() or not self._unknown:
                self._listing = await self.hass.async_add_executor_job(
                    parse, self._text
                )
                drafts = self._new_drafts()
                for before in self._drafts[:1]:
                    for draft in drafts:
                        draft.inherit(before)
            self._drafts, self._kept = drafts, ()
            return await self._async_next_draft()

        stored = self._edited.config[CONF_YAML] if self._edited else None
        field = (vol.Optional if self._unknown else vol.Required)(CONF_YAML)
        return await async_ask(
            self,
            "yaml",
            vol.Schema({field: TextSelector(TextSelectorConfig(multiline=True))}),
            user_input,
            submit,
            current={CONF_YAML: self._text or stored},
            placeholders={
                "place": f"\N{EN DASH} {self._unknown[0]}" if self._unknown else ""
            },
        )

    def _new_drafts(self) -> list[Draft]:
        if device := self._edited:
            return [self._edited_draft(device)]
        listed = self._listing.devices
        names = Counter(
            [
                *self.line.titles(),
                *(device.title for device in self._settled),
                *map(_name, listed),
            ]
        )
        drafts = [
            Draft.new(
                one,
                self._text,
                _name(one) if names[_name(one)] == 1 else f"{_name(one)} {one.slave}",
            )
            for one in listed
        ]
        # Where a device has answered counts for more than what the text says.
        for found, draft in product(reversed(self._unknown), drafts):
            if len(drafts) == 1 or draft.listed.slave == found.address:
                draft.config |= place_config(found)
        return drafts

    def _edited_draft(self, device: DeviceCoordinator) -> Draft:
        config = device.config
        listed = self._listing.find(config[CONF_YAML_HUB], config[CONF_YAML_SLAVE])
        changes = {
            CONF_YAML: self._text,
            CONF_YAML_HUB: listed.hub,
            CONF_YAML_SLAVE: listed.slave,
        }
        if listed.slave not in (0, config[CONF_YAML_SLAVE]):
            changes |= place_config(Place(listed.slave, place_of(config).settings))
        return Draft(listed, device.name, {**config, **changes})

    async def _async_next_draft(self) -> ResultT:
        if self._drafts:
            return await self.async_step_yaml_device()
        return await self.async_add_with_lists(
            [*self._settled, *self._kept], self._unknown[1:]
        )

    async def async_step_yaml_device(self, user_input: Input = None) -> ResultT:
        """Ask where one of the text's devices is, and how it may be read."""
        draft, link = self._draft, self.line.link
        error, self._trial_error = self._trial_error, None

        async def submit(user_input: dict[str, Any]) -> ResultT:
            if error:
                raise error
            if user_input.get(CONF_SKIP):
                return await self._async_drop_draft()
            draft.title = user_input.get(CONF_NAME, "").strip() or draft.title
            draft.take(user_input)
            taken = [*self.line.taken(), *self._accepted_places()]
            require_free(link, place_of(draft.config), taken)
            return await self.async_step_yaml_reading()

        fields = draft.fields(link)
        if not self._edited:
            fields = {vol.Required(CONF_NAME, default=draft.title): str} | fields
            if self._unknown or len(self._listing.devices) > 1:
                fields[vol.Required(CONF_SKIP, default=False)] = bool
        return await async_ask(
            self,
            "yaml_device",
            vol.Schema(fields),
            {} if error else user_input,
            submit,
            placeholders={
                "name": plain(draft.title),
                "slave": str(draft.listed.slave),
                "count": str(len(draft.listed.points)),
            },
        )

    async def async_step_yaml_reading(self, user_input: Input = None) -> ResultT:
        """Read every entity once."""
        return self.show_work("yaml_reading", self._async_try)

    async def _async_try(self) -> str:
        config = self._draft.config
        model = model_of(self._draft.listed, config)
        try:
            with translated_bus_errors(f"{self._draft.title} @ {place_of(config)}"):
                async with self.line.opened() as link:
                    if found := await recognise(scan_client(link, place_of(config))):
                        require_harmless(model, found.model)
                    client = client_of(link, model, config | {CONF_LEARNT: {}})
                    self._rows = await try_out(client, model, self.report_progress)
        except HubError as err:
            self._trial_error = err
            return "yaml_device"
        self._learnt, self._page = client.manners.dump(), 0
        return "yaml_trial"

    async def async_step_yaml_trial(self, user_input: Input = None) -> ResultT:
        """Show what was read and what is left out, and ask what to do."""
        words = await async_words(self.hass)
        pages = math.ceil(len(self._rows) / _ROWS_A_PAGE)
        page = self._page % pages
        rows = self._rows[page * _ROWS_A_PAGE :][:_ROWS_A_PAGE]
        options = ["yaml_keep", "yaml_device", "yaml"]
        if pages > 1:
            options.insert(1, "yaml_more")
        return self.async_show_menu(
            step_id="yaml_trial",
            menu_options=options,
            description_placeholders={
                "name": plain(self._draft.title),
                "place": str(place_of(self._draft.config)),
                "rows": table_rows(rows, words),
                "page": f"{page + 1} / {pages}" if pages > 1 else "",
                "learnt": learnt_list(self._learnt, words),
                "remarks": remark_list(self._listing, words),
            },
        )

    async def async_step_yaml_more(self, user_input: Input = None) -> ResultT:
        """Turn the page of a long table."""
        self._page += 1
        return await self.async_step_yaml_trial()

    async def async_step_yaml_keep(self, user_input: Input = None) -> ResultT:
        """Accept the device as it was tried."""
        draft = self._draft
        if self._edited:
            _remove_unlisted_entities(self._edited, draft.listed)
            before = self._edited.config
            # Only what this dialog has changed, as another may have stored options too.
            return self._store_edit(
                {k: v for k, v in draft.config.items() if v != before.get(k)}
            )
        learnt = {CONF_LEARNT: self._learnt} if self._learnt else {}
        self._kept = [*self._kept, NewDevice(draft.title, draft.config | learnt)]
        return await self._async_drop_draft()

    async def _async_drop_draft(self) -> ResultT:
        self._drafts = self._drafts[1:]
        return await self._async_next_draft()


def _name(listed: Listed) -> str:
    return listed.connection.name or NAME


def _remove_unlisted_entities(device: DeviceCoordinator, listed: Listed) -> None:
    # Their history stays, and they return as they were if they are listed again.
    registry = er.async_get(device.hass)
    for point in device.model.points:
        entity_id = device.entity_id(point.platform, point.key)
        if entity_id and point.key not in listed.points:
            registry.async_remove(entity_id)
