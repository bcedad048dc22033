"""The translation key of an entity, kept apart from those of other models."""

from collections.abc import Mapping
import re

from .point_base import Point

_NUMBERED_KEY = re.compile(r"(.+)_(\d+)")
_PHASE_KEY = re.compile(r"(.+?)_(l\d(?:_l\d)?)")

# These mean the same on every model, and so have one text.
SHARED_NAMES = frozenset(
    {
        "active_energy",
        "active_power",
        "active_power_phase",
        "alarm",
        "apparent_power",
        "apparent_power_phase",
        "connectivity",
        "current",
        "current_phase",
        "eeprom_fault",
        "energy_exported",
        "energy_exported_phase",
        "energy_imported",
        "energy_imported_phase",
        "error_count",
        "frequency",
        "humidity",
        "input_n",
        "neutral_current",
        "power_factor",
        "power_factor_phase",
        "reactive_energy",
        "reactive_energy_exported",
        "reactive_energy_imported",
        "reactive_power",
        "reactive_power_phase",
        "relay_n",
        "response_time",
        "restart",
        "temperature",
        "temperature_n",
        "voltage",
        "voltage_phase",
    }
)


def translation_of(point: Point, prefix: str) -> tuple[str | None, Mapping[str, str]]:
    """Return the key and the placeholders; `input_2` gives `input_n` and 2.

    Likewise `voltage_l1_l2` gives `voltage_phase` and L1-L2.
    """
    key, placeholders = point.translation_key, point.translation_placeholders or {}
    if not key and not isinstance(point.name, str):
        key = point.key
        if numbered := _NUMBERED_KEY.fullmatch(key):
            key, placeholders = f"{numbered[1]}_n", {"number": numbered[2]}
        elif phased := _PHASE_KEY.fullmatch(key):
            phase = phased[2].upper().replace("_", "-")
            key, placeholders = f"{phased[1]}_phase", {"phase": phase}
    if key and prefix and key not in SHARED_NAMES:
        key = f"{prefix}_{key}"
    return key, placeholders
