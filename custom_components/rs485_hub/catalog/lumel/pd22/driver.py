"""Ties a PD22's parts to the coordinator."""

from collections.abc import Awaitable, Callable, Iterable, Mapping, Set
from typing import Any, override

from homeassistant.const import EntityCategory

from ....bus.link import Priority
from ....bus.protocol import Request
from ....bus.registers import Span
from ....models.device import Device
from ....models.driver import Driver
from ....models.form import Form
from ....models.points import ButtonPoint, Point, Poll
from . import ports
from .background import ATTEMPTS
from .channels import Channels
from .clock import CLOCK, Clock
from .entries import Table
from .events import Events
from .history import History
from .options import ChannelChoiceForm, SecurityCodeForm
from .pass_through import PassThrough
from .tables import Tables


class Pd22Driver(Driver):
    """One PD22."""

    downstream: PassThrough | None

    def __init__(self, device: Device) -> None:
        """Pick up what was stored. Nothing is asked of the device yet."""
        super().__init__(device)
        self.watched = {Poll.SETTING: (CLOCK,)}
        self.tables = Tables(device, self._tables_changed)
        self._clock = Clock(device)
        self._channels = Channels(device, self.tables)
        self._events = Events(device, self.tables, self._channels)
        self.history = History(device, self.tables, self._channels, self._clock)
        self._fixed_points = (
            *self._clock.points(),
            *self.history.points(),
            ButtonPoint(
                key="read_tables",
                press=lambda _: self._read_tables(),
                entity_category=EntityCategory.CONFIG,
            ),
        )
        # One PD22's window does not fit through another's.
        if not isinstance(device.client.link, PassThrough):
            self.downstream = PassThrough(device, self.tables)

    def _tables_changed(self) -> None:
        self._channels.tables_changed()
        self.device.points_changed()

    async def _read_tables(self) -> None:
        for table in Table:
            await self.tables.read(table)

    @override
    def points(self) -> Iterable[Point]:
        """Return what depends on the tables, the options or the driver's own work."""
        yield from self._channels.points()
        yield from self._events.points()
        yield from self._fixed_points

    @override
    def forms(self) -> Iterable[Form]:
        """Return the pages for the channels and the security code."""
        return ChannelChoiceForm(self.device), SecurityCodeForm()

    @override
    async def connected(self) -> None:
        """Learn which channels are valid."""
        await self._channels.connected()

    @override
    async def polled(self, fresh: Set[Span]) -> None:
        """Let each part see what was read."""
        self._channels.polled(fresh)
        self._events.polled(fresh)
        self._clock.polled(fresh)

    @override
    def jobs(self) -> Iterable[Callable[[], Awaitable[None]]]:
        """Return the jobs that watch for channels and events, and read the rest."""
        return self._channels.run, self._events.run, self._read_tables_and_archive

    async def _read_tables_and_archive(self) -> None:
        await self.tables.read_unknown()
        await self.history.run()

    @override
    async def written(self, request: Request) -> None:
        """Put a new setting of port 1 into force. Assumed: this applies it too."""
        if request.writes_to(ports.PORT_1):
            client = self.device.client.at(Priority.COMMAND)
            await client.send(ports.APPLY, ATTEMPTS)

    @override
    async def close(self) -> None:
        """Store the archive's bookmarks, and stop relaying."""
        self._channels.close()
        self.history.save()
        if self.downstream:
            await self.downstream.close()

    @override
    def diagnostics(self) -> Mapping[str, Any]:
        """Return the drift; the tables and bookmarks are in the device's memory."""
        return {"clock_drift": self._clock.drift}
