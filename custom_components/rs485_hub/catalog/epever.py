"""EPEver's Tracer solar chargers."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from homeassistant.components.binary_sensor import BinarySensorDeviceClass

from ..bus import protocol
from ..bus.client import Client
from ..bus.errors import NoReplyError, RefusedError
from ..bus.link import Place
from ..bus.registers import Space, Span, holding, input_registers
from ..bus.settings import LineSettings, Mode
from ..models import quantities as q
from ..models.encoding import INT16, INT32, UINT16, UINT32
from ..models.meter import ONE_PHASE_WATTS, MeterDriver, Table
from ..models.model import Identity, Model
from ..models.points import Poll, SwitchPoint
from ..models.rows import flag, state
from ..models.tables import layout_of, pick

_STATUSES = input_registers(0x3200, 3)
_BATTERY, _CHARGER, _LOAD = (input_registers(0x3200 + n) for n in range(3))
_CHARGING_MODE = input_registers(0x3008)
_SYSTEM_VOLTAGE = input_registers(0x311D)
_LOAD_COIL = 2
_MAKER, _PRODUCT, _VERSION = range(3)
_MAKERS = ("epsolar", "epever")

_T = Table(Space.INPUT, low_word_first=True)
_hidden = partial(_T.row, enabled=False)
_POINTS = (
    _T.row("panel_voltage", 0x3100, UINT16, 0.01, q.DC_VOLTAGE),
    _T.row("panel_current", 0x3101, UINT16, 0.01, q.CURRENT),
    _T.row("panel_power", 0x3102, UINT32, 0.01, q.POWER),
    _T.row("charging_power", 0x3106, UINT32, 0.01, q.POWER),
    _hidden("load_voltage", 0x310C, UINT16, 0.01, q.DC_VOLTAGE),
    _T.row("load_current", 0x310D, UINT16, 0.01, q.CURRENT),
    _T.row("load_power", 0x310E, UINT32, 0.01, q.POWER),
    _T.row("battery_temperature", 0x3110, INT16, 0.01, q.TEMPERATURE),
    _hidden("case_temperature", 0x3111, INT16, 0.01, q.TEMPERATURE),
    _T.row("charge", 0x311A, UINT16, 1, q.BATTERY, limits=(0, 100)),
    _hidden("system_voltage", 0x311D, UINT16, 0.01, q.VOLTAGE),
    _hidden("highest_panel_voltage", 0x3300, UINT16, 0.01, q.DC_VOLTAGE),
    _hidden("lowest_panel_voltage", 0x3301, UINT16, 0.01, q.DC_VOLTAGE),
    _hidden("highest_battery_voltage", 0x3302, UINT16, 0.01, q.DC_VOLTAGE),
    _hidden("lowest_battery_voltage", 0x3303, UINT16, 0.01, q.DC_VOLTAGE),
    _T.row("used_today", 0x3304, UINT32, 0.01, q.PARTIAL_ENERGY),
    _hidden("used_this_month", 0x3306, UINT32, 0.01, q.PARTIAL_ENERGY),
    _hidden("used_this_year", 0x3308, UINT32, 0.01, q.PARTIAL_ENERGY),
    _T.row("energy_used", 0x330A, UINT32, 0.01, q.ENERGY),
    _T.row("generated_today", 0x330C, UINT32, 0.01, q.PARTIAL_ENERGY),
    _hidden("generated_this_month", 0x330E, UINT32, 0.01, q.PARTIAL_ENERGY),
    _hidden("generated_this_year", 0x3310, UINT32, 0.01, q.PARTIAL_ENERGY),
    _T.row("energy_generated", 0x3312, UINT32, 0.01, q.ENERGY),
    _T.row("battery_voltage", 0x331A, UINT16, 0.01, q.DC_VOLTAGE),
    _T.row("battery_current", 0x331B, INT32, 0.01, q.CURRENT),
    state(
        "battery_state",
        _BATTERY,
        range(4),
        ("normal", "overvoltage", "undervoltage", "cut_off", "fault"),
        poll=Poll.STATE,
    ),
    state("charging", _CHARGER, range(2, 4), ("idle", "float", "boost", "equalise")),
    flag("battery_too_hot", _BATTERY, 4, diagnostic=True),
    flag("battery_too_cold", _BATTERY, 5, diagnostic=True),
    # Not bit 1, which the manual calls a fault: owners see it whenever it charges.
    flag("charger_fault", _CHARGER, 4, *range(7, 14), diagnostic=True),
    flag("load_fault", _LOAD, 1, diagnostic=True),
    flag("load_short_circuit", _LOAD, 11, diagnostic=True),
    replace(
        flag("too_hot", Span(Space.DISCRETE, 0x2000), 0, diagnostic=True),
        device_class=BinarySensorDeviceClass.HEAT,
    ),
    replace(
        flag(
            "night", Span(Space.DISCRETE, 0x200C), 0, device_class=None, enabled=False
        ),
        poll=Poll.MEASUREMENT,
    ),
    # The coil is only a wish, which the charger follows in manual mode.
    SwitchPoint(
        key="load",
        poll=Poll.STATE,
        reads=(_LOAD,),
        value=lambda image: image.bit(_LOAD, 0),
        write=lambda on: protocol.write_coil(_LOAD_COIL, on),
        stored=False,
        settle_time=1.0,
    ),
)


async def _identify(client: Client) -> Identity | None:
    await client.read(_STATUSES)
    texts: dict[int, str] = {}
    with suppress(RefusedError, NoReplyError):
        reply = await client.send(protocol.read_device_id(), client.read_attempts)
        texts = protocol.device_id_texts(reply)
    if texts and not texts.get(_MAKER, "").lower().startswith(_MAKERS):
        return None
    if not texts.get(_PRODUCT, "").startswith("Tracer") and (
        await client.read(_CHARGING_MODE) not in {(1,), (2,)}
        or await client.read(_SYSTEM_VOLTAGE)
        not in {(1200,), (2400,), (3600,), (4800,)}
    ):
        return None
    place = client.place
    return Identity(
        place.address, place.settings, texts.get(_VERSION), variant=texts.get(_PRODUCT)
    )


MODEL = Model(
    name="Tracer",
    translation_prefix="epever",
    manufacturer="EPEver",
    factory=Place(1, LineSettings(115200, Mode.RTU_8N1)),
    layout=layout_of(_POINTS, 18),
    points=_POINTS,
    identify=_identify,
    driver=partial(MeterDriver, _POINTS, ONE_PHASE_WATTS),
    heartbeat=_STATUSES,
    # Two coils reset and erase, and a wrong charging limit can ruin a battery.
    never_write=(Span(Space.COIL, 0x13, 2), holding(0x9003, 12)),
    preview=pick(_POINTS, "battery_voltage", "charge"),
    trustable=True,
)
