"""What one count of the current threshold is worth; the manual is unclear."""

from collections.abc import Callable, Mapping, Set
from typing import Any, override

import voluptuous as vol

from .... import fields
from ....bus.registers import Span, holding
from ....models import quantities as q
from ....models.device import Device
from ....models.form import Form
from ....models.rows import number_setting
from .registers import CURRENT, CURRENT_LIMIT, STATUS
from .table import ALARM_BITS

CONF_CURRENT_UNIT = "current_unit"
# Amperes a count. Assumed: tenths, like the measured current.
_TENTHS, _AMPERES = "0_1_a", "1_a"
_UNITS = {_TENTHS: 0.1, _AMPERES: 1}

_THRESHOLD = holding(105)
_THRESHOLD_COUNTS = (10, 1000)
_TRIP_DELAY = holding(114)
_TRIP_PENDING_BIT = 13
# Seconds beyond the trip delay, for the device to measure and for us to read.
_MARGIN = 2.0
_ISSUE = "current_unit"
# The unit with which the device was seen not to act.
_REFUTED = "refuted_current_unit"


class CurrentThreshold:
    """The threshold's number, and a check that the device acts on it as shown."""

    settings = (CURRENT_LIMIT, _THRESHOLD, _TRIP_DELAY)

    def __init__(self, device: Device) -> None:
        """Use the stored unit, and raise a stored repair about it again."""
        self._device = device
        self._unit: str = device.config.get(CONF_CURRENT_UNIT, _TENTHS)
        scale = _UNITS[self._unit]
        lowest, highest = (round(counts * scale) for counts in _THRESHOLD_COUNTS)
        self.point = number_setting(
            "current_threshold", _THRESHOLD.start, (lowest, highest), q.CURRENT, scale
        )
        self._ignored_since: float | None = None
        if self._is_refuted:
            self._report()

    def form(self) -> Form:
        """Return the page of the device's settings."""
        return CurrentUnitForm(self._unit, self._forget)

    def interrupt(self) -> None:
        """Start timing anew, as the current was not watched for a while."""
        self._ignored_since = None

    @property
    def _is_refuted(self) -> bool:
        return self._device.memory.data.get(_REFUTED) == self._unit

    async def polled(self, fresh: Set[Span]) -> None:
        """Report a current that stays above the threshold without the device's flag."""
        device = self._device
        if not fresh >= {CURRENT, STATUS}:
            return
        if self._confirms_unit():
            self._forget()
        if not self._is_ignored():
            self.interrupt()
            return
        now = device.hass.loop.time()
        self._ignored_since = self._ignored_since or now
        allowed = device.image.unsigned(_TRIP_DELAY) + _MARGIN
        if self._is_refuted or now - self._ignored_since <= allowed:
            return
        # Another program may have changed the limit since we last read it.
        await device.refresh_settings()
        if self._is_ignored() and (
            now - self._ignored_since > device.image.unsigned(_TRIP_DELAY) + _MARGIN
        ):
            device.memory.data[_REFUTED] = self._unit
            device.memory.save_soon()
            self._report()

    def _times_the_threshold(self) -> float:
        """Return the current in thresholds, or zero while the limit is not on."""
        image = self._device.image
        if image.get(CURRENT_LIMIT) != (1,) or not all(
            span in image for span in (CURRENT, STATUS, *self.settings)
        ):
            return 0.0
        threshold = max(image.unsigned(_THRESHOLD), 1) * round(10 * _UNITS[self._unit])
        return image.unsigned(CURRENT) / threshold

    def _is_ignored(self) -> bool:
        noticed = (ALARM_BITS["overcurrent"], ALARM_BITS["lockout"], _TRIP_PENDING_BIT)
        return self._times_the_threshold() > 1 and not any(
            self._device.image.bit(STATUS, bit) for bit in noticed
        )

    def _confirms_unit(self) -> bool:
        """Tell whether the trip timer runs at a current that no coarser unit limits."""
        return 1 < self._times_the_threshold() < 10 and self._device.image.bit(
            STATUS, _TRIP_PENDING_BIT
        )

    def _report(self) -> None:
        self._device.issues.report(_ISSUE, CurrentUnitForm(_AMPERES, self._forget))

    def _forget(self) -> None:
        if self._device.memory.data.pop(_REFUTED, None):
            self._device.memory.save_soon()
            self._device.issues.clear(_ISSUE)
            self.interrupt()


class CurrentUnitForm(Form):
    """Choose the unit. Nothing is written to the device."""

    step_id = "current_unit"

    def __init__(self, unit: str, on_submit: Callable[[], None]) -> None:
        """Start from a unit."""
        self._unit = unit
        self._on_submit = on_submit

    @override
    def schema(self) -> vol.Schema:
        """Return the one field."""
        field = vol.Required(CONF_CURRENT_UNIT, default=self._unit)
        return vol.Schema({field: fields.choice(_UNITS, CONF_CURRENT_UNIT)})

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Store the field, and let the check begin again."""
        self._on_submit()
        return user_input
