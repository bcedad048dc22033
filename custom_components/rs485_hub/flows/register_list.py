"""The steps from a pasted register list, through a trial read, to devices."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from homeassistant.const import CONF_NAME
from homeassistant.data_entry_flow import FlowResult
from homeassistant.helpers import entity_registry as er
import voluptuous as vol

from ..bus.link import Place
from ..config import place_of
from ..const import CONF_LEARNT
from ..coordinator import DeviceCoordinator
from ..errors import HubError, translated_bus_errors
from ..register_list import CONF_YAML, CONF_YAML_KIND
from ..register_list.built_in import TakeoverForm
from ..register_list.listing import Listed
from ..text import plain
from .base import Steps
from .draft import Draft, new_drafts
from .forms import Input, async_ask
from .line import NewDevice
from .list_text import CONF_LEAVE_OUT, ListText
from .paragraphs import paragraphs
from .places import require_free
from .trial_page import TrialPage

CONF_SKIP = "skip"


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
    # The text's devices that are still to be decided, the present one first.
    _drafts: Sequence[Draft] = ()
    _trial_error: HubError | None = None
    _trial: TrialPage
    _takeover: TakeoverForm

    @property
    def _draft(self) -> Draft:
        return self._drafts[0]

    @cached_property
    def _text(self) -> ListText:
        return ListText(self._edited.config if self._edited else {})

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
        self._text = ListText({})
        return await self.async_step_yaml()

    def _accepted_places(self) -> list[Place]:
        return [place_of(device.config) for device in (*self._settled, *self._kept)]

    def _is_accepted(self, place: Place) -> bool:
        link = self.line.link
        return any(link.same_spot(place, other) for other in self._accepted_places())

    async def async_step_yaml(self, user_input: Input = None) -> ResultT:
        """Ask for the text. After a scan, none leaves the unknown device out."""
        if user_input is None:
            return self._show_text()
        self._text.text = user_input[CONF_YAML]
        if self._unknown and not self._text.text.strip():
            self._drafts = self._kept = ()
            return await self._async_next_draft()
        return await self._async_read_text(ask_kind=True)

    def _show_text(self, error: HubError | None = None) -> ResultT:
        scanned = {"scanned": ""} if self._unknown else {}
        return self.async_show_form(
            step_id="yaml",
            data_schema=vol.Schema(self._text.field()),
            errors={"base": str(error.translation_key)} if error else {},
            description_placeholders={
                "place": f"\N{EN DASH} {self._unknown[0]}" if self._unknown else "",
                **paragraphs(["scanned"], scanned),
                **((error and error.translation_placeholders) or {}),
            },
        )

    async def async_step_yaml_kind(self, user_input: Input = None) -> ResultT:
        """Ask for the kind of the entries that have no heading."""
        if user_input:
            self._text.kind = user_input[CONF_YAML_KIND]
        return await self._async_read_text(ask_kind=not user_input)

    async def async_step_yaml_faults(self, user_input: Input = None) -> ResultT:
        """List every fault above the text, to be mended or left out."""
        if user_input is not None:
            self._text.text = user_input[CONF_YAML]
        return await self._async_read_text(
            ask_kind=not self._text.kind, answer=user_input
        )

    async def _async_read_text(
        self, *, ask_kind: bool, answer: Input = None
    ) -> ResultT:
        """Show the page that the text needs next, given any answer to its faults."""
        text = self._text
        try:
            await text.async_parse(self.hass)
            if text.listing.unheaded and ask_kind:
                schema = text.kind_schema()
                return self.async_show_form(step_id="yaml_kind", data_schema=schema)
            if text.is_usable(leave_out=bool(answer and answer.get(CONF_LEAVE_OUT))):
                return await self._async_use_text()
        except HubError as err:
            return self._show_text(err)
        errors = {}
        if answer:
            errors["base"] = "yaml_faults"
        return self.async_show_form(
            step_id="yaml_faults",
            data_schema=text.faults_schema(),
            errors=errors,
            description_placeholders=text.show_faults(),
        )

    async def _async_use_text(self) -> ResultT:
        if device := self._edited:
            drafts = [Draft.edited(device.config, self._text, device.name)]
        else:
            titles = [*self.line.titles(), *(one.title for one in self._settled)]
            drafts = new_drafts(self._text, titles, self._unknown)
        for before in self._drafts[:1]:
            for draft in drafts:
                draft.inherit(before, self._text)
        self._drafts, self._kept = drafts, ()
        return await self._async_next_draft()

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
            if self._unknown or len(self._text.listing.devices) > 1:
                fields[vol.Required(CONF_SKIP, default=False)] = bool
        return await async_ask(
            self,
            "yaml_device",
            vol.Schema(fields),
            {} if error else user_input,
            submit,
            placeholders={
                "name": plain(draft.title),
                "slave": plain(draft.listed.slave),
                "count": str(len(draft.listed.points)),
            },
        )

    async def async_step_yaml_reading(self, user_input: Input = None) -> ResultT:
        """Read every entity once."""
        return self.show_work("yaml_reading", self._async_try)

    async def _async_try(self) -> str:
        draft = self._draft
        try:
            with translated_bus_errors(f"{draft.title} @ {place_of(draft.config)}"):
                async with self.line.opened() as link:
                    self._trial = await draft.async_try(link, self.report_progress)
        except HubError as err:
            self._trial_error = err
            return "yaml_device"
        return "yaml_trial"

    async def async_step_yaml_trial(self, user_input: Input = None) -> ResultT:
        """Show what was read and what is left out, and ask what to do."""
        return self.async_show_menu(
            step_id="yaml_trial",
            menu_options=self._trial.menu(),
            description_placeholders={
                "name": plain(self._draft.title),
                "place": str(place_of(self._draft.config)),
                **self._trial.placeholders(self._text.listing),
            },
        )

    async def async_step_yaml_more(self, user_input: Input = None) -> ResultT:
        """Turn the page of a long table."""
        self._trial.turned += 1
        return await self.async_step_yaml_trial()

    async def async_step_yaml_keep(self, user_input: Input = None) -> ResultT:
        """Accept the device as it was tried, after any offer to take entities over."""
        draft = self._draft
        self._takeover = TakeoverForm(self.hass, draft.listed, draft.config)
        if self._takeover.entities:
            return await self.async_step_yaml_takeover()
        return await self._async_keep_draft()

    async def async_step_yaml_takeover(self, user_input: Input = None) -> ResultT:
        """Offer to take over the built-in integration's entities."""
        if user_input is not None:
            self._draft.config |= await self._takeover.submit(user_input)
            return await self._async_keep_draft()
        return self.async_show_form(
            step_id="yaml_takeover",
            data_schema=self._takeover.schema(),
            description_placeholders={
                **self._takeover.placeholders(),
                **paragraphs(["replaced"], {"replaced": ""} if self._edited else {}),
            },
        )

    async def _async_keep_draft(self) -> ResultT:
        draft = self._draft
        if self._edited:
            _remove_unlisted_entities(self._edited, draft.listed)
            before = self._edited.config
            # Only what this dialog has changed, as another may have stored options too.
            return self._store_edit(
                {k: v for k, v in draft.config.items() if v != before.get(k)}
            )
        learnt = {CONF_LEARNT: self._trial.learnt} if self._trial.learnt else {}
        self._kept = [*self._kept, NewDevice(draft.title, draft.config | learnt)]
        return await self._async_drop_draft()

    async def _async_drop_draft(self) -> ResultT:
        self._drafts = self._drafts[1:]
        return await self._async_next_draft()


def _remove_unlisted_entities(device: DeviceCoordinator, listed: Listed) -> None:
    # Their history stays, and they return as they were if they are listed again.
    registry = er.async_get(device.hass)
    for point in device.model.points:
        entity_id = device.entity_id(point.platform, point.key)
        if entity_id and point.key not in listed.points:
            registry.async_remove(entity_id)
