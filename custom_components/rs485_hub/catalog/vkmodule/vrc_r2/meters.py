"""An input that is wired to a water, gas or electricity meter."""

from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple, override

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import UnitOfVolume, UnitOfVolumeFlowRate
import voluptuous as vol

from .... import fields
from ....models.form import Form
from ....models.quantities import ENERGY, POWER, Quantity

INPUTS = (1, 2)
_NO_METER = "none"
_DEFAULT_PULSES = 1000
# The rate is the mean over at least this many seconds, and zero after this many
# without a pulse.
_RATE_WINDOW = 30.0
_RATE_IDLE = 300.0


class Kind(NamedTuple):
    """What a meter measures."""

    name: str
    total: Quantity
    rate: Quantity
    # The rate of one unit a second.
    rate_factor: float


_WATER = Quantity(
    UnitOfVolume.CUBIC_METERS,
    SensorDeviceClass.WATER,
    3,
    SensorStateClass.TOTAL_INCREASING,
)
_GAS = _WATER._replace(device_class=SensorDeviceClass.GAS)
_WATER_FLOW = Quantity(
    UnitOfVolumeFlowRate.LITERS_PER_MINUTE, SensorDeviceClass.VOLUME_FLOW_RATE, 1
)
_GAS_FLOW = _WATER_FLOW._replace(unit=UnitOfVolumeFlowRate.CUBIC_METERS_PER_HOUR)
_KINDS = {
    kind.name: kind
    for kind in (
        Kind("water", _WATER, _WATER_FLOW, 1000 * 60),
        Kind("gas", _GAS, _GAS_FLOW, 3600),
        Kind(
            "electricity",
            ENERGY._replace(precision=3),
            POWER._replace(precision=1),
            1000 * 3600,
        ),
    )
}


class Meter(NamedTuple):
    """What the user has said about an input."""

    kind: Kind
    pulses_per_unit: float

    @classmethod
    def of_input(cls, config: Mapping[str, Any], number: int) -> Meter | None:
        """Return an input's meter, if it has one."""
        kind = _KINDS.get(config.get(f"kind_{number}", _NO_METER))
        return cls(kind, config[f"pulses_per_unit_{number}"]) if kind else None


class PulseRate:
    """Pulses a second, from the times at which polls saw them."""

    def __init__(self) -> None:
        """Start with no pulse seen."""
        self._seen: deque[tuple[float, int]] = deque()

    def add(self, pulses: int, now: float) -> None:
        """Note the pulses of one poll."""
        if self._seen and now - self._seen[-1][0] > _RATE_IDLE:
            self._seen.clear()
        self._seen.append((now, pulses))
        while len(self._seen) > 2 and self._seen[1][0] <= now - _RATE_WINDOW:
            self._seen.popleft()

    def at(self, now: float) -> float:
        """Return the rate, which sinks while the next pulse is overdue."""
        if len(self._seen) < 2 or now - self._seen[-1][0] > _RATE_IDLE:
            return 0.0
        (first, before), (last, _) = self._seen[0], self._seen[-1]
        mean = (sum(pulses for _, pulses in self._seen) - before) / (last - first)
        return min(mean, 1 / (now - last)) if now - last > 1 / mean + 1 else mean


class MetersForm(Form):
    """Say what each input counts."""

    step_id = "meters"

    def __init__(self, config: Mapping[str, Any]) -> None:
        """Start from the stored options."""
        self._config = config

    @override
    def schema(self) -> vol.Schema:
        """Return a kind and a pulse rate for each input."""
        schema: dict[vol.Marker, Any] = {}
        for number in INPUTS:
            kind, pulses = f"kind_{number}", f"pulses_per_unit_{number}"
            schema[vol.Required(kind, default=self._config.get(kind, _NO_METER))] = (
                fields.choice([_NO_METER, *_KINDS], "meter_kind")
            )
            schema[
                vol.Required(pulses, default=self._config.get(pulses, _DEFAULT_PULSES))
            ] = fields.number(0.001, 1_000_000, whole=False)
        return vol.Schema(schema)

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Store the fields as they are."""
        return user_input
