"""The OM-121's measurements, flags, settings and controls."""

from collections.abc import Iterator

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.number import NumberDeviceClass
from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import (
    EntityCategory,
    UnitOfApparentPower,
    UnitOfElectricCurrent,
    UnitOfElectricPotential,
    UnitOfFrequency,
    UnitOfPower,
    UnitOfReactivePower,
    UnitOfTime,
)

from ....bus.registers import holding
from ....models.points import (
    BinarySensorPoint,
    ButtonPoint,
    Point,
    Poll,
    SensorPoint,
    SwitchPoint,
)
from ....models.rows import (
    SECONDS,
    Quantity,
    flag,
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

_VOLTS = Quantity(UnitOfElectricPotential.VOLT, NumberDeviceClass.VOLTAGE, 10)
_HERTZ = Quantity(UnitOfFrequency.HERTZ, NumberDeviceClass.FREQUENCY, 100)
# Watts, volt-amperes or vars, as the power limit's mode says.
_ANY_POWER = Quantity(UnitOfPower.WATT)


def _measurement(
    key: str,
    register: int,
    device_class: SensorDeviceClass,
    unit: str | None,
    decimals: int = 0,
) -> SensorPoint:
    span, quantity = holding(register), Quantity(counts_per_unit=10**decimals)
    return SensorPoint(
        key=key,
        reads=(span,),
        value=lambda image: quantity.from_counts(image.unsigned(span)),
        device_class=device_class,
        state_class=SensorStateClass.MEASUREMENT,
        native_unit_of_measurement=unit,
        suggested_display_precision=decimals,
    )


def _timer(name: str, bit: int, register: int) -> Iterator[Point]:
    span = holding(register)
    yield flag(
        f"{name}_pending",
        STATUS,
        bit,
        device_class=BinarySensorDeviceClass.RUNNING,
        diagnostic=True,
        enabled=False,
    )
    yield SensorPoint(
        key=f"{name}_countdown",
        poll=Poll.STATE,
        reads=(span,),
        value=lambda image: image.unsigned(span),
        device_class=SensorDeviceClass.DURATION,
        native_unit_of_measurement=UnitOfTime.SECONDS,
        suggested_display_precision=0,
        entity_category=EntityCategory.DIAGNOSTIC,
        entity_registry_enabled_default=False,
    )


def _guard(index: int, name: str) -> Iterator[Point]:
    step = 2 * index
    yield from _timer(f"{name}_reclose", 10 + step, 9 + step)
    yield from _timer(f"{name}_trip", 11 + step, 10 + step)
    yield number_setting(
        f"{name}_reclose_delay", 111 + step, (0, 36000), SECONDS, enabled=False
    )
    yield number_setting(
        f"{name}_trip_delay", 112 + step, (0, 900), SECONDS, enabled=False
    )


POINTS = (
    _measurement("voltage", 17, SensorDeviceClass.VOLTAGE, _VOLTS.unit, 1),
    _measurement(
        "current",
        CURRENT.start,
        SensorDeviceClass.CURRENT,
        UnitOfElectricCurrent.AMPERE,
        1,
    ),
    _measurement(
        "apparent_power",
        19,
        SensorDeviceClass.APPARENT_POWER,
        UnitOfApparentPower.VOLT_AMPERE,
    ),
    _measurement(
        "active_power", ACTIVE_POWER.start, SensorDeviceClass.POWER, UnitOfPower.WATT
    ),
    _measurement(
        "reactive_power",
        21,
        SensorDeviceClass.REACTIVE_POWER,
        UnitOfReactivePower.VOLT_AMPERE_REACTIVE,
    ),
    _measurement("power_factor", 26, SensorDeviceClass.POWER_FACTOR, None, 3),
    _measurement("frequency", 27, SensorDeviceClass.FREQUENCY, _HERTZ.unit, 2),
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
        write=lambda on: (Command.RELAY_ON if on else Command.RELAY_OFF).request,
        stored=False,
    ),
    flag("alarm", STATUS, *ALARM_BITS.values()),
    *(flag(key, STATUS, bit, diagnostic=True) for key, bit in ALARM_BITS.items()),
    flag("eeprom_fault", STATUS, 30, diagnostic=True),
    flag("uncalibrated", STATUS, 31, diagnostic=True),
    SensorPoint(
        key="reclose_count",
        reads=(holding(7),),
        value=lambda image: image.unsigned(holding(7)),
        state_class=SensorStateClass.MEASUREMENT,
        suggested_display_precision=0,
        entity_category=EntityCategory.DIAGNOSTIC,
    ),
    *_timer("reclose_reset", 18, 8),
    *(point for guard in enumerate(_GUARDED) for point in _guard(*guard)),
    select_setting("voltage_protection", 100, _BOUNDS),
    number_setting("overvoltage_threshold", 101, (140, 280), _VOLTS, above=102),
    number_setting("undervoltage_threshold", 102, (140, 280), _VOLTS, below=101),
    number_setting("voltage_hysteresis", 103, (1, 20), _VOLTS, enabled=False),
    switch_setting("current_limit", CURRENT_LIMIT.start),
    select_setting("power_limit", 106, ("off", "apparent", "active", "reactive")),
    number_setting("power_threshold", 107, (1, 14000), _ANY_POWER),
    select_setting("frequency_protection", 108, _BOUNDS),
    number_setting("overfrequency_threshold", 109, (45, 65), _HERTZ, above=110),
    number_setting("underfrequency_threshold", 110, (45, 65), _HERTZ, below=109),
    number_setting("reclose_cycles", 119, (0, 4), enabled=False),
    number_setting("reclose_reset_delay", 120, (0, 600), SECONDS, enabled=False),
    select_setting("relay_mode", RELAY_MODE.start, _RELAY_MODES),
    ButtonPoint(
        key="reload_settings",
        press=lambda device: device.commands.send(Command.RELOAD_SETTINGS.request),
        entity_category=EntityCategory.CONFIG,
        entity_registry_enabled_default=False,
    ),
)
