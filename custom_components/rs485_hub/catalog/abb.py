"""ABB's B21, B23 and B24 electricity meters."""

from collections.abc import Sequence
from functools import partial

from ..bus.client import Client
from ..bus.link import Place
from ..bus.registers import Space, holding
from ..bus.settings import LineSettings, Mode
from ..models.encoding import INT16, INT32, UINT16, UINT32, UINT64, DataType
from ..models.fingerprint import read_optional, text_of
from ..models.meter import (
    BETWEEN_PHASES,
    ONE_PHASE_WATTS,
    THREE_PHASE_WATTS,
    TRANSFORMER_WATTS,
    MeterDriver,
    Table,
)
from ..models.model import Identity, Model
from ..models.points import SensorPoint
from ..models.tables import layout_of, pick

_SERIAL_NUMBER = holding(0x8900, 2)
_FIRMWARE = holding(0x8908, 8)
_TYPE = holding(0x8960, 6)


def _is_largest(data_type: DataType, words: Sequence[int]) -> bool:
    """Tell whether a number is its type's largest, which means "not available"."""
    highest = 0x7FFF if data_type in (INT16, INT32) else 0xFFFF
    return list(words) == [highest, *[0xFFFF] * (len(words) - 1)]


_T = Table(Space.HOLDING, is_marker=_is_largest)
_TOTALS = (
    _T.row("energy_imported", 0x5000, UINT64, 0.01),
    _T.row("energy_exported", 0x5004, UINT64, 0.01),
    _T.row("active_power", 0x5B14, INT32, 0.01),
    _T.row("reactive_power", 0x5B1C, INT32, 0.01),
    _T.row("apparent_power", 0x5B24, INT32, 0.01),
    _T.row("frequency", 0x5B2C, UINT16, 0.01),
    _T.row("power_factor", 0x5B3A, INT16, 0.001),
)
_ONE_PHASE = (
    _T.row("voltage", 0x5B00, UINT32, 0.1),
    _T.row("current", 0x5B0C, UINT32, 0.01),
    *_TOTALS,
)
_THREE_PHASES = (
    *_T.phases("energy_imported", 0x5460, UINT64, 0.01),
    *_T.phases("energy_exported", 0x546C, UINT64, 0.01),
    *_T.phases("voltage", 0x5B00, UINT32, 0.1),
    *_T.phases("voltage", 0x5B06, UINT32, 0.1, BETWEEN_PHASES),
    *_T.phases("current", 0x5B0C, UINT32, 0.01),
    *_T.phases("active_power", 0x5B16, INT32, 0.01),
    *_T.phases("power_factor", 0x5B3B, INT16, 0.001),
    *_TOTALS,
)


async def _identify(name: str, client: Client) -> Identity | None:
    # Not by its voltage: another meter has that at nearly the same register.
    variant = text_of(await client.read(_TYPE)) or ""
    if variant.partition(" ")[0] != name:
        return None
    serial = await read_optional(client, _SERIAL_NUMBER)
    return Identity(
        client.place.address,
        client.place.settings,
        text_of(await read_optional(client, _FIRMWARE) or ()),
        str(serial[0] << 16 | serial[1]) if serial else None,
        variant,
    )


def _model(name: str, points: Sequence[SensorPoint], max_watts: float) -> Model:
    return Model(
        name=name,
        translation_prefix="abb",
        manufacturer="ABB",
        # Assumed: they are set at the keypad.
        factory=Place(1, LineSettings(9600, Mode.RTU_8N1)),
        layout=layout_of(points, 125),
        points=points,
        identify=partial(_identify, name),
        driver=partial(MeterDriver, points, max_watts),
        timeout=0.55,
        pause_after_other=0.1,
        heartbeat=holding(0x5B00, 2),
        preview=pick(points, "voltage", "voltage_l1", "active_power"),
        trustable=True,
    )


MODELS = (
    _model("B21", _ONE_PHASE, ONE_PHASE_WATTS),
    _model("B23", _THREE_PHASES, THREE_PHASE_WATTS),
    _model("B24", _THREE_PHASES, TRANSFORMER_WATTS),
)
