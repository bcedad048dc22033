"""What a model does beyond its table."""

from abc import abstractmethod
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence, Set
from contextlib import AbstractAsyncContextManager
from typing import Any

from ..bus.link import Link
from ..bus.protocol import Request
from ..bus.registers import Span
from .device import Device
from .form import Form
from .points import Point, Poll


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

    async def run(self) -> None:
        """Do background work for as long as the device is connected."""

    def jobs(self) -> Iterable[Callable[[], Awaitable[None]]]:
        """Return that work as jobs, each of which is restarted alone if it fails."""
        return (self.run,)

    async def authorised(self, writes: Callable[[], Awaitable[None]]) -> None:
        """Run a command's writes, unlocking the device if it needs that."""
        await writes()

    @property
    def is_unlocked(self) -> bool:
        """Whether the stored password may have been left entered in the device."""
        return False

    async def before_write(self, request: Request) -> None:
        """Store what must be known if Home Assistant crashes during a write."""

    async def written(self, request: Request) -> None:
        """Follow up a write that the device has taken."""

    async def maybe_written(self, request: Request) -> None:
        """Follow up a write that got no reply, and may have arrived."""
        await self.written(request)

    async def written_by_client(self, request: Request) -> None:
        """Follow up a write from a shared line's client, which may have arrived."""
        await self.maybe_written(request)

    async def relocated(self) -> None:
        """Finish a move that a crash had interrupted."""

    async def close(self) -> None:
        """Make the last writes, such as saving or locking. Polling has stopped."""

    def diagnostics(self) -> Mapping[str, Any]:
        """Return what helps to settle the model's assumptions."""
        return {}
