"""What a value measures, and with that its unit, classes and precision."""

from typing import NamedTuple

from homeassistant.components.sensor import SensorDeviceClass as Class, SensorStateClass
from homeassistant.const import (
    PERCENTAGE,
    UnitOfApparentPower,
    UnitOfElectricCurrent,
    UnitOfElectricPotential,
    UnitOfEnergy,
    UnitOfFrequency,
    UnitOfPower,
    UnitOfReactiveEnergy,
    UnitOfReactivePower,
    UnitOfTemperature,
    UnitOfTime,
)


class Quantity(NamedTuple):
    """A kind of value, in the unit in which every model shows it."""

    unit: str | None = None
    device_class: Class | None = None
    # Decimals shown at most; fewer if the device counts more coarsely.
    precision: int = 0
    state_class: SensorStateClass | None = SensorStateClass.MEASUREMENT


_TOTAL = SensorStateClass.TOTAL_INCREASING

VOLTAGE = Quantity(UnitOfElectricPotential.VOLT, Class.VOLTAGE, 1)
DC_VOLTAGE = VOLTAGE._replace(precision=2)
CURRENT = Quantity(UnitOfElectricCurrent.AMPERE, Class.CURRENT, 2)
POWER = Quantity(UnitOfPower.WATT, Class.POWER)
APPARENT_POWER = Quantity(UnitOfApparentPower.VOLT_AMPERE, Class.APPARENT_POWER)
REACTIVE_POWER = Quantity(
    UnitOfReactivePower.VOLT_AMPERE_REACTIVE, Class.REACTIVE_POWER
)
POWER_FACTOR = Quantity(None, Class.POWER_FACTOR, 3)
FREQUENCY = Quantity(UnitOfFrequency.HERTZ, Class.FREQUENCY, 2)
ENERGY = Quantity(UnitOfEnergy.KILO_WATT_HOUR, Class.ENERGY, 2, _TOTAL)
REACTIVE_ENERGY = Quantity(
    UnitOfReactiveEnergy.KILO_VOLT_AMPERE_REACTIVE_HOUR,
    Class.REACTIVE_ENERGY,
    2,
    _TOTAL,
)
# For a counter that starts again every day, or whenever its owner likes.
PARTIAL_ENERGY = ENERGY._replace(state_class=None)
TEMPERATURE = Quantity(UnitOfTemperature.CELSIUS, Class.TEMPERATURE, 1)
TEMPERATURE_DIFFERENCE = Quantity(UnitOfTemperature.CELSIUS, Class.TEMPERATURE_DELTA, 1)
HUMIDITY = Quantity(PERCENTAGE, Class.HUMIDITY, 1)
BATTERY = Quantity(PERCENTAGE, Class.BATTERY)
SECONDS = Quantity(UnitOfTime.SECONDS, Class.DURATION)
MILLISECONDS = Quantity(UnitOfTime.MILLISECONDS, Class.DURATION)
COUNTDOWN = SECONDS._replace(state_class=None)
COUNT = Quantity()
TOTAL_COUNT = Quantity(state_class=_TOTAL)
