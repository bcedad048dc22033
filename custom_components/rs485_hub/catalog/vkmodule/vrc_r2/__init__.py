"""The VKmodule VRC-R2: two relays and two inputs that count."""

from collections.abc import Iterator
import math

from ....bus.client import Client
from ....bus.errors import RefusedError
from ....bus.link import Place
from ....bus.planner import Layout
from ....bus.protocol import write_coil, write_register
from ....bus.registers import Space, Span, holding
from ....bus.settings import LineSettings, Mode
from ....models.model import Identity, Mobility, Model, Step
from ....models.points import BinarySensorPoint, Point, Poll, SwitchPoint
from ....models.tables import pick
from .counting import CountingDriver

_ADDRESSES = range(1, 16)
_PORT = holding(0)
_HOLDING = holding(0, 6)
_INPUTS = Span(Space.INPUT, 0, 2)
_COILS = Span(Space.COIL, 0, 2)
_INPUT_STATES = {0x0000: False, 0xFFFF: True}
# The port register's high byte is the longest gap inside a frame, in these steps.
_GAP_STEP = 0.0001
_FACTORY_GAP = 10
# By the low and the high half of the port register's low byte.
_BAUDRATES = (2400, 4800, 9600, 19200, 38400, 57600, 115200)
_MODES = (Mode.RTU_8N1, Mode.RTU_8E1, Mode.RTU_8O1, Mode.RTU_8N2)


def _channel(number: int) -> Iterator[Point]:
    contact = Span(Space.INPUT, number - 1)
    yield SwitchPoint(
        key=f"relay_{number}",
        poll=Poll.STATE,
        # A sibling returns its coils from the first, wherever a read starts.
        reads=(_COILS,),
        value=lambda image: bool(image[_COILS][number - 1]),
        write=lambda on: write_coil(number - 1, on),
        stored=False,
    )
    yield BinarySensorPoint(
        key=f"input_{number}",
        poll=Poll.STATE,
        reads=(contact,),
        value=lambda image: _INPUT_STATES.get(image.unsigned(contact)),
    )


_POINTS = (*_channel(1), *_channel(2))


async def _identify(client: Client) -> Identity | None:
    """Match a fingerprint, as the module has no identifier."""
    if client.place.address not in _ADDRESSES:
        return None
    (port,) = await client.read(_PORT)
    mode, speed = divmod(port & 0xFF, 16)
    if mode >= len(_MODES) or not set(await client.read(_INPUTS)) <= set(_INPUT_STATES):
        return None
    await client.read(_COILS)
    try:
        # Its siblings have six or eight.
        await client.read(_COILS._replace(size=3))
    except RefusedError:
        baudrate = _BAUDRATES[speed if speed < len(_BAUDRATES) else 0]
        return Identity(client.place.address, LineSettings(baudrate, _MODES[mode]))
    return None


async def _steps(client: Client, old: Place, new: Place) -> list[Step]:
    (port,) = await client.read(_PORT)
    mode = _MODES.index(new.settings.mode)
    speed = _BAUDRATES.index(new.settings.baudrate)
    gap = port >> 8
    # A gap that was only raised for the old speed would join frames at a higher one.
    if gap == _gap_needed(old.settings):
        gap = min(gap, _FACTORY_GAP)
    gap = max(gap, _gap_needed(new.settings))
    return [Step([write_register(_PORT.start, gap << 8 | mode << 4 | speed)], new)]


def _gap_needed(settings: LineSettings) -> int:
    """Return the 1.5 characters that Modbus allows between the bytes of a frame."""
    return math.ceil(1.5 * settings.character_time / _GAP_STEP)


MODEL = Model(
    name="VRC-R2",
    translation_prefix="vrc_r2",
    manufacturer="VKmodule",
    factory=Place(1, LineSettings(19200, Mode.RTU_8N1)),
    addresses=_ADDRESSES,
    layout=Layout(
        (_HOLDING, _INPUTS, _COILS), {Space.HOLDING: 6, Space.INPUT: 2, Space.COIL: 2}
    ),
    points=_POINTS,
    identify=_identify,
    driver=CountingDriver,
    heartbeat=_PORT,
    scanned_addresses=_ADDRESSES,
    preview=pick(_POINTS, "relay_1", "relay_2"),
    mobility=Mobility(
        settings=[LineSettings(rate, mode) for rate in _BAUDRATES for mode in _MODES],
        steps=_steps,
    ),
)
