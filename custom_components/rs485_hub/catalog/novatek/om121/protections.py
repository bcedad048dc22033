"""Repairs for an OM-121 that does not guard its load as its entities suggest."""

from collections.abc import Awaitable, Callable, Set

from ....bus.registers import Span, holding
from ....models.device import Device
from ....models.form import ConfirmForm
from .registers import CURRENT_LIMIT, MANUAL_MODE, RELAY_MODE, STATUS
from .table import ALARM_BITS

# Of voltage, current, power and frequency. Zero is off.
_SWITCHES = (holding(100), CURRENT_LIMIT, holding(106), holding(108))
_WITHOUT_EFFECT = "protection_without_effect"


class Protections:
    """Warns of protections that the relay mode disarms, and of a lockout."""

    settings = (*_SWITCHES, RELAY_MODE)

    def __init__(self, device: Device, restart: Callable[[], Awaitable[None]]) -> None:
        """Raise the stored warning again until the device answers."""
        self._device = device
        self._restart = ConfirmForm(restart, step_id="restart")
        self._locked_out = False
        if device.memory.data.get(_WITHOUT_EFFECT):
            device.issues.report(_WITHOUT_EFFECT)

    @property
    def _any_on(self) -> bool:
        return any(any(self._device.image.get(span, ())) for span in _SWITCHES)

    @property
    def needs_status(self) -> bool:
        """Whether a lockout can begin or end."""
        return self._any_on or self._locked_out

    def polled(self, fresh: Set[Span]) -> None:
        """Look at the settings and the status."""
        device = self._device
        if not fresh.isdisjoint(self.settings) and all(
            span in device.image for span in self.settings
        ):
            manual = device.image.unsigned(RELAY_MODE) == MANUAL_MODE
            self._set_without_effect(manual and self._any_on)
        if STATUS in fresh:
            self._locked_out = device.image.bit(STATUS, ALARM_BITS["lockout"])
            if self._locked_out:
                device.issues.report("lockout", self._restart)
            else:
                device.issues.clear("lockout")

    def _set_without_effect(self, without_effect: bool) -> None:
        device = self._device
        if without_effect:
            device.issues.report(_WITHOUT_EFFECT)
        else:
            device.issues.clear(_WITHOUT_EFFECT)
        if without_effect != device.memory.data.get(_WITHOUT_EFFECT, False):
            device.memory.data[_WITHOUT_EFFECT] = without_effect
            device.memory.save_soon()
