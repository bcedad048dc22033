"""The OM-121's measurements, flags, settings and controls."""

from collections.abc import Iterator

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.const import EntityCategory

from ....bus.registers import holding
from ....models import quantities as q
from ....models.encoding import UINT16
from ....models.points import BinarySensorPoint, ButtonPoint, Point, Poll, SwitchPoint
from ....models.rows import (
    flag,
    measurement,
    number_setting,
    select_setting,
    switch_setting,
)
from .registers import (
    ACTIVE_POWER,
    CURRENT,
    CURRENT_LIMIT,
    MANUAL_MODE,
    RELAY_MODE,
    STATUS,
    Command,
)

_RELAY_OPEN_BIT = 0
_RELAY_MODES = ("manual", "signal", "limiter")
ALARM_BITS = {
    "lockout": 1,
    "overvoltage": 2,
    "severe_overvoltage": 3,
    "undervoltage": 4,
    "severe_undervoltage": 5,
    "overcurrent": 6,
    "overpower": 7,
    "overfrequency": 8,
    "underfrequency": 9,
    "overload": 19,
}
# In the order of their timers' bits, countdowns and delays.
_GUARDED = ("voltage", "current", "power", "frequency")
_BOUNDS = ("off", "upper", "lower", "both")

# Watts, volt-amperes or vars, as the power limit's mode says.
_ANY_POWER = q.POWER._replace(device_class=None)


def _timer(name: str, bit: int, register: int) -> Iterator[Point]:
    yield flag(
        f"{name}_pending",
        STATUS,
        bit,
        device_class=BinarySensorDeviceClass.RUNNING,
        diagnostic=True,
        enabled=False,
    )
    yield measurement(
        f"{name}_countdown",
        holding(register),
        UINT16,
        1,
        q.COUNTDOWN,
        poll=Poll.STATE,
        diagnostic=True,
        enabled=False,
    )


def _guard(index: int, name: str) -> Iterator[Point]:
    step = 2 * index
    yield from _timer(f"{name}_reclose", 10 + step, 9 + step)
    yield from _timer(f"{name}_trip", 11 + step, 10 + step)
    yield number_setting(
        f"{name}_reclose_delay", 111 + step, (0, 36000), q.SECONDS, enabled=False
    )
    yield number_setting(
        f"{name}_trip_delay", 112 + step, (0, 900), q.SECONDS, enabled=False
    )


POINTS = (
    measurement("voltage", holding(17), UINT16, 0.1, q.VOLTAGE),
    measurement("current", CURRENT, UINT16, 0.1, q.CURRENT),
    measurement("apparent_power", holding(19), UINT16, 1, q.APPARENT_POWER),
    measurement("active_power", ACTIVE_POWER, UINT16, 1, q.POWER),
    measurement("reactive_power", holding(21), UINT16, 1, q.REACTIVE_POWER),
    measurement("power_factor", holding(26), UINT16, 0.001, q.POWER_FACTOR),
    measurement("frequency", holding(27), UINT16, 0.01, q.FREQUENCY),
    BinarySensorPoint(
        key="relay_closed",
        poll=Poll.STATE,
        reads=(STATUS,),
        value=lambda image: not image.bit(STATUS, _RELAY_OPEN_BIT),
    ),
    SwitchPoint(
        key="relay",
        poll=Poll.STATE,
        reads=(STATUS,),
        settings=(RELAY_MODE,),
        value=lambda image: not image.bit(STATUS, _RELAY_OPEN_BIT),
        available=lambda image: image.unsigned(RELAY_MODE) == MANUAL_MODE,
        added_when_available=True,
        write=lambda on: (Command.RELAY_ON if on else Command.RELAY_OFF).request,
        stored=False,
    ),
    flag("alarm", STATUS, *ALARM_BITS.values()),
    *(flag(key, STATUS, bit, diagnostic=True) for key, bit in ALARM_BITS.items()),
    flag("eeprom_fault", STATUS, 30, diagnostic=True),
    flag("uncalibrated", STATUS, 31, diagnostic=True),
    measurement("reclose_count", holding(7), UINT16, 1, q.COUNT, diagnostic=True),
    *_timer("reclose_reset", 18, 8),
    *(point for guard in enumerate(_GUARDED) for point in _guard(*guard)),
    select_setting("voltage_protection", 100, _BOUNDS),
    number_setting("overvoltage_threshold", 101, (140, 280), q.VOLTAGE, 0.1, above=102),
    number_setting(
        "undervoltage_threshold", 102, (140, 280), q.VOLTAGE, 0.1, below=101
    ),
    number_setting("voltage_hysteresis", 103, (1, 20), q.VOLTAGE, 0.1, enabled=False),
    switch_setting("current_limit", CURRENT_LIMIT.start),
    select_setting("power_limit", 106, ("off", "apparent", "active", "reactive")),
    number_setting("power_threshold", 107, (1, 14000), _ANY_POWER),
    select_setting("frequency_protection", 108, _BOUNDS),
    number_setting(
        "overfrequency_threshold", 109, (45, 65), q.FREQUENCY, 0.01, above=110
    ),
    number_setting(
        "underfrequency_threshold", 110, (45, 65), q.FREQUENCY, 0.01, below=109
    ),
    number_setting("reclose_cycles", 119, (0, 4), enabled=False),
    number_setting("reclose_reset_delay", 120, (0, 600), q.SECONDS, enabled=False),
    select_setting("relay_mode", RELAY_MODE.start, _RELAY_MODES),
    ButtonPoint(
        key="reload_settings",
        press=lambda device: device.commands.send(Command.RELOAD_SETTINGS.request),
        entity_category=EntityCategory.CONFIG,
        entity_registry_enabled_default=False,
    ),
)
