"""The translation key of an entity, kept apart from those of other models."""

from collections.abc import Mapping
import re

from .point_base import Point

_NUMBERED_KEY = re.compile(r"(.+)_(\d+)")

# These mean the same on every model, and so have one text.
SHARED_NAMES = frozenset(
    {
        "active_energy",
        "active_power",
        "alarm",
        "apparent_power",
        "connectivity",
        "current",
        "eeprom_fault",
        "error_count",
        "frequency",
        "humidity",
        "input_n",
        "power_factor",
        "reactive_energy",
        "reactive_power",
        "relay_n",
        "response_time",
        "restart",
        "temperature",
        "temperature_n",
        "voltage",
    }
)


def translation_of(point: Point, prefix: str) -> tuple[str | None, Mapping[str, str]]:
    """Return the key and the placeholders; `input_2` gives `input_n` and 2."""
    key, placeholders = point.translation_key, point.translation_placeholders or {}
    if not key and not isinstance(point.name, str):
        key = point.key
        if numbered := _NUMBERED_KEY.fullmatch(key):
            key, placeholders = f"{numbered[1]}_n", {"number": numbered[2]}
    if key and prefix and key not in SHARED_NAMES:
        key = f"{prefix}_{key}"
    return key, placeholders
