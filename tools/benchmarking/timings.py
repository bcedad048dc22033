"""Figures from the simulator's log."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain, pairwise
import struct
from typing import NamedTuple

from . import BenchmarkError
from .lines import COILS, HOLDING, INPUT, Read, Station
from .simulation import Recording

_ALARM_INTERVAL = 1.0
_WRITE_COIL = 5


class Cycle(NamedTuple):
    """One pass over every live value."""

    seconds: float
    requests: float
    # Without the time in which the line stands idle.
    wire_seconds: float


def _read_times(recording: Recording, values: Iterable[Read]) -> list[list[float]]:
    """Return for each value when the requests began that brought it."""
    answered: dict[Read, list[float]] = defaultdict(list)
    for exchange in recording.exchanges:
        if exchange.reply and exchange.reply[0] in (COILS, HOLDING, INPUT):
            read = Read(exchange.address, *struct.unpack(">BHH", exchange.request))
            answered[read].append(exchange.time)
    return [
        sorted(chain.from_iterable(answered[r] for r in answered if r.covers(value)))
        for value in values
    ]


def cycle(recording: Recording, stations: Sequence[Station]) -> Cycle:
    """Return the mean pass, going by the value that is read least often."""
    values = [value for station in stations for value in station.values]
    all_times = _read_times(recording, values)
    for value, times in zip(values, all_times, strict=True):
        if len(times) < 3:
            raise BenchmarkError(f"{value} was read only {len(times)} times")
    times = max(all_times, key=lambda t: (t[-1] - t[0]) / (len(t) - 1))
    passes = len(times) - 1
    within = [e for e in recording.exchanges if times[0] <= e.time < times[-1]]
    occupied = sum(
        (e.reply_end or e.time) - e.time + e.settings.frame_gap for e in within
    )
    return Cycle(
        (times[-1] - times[0]) / passes, len(within) / passes, occupied / passes
    )


def longest_gap(recording: Recording, stations: Iterable[Station]) -> float:
    """Return the longest time for which one of these devices' alarms was not read."""
    return max(
        later - earlier
        for times in _read_times(recording, (station.alarm for station in stations))
        for earlier, later in pairwise([recording.start, *times, recording.end])
    )


def longest_delay(recording: Recording, stations: Iterable[Station]) -> float:
    """Return how far an alarm poll fell behind the beat of those before it."""
    delays: list[float] = []
    for times in _read_times(recording, (station.alarm for station in stations)):
        offsets = [time - n * _ALARM_INTERVAL for n, time in enumerate(times)]
        # A poll that is still outstanding is late too.
        offsets.append(recording.end - len(times) * _ALARM_INTERVAL)
        # Only earlier polls set the beat, as a repeated read shifts all later ones.
        beats = accumulate(offsets, min)
        delays += [offset - beat for offset, beat in zip(offsets, beats, strict=True)]
    return max(delays)


def longest_wait(recording: Recording, commanded: Sequence[float]) -> float:
    """Return the longest time from a relay's command to its first byte on the wire."""
    sent = [e.time for e in recording.exchanges if e.request[0] == _WRITE_COIL]
    if len(sent) != len(commanded):
        raise BenchmarkError(f"{len(commanded)} commands gave {len(sent)} writes")
    return max(wire - asked for asked, wire in zip(commanded, sent, strict=True))
