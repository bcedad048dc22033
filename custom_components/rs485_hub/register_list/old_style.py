"""Entries from the time of `platform: modbus`, put into today's keys."""

from collections.abc import Mapping

import yaml

from . import nodes
from .section import Section

_CLIMATE_KEYS = {
    "current_temp_register": "address",
    "current_temp_register_type": "input_type",
    "data_count": "count",
}
_VERIFY_KEYS = {
    "verify_register": "address",
    "register_type": "input_type",
    "state_on": "state_on",
    "state_off": "state_off",
}


def modernise(entry: Section, kind: str) -> None:
    """Rename an entry's keys, and add those whose defaults have changed since."""
    if "coil" in entry:
        entry.supply(_taken(entry, {"coil": "address"}))
        if kind != "binary_sensors":
            entry.supply(
                {"write_type": nodes.word("coil"), "verify": nodes.mapping({})}
            )
    elif kind == "switches":
        entry.supply(_taken(entry, {"register": "address"}))
        verify = nodes.mapping(_taken(entry, _VERIFY_KEYS))
        if entry.flag("verify_state", default=True):
            entry.supply({"verify": verify})
    elif kind == "sensors":
        entry.supply({"data_type": nodes.word("int")})
    elif kind == "climates":
        entry.supply(_taken(entry, _CLIMATE_KEYS))
        entry.supply({"data_type": nodes.word("float"), "precision": nodes.word("1")})


def _taken(entry: Section, names: Mapping[str, str]) -> Mapping[str, yaml.Node]:
    """Take old keys out of an entry, and return their values under the new names."""
    return {new: entry.pop(old) for old, new in names.items() if old in entry}
