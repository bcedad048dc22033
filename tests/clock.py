"""A clock that jumps whenever the event loop has nothing to do but wait.

The simulator keeps its real transmission times, and the integration its real
timeouts, yet a test takes no longer than its work and does not depend on the load.
"""

from contextlib import contextmanager
import select


class VirtualClock:
    def __init__(self, loop):
        self._now = 1000.0
        self._holds = 0
        self._selector = loop._selector  # noqa: SLF001
        self._select = self._selector.select
        self._run_in_executor = loop.run_in_executor
        self._selector.select = self._select_or_jump
        loop.run_in_executor = self._run_in_held_time
        loop.time = lambda: self._now

    @contextmanager
    def held(self):
        """Stop time while another thread works."""
        self._holds += 1
        try:
            yield
        finally:
            self._holds -= 1

    def _run_in_held_time(self, executor, function, *args):
        future = self._run_in_executor(executor, function, *args)
        self._holds += 1
        future.add_done_callback(self._release)
        return future

    def _release(self, _):
        self._holds -= 1

    def _select_or_jump(self, timeout):
        if timeout == 0 or timeout is None:
            return self._select(timeout)
        # Unlike epoll, poll waits for the bytes that a pseudo-terminal has in flight.
        flush = select.poll()
        for descriptor in self._selector.get_map():
            flush.register(descriptor, select.POLLIN)
        # It can also see them a moment before epoll does.
        busy = flush.poll(0) or self._holds
        if events := self._select(0.05 if busy else 0):
            return events
        if not busy:
            self._now += timeout + 1e-9
        return []
