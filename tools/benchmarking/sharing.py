"""What sharing adds to a read."""

import asyncio
import socket
import statistics
import struct
import time

from . import BenchmarkError
from .hub import steady_hub
from .lines import HOLDING, trs04a
from .simulation import simulated
from .trial import Figure, isolated

_HOST = "127.0.0.1"
_STATION = trs04a(1)
_REQUEST = struct.pack(">HHHBBHH", 1, 0, 6, _STATION.address, HOLDING, 1, 4)
_REPLY_SIZE = 17
_READS = 300
# Longer than the silence between frames, so that each read finds the line idle.
_PAUSE = 0.02


def _read_repeatedly(port: int) -> list[float]:
    """Return how long each read took, as a program outside the event loop sees it."""
    durations = []
    with socket.create_connection((_HOST, port)) as client:
        for _ in range(_READS):
            started = time.monotonic()
            client.sendall(_REQUEST)
            if len(client.recv(_REPLY_SIZE)) != _REPLY_SIZE:
                raise BenchmarkError("A shared read has failed")
            durations.append(time.monotonic() - started)
            time.sleep(_PAUSE)
    return durations


async def _added_seconds() -> list[float]:
    async with (
        simulated([_STATION]) as line,
        steady_hub(line, state_interval=3600, measurement_interval=3600) as hub,
    ):
        with socket.create_server((_HOST, 0)) as free:
            port = free.getsockname()[1]
        await hub.share(port)
        async with line.recorded() as recording:
            durations = await asyncio.to_thread(_read_repeatedly, port)
    on_line = [e.reply_end - e.time for e in recording.exchanges if e.reply_end]
    return [duration - statistics.median(on_line) for duration in durations]


async def shared_read() -> list[Figure]:
    """Read through the server on an idle line."""
    added = await isolated(_added_seconds)
    median, high = statistics.median(added), statistics.quantiles(added, n=20)[-1]
    return [
        Figure(
            "What sharing adds to a read's time on an idle line, median",
            f"{1000 * median:.1f} ms ({1000 * high:.1f} ms for 95%)",
            "at most 2 ms",
            median <= 0.002,
        )
    ]
