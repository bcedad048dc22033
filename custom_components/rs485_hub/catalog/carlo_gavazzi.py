"""Carlo Gavazzi's EM100, EM300, EM500 and EM24 electricity meters."""

from collections.abc import Mapping, Sequence
from functools import partial

from ..bus.client import Client
from ..bus.link import Place
from ..bus.registers import Image, Space, Span, holding, input_registers
from ..bus.settings import LineSettings, Mode
from ..models.encoding import INT16, INT32
from ..models.fingerprint import is_mains_frequency, text_of
from ..models.meter import BETWEEN_PHASES, TRANSFORMER_WATTS, MeterDriver, Table
from ..models.model import Identity, Model
from ..models.points import SensorPoint
from ..models.tables import layout_of, pick

_MEASUREMENTS = input_registers(2, 6)
# Only when it is read alone; in a longer read it is part of a measurement.
_CODE = input_registers(0x0B)
_OVERFLOW = 0x7FFF

_T = Table(
    Space.INPUT, low_word_first=True, is_marker=lambda _, words: words[0] == _OVERFLOW
)
_EM100 = (
    _T.row("voltage", 0x00, INT32, 0.1),
    _T.row("current", 0x02, INT32, 0.001),
    _T.row("active_power", 0x04, INT32, 0.1),
    _T.row("apparent_power", 0x06, INT32, 0.1),
    _T.row("reactive_power", 0x08, INT32, 0.1),
    _T.row("power_factor", 0x0E, INT16, 0.001),
    _T.row("frequency", 0x0F, INT16, 0.1),
    _T.row("energy_imported", 0x10, INT32, 0.1),
    _T.row("energy_exported", 0x20, INT32, 0.1),
)
_THREE_PHASES = (
    *_T.phases("voltage", 0x00, INT32, 0.1),
    *_T.phases("voltage", 0x06, INT32, 0.1, BETWEEN_PHASES),
    *_T.phases("current", 0x0C, INT32, 0.001),
    *_T.phases("active_power", 0x12, INT32, 0.1),
    *_T.phases("apparent_power", 0x18, INT32, 0.1),
    *_T.phases("reactive_power", 0x1E, INT32, 0.1),
    _T.row("active_power", 0x28, INT32, 0.1),
)
_EM300 = (
    *_THREE_PHASES,
    *_T.phases("power_factor", 0x2E, INT16, 0.001),
    _T.row("power_factor", 0x31, INT16, 0.001),
    _T.row("frequency", 0x33, INT16, 0.1),
    _T.row("energy_imported", 0x34, INT32, 0.1),
    *_T.phases("energy_imported", 0x40, INT32, 0.1),
    _T.row("energy_exported", 0x4E, INT32, 0.1),
)
_EM24 = (
    *_THREE_PHASES,
    *_T.phases("power_factor", 0x32, INT16, 0.001),
    _T.row("power_factor", 0x35, INT16, 0.001),
    _T.row("frequency", 0x37, INT16, 0.1),
    _T.row("energy_imported", 0x3E, INT32, 0.1),
    *_T.phases("energy_imported", 0x46, INT32, 0.1),
    _T.row("energy_exported", 0x5C, INT32, 0.1),
)


def _model(
    name: str,
    codes: Mapping[str, Sequence[int]],
    points: Sequence[SensorPoint],
    *,
    limit: int = 20,
    serial_number: int = 0x5000,
    password: int = 0x1000,
    erasing: Span = holding(0x4000, 3),  # noqa: B008 - a tuple
) -> Model:
    variants = {code: variant for variant, own in codes.items() for code in own}
    (frequency,) = pick(points, "frequency")
    (span,) = frequency.reads

    async def identify(client: Client) -> Identity | None:
        await client.read(_MEASUREMENTS)
        (code,) = await client.read(_CODE)
        # The codes are small numbers, which any device may hold by chance.
        if code not in variants or not is_mains_frequency(
            frequency.value(Image({span: await client.read(span)})) or 0
        ):
            return None
        if serial := text_of(await client.read(input_registers(serial_number, 7))):
            place = client.place
            return Identity(place.address, place.settings, None, serial, variants[code])
        return None

    return Model(
        name=name,
        translation_prefix="carlo_gavazzi",
        manufacturer="Carlo Gavazzi",
        factory=Place(1, LineSettings(9600, Mode.RTU_8N1)),
        layout=layout_of(points, limit),
        points=points,
        identify=identify,
        driver=partial(MeterDriver, points, TRANSFORMER_WATTS),
        timeout=0.55,
        heartbeat=span,
        # Functions 3 and 4 read the same registers.
        never_read=(holding(password), input_registers(password)),
        never_write=(holding(password), erasing),
        preview=pick(points, "voltage", "voltage_l1", "active_power"),
        trustable=True,
    )


# Left out are 111, 112, 330 and 340: samples that have the other word order.
MODELS = (
    _model(
        "EM100",
        {
            "EM110": (100, 110),
            "EM111": (101, 103),
            "EM112": (102, 104),
            "ET112": (120, 121),
        },
        _EM100,
    ),
    _model(
        "EM300",
        {
            "EM330": (331, 332),
            "ET330": (335, 336),
            "EM340": (341,),
            "ET340": (345,),
            "EM341": (346,),
            "EM24 Ethernet": range(1648, 1654),
        },
        _EM300,
    ),
    _model(
        "EM500",
        {"EM530": (*range(1744, 1751), 1856), "EM540": range(1760, 1767)},
        _EM300,
    ),
    _model(
        "EM24",
        {"EM24": range(71, 74)},
        _EM24,
        limit=11,
        serial_number=0x1300,
        password=0x1100,
        erasing=holding(0x3000, 6),
    ),
)
