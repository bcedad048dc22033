"""What sharing adds to a read."""

import asyncio
from collections.abc import Callable
import socket
from statistics import median
import struct
import time

import serialx

from simulator.framing import Frame

from . import BenchmarkError
from .hub import steady_hub
from .lines import HOLDING, trs04a
from .simulation import simulated
from .trial import RUNS, Figure, isolated

_HOST = "127.0.0.1"
_STATION = trs04a(1)
_REQUEST = struct.pack(">HHHBBHH", 1, 0, 6, _STATION.address, HOLDING, 1, 4)
_REPLY_SIZE = 17
_RTU_REQUEST = Frame(_STATION.address, _REQUEST[7:], False).encode()
_RTU_REPLY_SIZE = 13
_READS = 300
# Longer than the silence between frames, so that each read finds the line idle.
_PAUSE = 0.02


def _timed(
    send: Callable[[], object], receive: Callable[[], bytes], size: int
) -> list[float]:
    """Return how long each read took, as a program outside the event loop sees it."""
    durations = []
    for _ in range(_READS):
        started, reply = time.monotonic(), b""
        send()
        while len(reply) < size:
            if not (piece := receive()):
                raise BenchmarkError("A read has failed")
            reply += piece
        durations.append(time.monotonic() - started)
        time.sleep(_PAUSE)
    return durations


def _read_directly(path: str) -> list[float]:
    with serialx.serial_for_url(path, baudrate=_STATION.settings.baud) as port:
        return _timed(
            lambda: port.write(_RTU_REQUEST),
            lambda: port.read(_RTU_REPLY_SIZE),
            _RTU_REPLY_SIZE,
        )


def _read_shared(port: int) -> list[float]:
    with socket.create_connection((_HOST, port), timeout=10) as client:
        return _timed(
            lambda: client.sendall(_REQUEST),
            lambda: client.recv(_REPLY_SIZE),
            _REPLY_SIZE,
        )


async def _medians() -> tuple[float, float, float]:
    """Return a read's time on the wire, on the port itself, and through the hub."""
    async with simulated([_STATION]) as line:
        await line.set_real_time(True)
        direct = await asyncio.to_thread(_read_directly, line.path)
        async with steady_hub(
            line, state_interval=3600, measurement_interval=3600
        ) as hub:
            with socket.create_server((_HOST, 0)) as free:
                port = free.getsockname()[1]
            await hub.share(port)
            async with line.recorded() as recording:
                shared = await asyncio.to_thread(_read_shared, port)
    on_wire = [e.reply_end - e.time for e in recording.exchanges if e.reply_end]
    return median(on_wire), median(direct), median(shared)


async def shared_read() -> list[Figure]:
    """Read through the server on an idle line, beside a program that has the port."""
    runs = [await isolated(_medians) for _ in range(RUNS)]
    on_wire, direct, shared = max(runs, key=lambda run: run[2] - run[1])
    return [
        Figure(
            "What sharing adds to a direct read on an idle line",
            f"{1000 * (shared - direct):.1f} ms "
            f"({1000 * (shared - on_wire):.1f} ms over the wire's own time)",
            "at most 2 ms",
            shared - direct <= 0.002,
        )
    ]
