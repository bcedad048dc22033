"""Ask the owner of new devices what reads cannot tell."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, override

from homeassistant.const import CONF_MODEL
from homeassistant.data_entry_flow import FlowHandler, FlowResult
import voluptuous as vol

from .. import fields
from ..errors import invalid
from ..hub.preview import Found
from ..models.form import Form
from .forms import Input, async_ask


class _ModelForm(Form):
    """Which of several models that read alike a device is."""

    step_id = "which_model"

    def __init__(self, found: Found) -> None:
        self._names = [model.name for model in found.device.candidates]

    @override
    def schema(self) -> vol.Schema:
        # A required list would come with its first model chosen.
        return vol.Schema({vol.Optional(CONF_MODEL): fields.choice(self._names)})

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        if CONF_MODEL not in user_input:
            raise invalid("no_model_chosen")
        return user_input


async def async_ask_owner[ResultT: FlowResult[Any, Any]](
    flow: FlowHandler[Any, ResultT, Any],
    waiting: Sequence[Found],
    then: Callable[[Sequence[Found]], Awaitable[ResultT]],
    settled: Sequence[Found] = (),
) -> ResultT:
    """Show a page for each device that needs one, and go on with the answers."""
    if not waiting:
        return await then(settled)
    found, *rest = waiting
    form = _ModelForm(found) if found.device.candidates else found.question
    if form is None:
        return await async_ask_owner(flow, rest, then, [*settled, found])

    async def submit(user_input: dict[str, Any]) -> ResultT:
        answers = await form.submit(user_input)
        assert not isinstance(answers, Form)
        answered = found._replace(options={**found.options, **answers})
        return await async_ask_owner(flow, rest, then, [*settled, answered])

    def step(user_input: Input) -> Awaitable[ResultT]:
        name = f"{found.device.name} @ {found.device.place}"
        placeholders = {"name": name, "values": found.values, **form.placeholders()}
        return async_ask(
            flow,
            form.step_id,
            form.schema,
            user_input,
            submit,
            placeholders=placeholders,
        )

    setattr(flow, f"async_step_{form.step_id}", step)
    return await step(None)
