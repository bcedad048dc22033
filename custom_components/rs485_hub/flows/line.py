"""What every way of adding devices needs from the flow that it is part of."""

from abc import abstractmethod
import asyncio
from collections.abc import Coroutine, Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any, NamedTuple

from homeassistant.data_entry_flow import FlowResult

from ..bus.link import Link, Place
from ..const import DOMAIN
from .forms import FormSteps


class NewDevice(NamedTuple):
    """A subentry to be."""

    title: str
    config: Mapping[str, Any]


class LineSteps[ResultT: FlowResult[Any, Any]](FormSteps[ResultT]):
    """A line, and the devices that it has or is about to get."""

    _progress = 0.0

    @property
    @abstractmethod
    def _link(self) -> Link:
        """The link to scan, which need not be open."""

    @abstractmethod
    def _opened_link(self) -> AbstractAsyncContextManager[Link]:
        """Return that link, open for as long as it is needed."""

    @abstractmethod
    async def _async_add(self, devices: Sequence[NewDevice]) -> ResultT:
        """End the flow by adding devices."""

    def _taken(self) -> Sequence[Place]:
        """Return the places of the devices that were added before."""
        return ()

    def _titles(self) -> Iterable[str]:
        """Return the titles of the devices that were added before."""
        return ()

    def _start_task[T](self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """Start the work behind a progress step, which must not hold up a shutdown."""
        name = f"{DOMAIN} flow {self.flow_id}"
        return self.hass.async_create_background_task(work, name, eager_start=False)

    def _report_progress(self, progress: float) -> None:
        # Each report is an event on the bus, and the bar shows whole percents.
        if (rounded := round(progress, 2)) != self._progress:
            self._progress = rounded
            self.async_update_progress(rounded)
