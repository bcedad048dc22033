"""The repairs of one hub or one device."""

from collections.abc import Callable

from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .models.form import Form
from .text import plain


class IssueBoard:
    """Raises and withdraws repairs, each of which names its owner."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry_id: str,
        owner_id: str,
        name: Callable[[], str],
    ) -> None:
        """Start without repairs. The owner is the entry or one of its subentries."""
        self._hass = hass
        self._entry_id = entry_id
        self._owner_id = owner_id
        self._name = name
        # The open repairs, with the form that fixes each, if one does.
        self.open: dict[str, Form | None] = {}

    def report(self, key: str, fix: Form | None = None, **placeholders: str) -> None:
        """Raise a repair."""
        self.open[key] = fix
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            self._issue_id(key),
            data={"entry_id": self._entry_id, "owner_id": self._owner_id, "key": key},
            is_fixable=fix is not None,
            severity=ir.IssueSeverity.WARNING,
            translation_key=key,
            # Titles are shown as text, descriptions as Markdown.
            translation_placeholders={
                "title": self._name(),
                "name": plain(self._name()),
                **placeholders,
            },
        )

    def clear(self, key: str) -> None:
        """Withdraw a repair."""
        if key in self.open:
            del self.open[key]
            ir.async_delete_issue(self._hass, DOMAIN, self._issue_id(key))

    def clear_all(self) -> None:
        """Withdraw every repair; what still holds is raised again at the next start."""
        for key in list(self.open):
            self.clear(key)

    def _issue_id(self, key: str) -> str:
        return f"{key}_{self._owner_id}"
