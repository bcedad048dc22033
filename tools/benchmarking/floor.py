"""The least time that reads can take. Shares nothing with the integration's planner."""

from collections.abc import Sequence
from itertools import groupby
import math

from simulator import Settings

from .lines import COILS, Read, Station

_REPLY_DELAY = 0.005
_REQUEST_CHARACTERS = 8
_REPLY_OVERHEAD = 5


def port_settings(stations: Sequence[Station]) -> Settings:
    """Return the settings that reach every device of a line with one speed."""
    return max((station.settings for station in stations), key=lambda s: s.stop)


def wire_time(read: Read, port: Settings, device: Settings, pause: float = 0) -> float:
    """Return the seconds of the request, the delay, the reply and the quiet."""
    data = math.ceil(read.size / 8) if read.function == COILS else 2 * read.size
    request = _REQUEST_CHARACTERS * port.character_time
    reply = (_REPLY_OVERHEAD + data) * device.character_time
    return request + _REPLY_DELAY + reply + max(port.frame_gap, pause)


def cheapest_reads(station: Station, port: Settings) -> list[Read]:
    """Return the reads that bring every live value of a device in the least time."""
    reads: list[Read] = []
    for _, group in groupby(sorted(station.values), lambda value: value.function):
        values = list(group)
        # best[n] is the time and the reads for the first n values.
        best: list[tuple[float, list[Read]]] = [(0.0, [])]
        for count, last in enumerate(values, 1):
            options = []
            for first, (seconds, before) in zip(values[:count], best, strict=True):
                if (size := last.end - first.start) <= station.limit:
                    read = first._replace(size=size)
                    cost = wire_time(read, port, station.settings, station.needs_pause)
                    options.append((seconds + cost, [*before, read]))
            best.append(min(options))
        reads += best[-1][1]
    return reads


def floor(stations: Sequence[Station]) -> float:
    """Return the least seconds in which every live value of a line can be read."""
    port = port_settings(stations)
    return sum(
        wire_time(read, port, station.settings, station.needs_pause)
        for station in stations
        for read in cheapest_reads(station, port)
    )
