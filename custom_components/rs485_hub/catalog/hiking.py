"""The Hiking DDS238-2 ZN/S electricity meter."""

from functools import partial

from ..bus.client import Client
from ..bus.link import Place
from ..bus.registers import Space, holding
from ..bus.settings import LineSettings, Mode
from ..models.encoding import INT16, UINT16, UINT32
from ..models.fingerprint import is_mains_frequency
from ..models.meter import ONE_PHASE_WATTS, MeterDriver, Table
from ..models.model import Identity, Model
from ..models.tables import layout_of, pick

_BLOCK = holding(0, 18)
_ENERGIES = holding(8, 4)
_ADDRESS_AND_SPEED = holding(0x15)
# In counts. The three counters are rounded one by one.
_SUM_TOLERANCE = 2

_T = Table(Space.HOLDING)
_POINTS = (
    _T.row("active_energy", 0x00, UINT32, 0.01),
    _T.row("energy_exported", 0x08, UINT32, 0.01),
    _T.row("energy_imported", 0x0A, UINT32, 0.01),
    _T.row("voltage", 0x0C, UINT16, 0.1),
    _T.row("current", 0x0D, UINT16, 0.01),
    _T.row("active_power", 0x0E, INT16),
    _T.row("reactive_power", 0x0F, INT16),
    _T.row("power_factor", 0x10, UINT16, 0.001),
    _T.row("frequency", 0x11, UINT16, 0.01),
)


async def _identify(client: Client) -> Identity | None:
    await client.read(_ENERGIES)
    (line,) = await client.read(_ADDRESS_AND_SPEED)
    # Other meters keep passwords in the block.
    if line >> 8 != client.place.address:
        return None
    words = await client.read(_BLOCK)
    total, exported, imported = (words[n] << 16 | words[n + 1] for n in (0, 8, 10))
    # An earlier type has its energies elsewhere in the block.
    if abs(total - exported - imported) > _SUM_TOLERANCE or not is_mains_frequency(
        words[0x11] / 100
    ):
        return None
    return Identity(client.place.address, client.place.settings)


MODEL = Model(
    name="DDS238",
    translation_prefix="hiking",
    manufacturer="Hiking",
    factory=Place(1, LineSettings(9600, Mode.RTU_8N1)),
    layout=layout_of(_POINTS, _BLOCK.size, _BLOCK),
    points=_POINTS,
    identify=_identify,
    driver=partial(MeterDriver, _POINTS, ONE_PHASE_WATTS),
    timeout=0.3,
    heartbeat=_ENERGIES,
    # Zero written here erases the energies.
    never_write=(holding(0, 2),),
    preview=pick(_POINTS, "voltage", "active_power"),
    trustable=True,
)
