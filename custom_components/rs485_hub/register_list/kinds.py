"""The lists that a hub can have, and which of them some entries belong to."""

from collections.abc import Callable, Iterable, Mapping

from ..bus.registers import BIT_SPACES
from ..models.points import Point
from . import nodes
from .climates import climates
from .controls import buttons, numbers, selects
from .covers import covers
from .entries import Entry
from .sensors import binary_sensors, sensors
from .switches import fans, lights, switches

KINDS: Mapping[str, Callable[[Entry], Iterable[Point]]] = {
    "sensors": sensors,
    "binary_sensors": binary_sensors,
    "switches": switches,
    "numbers": numbers,
    "selects": selects,
    "buttons": buttons,
    "climates": climates,
    "covers": covers,
    "fans": fans,
    "lights": lights,
}
READ_ONLY_KINDS = ("sensors", "binary_sensors")

# The first kind of which any key is used is the likeliest.
_TELLING_KEYS = {
    "climates": {"target_temp_register"},
    "covers": {"state_open", "state_closed", "status_register"},
    "lights": {"brightness_address", "color_temp_address"},
    "buttons": {"value", "command"},
    "numbers": {"min", "max", "step"},
    "switches": {"command_on", "command_off", "write_type", "verify", "coil"},
    "sensors": {"data_type", "scale", "unit_of_measurement", "options"},
    "binary_sensors": {"bit"},
}


def likeliest_kind(entries: Iterable[Entry]) -> str:
    """Return the kind that entries without a heading seem to be of."""
    signs: set[str] = set()
    for entry in entries:
        signs.update(entry)
        if (table := entry.peek("input_type")) and nodes.as_typed(table) in BIT_SPACES:
            signs.add("bit")
    return next(
        (kind for kind, keys in _TELLING_KEYS.items() if keys & signs), "sensors"
    )
