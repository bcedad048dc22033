"""Show forms whose errors are raised, and the forms that models bring."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from homeassistant.data_entry_flow import FlowHandler, FlowResult
import voluptuous as vol

from ..errors import HubError
from ..models.form import Form
from ..text import plain

type Input = dict[str, Any] | None


async def async_ask[ResultT: FlowResult[Any, Any]](
    flow: FlowHandler[Any, ResultT, Any],
    step_id: str,
    schema: vol.Schema | Callable[[], vol.Schema],
    user_input: Input,
    submit: Callable[[dict[str, Any]], Awaitable[ResultT]],
    *,
    current: Mapping[str, Any] | None = None,
    placeholders: Mapping[str, str] | None = None,
) -> ResultT:
    """Submit the input, or show the form with what was typed and what is wrong."""
    errors: dict[str, str] = {}
    placeholders = dict(placeholders or {})
    if user_input is not None:
        try:
            return await submit(user_input)
        except HubError as err:
            errors["base"] = str(err.translation_key)
            placeholders |= err.translation_placeholders or {}
    shown = current if user_input is None else user_input
    # A failed try may have changed what the form offers.
    schema = schema if isinstance(schema, vol.Schema) else schema()
    return flow.async_show_form(
        step_id=step_id,
        data_schema=flow.add_suggested_values_to_schema(schema, shown),
        errors=errors,
        description_placeholders=placeholders,
    )


def add_form_step[ResultT: FlowResult[Any, Any]](
    flow: FlowHandler[Any, ResultT, Any],
    form: Form,
    name: str,
    store: Callable[[Mapping[str, Any]], ResultT],
) -> Callable[[Input], Awaitable[ResultT]]:
    """Make a device's form a step of a flow, and return that step."""

    async def submit(user_input: dict[str, Any]) -> ResultT:
        outcome = await form.submit(user_input)
        if isinstance(outcome, Form):
            return await add_form_step(flow, outcome, name, store)(None)
        return store(outcome)

    def step(user_input: Input) -> Awaitable[ResultT]:
        return async_ask(
            flow,
            form.step_id,
            form.schema,
            user_input,
            # A closed browser tab must not stop a change to a device half way.
            lambda user_input: asyncio.shield(submit(user_input)),
            current=form.current(),
            placeholders={"name": plain(name), **form.placeholders()},
        )

    setattr(flow, f"async_step_{form.step_id}", step)
    return step
