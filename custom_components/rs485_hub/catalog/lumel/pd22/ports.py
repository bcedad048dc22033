"""The settings of port 1, towards the devices, and of port 2, towards us."""

from dataclasses import replace

from ....bus.client import Client
from ....bus.link import Place
from ....bus.protocol import write_register, write_registers
from ....bus.registers import holding
from ....bus.settings import LineSettings, Mode
from ....models.model import Identity, Mobility, Step
from ....models.quantities import SECONDS
from ....models.rows import number_setting, select_setting

ADDRESSES = range(1, 255)
PORT_1 = holding(4513, 3)
APPLY = write_register(4520, 1)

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

# A register may hold a value that was never applied, so no write is left out.
POINTS = [
    replace(point, stored=False)
    for point in (
        select_setting("port1_speed", 4513, [str(rate) for rate in _BAUDRATES]),
        select_setting("port1_mode", 4514, [mode.value for mode in _MODES]),
        number_setting("port1_timeout", 4515, (0.1, 5), SECONDS, 0.1),
    )
]


async def has_port_1(client: Client) -> bool:
    """Tell whether port 1's registers hold a speed, a mode and a timeout."""
    speed, mode, tenths = await client.read(PORT_1)
    return speed < len(_BAUDRATES) and mode < len(_MODES) and 1 <= tenths <= 50


async def read_identity(client: Client) -> Identity | None:
    """Return where the device says that it is, if the registers make sense."""
    address, speed, mode = await client.read(_PORT_2)
    if speed >= len(_BAUDRATES) or mode >= len(_MODES):
        return None
    return Identity(address, LineSettings(_BAUDRATES[speed], _MODES[mode]))


async def _steps(client: Client, old: Place, new: Place) -> list[Step]:
    if client.link.fixed_settings:
        change = write_register(_PORT_2.start, new.address)
    else:
        speed = _BAUDRATES.index(new.settings.baudrate)
        mode = _MODES.index(new.settings.mode)
        change = write_registers(_PORT_2.start, (new.address, speed, mode))
    return [Step([change, APPLY], new)]


MOBILITY = Mobility(
    addresses=ADDRESSES,
    settings=[LineSettings(rate, mode) for rate in _BAUDRATES for mode in _MODES],
    steps=_steps,
)
