"""The Chint DDSU666, for one phase."""

from functools import partial

from ...bus.client import Client
from ...bus.link import Place
from ...bus.registers import Space, holding, input_registers
from ...bus.settings import LineSettings, Mode
from ...models import floats
from ...models.encoding import FLOAT32
from ...models.fingerprint import is_mains_frequency, is_mains_voltage
from ...models.meter import TRANSFORMER_WATTS, MeterDriver, Table
from ...models.model import Identity, Model
from ...models.tables import layout_of, pick

MEASUREMENTS = holding(0x2000, 16)
# A one written here erases the energy.
ERASING = holding(2)
_KEYPAD_CODE = holding(0)
_ADDRESS = holding(6)

_T = Table(Space.HOLDING)
_POINTS = (
    _T.row("voltage", 0x2000, FLOAT32),
    _T.row("current", 0x2002, FLOAT32),
    _T.row("active_power", 0x2004, FLOAT32, 1000),
    _T.row("reactive_power", 0x2006, FLOAT32, 1000),
    _T.row("power_factor", 0x200A, FLOAT32),
    _T.row("frequency", 0x200E, FLOAT32),
    _T.row("energy_imported", 0x4000, FLOAT32),
    _T.row("energy_exported", 0x400A, FLOAT32),
)


async def _identify(client: Client) -> Identity | None:
    words = await client.read(MEASUREMENTS)
    voltage, frequency = floats.exact(words[:2]), floats.exact(words[-2:])
    if not (is_mains_voltage(voltage) and is_mains_frequency(frequency)):
        return None
    (address,) = await client.read(_ADDRESS)
    return Identity(address, client.place.settings)


MODEL = Model(
    name="DDSU666",
    translation_prefix="chint",
    manufacturer="Chint",
    factory=Place(1, LineSettings(9600, Mode.RTU_8N2)),
    layout=layout_of(_POINTS, MEASUREMENTS.size, MEASUREMENTS),
    points=_POINTS,
    identify=_identify,
    driver=partial(MeterDriver, _POINTS, TRANSFORMER_WATTS),
    timeout=0.3,
    heartbeat=holding(0x2000, 2),
    # Functions 3 and 4 read the same registers.
    never_read=(_KEYPAD_CODE, input_registers(_KEYPAD_CODE.start)),
    never_write=(_KEYPAD_CODE, ERASING),
    preview=pick(_POINTS, "voltage", "active_power"),
    trustable=True,
)
