"""Peacefair's PZEM modules: the 004T, 014 and 016 for AC, the 003 and 017 for DC."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from functools import partial

from ..bus.client import Client
from ..bus.errors import ExceptionCode, NoReplyError, RefusedError
from ..bus.link import STANDARD_ADDRESSES, Place
from ..bus.registers import Image, Space, Span, holding, input_registers
from ..bus.settings import LineSettings, Mode
from ..models import quantities as q
from ..models.encoding import UINT16, UINT32
from ..models.fingerprint import is_mains_frequency, is_mains_voltage
from ..models.meter import THREE_PHASE_WATTS, MeterDriver, Table
from ..models.model import Identity, Mobility, Model
from ..models.points import BinarySensorPoint, Point, Poll
from ..models.rows import flag, number_setting
from ..models.tables import layout_of, pick

_AC_BLOCK = input_registers(0, 10)
_DC_BLOCK = input_registers(0, 8)
_ADDRESS = holding(2)
_EVERY_UNIT = 248
_ALARM_STATES = {0x0000: False, 0xFFFF: True}
_AC_SETTINGS = LineSettings(9600, Mode.RTU_8N1)
_DC_SETTINGS = LineSettings(9600, Mode.RTU_8N2)


def _alarm(key: str, register: int, block: Span) -> BinarySensorPoint:
    span = input_registers(register)
    return replace(
        flag(key, span),
        poll=Poll.STATE,
        reads=(span, block),
        value=lambda image: _ALARM_STATES.get(image.unsigned(span)),
    )


_T = Table(Space.INPUT, low_word_first=True)
_ac_row = partial(_T.row, status=(_AC_BLOCK,))
_dc_row = partial(_T.row, status=(_DC_BLOCK,))
_AC = (
    _ac_row("voltage", 0, UINT16, 0.1),
    _ac_row("current", 1, UINT32, 0.001),
    _ac_row("active_power", 3, UINT32, 0.1),
    _ac_row("active_energy", 5, UINT32, 0.001, enabled=True),
    _ac_row("frequency", 7, UINT16, 0.1),
    _ac_row("power_factor", 8, UINT16, 0.01),
    _alarm("power_alarm", 9, _AC_BLOCK),
    number_setting("power_threshold", 1, (0, 0xFFFF), q.POWER),
)
_DC = (
    _dc_row("voltage", 0, UINT16, 0.01, q.DC_VOLTAGE),
    _dc_row("current", 1, UINT16, 0.01),
    _dc_row("active_power", 2, UINT32, 0.1),
    _dc_row("active_energy", 4, UINT32, 0.001, enabled=True),
    _alarm("high_voltage_alarm", 6, _DC_BLOCK),
    _alarm("low_voltage_alarm", 7, _DC_BLOCK),
    number_setting("high_voltage_threshold", 0, (0, 350), q.VOLTAGE, 0.01, above=1),
    number_setting("low_voltage_threshold", 1, (0, 350), q.VOLTAGE, 0.01, below=0),
)


async def _values(
    client: Client, block: Span, points: Sequence[Point]
) -> dict[str, float]:
    """Return the values in a block by key; an alarm that is neither state has none."""
    words = await client.read(block)
    inside = [point for point in points if block in point.reads]
    spans = (point.reads[0] for point in inside)
    image = Image({span: words[span.start : span.end] for span in spans})
    return {p.key: value for p in inside if (value := p.value(image)) is not None}


def _adds_up(values: dict[str, float]) -> bool:
    """Check the power loosely, as the load may change between two measurements."""
    apparent = values["voltage"] * values["current"]
    active = apparent * values.get("power_factor", 1)
    return abs(values["active_power"] - active) <= 10 + apparent / 4


async def _is_ac(client: Client) -> bool:
    await client.read(_DC_BLOCK)
    values = await _values(client, _AC_BLOCK, _AC)
    return (
        "power_alarm" in values
        and is_mains_voltage(values["voltage"])
        and is_mains_frequency(values["frequency"])
        and values["power_factor"] <= 1
        and _adds_up(values)
    )


async def _is_dc(client: Client) -> bool:
    values = await _values(client, _DC_BLOCK, _DC)
    if {"high_voltage_alarm", "low_voltage_alarm"} <= values.keys() and _adds_up(
        values
    ):
        try:
            await client.read(_AC_BLOCK)
        except RefusedError as err:
            if err.code != ExceptionCode.ILLEGAL_ADDRESS:
                raise
            return True
        except NoReplyError:
            return True
    return False


def _model(
    name: str,
    points: Sequence[Point],
    block: Span,
    settings: LineSettings,
    matches: Callable[[Client], Awaitable[bool]],
) -> Model:
    async def identify(client: Client) -> Identity | None:
        if not await matches(client):
            return None
        (address,) = await client.read(_ADDRESS)
        return Identity(address, settings) if address in STANDARD_ADDRESSES else None

    return Model(
        name=name,
        translation_prefix="pzem",
        manufacturer="Peacefair",
        factory=Place(1, settings),
        addresses=STANDARD_ADDRESSES,
        aliases=(_EVERY_UNIT,),
        layout=layout_of(points, block.size),
        points=points,
        identify=identify,
        driver=partial(MeterDriver, points, THREE_PHASE_WATTS),
        timeout=0.3,
        pause_after_other=0.05,
        heartbeat=block,
        mobility=Mobility.of_address(_ADDRESS.start),
        preview=pick(points, "voltage", "active_power"),
        trustable=True,
    )


MODELS = (
    _model("PZEM AC", _AC, _AC_BLOCK, _AC_SETTINGS, _is_ac),
    _model("PZEM DC", _DC, _DC_BLOCK, _DC_SETTINGS, _is_dc),
)
