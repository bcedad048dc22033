"""What a listed device does beyond its points."""

from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any, override

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.start import async_at_started

from ..bus.registers import Span
from ..const import CONF_TAKE_OVER
from ..models.device import Device
from ..models.driver import Driver
from ..models.points import Point
from .built_in import TakeoverForm
from .listing import Listed
from .totals import Totals


class ListDriver(Driver):
    """Watches the totals, and raises the list's repairs."""

    def __init__(
        self, listed: Listed, faulty_lines: Collection[int], device: Device
    ) -> None:
        """Take the lines whose faults the user has not seen yet."""
        super().__init__(device)
        self._listed = listed
        self._totals = Totals(device, listed.points.values())
        if faulty_lines:
            lines = ", ".join(map(str, sorted(faulty_lines)))
            device.issues.report("list_faults", lines=lines)
        # Until then, the built-in integration may only not have been loaded yet.
        self._cancel_offer = async_at_started(device.hass, self._offer_takeover)

    @callback
    def _offer_takeover(self, hass: HomeAssistant) -> None:
        config = self.device.config
        form = TakeoverForm(hass, self._listed, config)
        agreed = config.get(CONF_TAKE_OVER, {})
        if form.entities.keys() - agreed.keys() and not form.was_declined:
            self.device.issues.report("take_over", form)

    @override
    def points(self) -> Iterable[Point]:
        """Return the totals, in place of the model's."""
        return self._totals.points()

    @override
    async def connected(self) -> None:
        """Tell the totals."""
        self._totals.restart()

    @override
    async def polled(self, fresh: Set[Span]) -> None:
        """Tell the totals."""
        self._totals.follow(fresh)

    @override
    async def close(self) -> None:
        """Stop waiting for Home Assistant to start."""
        self._cancel_offer()

    @override
    def diagnostics(self) -> Mapping[str, Any]:
        """Return the entries, as the text itself may hold hosts and passwords."""
        return {"entries": self._listed.entries}
