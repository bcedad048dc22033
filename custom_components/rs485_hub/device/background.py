"""Restart background work that has crashed, without flooding the log."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
import math

from ..const import LOGGER
from ..models.device import Issues

_FIRST_WAIT = 1.0
_LONGEST_WAIT = 900.0
# Work that has run for this many seconds without an error has recovered.
_RECOVERY_TIME = 1800.0
_ISSUE = "background_failed"


class ErrorBackOff:
    """Logs one traceback for a run of errors, and spaces the retries ever wider."""

    def __init__(self, message: str) -> None:
        """Take the message that goes with the traceback."""
        self._message = message
        self._wait = 0.0
        self._retry_at = -math.inf

    def note(self, error: Exception) -> float:
        """Return the seconds to wait before the next try."""
        now = asyncio.get_running_loop().time()
        if now - self._retry_at >= _RECOVERY_TIME:
            LOGGER.error("%s", self._message, exc_info=error)
            self._wait = _FIRST_WAIT
        else:
            self._wait = min(4 * self._wait, _LONGEST_WAIT)
        self._retry_at = now + self._wait
        return self._wait


class BackgroundJobs:
    """Runs a driver's jobs. One that fails is started again, and disturbs no other."""

    def __init__(self, issues: Issues, name: Callable[[], str]) -> None:
        """Take the device's repairs and its name."""
        self._issues = issues
        self._name = name
        self._recovery: asyncio.TimerHandle | None = None

    async def run(self, jobs: Iterable[Callable[[], Awaitable[None]]]) -> None:
        """Run the jobs until they end, or this is cancelled."""
        try:
            async with asyncio.TaskGroup() as tasks:
                for job in jobs:
                    tasks.create_task(self._keep_running(job))
        finally:
            self._recovered()

    async def _keep_running(self, job: Callable[[], Awaitable[None]]) -> None:
        back_off = ErrorBackOff(
            f"Unexpected error in background work on {self._name()!r}"
        )
        while True:
            try:
                return await job()
            except Exception as err:  # noqa: BLE001
                self._failed()
                await asyncio.sleep(back_off.note(err))

    def _failed(self) -> None:
        if self._recovery:
            self._recovery.cancel()
        loop = asyncio.get_running_loop()
        self._recovery = loop.call_later(_RECOVERY_TIME, self._recovered)
        self._issues.report(_ISSUE)

    def _recovered(self) -> None:
        if self._recovery:
            self._recovery.cancel()
        self._issues.clear(_ISSUE)
