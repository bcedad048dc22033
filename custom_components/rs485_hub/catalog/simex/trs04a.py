"""The Simex TRS-04a temperature and humidity transmitter."""

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.const import EntityCategory

from ...bus.client import Client
from ...bus.errors import BusyError, ExceptionCode, RefusedError
from ...bus.link import Place
from ...bus.planner import Layout
from ...bus.protocol import report_id
from ...bus.registers import Image, Space, holding
from ...bus.settings import LineSettings, Mode
from ...models import quantities as q
from ...models.encoding import INT16
from ...models.model import Identity, Mobility, Model
from ...models.points import BinarySensorPoint, Poll
from ...models.rows import fault, measurement, number_setting
from ...models.tables import pick

_SETTINGS = LineSettings(9600, Mode.RTU_8N1)
_IDENTIFIER = 0x8F

# A value goes with its status: alone, a faulty one is answered with an exception.
_TEMPERATURE = holding(1, 2)
_HUMIDITY = holding(3, 2)
_TEMPERATURE_STATUS = holding(2)
_HUMIDITY_STATUS = holding(4)
_CALIBRATION = range(9, 12)
_ADDRESS = holding(0x20)
_TYPE = holding(0x21)
_NAMEPLATE = holding(0xFFF0, 5)

_FLOODED = 0x10
_TEMPERATURE_FAULTS = {0x20: "broken", 0x40: "too_low", 0x80: "too_high"}
# These share their lowest bit, so every bit of a code has to match.
_HUMIDITY_BROKEN = 0x41
_CONDENSATION = 0x81


def _has_temperature(image: Image) -> bool:
    return image[_TEMPERATURE][1] == 0


def _has_humidity(image: Image) -> bool:
    # The device also refuses the humidity when it is flooded.
    return (
        image[_HUMIDITY][1] == 0 and not image.unsigned(_TEMPERATURE_STATUS) & _FLOODED
    )


def _humidity_flag(key: str, code: int) -> BinarySensorPoint:
    return BinarySensorPoint(
        key=key,
        poll=Poll.STATE,
        reads=(_HUMIDITY_STATUS,),
        value=lambda image: image.unsigned(_HUMIDITY_STATUS) & code == code,
        device_class=BinarySensorDeviceClass.PROBLEM,
        entity_category=EntityCategory.DIAGNOSTIC,
    )


_POINTS = (
    measurement(
        "temperature",
        _TEMPERATURE,
        INT16,
        0.1,
        q.TEMPERATURE,
        limits=(-40, 85),
        valid=_has_temperature,
    ),
    measurement(
        "humidity",
        _HUMIDITY,
        INT16,
        0.1,
        q.HUMIDITY,
        limits=(0, 100),
        status=(_TEMPERATURE_STATUS,),
        valid=_has_humidity,
    ),
    BinarySensorPoint(
        key="flooded",
        poll=Poll.STATE,
        reads=(_TEMPERATURE_STATUS, _HUMIDITY_STATUS),
        value=lambda image: any(
            image.unsigned(status) & _FLOODED
            for status in (_TEMPERATURE_STATUS, _HUMIDITY_STATUS)
        ),
        device_class=BinarySensorDeviceClass.MOISTURE,
    ),
    fault("temperature_fault", _TEMPERATURE_STATUS, _TEMPERATURE_FAULTS),
    _humidity_flag("humidity_fault", _HUMIDITY_BROKEN),
    _humidity_flag("condensation", _CONDENSATION),
    number_setting("temperature_averaging", 7, (0, 5)),
    number_setting("humidity_averaging", 8, (0, 5)),
)


async def _identify(client: Client) -> Identity | None:
    # The identifier's copy up here is safe to ask of any device; 0x21 is not.
    try:
        high, low, identifier, version, build = await client.read(_NAMEPLATE)
    except RefusedError as err:
        if isinstance(err, BusyError):
            raise
        return await _identify_without_nameplate(client)
    # A device that has one value in every register would also fit at that address.
    if identifier != _IDENTIFIER or high == low == version == identifier:
        return None
    (address,) = await client.read(_ADDRESS)
    # Assumed: the version is a major and a minor byte.
    firmware = f"{version >> 8}.{version & 0xFF:02} build {build}"
    return Identity(address, _SETTINGS, firmware, str(high << 16 | low))


async def _identify_without_nameplate(client: Client) -> Identity | None:
    # A device that knows function 17 may hold 32-bit registers at 0x21.
    try:
        await client.send(report_id(), client.read_attempts)
    except RefusedError as err:
        if err.code != ExceptionCode.ILLEGAL_FUNCTION:
            raise
        if await client.read(_TYPE) == (_IDENTIFIER,):
            (address,) = await client.read(_ADDRESS)
            return Identity(address, _SETTINGS)
    return None


MODEL = Model(
    name="TRS-04a",
    translation_prefix="trs04a",
    manufacturer="Simex",
    factory=Place(254, _SETTINGS),
    layout=Layout((holding(1, 8),), {Space.HOLDING: 5}),
    points=_POINTS,
    identify=_identify,
    heartbeat=_TEMPERATURE_STATUS,
    may_write=lambda register, _: register not in _CALIBRATION,
    mobility=Mobility.of_address(_ADDRESS.start, range(1, 255)),
    preview=pick(_POINTS, "temperature", "humidity"),
    enrolment_address=255,
)
