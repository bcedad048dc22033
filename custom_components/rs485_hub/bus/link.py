"""The interface of a port, a gateway or a concentrator."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from .errors import BusError
from .ledger import Ledger, Spot
from .manners import Manners
from .protocol import MAX_REGISTERS, Request
from .registers import BIT_SPACES, Space
from .settings import LineSettings

# Address 0 is a broadcast, which some devices obey by changing their address.
ADDRESSES = range(1, 256)
STANDARD_ADDRESSES = range(1, 248)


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


@dataclass(slots=True)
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
    # Whether 3.5 characters will do after the device's own reply, at any speed.
    brief_silence: bool = False
    manners: Manners = field(default_factory=Manners)
    # Asked at the last moment, for a request that must go then or never.
    is_wanted: Callable[[], bool] | None = None

    @property
    def is_withdrawn(self) -> bool:
        """Whether it must not be sent any more."""
        return self.is_wanted is not None and not self.is_wanted()


class Reply(NamedTuple):
    """A checked reply, which may be a Modbus exception."""

    pdu: bytes
    # From the first byte sent to the last one received.
    seconds: float
    # Whether it took so long that a gateway may have sent the request again.
    maybe_repeated: bool = False


class Stray(NamedTuple):
    """Something on the line that nobody was waiting for."""

    # None for noise.
    address: int | None = None
    # Whether it is a second reply to a request that was answered.
    is_repeat: bool = False


class Exchanged(NamedTuple):
    """One of our exchanges, which has just ended."""

    link: Link
    exchange: Exchange
    outcome: bytes | BusError
    seconds: float


class Overheard(NamedTuple):
    """An intact frame that is neither our request nor its timely reply."""

    spot: Spot
    pdu: bytes
    is_request: bool
    # Whether the device still owed us a reply, which may be secret.
    may_be_ours: bool


class Noise:
    """Bytes that belong to no frame. They may be a damaged secret, so none is kept."""


type Watcher = Callable[[Exchanged | Overheard | Noise], None]


class Link(ABC):
    """Carries a PDU to an address and returns the reply."""

    max_registers: int = MAX_REGISTERS
    # Whether something other than us sets the speed and parity.
    fixed_settings: bool = False
    # Seconds that an exchange typically takes beyond its bytes.
    turnaround: float = 0.005
    # Seconds that the link itself may add to a device's timeout.
    allowance: float = 0.0
    # Whether it may confirm other line settings without applying them.
    may_ignore_settings: bool = False
    # Whether what answers may be one network device, whatever the address.
    may_ignore_address: bool = False
    # Whether it may send a request again by itself.
    may_repeat: bool = False

    def __init__(self, ledger: Ledger) -> None:
        """Start without listeners."""
        self.ledger = ledger
        self.stray_listeners: list[Callable[[Stray], None]] = []
        self.watchers: list[Watcher] = []

    def tell_watchers(self, event: Exchanged | Overheard | Noise) -> None:
        """Pass on what has happened on the line."""
        for watcher in self.watchers:
            watcher(event)

    def silence_seconds(self, timeout: float) -> float:
        """Return how long a request to an absent device takes, beyond its bytes."""
        return timeout + self.allowance

    def most_items(self, space: Space) -> int:
        """Return the limit of one read. A register takes the bytes of 16 bits."""
        return self.max_registers * (16 if space in BIT_SPACES else 1)

    def spot(self, place: Place) -> Spot:
        """Return what a place has in common with those that answer the same."""
        return place.address, 0 if self.fixed_settings else place.settings.baudrate

    @property
    def likely_addresses(self) -> Sequence[int]:
        """Addresses at which the link has reason to expect a device."""
        return ()

    def same_spot(self, one: Place, other: Place) -> bool:
        """Tell whether devices at these places would answer the same request."""
        return self.spot(one) == self.spot(other)

    async def withdraw_writes(self) -> bool:
        """Keep failed writes from arriving later, and tell whether that is certain."""
        return True

    @abstractmethod
    async def exchange(self, exchange: Exchange) -> Reply:
        """Send a request once and return its reply, or raise a BusError."""
