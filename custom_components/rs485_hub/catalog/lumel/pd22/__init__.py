"""The Lumel PD22 data concentrator."""

from dataclasses import replace

from homeassistant.const import EntityCategory

from ....bus import protocol
from ....bus.client import Client
from ....bus.errors import RefusedError
from ....bus.link import Place
from ....bus.planner import Layout
from ....bus.registers import Image, Space, holding
from ....bus.settings import LineSettings, Mode
from ....models.device import Device
from ....models.model import Identity, Model
from ....models.points import BinarySensorPoint, ButtonPoint, Poll, SensorPoint
from ....models.rows import flag
from . import archive, pass_through, ports
from .actions import ACTIONS
from .background import IN_PROGRESS
from .channels import VALIDITY, VALUES
from .clock import CLOCK, shown_time
from .driver import Pd22Driver
from .tables import CODE_REGISTERS, CONF_SECURITY_CODE

_IDENTIFIER = 0xAB
_STATUS = holding(8100, 2)
_RESTARTED = holding(4400)
_MODEM_COMMANDS = holding(4550, 20)
# These registers are 32 bits wide, which is not Modbus.
_WIDE_AREAS = (holding(1, 999), holding(8000, 35))
_SECURITY_CODES = tuple(map(holding, (4505, *CODE_REGISTERS.values())))


async def _clear_restarted(device: Device) -> None:
    async def is_clear(client: Client) -> bool:
        return await client.read(_RESTARTED) == (0,)

    request = protocol.write_register(_RESTARTED.start, 0)
    await device.commands.send(request, repeatable=True, took_effect=is_clear)


_POINTS = (
    flag("memory_fault", _STATUS, 0, diagnostic=True),
    flag("device_link_fault", _STATUS, 1, diagnostic=True),
    # Full is the normal state of a ring.
    flag("data_archive_full", _STATUS, 2, device_class=None, diagnostic=True),
    flag("event_archive_full", _STATUS, 3, device_class=None, diagnostic=True),
    BinarySensorPoint(
        key="restarted",
        poll=Poll.SETTING,
        reads=(_RESTARTED,),
        value=lambda image: bool(image.unsigned(_RESTARTED)),
        entity_category=EntityCategory.DIAGNOSTIC,
    ),
    ButtonPoint(
        key="clear_restarted",
        press=_clear_restarted,
        entity_category=EntityCategory.DIAGNOSTIC,
    ),
    *ports.POINTS,
)


async def _identify(client: Client) -> Identity | None:
    return await ports.read_identity(client) if await _is_pd22(client) else None


async def _is_pd22(client: Client) -> bool:
    behind_gateway = client.link.fixed_settings
    asker = replace(client, busy_codes=frozenset()) if behind_gateway else client
    try:
        reply = await asker.send(protocol.report_id(), client.read_attempts)
    except RefusedError as err:
        # Some gateways answer function 17 themselves, with this code.
        if not behind_gateway or err.code != IN_PROGRESS:
            raise
        return await _has_fingerprint(client)
    return reply[1:3] == bytes([2, _IDENTIFIER])


async def _has_fingerprint(client: Client) -> bool:
    """Check for a date and for port 1's settings, and that the status can be read."""
    if not shown_time(await client.read(CLOCK)) or not await ports.has_port_1(client):
        return False
    await client.read(_STATUS)
    return True


def _clock_text(image: Image) -> str | None:
    shown = shown_time(image[CLOCK])
    return f"{shown:%Y-%m-%d %H:%M}" if shown else None


def _may_write(register: int, value: int) -> bool:
    """Every other register is half a value, part of a sequence, or destructive."""
    return any(span.covers(holding(register)) for span in (_RESTARTED, _MODEM_COMMANDS))


MODEL = Model(
    name="PD22",
    translation_prefix="pd22",
    manufacturer="Lumel",
    factory=Place(254, LineSettings(115200, Mode.RTU_8N1)),
    addresses=ports.ADDRESSES,
    layout=Layout(
        (
            VALUES,
            _RESTARTED,
            holding(CLOCK.start, ports.PORT_1.end - CLOCK.start),
            holding(_STATUS.start, VALIDITY.end - _STATUS.start),
        ),
        # Assumed: the manual gives no limit.
        {Space.HOLDING: 125},
    ),
    points=_POINTS,
    identify=_identify,
    is_related=_is_pd22,
    driver=Pd22Driver,
    busy_codes=frozenset({IN_PROGRESS}),
    heartbeat=_STATUS,
    scanned_addresses=ports.ADDRESSES,
    preview=(SensorPoint(key="clock", reads=(CLOCK,), value=_clock_text),),
    never_read=(
        *_WIDE_AREAS,
        *_SECURITY_CODES,
        pass_through.WINDOW,
        archive.DATA.trigger,
        archive.EVENTS.trigger,
    ),
    not_secret=_WIDE_AREAS,
    may_write=_may_write,
    secret_options=frozenset({CONF_SECURITY_CODE}),
    mobility=ports.MOBILITY,
    actions=ACTIONS,
)
