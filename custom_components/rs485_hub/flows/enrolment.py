"""Give modules their addresses one after another, at the press of their button."""

import asyncio
from contextlib import suppress
from typing import Any

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_NAME
from homeassistant.helpers.selector import TextSelector
import voluptuous as vol

from ..bus.errors import NoReplyError
from ..bus.link import Link, Place, Priority
from ..bus.sweep import probe, scan_client
from ..catalog import MODELS, Recognised
from ..errors import HubError, failure, translated_bus_errors
from ..hub.preview import Found
from ..models.model import Identity, Mobility, Model
from .base import Steps
from .forms import Input, async_ask
from .line import RunningLine

_BUTTON_TIMEOUT = 120
_BUTTON_POLL = 0.5


class Enroller:
    """Finds the module whose button is held, and moves it to a free address."""

    def __init__(self, link: Link, taken: set[int]) -> None:
        """Prepare for the model that is enrolled this way."""
        self._link = link
        self._taken = taken
        self._model: Model
        self._mobility: Mobility
        self._model, self._mobility, address = next(
            (model, model.mobility, model.enrolment_address)
            for model in MODELS.values()
            if model.mobility and model.enrolment_address
        )
        self._waiting = Place(address, self._model.factory.settings)

    async def enrol(self) -> Recognised:
        """Return the module at its new address."""
        with translated_bus_errors(self._model.name):
            waiting = await self._wait_for_button()
            place = await self._free_place()
            # From the write on, a closed dialog must not leave the job half done.
            arrived = await asyncio.shield(self._readdress(place))
        if arrived is None or arrived.serial_number != waiting.serial_number:
            raise failure("enrolment_failed", address=place.address)
        return Recognised(self._model, place)

    async def _wait_for_button(self) -> Identity:
        if self._waiting.address in self._taken:
            raise failure("place_taken", place=self._waiting)
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _BUTTON_TIMEOUT
        while loop.time() < deadline:
            answer = await probe(self._link, self._waiting)
            if answer and answer.fault:
                raise failure("several_buttons")
            if answer and (found := await self._examine(self._waiting)):
                return found
            await asyncio.sleep(_BUTTON_POLL)
        raise failure("no_button")

    async def _free_place(self) -> Place:
        # A factory address stays free for the next device that is wired in.
        reserved = self._taken | {model.factory.address for model in MODELS.values()}
        for address in self._mobility.addresses:
            place = Place(address, self._waiting.settings)
            if address not in reserved and await probe(self._link, place) is None:
                return place
        raise failure("no_free_address")

    async def _readdress(self, place: Place) -> Identity | None:
        client = scan_client(self._link, self._waiting).at(Priority.COMMAND)
        for step in await self._mobility.steps(client, self._waiting, place):
            for request in step.requests:
                # Whether it took is seen at the new address.
                with suppress(NoReplyError):
                    await client.send(request)
        return await self._examine(place)

    async def _examine(self, place: Place) -> Identity | None:
        try:
            return await self._model.examine(scan_client(self._link, place))
        except NoReplyError:
            return None


class EnrolSteps(Steps[SubentryFlowResult]):
    """Hold the button, name the module, repeat."""

    line: RunningLine
    _enrolled: Recognised
    _problem: HubError

    async def async_step_enrol(self, user_input: Input = None) -> SubentryFlowResult:
        """Wait for a module's button."""
        return self.show_work("enrol", lambda: self._async_enrol(self.line.link))

    async def _async_enrol(self, link: Link) -> str:
        taken = {place.address for place in self.line.taken()}
        try:
            self._enrolled = await Enroller(link, taken).enrol()
        except HubError as err:
            self._problem = err
            return "enrol_retry"
        return "enrol_name"

    async def async_step_enrol_retry(
        self, user_input: Input = None
    ) -> SubentryFlowResult:
        """Say what went wrong, and offer to wait again."""
        if user_input is not None:
            return await self.async_step_enrol()
        return self.async_show_form(
            step_id="enrol_retry",
            errors={"base": str(self._problem.translation_key)},
            description_placeholders=self._problem.translation_placeholders,
        )

    async def async_step_enrol_name(
        self, user_input: Input = None
    ) -> SubentryFlowResult:
        """Name the module, and add it."""
        (device,) = self.line.name_devices([Found(self._enrolled)])

        async def submit(user_input: dict[str, Any]) -> SubentryFlowResult:
            named = device._replace(title=user_input[CONF_NAME].strip() or device.title)
            for new in self.line.still_free([named]):
                self.line.add(new)
            return await self.async_step_enrol_next()

        return await async_ask(
            self,
            "enrol_name",
            vol.Schema({vol.Required(CONF_NAME, default=device.title): TextSelector()}),
            user_input,
            submit,
            placeholders={"address": str(self._enrolled.place.address)},
        )

    async def async_step_enrol_next(
        self, user_input: Input = None
    ) -> SubentryFlowResult:
        """Ask whether there is another module."""
        return self.async_show_menu(
            step_id="enrol_next", menu_options=["enrol", "enrol_done"]
        )

    async def async_step_enrol_done(
        self, user_input: Input = None
    ) -> SubentryFlowResult:
        """End; each module was added when it was named."""
        return self.async_abort(reason="enrolled")
