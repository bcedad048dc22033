"""The repairs of one hub or one device."""

from collections.abc import Callable

from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..models.form import Form
from ..text import plain

_INTEGRATION_PAGE = f"/config/integrations/integration/{DOMAIN}"


class IssueReporter:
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

    def report(
        self,
        key: str,
        fix: Form | None = None,
        *,
        lasting: bool = False,
        **placeholders: str,
    ) -> None:
        """Raise a repair. A lasting one outlives restarts, and even its owner."""
        self.open[key] = fix
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            self._issue_id(key),
            data={"entry_id": self._entry_id, "owner_id": self._owner_id, "key": key},
            is_fixable=fix is not None,
            is_persistent=lasting,
            severity=ir.IssueSeverity.ERROR if lasting else ir.IssueSeverity.WARNING,
            translation_key=key,
            # Titles are shown as text, descriptions as Markdown.
            translation_placeholders={
                "title": self._name(),
                "name": plain(self._name()),
                "settings_url": f"{_INTEGRATION_PAGE}#config_entry={self._entry_id}",
                **placeholders,
            },
        )

    def clear(self, key: str) -> None:
        """Withdraw a repair."""
        if key in self.open:
            del self.open[key]
            ir.async_delete_issue(self._hass, DOMAIN, self._issue_id(key))

    def clear_all(self) -> None:
        """Withdraw all but the lasting repairs. The next start raises what holds."""
        for key in list(self.open):
            if not self.is_lasting(key):
                self.clear(key)

    def is_lasting(self, key: str) -> bool:
        """Tell whether a lasting repair stands, also from before a restart."""
        issue = ir.async_get(self._hass).async_get_issue(DOMAIN, self._issue_id(key))
        return issue is not None and issue.is_persistent

    def _issue_id(self, key: str) -> str:
        return f"{key}_{self._owner_id}"
