"""The OM-121's registers that more than one module needs."""

from enum import IntEnum

from ....bus.protocol import Request, write_register
from ....bus.registers import holding
from ....bus.settings import Mode
from ..line import LineRegisters

# Assumed, as for the energy counters: the high word comes first.
STATUS = holding(5, 2)
CURRENT = holding(18)
ACTIVE_POWER = holding(20)
ACTIVE_ENERGY = holding(22, 2)
COMMAND = 50
PASSWORD_ENTRY = holding(51, 9)
SETTINGS = holding(100, 27)
CURRENT_LIMIT = holding(104)
RELAY_MODE = holding(121)
MANUAL_MODE = 0
PROTECTION = holding(126)
PASSWORD = holding(127, 8)

LINE = LineRegisters(
    protocol=122,
    address=123,
    speed=124,
    parity=125,
    addresses=range(1, 128),
    baudrates=(1200, 2400, 4800, 9600, 14400, 19200),
    modes=(
        (Mode.RTU_8N2, Mode.ASCII_7N2),
        (Mode.RTU_8E1, Mode.ASCII_7E1),
        (Mode.RTU_8O1, Mode.ASCII_7O1),
    ),
)


class Command(IntEnum):
    """The codes of the command register."""

    RESTART = 0xA4F3
    RELAY_ON = 0x37B6
    RELAY_OFF = 0x37B7
    RESET_ACTIVE_ENERGY = 0xD351
    RESET_REACTIVE_ENERGY = 0xD352
    SAVE_SETTINGS = 0x472C
    RELOAD_SETTINGS = 0x4757

    @property
    def request(self) -> Request:
        """The write that gives this command."""
        return write_register(COMMAND, self)
