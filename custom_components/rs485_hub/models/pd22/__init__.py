"""The Lumel PD22 data concentrator."""

from ...bus import protocol
from ...bus.client import Client
from ...bus.link import Place
from ...bus.planner import Layout
from ...bus.registers import Space, holding
from ...bus.settings import LineSettings, Mode
from ..model import Identity, Model
from ..rows import flag
from .channels import VALIDITY, ChannelDriver

_IDENTIFIER = 0xAB
_IN_PROGRESS = 0x04
_STATUS = holding(8100, 2)
_PORT_2 = holding(4516, 3)
_BAUDRATES = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)
_MODES = (
    Mode.ASCII_8N1,
    Mode.ASCII_7N2,
    Mode.ASCII_7E1,
    Mode.ASCII_7O1,
    Mode.RTU_8N2,
    Mode.RTU_8E1,
    Mode.RTU_8O1,
    Mode.RTU_8N1,
)
_STATUS_FLAGS = (
    "memory_fault",
    "device_link_fault",
    "data_archive_full",
    "event_archive_full",
)


async def _identify(client: Client) -> Identity | None:
    reply = await client.send(protocol.report_id(), client.read_attempts)
    if reply[1:3] != bytes([2, _IDENTIFIER]):
        return None
    address, speed, mode = await client.read(_PORT_2)
    if speed >= len(_BAUDRATES) or mode >= len(_MODES):
        return None
    return Identity(address, LineSettings(_BAUDRATES[speed], _MODES[mode]))


MODEL = Model(
    name="PD22",
    manufacturer="Lumel",
    factory=Place(254, LineSettings(115200, Mode.RTU_8N1)),
    addresses=range(1, 255),
    layout=Layout(
        (holding(1000, 2000), holding(8100, VALIDITY.end - 8100)), {Space.HOLDING: 125}
    ),
    points=[
        flag(key, _STATUS, bit, diagnostic=True)
        for bit, key in enumerate(_STATUS_FLAGS)
    ],
    identify=_identify,
    driver=ChannelDriver,
    busy_codes=frozenset({_IN_PROGRESS}),
    heartbeat=_STATUS,
    never_read=(holding(1, 999), holding(8000, 35), holding(4505)),
    may_write=lambda register, _: register not in (4500, 4505),
)
