"""The shared pair of wires: when bytes arrive, and what collisions do to them."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
import math
from typing import Protocol

from .settings import Settings

# Times this close are the same time; sums of floats are not exact.
TOLERANCE = 1e-6
_USB_LATENCY = 0.015
_GARBLE = bytes(byte ^ 0x5A for byte in range(256))

type _Span = tuple[float, float]


class Port(Protocol):
    """A master's connection to the line."""

    @property
    def settings(self) -> Settings:
        """Return how the port's UART is set now."""

    def receive(self, data: bytes) -> None:
        """Take bytes that arrived from the line."""


@dataclass(eq=False, slots=True)
class Transmission:
    """An unbroken run of characters. Without settings, any UART can read it."""

    data: bytes
    start: float
    character_time: float
    settings: Settings | None
    # Of two colliding runs a receiver gets one stream of rubbish, not two.
    garbled: list[_Span] = field(default_factory=list)
    drowned: list[_Span] = field(default_factory=list)

    @property
    def end(self) -> float:
        """Return when the last character has arrived."""
        return self.start + len(self.data) * self.character_time

    @property
    def collided(self) -> bool:
        """Return whether anything else was on the wire at the same time."""
        return bool(self.garbled or self.drowned)

    def collide(self, other: Transmission, span: _Span = (-math.inf, math.inf)) -> None:
        """Spoil both transmissions for a span of time."""
        self.garbled.append(span)
        other.drowned.append(span)

    def heard(self, first: int, last: int) -> bytes:
        """Return what a receiver makes of `data[first:last]`."""
        if not self.collided:
            return self.data[first:last]
        return bytes(
            _GARBLE[byte] if self._within(index, self.garbled) else byte
            for index, byte in enumerate(self.data[first:last], first)
            if not self._within(index, self.drowned)
        )

    def _within(self, index: int, spans: list[_Span]) -> bool:
        begins = self.start + index * self.character_time
        ends = begins + self.character_time
        return any(begins < end and start < ends for start, end in spans)


class Wire:
    """Carries transmissions to the attached ports at their true times."""

    def __init__(self) -> None:
        """Start silent, with no port."""
        self.ports: list[Port] = []
        self.busy_time = 0.0
        self.quiet_since = -math.inf
        self._transmissions: list[Transmission] = []
        self._timers: dict[object, asyncio.Handle] = {}

    def occupy(self, new: Transmission) -> None:
        """Reserve the wire, colliding with whatever else has it then."""
        now = asyncio.get_running_loop().time()
        self._transmissions = [old for old in self._transmissions if old.end > now]
        for old in self._transmissions:
            start, end = max(old.start, new.start), min(old.end, new.end)
            if end - start > TOLERANCE:
                old.collide(new, (start, end))
        self._transmissions.append(new)
        self.busy_time += new.end - new.start

    def play(self, transmission: Transmission) -> None:
        """Deliver the first byte on time and the rest as a USB adapter does."""
        self.occupy(transmission)
        self._schedule_chunk(transmission, 0)

    def deliver(self, data: bytes, settings: Settings | None, port: Port) -> None:
        """Give bytes to a port; at the wrong settings it gets rubbish."""
        if settings and not port.settings.can_receive(settings):
            data = data.translate(_GARBLE)
        if data:
            port.receive(data)

    def call_at(self, when: float, callback: Callable[[], None]) -> None:
        """Run a callback at a loop time, unless `cancel` comes first."""
        loop = asyncio.get_running_loop()
        key = object()

        def run() -> None:
            del self._timers[key]
            callback()

        due = when <= loop.time()
        self._timers[key] = loop.call_soon(run) if due else loop.call_at(when, run)

    def cancel(self) -> None:
        """Drop everything that is still on its way."""
        while self._timers:
            self._timers.popitem()[1].cancel()
        self._transmissions.clear()

    def _schedule_chunk(self, transmission: Transmission, first: int) -> None:
        size, pace = len(transmission.data), transmission.character_time
        if not pace:
            last = size
        elif first == 0:
            last = 1
        else:
            last = min(size, first + max(1, int(_USB_LATENCY / pace)))

        def arrive() -> None:
            self.quiet_since = max(self.quiet_since, transmission.end)
            if last < size:
                self._schedule_chunk(transmission, last)
            data = transmission.heard(first, last)
            for port in tuple(self.ports):
                self.deliver(data, transmission.settings, port)

        self.call_at(transmission.start + last * pace, arrive)
