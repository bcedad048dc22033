"""The XY-MD01 and XY-MD02 temperature and humidity sensors, which name no maker."""

from dataclasses import replace

from ..bus.client import Client
from ..bus.link import STANDARD_ADDRESSES, Place
from ..bus.registers import holding, input_registers
from ..bus.settings import LineSettings, Mode
from ..models import quantities as q
from ..models.encoding import INT16, UINT16
from ..models.model import Identity, Mobility, Model
from ..models.points import NumberPoint
from ..models.rows import measurement, number_setting
from ..models.tables import layout_of

# Each is only known to work when it is read whole.
_VALUES = input_registers(1, 2)
_SETTINGS = holding(0x101, 4)
_BAUDRATES = (9600, 14400, 19200)
_TEMPERATURES = (-40, 125)
_HUMIDITIES = (0, 100)
_MOST_CORRECTION = 10

_SENSORS = (
    measurement(
        "temperature", _VALUES, INT16, 0.1, q.TEMPERATURE, limits=_TEMPERATURES
    ),
    measurement(
        "humidity",
        input_registers(2),
        UINT16,
        0.1,
        q.HUMIDITY,
        limits=_HUMIDITIES,
        status=(_VALUES,),
    ),
)


def _correction(key: str, register: int, quantity: q.Quantity) -> NumberPoint:
    limits = (-_MOST_CORRECTION, _MOST_CORRECTION)
    point = number_setting(key, register, limits, quantity, 0.1)
    return replace(point, reads=(*point.reads, _SETTINGS))


_POINTS = (
    *_SENSORS,
    _correction("temperature_correction", 0x103, q.TEMPERATURE_DIFFERENCE),
    _correction("humidity_correction", 0x104, q.Quantity(q.HUMIDITY.unit)),
)


async def _identify(client: Client) -> Identity | None:
    values = await client.read(_VALUES)
    for word, (lowest, highest) in zip(
        values, (_TEMPERATURES, _HUMIDITIES), strict=True
    ):
        value = INT16.decode([word], 0.1) or 0
        if not lowest - _MOST_CORRECTION <= value <= highest + _MOST_CORRECTION:
            return None
    address, speed, *corrections = words = await client.read(_SETTINGS)
    # Its sources disagree on whether this holds the speed or a code for it.
    baudrate = dict(enumerate(_BAUDRATES)).get(speed, speed)
    if (
        address not in STANDARD_ADDRESSES
        or baudrate not in _BAUDRATES
        or any(abs(INT16.decode([c], 0.1) or 0) > _MOST_CORRECTION for c in corrections)
        # One small number in every register would pass all of the above.
        or len({*values, *words}) == 1
    ):
        return None
    return Identity(address, replace(client.place.settings, baudrate=baudrate))


MODEL = Model(
    name="XY-MD02",
    translation_prefix="xy_md02",
    manufacturer=None,
    factory=Place(1, LineSettings(9600, Mode.RTU_8N1)),
    addresses=STANDARD_ADDRESSES,
    layout=layout_of(_POINTS, _SETTINGS.size),
    points=_POINTS,
    identify=_identify,
    timeout=0.3,
    pause_after_other=0.1,
    heartbeat=_VALUES,
    mobility=replace(Mobility.of_address(_SETTINGS.start), may_wait_for_power=True),
    probe=input_registers(2),
    preview=_SENSORS,
    trustable=True,
)
