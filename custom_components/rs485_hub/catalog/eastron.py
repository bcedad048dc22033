"""Eastron's SDM electricity meters."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import override

from homeassistant.components.sensor import SensorStateClass

from ..bus.client import Client
from ..bus.errors import BusyError, RefusedError
from ..bus.link import Place
from ..bus.registers import Image, Space, Span, holding, input_registers
from ..bus.settings import LineSettings, Mode
from ..models import floats, quantities as q
from ..models.encoding import FLOAT32
from ..models.fingerprint import is_mains_frequency, read_optional
from ..models.meter import (
    BETWEEN_PHASES,
    THREE_PHASE_WATTS,
    TRANSFORMER_WATTS,
    MeterDriver,
    Table,
    TotalPoint,
)
from ..models.model import Identity, Model
from ..models.points import SensorPoint
from ..models.tables import layout_of, pick

_FREQUENCY = input_registers(0x46, 2)
_ENERGIES = input_registers(0x48, 4)
_FIRST_BLOCK = input_registers(0, 80)
_WIRING = holding(0x0A, 2)
_PARITY = holding(0x12, 2)
_ADDRESS = holding(0x14, 2)
_SPEED = holding(0x1C, 2)
_ENERGY_PREFIX = holding(0x1E, 2)
_SERIAL_NUMBER = holding(0xFC00, 2)
_CODE = holding(0xFC02)
_PASSWORDS = (holding(0x0E, 2), holding(0x18, 2))
_WORD_ORDER = holding(0x28, 2)
_ERASING = (holding(0xD8, 2), holding(0xF010))

_THREE_WIRES = floats.to_words(2)
_MEGAWATT_HOURS = floats.to_words(1)
_BAUDRATES = (2400, 4800, 9600, 19200, 38400, 1200)
_MODES = (Mode.RTU_8N1, Mode.RTU_8E1, Mode.RTU_8O1, Mode.RTU_8N2)
# The codes that two sources give. With any other, the owner names the model.
_CODES = {
    0x20: "SDM120",
    0x70: "SDM630",
    0x79: "SDM630",
    0x84: "SDM72",
    0x89: "SDM72 V2",
}

# A meter can be set to subtract its export from this, so it is shown as it is read.
_BALANCE = q.ENERGY._replace(state_class=SensorStateClass.TOTAL)


def _has_neutral(image: Image) -> bool:
    """Without one, the meter sends zero for what it cannot measure."""
    return image.get(_WIRING) != _THREE_WIRES


def _by_its_settings(point: SensorPoint) -> SensorPoint:
    """Return an SDM630's point: it may be on three wires, and count in megawatts."""

    def kilowatt_hours(image: Image) -> float | None:
        number: float | None = point.value(image)
        if number and image.get(_ENERGY_PREFIX) == _MEGAWATT_HOURS:
            return round(1000 * number, 3)
        return number

    if isinstance(point, TotalPoint) or point.key == "active_energy":
        return replace(point, value=kilowatt_hours, settings=(_ENERGY_PREFIX,))
    return replace(point, settings=(_WIRING,))


_T = Table(Space.INPUT)
_ENERGY = (
    _T.row("energy_imported", 0x48, FLOAT32),
    _T.row("energy_exported", 0x4A, FLOAT32),
    _T.row("active_energy", 0x156, FLOAT32, 1, _BALANCE, enabled=False),
)
_REACTIVE_ENERGY = (
    _T.row("reactive_energy_imported", 0x4C, FLOAT32),
    _T.row("reactive_energy_exported", 0x4E, FLOAT32),
)
_ONE_PHASE = (
    _T.row("voltage", 0x00, FLOAT32),
    _T.row("current", 0x06, FLOAT32),
    _T.row("active_power", 0x0C, FLOAT32),
    _T.row("apparent_power", 0x12, FLOAT32),
    _T.row("reactive_power", 0x18, FLOAT32),
    _T.row("power_factor", 0x1E, FLOAT32),
    _T.row("frequency", 0x46, FLOAT32, limits=(1, 100)),
    *_ENERGY,
    *_REACTIVE_ENERGY,
)
_TOTAL_POWER = _T.row("active_power", 0x34, FLOAT32)
_THREE_PHASES = (
    *_T.phases("voltage", 0x00, FLOAT32, valid=_has_neutral),
    *_T.phases("current", 0x06, FLOAT32),
    *_T.phases("active_power", 0x0C, FLOAT32, valid=_has_neutral),
    *_T.phases("apparent_power", 0x12, FLOAT32, valid=_has_neutral),
    *_T.phases("reactive_power", 0x18, FLOAT32, valid=_has_neutral),
    *_T.phases("power_factor", 0x1E, FLOAT32, valid=_has_neutral),
    _TOTAL_POWER,
    _T.row("apparent_power", 0x38, FLOAT32),
    _T.row("reactive_power", 0x3C, FLOAT32),
    _T.row("power_factor", 0x3E, FLOAT32),
    _T.row("frequency", 0x46, FLOAT32, limits=(1, 100)),
    *_T.phases("voltage", 0xC8, FLOAT32, 1, BETWEEN_PHASES),
    _T.row("neutral_current", 0xE0, FLOAT32, valid=_has_neutral),
    *_ENERGY,
)
_RESETTABLE = _T.row(
    "resettable_energy", 0x180, FLOAT32, 1, q.PARTIAL_ENERGY, enabled=False
)
_SDM72 = (
    _RESETTABLE,
    _T.row("resettable_import", 0x184, FLOAT32, 1, q.PARTIAL_ENERGY, enabled=False),
    _T.row("resettable_export", 0x186, FLOAT32, 1, q.PARTIAL_ENERGY, enabled=False),
    _T.row("import_power", 0x500, FLOAT32, 1, q.POWER, enabled=False),
    _T.row("export_power", 0x502, FLOAT32, 1, q.POWER, enabled=False),
)
_NET_ENERGY = _T.row("net_energy", 0x18C, FLOAT32, 1, _BALANCE, enabled=False)
_SDM630 = (
    *_THREE_PHASES,
    *_REACTIVE_ENERGY,
    *_T.phases("energy_imported", 0x15A, FLOAT32),
    *_T.phases("energy_exported", 0x160, FLOAT32),
)


class _Sdm630Driver(MeterDriver):
    """Makes sure of the two settings that change what the registers mean."""

    @override
    async def connected(self) -> None:
        image = self.device.image
        for span in {_WIRING, _ENERGY_PREFIX} - image.keys():
            try:
                image[span] = await self.device.client.read(span)
            except BusyError:
                raise
            except RefusedError:
                # An older meter does not have it.
                image[span] = floats.to_words(0)
        await super().connected()


async def _is_eastron(client: Client) -> bool:
    await client.read(_ENERGIES)
    return await client.read(_ADDRESS) == floats.to_words(client.place.address)


async def _identify(name: str, client: Client) -> Identity | None:
    if not await _is_eastron(client):
        return None
    # A lost reply must not pass for a meter without a code.
    client = replace(client, read_attempts=2)
    if name.startswith("SDM72"):
        code: Sequence[int] | None = await client.read(_CODE)
        if code and code[0] not in _CODES:
            return None
    else:
        code = await read_optional(client, _CODE)
    named = _CODES.get(code[0]) if code else None
    if named != name and (named or not await _has_fingerprint(client)):
        return None
    serial = await read_optional(client, _SERIAL_NUMBER)
    return Identity(
        client.place.address,
        await _settings(client),
        serial_number=str(serial[0] << 16 | serial[1])
        if serial and any(serial)
        else None,
        doubtful=named is None,
    )


async def _has_fingerprint(client: Client) -> bool:
    speeds = [
        floats.to_words(code)
        for code, baudrate in enumerate(_BAUDRATES)
        if client.link.fixed_settings or baudrate == client.place.settings.baudrate
    ]
    return await client.read(_SPEED) in speeds and is_mains_frequency(
        floats.exact(await client.read(_FREQUENCY))
    )


async def _settings(client: Client) -> LineSettings:
    """Return the settings that work, with one stop bit if that is all it needs."""
    asked, parity = client.place.settings, await read_optional(client, _PARITY)
    for code, mode in enumerate(_MODES):
        own = replace(asked, mode=mode)
        if parity == floats.to_words(code) and asked.reaches(own):
            return own
    return asked


def _model(
    name: str,
    points: Sequence[SensorPoint],
    *blocks: Span,
    baudrate: int = 9600,
    limit: int = 80,
    max_watts: float = THREE_PHASE_WATTS,
    driver: type[MeterDriver] = MeterDriver,
) -> Model:
    preview = pick(points, "voltage", "voltage_l1", "active_power")
    return Model(
        name=name,
        translation_prefix="eastron",
        manufacturer="Eastron",
        factory=Place(1, LineSettings(baudrate, Mode.RTU_8N1)),
        layout=layout_of(points, limit, *blocks),
        points=points,
        identify=partial(_identify, name),
        is_related=_is_eastron,
        driver=partial(driver, points, max_watts),
        timeout=0.3,
        pause=0.06,
        heartbeat=_ENERGIES,
        never_read=_PASSWORDS,
        never_write=(*_PASSWORDS, *_ERASING, _ENERGY_PREFIX, _WORD_ORDER),
        preview=preview,
        trustable=True,
    )


MODELS = (
    _model(
        "SDM120", _ONE_PHASE, _FIRST_BLOCK, baudrate=2400, max_watts=TRANSFORMER_WATTS
    ),
    _model("SDM220", _ONE_PHASE),
    _model("SDM230", (*_ONE_PHASE, _RESETTABLE), _FIRST_BLOCK),
    # Some of these ignore a read of more than ten registers.
    _model("SDM72", (_TOTAL_POWER, *_ENERGY, *_SDM72), limit=10),
    _model("SDM72 V2", (*_THREE_PHASES, *_SDM72, _NET_ENERGY), limit=10),
    _model(
        "SDM630",
        [*map(_by_its_settings, _SDM630)],
        _FIRST_BLOCK,
        max_watts=TRANSFORMER_WATTS,
        driver=_Sdm630Driver,
    ),
)
