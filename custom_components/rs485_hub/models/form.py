"""A page that a model adds to a device's settings, or that fixes one of its repairs."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, override

import voluptuous as vol


class Form(ABC):
    """One step of a dialog."""

    step_id: str

    @abstractmethod
    def schema(self) -> vol.Schema:
        """Return the fields."""

    def current(self) -> Mapping[str, Any]:
        """Return the values that the fields start with."""
        return {}

    def placeholders(self) -> Mapping[str, str]:
        """Return the placeholders of the step's text."""
        return {}

    @abstractmethod
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any] | Form:
        """Return the options to store with the device, or the next page.

        A translated error is shown in the form, which keeps what was typed.
        """


class ConfirmForm(Form):
    """A page without fields, which asks before something is done."""

    def __init__(self, action: Callable[[], Awaitable[None]], step_id: str) -> None:
        """Take what is done on submitting."""
        self._action = action
        self.step_id = step_id

    @override
    def schema(self) -> vol.Schema:
        """Return no fields."""
        return vol.Schema({})

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Do it."""
        await self._action()
        return {}
