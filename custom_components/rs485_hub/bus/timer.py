"""A timer with a finer resolution than the event loop's."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
import os
import time


class PreciseTimer:
    """Backs up a loop timer, which epoll rounds up to a whole millisecond.

    That rounding, after every frame, would waste several percent of a fast line.
    Where the system has no timer descriptors, the loop's timer is all there is.
    """

    def __init__(self, callback: Callable[[], None]) -> None:
        """Create a timer descriptor, if the system has them."""
        self._loop = asyncio.get_running_loop()
        self._callback = callback
        self._descriptor: int | None = None
        with suppress(AttributeError, OSError):
            self._descriptor = os.timerfd_create(
                time.CLOCK_MONOTONIC, flags=os.TFD_NONBLOCK
            )
            self._loop.add_reader(self._descriptor, self._expired, self._descriptor)

    def set(self, seconds: float) -> None:
        """Fire once after this long, replacing any earlier setting."""
        if self._descriptor is not None:
            os.timerfd_settime(self._descriptor, initial=seconds)

    def close(self) -> None:
        """Close the timer descriptor."""
        if self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)
            os.close(self._descriptor)

    def _expired(self, descriptor: int) -> None:
        # Setting the timer again may have taken the expiry back.
        with suppress(BlockingIOError):
            os.read(descriptor, 8)
            self._callback()
