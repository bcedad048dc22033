"""What one count of the energy counters is worth, which the manual leaves in doubt."""

from collections.abc import Mapping, Set
from typing import Any, NamedTuple, override

import voluptuous as vol

from .... import fields
from ....bus.registers import Span
from ....models.device import Device
from ....models.form import Form
from .registers import ACTIVE_ENERGY, ACTIVE_POWER

CONF_ENERGY_UNIT = "energy_unit"
# Watt-hours a count.
UNITS = {
    "0_001_wh": 0.001,
    "0_01_wh": 0.01,
    "0_1_wh": 0.1,
    "1_wh": 1.0,
    "10_wh": 10.0,
    "100_wh": 100.0,
    "1000_wh": 1000.0,
}
# Assumed: this is what "x100 W" means.
_DEFAULT_UNIT = "0_01_wh"

# A comparison with the power needs this much of everything to be worth making.
_ENOUGH_SECONDS = 60
_ENOUGH_WATT_HOURS = 5
_ENOUGH_COUNTS = 8
_TOLERANCE = 1.5
# With any of the units, this much energy would have made enough counts.
_AMPLE_WATT_HOURS = _ENOUGH_COUNTS * _TOLERANCE * max(UNITS.values())


def configured_unit(config: Mapping[str, Any]) -> str:
    """Return the name of the unit that a device is set to."""
    unit: str = config.get(CONF_ENERGY_UNIT, _DEFAULT_UNIT)
    return unit


class _Sample(NamedTuple):
    time: float
    watts: int
    counts: int


class EnergyUnitCheck:
    """Finds the unit by comparing the raw counter with the integral of active power."""

    def __init__(self, device: Device) -> None:
        """Start with nothing measured."""
        self._device = device
        self.watt_hours_per_count: float | None = None
        self._last_ratio: float | None = None
        # The first and the last sample of the comparison under way.
        self._samples: tuple[_Sample, _Sample] | None = None
        self._watt_hours = 0.0

    def interrupt(self) -> None:
        """Drop the comparison under way, as its counter or its power has a gap."""
        self._samples = None

    def polled(self, fresh: Set[Span]) -> None:
        """Add a poll, and report once two comparisons in a row agree."""
        if ACTIVE_ENERGY not in fresh:
            return
        if ACTIVE_POWER not in fresh:
            self.interrupt()
            return
        image = self._device.image
        now = _Sample(
            self._device.hass.loop.time(),
            image.unsigned(ACTIVE_POWER),
            image.unsigned(ACTIVE_ENERGY),
        )
        if self._samples and now.counts < self._samples[1].counts:
            # Both sides of a glitch are spoilt.
            self._samples = self._last_ratio = None
        if self._samples is None:
            self._samples, self._watt_hours = (now, now), 0.0
            return

        first, last = self._samples
        self._samples = first, now
        self._watt_hours += (last.watts + now.watts) / 2 * (now.time - last.time) / 3600
        counts = now.counts - first.counts
        needed = _ENOUGH_WATT_HOURS if counts >= _ENOUGH_COUNTS else _AMPLE_WATT_HOURS
        if now.time - first.time >= _ENOUGH_SECONDS and self._watt_hours >= needed:
            self._compare(self._watt_hours, counts)
            self._samples, self._watt_hours = (now, now), 0.0

    def _compare(self, watt_hours: float, counts: int) -> None:
        self.watt_hours_per_count = ratio = watt_hours / max(counts, 1)
        earlier, self._last_ratio = self._last_ratio, ratio
        if earlier is None or not _is_near(ratio, earlier):
            return
        if (measured := _unit_near(ratio)) != _unit_near(earlier):
            return
        issues, configured = self._device.issues, configured_unit(self._device.config)
        if measured is None:
            issues.report(
                "energy_mismatch", counts=str(counts), watt_hours=f"{watt_hours:.1f}"
            )
        else:
            issues.clear("energy_mismatch")
        if measured in (None, configured):
            issues.clear("energy_unit")
        else:
            issues.report("energy_unit", EnergyUnitForm(configured, measured))


def _is_near(one: float, other: float) -> bool:
    return other / _TOLERANCE < one < other * _TOLERANCE


def _unit_near(ratio: float) -> str | None:
    return next((name for name, unit in UNITS.items() if _is_near(ratio, unit)), None)


class EnergyUnitForm(Form):
    """Choose the unit."""

    step_id = "energy_unit"

    def __init__(self, configured: str, measured: str | None = None) -> None:
        """Start from the measured unit if there is one, else from the stored one."""
        self._configured = configured
        self._unit = measured or configured

    @override
    def placeholders(self) -> Mapping[str, str]:
        """Return both units in watt-hours."""
        return {
            "configured": f"{UNITS[self._configured]:g}",
            "measured": f"{UNITS[self._unit]:g}",
        }

    @override
    def schema(self) -> vol.Schema:
        """Return the one field."""
        field = vol.Required(CONF_ENERGY_UNIT, default=self._unit)
        return vol.Schema({field: fields.choice(UNITS, CONF_ENERGY_UNIT)})

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Store the field as it is."""
        return user_input
