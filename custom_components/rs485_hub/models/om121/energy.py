"""The OM-121's energy counters, whose unit the manual leaves in doubt."""

from collections.abc import Mapping
from typing import Any, override

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import EntityCategory
import voluptuous as vol

from ... import fields
from ...bus.client import Client
from ...bus.registers import Image, Span
from ..counter import Change, CounterGuard
from ..driver import Device
from ..form import Form
from ..points import ButtonPoint, SensorPoint
from .registers import Command

CONF_ENERGY_UNIT = "energy_unit"
# Watt-hours a count. Assumed: the first is what "x100 W" means.
UNITS = {"0_01_wh": 0.01, "10_wh": 10.0, "100_wh": 100.0}
_DEFAULT_UNIT = "0_01_wh"
# Above the 80 A at 280 V that the device survives.
_MAX_WATTS = 25_000

# A comparison with the power needs this much of everything to be worth making.
_ENOUGH_SECONDS = 60
_ENOUGH_WATT_HOURS = 5
_ENOUGH_COUNTS = 8
_TOLERANCE = 1.5


def configured_unit(config: Mapping[str, Any]) -> str:
    """Return the name of the unit that a device is set to."""
    unit: str = config.get(CONF_ENERGY_UNIT, _DEFAULT_UNIT)
    return unit


class EnergyCounter:
    """One counter, shown without glitches and without a jump when its unit changes."""

    def __init__(
        self,
        device: Device,
        key: str,
        span: Span,
        device_class: SensorDeviceClass,
        unit: str,
        reset: Command,
    ) -> None:
        """Pick up the count from before the last restart."""
        self._device = device
        self.span = span
        self._watt_hours = UNITS[configured_unit(device.config)]
        self._kept: dict[str, Any] = device.memory.data.setdefault(
            key, {"count": None, "watt_hours": self._watt_hours, "offset": 0.0}
        )
        step = self._kept["watt_hours"] - self._watt_hours
        self._kept["offset"] += (self._kept["count"] or 0) * step
        self._kept["watt_hours"] = self._watt_hours
        self.guard = CounterGuard(
            self._kept["count"],
            max_rate=_MAX_WATTS / 3600 / self._watt_hours,
            # With too coarse a unit every true reading looks like a jump.
            confirming_rate=_MAX_WATTS / 3600 / min(UNITS.values()),
        )
        sensor = SensorPoint(
            key=key,
            reads=(span,),
            value=lambda _: self._kilowatt_hours(),
            device_class=device_class,
            state_class=SensorStateClass.TOTAL_INCREASING,
            native_unit_of_measurement=unit,
            suggested_display_precision=2,
        )
        button = ButtonPoint(
            key=f"reset_{key}",
            press=lambda _: device.commands.send(
                reset.request, took_effect=self._is_reset
            ),
            entity_category=EntityCategory.CONFIG,
            entity_registry_enabled_default=False,
        )
        self.points = (sensor, button)

    async def _is_reset(self, client: Client) -> bool:
        count = Image({self.span: await client.read(self.span)}).unsigned(self.span)
        one_second = _MAX_WATTS / 3600 / self._watt_hours
        return count < (self.guard.value or 0) or count <= one_second

    def take(self, count: int) -> Change | None:
        """Judge a reading, and keep it if it is believed."""
        accepted = self.guard.offer(count, self._device.hass.loop.time())
        if accepted is None:
            return None
        before = self._kept["count"]
        if accepted.change is Change.FALL:
            # So that a reset reaches zero, and a small fall stays small.
            self._kept["offset"] *= count / before
        elif accepted.change is Change.RISE and count < before:
            self._kept["offset"] += (
                before + accepted.counts - count
            ) * self._watt_hours
        if count != before:
            self._kept["count"] = count
            self._device.memory.save_soon()
        return accepted.change

    def _kilowatt_hours(self) -> float | None:
        if self.guard.value is None:
            return None
        offset: float = self._kept["offset"]
        return round((offset + self.guard.value * self._watt_hours) / 1000, 5)


class UnitCheck:
    """Finds the unit by comparing the counter with the integral of active power."""

    def __init__(self) -> None:
        """Start without a verdict."""
        self.watt_hours_per_count: float | None = None
        self._last_match: str | None = None
        self._start: tuple[float, int] | None = None
        self._sample = (0.0, 0)
        self._watt_hours = 0.0

    def interrupt(self) -> None:
        """Drop the current comparison, as its counter or its power has a gap."""
        self._start = None

    def add(self, now: float, watts: int, count: int | None) -> str | None:
        """Add a poll; return a unit once two comparisons in a row agree on it."""
        then, earlier_watts = self._sample
        self._sample = (now, watts)
        self._watt_hours += (earlier_watts + watts) / 2 * (now - then) / 3600
        if count is None:
            return None
        if self._start is None:
            self._start, self._watt_hours = (now, count), 0.0
            return None

        counts = count - self._start[1]
        if (
            now - self._start[0] < _ENOUGH_SECONDS
            or self._watt_hours < _ENOUGH_WATT_HOURS
            or counts < _ENOUGH_COUNTS
        ):
            return None
        self.watt_hours_per_count = ratio = self._watt_hours / counts
        self._start, self._watt_hours = (now, count), 0.0
        match = next(
            (
                name
                for name, unit in UNITS.items()
                if unit / _TOLERANCE < ratio < unit * _TOLERANCE
            ),
            None,
        )
        agreed, self._last_match = match == self._last_match, match
        return match if agreed else None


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
