"""The interface of a port, a gateway or a concentrator."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from .protocol import MAX_REGISTERS, Request
from .settings import LineSettings

# Address 0 is a broadcast, which some devices obey by changing their address.
ADDRESSES = range(1, 256)


class Priority(IntEnum):
    """The order in which waiting requests go out."""

    COMMAND = 0
    POLL = 1
    BACKGROUND = 2


@dataclass(frozen=True, slots=True)
class Place:
    """Where on a line a device answers."""

    address: int
    settings: LineSettings

    def __post_init__(self) -> None:
        """Reject address 0, which is a broadcast."""
        if self.address not in ADDRESSES:
            raise ValueError(f"{self.address} is not a device address")

    def __str__(self) -> str:
        """Return a form such as "1 (9600 8N2)"."""
        return f"{self.address} ({self.settings})"


@dataclass(frozen=True, slots=True)
class Exchange:
    """One request to one device."""

    place: Place
    request: Request
    priority: Priority
    # Seconds that the device may take to begin its reply.
    timeout: float
    # Seconds of quiet that the device needs before a request.
    pause: float = 0.0
    # The part of its device's schedule, in seconds, that a poll stands for.
    stride: float = 1.0
    # Silence is the usual answer to a scan, and no sign of trouble.
    exploring: bool = False


class Reply(NamedTuple):
    """A checked reply, which may be a Modbus exception."""

    pdu: bytes
    # From the first byte sent to the last one received.
    seconds: float


class Link(ABC):
    """Carries a PDU to an address and returns the reply."""

    max_registers: int = MAX_REGISTERS
    # Whether something other than us sets the speed and parity.
    fixed_settings: bool = False
    # Seconds that an exchange typically takes beyond its bytes.
    turnaround: float = 0.005
    # Seconds that the link itself may add to a device's timeout.
    allowance: float = 0.0

    def __init__(self) -> None:
        """Start without listeners."""
        # Told the address of a reply that nobody waits for, or None for noise.
        self.stray_listeners: list[Callable[[int | None], None]] = []

    @property
    def likely_addresses(self) -> Sequence[int]:
        """Addresses at which the link has reason to expect a device."""
        return ()

    def same_spot(self, one: Place, other: Place) -> bool:
        """Tell whether devices at these places would answer the same request."""
        return one.address == other.address and (
            self.fixed_settings or one.settings.baudrate == other.settings.baudrate
        )

    @abstractmethod
    async def exchange(self, exchange: Exchange) -> Reply:
        """Send a request once and return its reply, or raise a BusError."""
