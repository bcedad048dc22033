"""Traffic that is nobody's reply: another master, and noise."""

from abc import ABC, abstractmethod
import asyncio
import random
from typing import Self

from .framing import Frame
from .line import Line
from .settings import DEFAULT_SETTINGS, Settings
from .wire import Transmission

_REPLY_DELAY = 0.005


class _Interference(ABC):
    """Disturbs a line periodically for as long as its `with` block runs."""

    _timer: asyncio.TimerHandle

    def __init__(self, line: Line, period: float) -> None:
        self._line = line
        self._period = period

    def __enter__(self) -> Self:
        self._repeat()
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()

    def _repeat(self) -> None:
        self._disturb()
        self._timer = asyncio.get_running_loop().call_later(self._period, self._repeat)

    @abstractmethod
    def _disturb(self) -> None:
        """Put one burst on the line."""


class OtherMaster(_Interference):
    """A second master that polls a device of its own, heedless of collisions."""

    def __init__(
        self,
        line: Line,
        *,
        period: float = 1.0,
        address: int = 77,
        request: bytes = b"\x03\x00\x00\x00\x02",
        reply: bytes = b"\x03\x04\x12\x34\x56\x78",
        settings: Settings = DEFAULT_SETTINGS,
    ) -> None:
        """Take the request and reply PDUs to repeat."""
        super().__init__(line, period)
        self._request = Frame(address, request, settings.ascii).encode()
        self._reply = Frame(address, reply, settings.ascii).encode()
        self._settings = settings

    def _disturb(self) -> None:
        request = self._line.inject(self._request, self._settings)
        loop = asyncio.get_running_loop()
        self._reply_timer = loop.call_at(
            request.end + _REPLY_DELAY, self._answer, request
        )

    def _answer(self, request: Transmission) -> None:
        # No device understands a request that has collided.
        if not request.collided:
            self._line.inject(self._reply, self._settings)

    def __exit__(self, *_: object) -> None:
        """Stop, also between a request and its reply."""
        super().__exit__()
        self._reply_timer.cancel()


class Noise(_Interference):
    """Random bytes. The defaults leave a 9600 baud line no silence."""

    def __init__(
        self, line: Line, *, seed: int = 0, period: float = 0.016, size: int = 15
    ) -> None:
        """Take the number of bytes to inject every period."""
        super().__init__(line, period)
        self._random = random.Random(seed)
        self._size = size

    def _disturb(self) -> None:
        self._line.inject(self._random.randbytes(self._size))
