"""What a model does beyond its table, and what it may ask of the coordinator."""

from abc import abstractmethod
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence, Set
from contextlib import AbstractAsyncContextManager
from typing import Any, Protocol

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant

from ..bus.client import Client
from ..bus.link import Link
from ..bus.protocol import Request
from ..bus.registers import Image, Span
from .form import Form
from .points import Point, Poll, WritablePoint


class Memory(Protocol):
    """What a device keeps across Home Assistant's restarts."""

    data: dict[str, Any]

    def save_soon(self) -> None:
        """Have the data written within a minute."""

    async def save(self) -> None:
        """Write the data now."""


class Issues(Protocol):
    """A device's repairs."""

    def report(
        self,
        key: str,
        fix: Form | None = None,
        *,
        lasting: bool = False,
        **placeholders: str,
    ) -> None:
        """Raise a repair. A lasting one outlives restarts, and even the device."""

    def is_lasting(self, key: str) -> bool:
        """Tell whether a lasting repair stands, also from before a restart."""

    def clear(self, key: str) -> None:
        """Withdraw a repair."""


class Commands(Protocol):
    """A device's writes, which run one at a time."""

    async def run[T](self, work: Callable[[Client], Awaitable[T]]) -> T:
        """Run work to its end with no other command in between."""

    async def send(
        self,
        request: Request,
        *,
        repeatable: bool = False,
        took_effect: Callable[[Client], Awaitable[bool]] | None = None,
    ) -> None:
        """Send a write that no entity reads back, and check its effect if we can."""

    async def set(self, point: WritablePoint, value: Any) -> None:
        """Give a point a value, and show what the device then reports."""


class Device(Protocol):
    """One device, as its model sees it."""

    hass: HomeAssistant
    config: Mapping[str, Any]
    client: Client
    online: bool

    @property
    def name(self) -> str:
        """The name that the user knows it by."""

    @property
    def stored_config(self) -> Mapping[str, Any]:
        """Its options as they are now; `config` is what it was started with."""

    @property
    def image(self) -> Image:
        """The last words read."""

    @property
    def memory(self) -> Memory:
        """What is kept across restarts."""

    @property
    def issues(self) -> Issues:
        """Its repairs."""

    @property
    def commands(self) -> Commands:
        """Its writes."""

    async def refresh_settings(self) -> None:
        """Read the settings now."""

    def points_changed(self) -> None:
        """Have the entities follow the driver's points."""

    def publish(self, *keys: str) -> None:
        """Show anew points whose value comes from the driver."""

    def fire(self, key: str, event_type: str, data: Mapping[str, Any]) -> None:
        """Fire an event point."""

    def entity_id(self, platform: Platform, key: str) -> str | None:
        """Return the id of a point's entity."""


class Downstream(Link):
    """The link to the devices behind another, which may poll them itself."""

    @property
    @abstractmethod
    def can_redirect(self) -> bool:
        """Whether we may change what it polls."""

    @abstractmethod
    def entries_polling(self, address: int) -> Sequence[int]:
        """Return the numbers of its entries that poll an address."""

    @abstractmethod
    def redirecting(self, old: int, new: int) -> AbstractAsyncContextManager[None]:
        """Point those entries at a new address, once the block has moved the device."""


class Driver:
    """The behaviour of one device. A model that is only a table uses this as it is."""

    # Spans that the driver needs even when their entities are disabled.
    watched: Mapping[Poll, Sequence[Span]] = {}
    # The link to the devices behind this one.
    downstream: Downstream | None = None

    def __init__(self, device: Device) -> None:
        """Attach to a device that is not connected yet."""
        self.device = device

    def points(self) -> Iterable[Point]:
        """Return the points that the model's table cannot hold."""
        return ()

    def forms(self) -> Iterable[Form]:
        """Return the pages of the device's settings."""
        return ()

    async def connected(self) -> None:
        """Prepare for the first poll, after the identity and settings are read."""

    async def polled(self, fresh: Set[Span]) -> None:
        """Look at spans that were just read, before their entities do."""

    def jobs(self) -> Iterable[Callable[[], Awaitable[None]]]:
        """Return the background work that runs while the device is connected."""
        return ()

    async def authorised(self, writes: Callable[[], Awaitable[None]]) -> None:
        """Run a command's writes, unlocking the device if it needs that."""
        await writes()

    async def before_write(self, request: Request) -> None:
        """Store what must be known if Home Assistant crashes during a write."""

    async def written(self, request: Request, *, confirmed: bool = True) -> None:
        """Follow up a write that the device has taken or, unconfirmed, may have."""

    async def relocated(self) -> None:
        """Follow up a move that a crash had cut short."""

    async def close(self) -> None:
        """Finish what must not be left undone. Polling has stopped."""

    def diagnostics(self) -> Mapping[str, Any]:
        """Return what helps to settle the model's assumptions."""
        return {}
