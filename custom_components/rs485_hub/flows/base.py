"""The base of the groups of steps that add devices."""

from abc import abstractmethod
import asyncio
from collections.abc import Callable, Coroutine, Sequence
from typing import Any

from homeassistant.data_entry_flow import FlowHandler, FlowResult

from ..const import DOMAIN
from .line import Line, NewDevice


class Steps[ResultT: FlowResult[Any, Any]](FlowHandler[Any, ResultT, Any]):
    """One group of steps. The groups of a flow share only its line."""

    line: Line
    _task: asyncio.Task[str] | None = None
    _progress = 0.0

    @abstractmethod
    async def async_add(self, devices: Sequence[NewDevice]) -> ResultT:
        """End the flow by adding devices."""

    def show_work(
        self,
        step_id: str,
        work: Callable[[], Coroutine[Any, Any, str]],
        **placeholders: str,
    ) -> ResultT:
        """Show progress until some work has ended and named the next step.

        Closing the dialog cancels the work.
        """
        if self._task is None:
            # In the background, so that it does not hold up a shutdown.
            self._task = self.hass.async_create_background_task(
                work(), f"{DOMAIN} flow {self.flow_id}", eager_start=False
            )
        if not self._task.done():
            return self.async_show_progress(
                step_id=step_id,
                progress_action=step_id,
                progress_task=self._task,
                description_placeholders=placeholders,
            )
        task, self._task = self._task, None
        return self.async_show_progress_done(next_step_id=task.result())

    def report_progress(self, progress: float) -> None:
        """Move the progress bar."""
        # Each report is an event on the bus, and the bar shows whole percents.
        if (rounded := round(progress, 2)) != self._progress:
            self._progress = rounded
            self.async_update_progress(rounded)
