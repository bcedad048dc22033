"""Device time, which passes only when somebody looks."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast


class Timeline:
    """Catches up with the loop's clock on demand, so that it needs no timers."""

    def __init__(self) -> None:
        """Start at age zero."""
        self._age = 0.0
        self._birth: float | None = None
        # Frozen until the subclass is built and calls `_start`.
        self._frozen = True

    def catch_up(self) -> None:
        """Work out what has happened since the last look."""
        if self._frozen:
            return
        start = self._age
        # A device may be set up before any loop runs; no time passes then.
        with suppress(RuntimeError):
            now = asyncio.get_running_loop().time()
            if self._birth is None:
                self._birth = now
            self._age = max(start, now - self._birth)
        self._frozen = True
        try:
            self._advance(start, self._age)
        finally:
            self._frozen = False

    def _start(self) -> None:
        self._frozen = False
        self.catch_up()

    @contextmanager
    def _instant(self) -> Iterator[None]:
        """Catch up, then hold time still."""
        self.catch_up()
        was_frozen, self._frozen = self._frozen, True
        try:
            yield
        finally:
            self._frozen = was_frozen

    def _advance(self, start: float, end: float) -> None:
        """Live from one age to another, with inputs that did not change between."""


class Live[T]:
    """An attribute whose owner catches up before it is read or set.

    Reading counts too, so `device.temperatures[0] = 150` is timed correctly.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        """Learn where to keep the value."""
        self._name = name

    def __get__(self, instance: Timeline, owner: type) -> T:
        """Return the value as it is now."""
        instance.catch_up()
        return cast("T", instance.__dict__[self._name])

    def __set__(self, instance: Timeline, value: T) -> None:
        """Change the value from now on."""
        instance.catch_up()
        instance.__dict__[self._name] = value
