"""A page that a model adds to a device's settings, or that fixes one of its repairs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import voluptuous as vol


class Form(ABC):
    """One step of a dialog."""

    step_id: ClassVar[str]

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
