"""Orno's WE-514/515 and WE-516/517 electricity meters."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from ..bus.client import Client
from ..bus.link import Place
from ..bus.registers import Space, Span, holding
from ..bus.settings import LineSettings, Mode
from ..models import floats
from ..models.encoding import FLOAT32, INT16, INT32, UINT16, UINT32
from ..models.fingerprint import is_mains_frequency, is_mains_voltage
from ..models.meter import ONE_PHASE_WATTS, THREE_PHASE_WATTS, MeterDriver, Table
from ..models.model import Identity, Model
from ..models.points import SensorPoint
from ..models.tables import layout_of, pick

_FREQUENCY_AND_VOLTAGE = holding(0x130, 2)
_AROUND_FREQUENCY = holding(0x10, 8)

_T = Table(Space.HOLDING)
_WE514 = (
    _T.row("frequency", 0x130, UINT16, 0.01),
    _T.row("voltage", 0x131, UINT16, 0.01),
    _T.row("current", 0x139, UINT32, 0.001),
    _T.row("active_power", 0x140, INT32),
    _T.row("reactive_power", 0x148, INT32),
    _T.row("apparent_power", 0x150, INT32),
    _T.row("power_factor", 0x158, INT16, 0.001),
    _T.row("active_energy", 0xA000, UINT32, 0.01, enabled=True),
    _T.row("reactive_energy", 0xA01E, UINT32, 0.01),
)
_WE516 = (
    *_T.phases("voltage", 0x0E, FLOAT32),
    _T.row("frequency", 0x14, FLOAT32),
    *_T.phases("current", 0x16, FLOAT32),
    _T.row("active_power", 0x1C, FLOAT32, 1000),
    *_T.phases("active_power", 0x1E, FLOAT32, 1000),
    _T.row("reactive_power", 0x24, FLOAT32, 1000),
    *_T.phases("reactive_power", 0x26, FLOAT32, 1000),
    _T.row("apparent_power", 0x2C, FLOAT32, 1000),
    *_T.phases("apparent_power", 0x2E, FLOAT32, 1000),
    _T.row("power_factor", 0x34, FLOAT32),
    *_T.phases("power_factor", 0x36, FLOAT32),
    _T.row("active_energy", 0x100, FLOAT32),
    _T.row("energy_imported", 0x108, FLOAT32),
    *_T.phases("energy_imported", 0x10A, FLOAT32),
    _T.row("energy_exported", 0x110, FLOAT32),
    *_T.phases("energy_exported", 0x112, FLOAT32),
)


async def _identify_we514(client: Client) -> Identity | None:
    frequency, voltage = await client.read(_FREQUENCY_AND_VOLTAGE)
    if not (is_mains_frequency(frequency / 100) and is_mains_voltage(voltage / 100)):
        return None
    (address,) = await client.read(holding(0x110))
    return Identity(address, client.place.settings)


async def _identify_we516(client: Client) -> Identity | None:
    words = await client.read(_AROUND_FREQUENCY)
    if not is_mains_frequency(floats.exact(words[4:6])):
        return None
    voltages = (await client.read(holding(0x0E, 2)), words[:2], words[2:4])
    if not any(is_mains_voltage(floats.exact(voltage)) for voltage in voltages):
        return None
    (address,) = await client.read(holding(2))
    return Identity(address, client.place.settings)


def _model(
    name: str,
    points: Sequence[SensorPoint],
    identify: Callable[[Client], Awaitable[Identity | None]],
    heartbeat: Span,
    max_watts: float,
) -> Model:
    return Model(
        name=name,
        translation_prefix="orno",
        manufacturer="Orno",
        factory=Place(1, LineSettings(9600, Mode.RTU_8E1)),
        layout=layout_of(points, 60),
        points=points,
        identify=identify,
        driver=partial(MeterDriver, points, max_watts),
        timeout=0.3,
        pause_after_other=0.1,
        heartbeat=heartbeat,
        preview=pick(points, "voltage", "voltage_l1", "active_power"),
        trustable=True,
    )


MODELS = (
    _model("WE-514", _WE514, _identify_we514, _FREQUENCY_AND_VOLTAGE, ONE_PHASE_WATTS),
    _model("WE-516", _WE516, _identify_we516, _AROUND_FREQUENCY, THREE_PHASE_WATTS),
)
