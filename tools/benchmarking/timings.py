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
_PATIENT_SILENCE = 0.6
# The address and the checksum.
_FRAME_BYTES = 3

type Period = tuple[float, float]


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


def unread(recording: Recording, stations: Iterable[Station]) -> int:
    """Return how many live values no request brought."""
    values = (value for station in stations for value in station.values)
    return _read_times(recording, values).count([])


def poll_waits(recording: Recording, stations: Iterable[Station]) -> list[Period]:
    """Return when each alarm poll was due, by the beat of those before it, and sent."""
    waits: list[Period] = []
    for times in _read_times(recording, (station.alarm for station in stations)):
        # A poll that is still outstanding is late too.
        times.append(recording.end)
        offsets = [time - n * _ALARM_INTERVAL for n, time in enumerate(times)]
        # Only earlier polls set the beat, as a repeated read shifts all later ones.
        beats = accumulate(offsets, min)
        due = [beat + n * _ALARM_INTERVAL for n, beat in enumerate(beats)]
        waits += zip(due, times, strict=True)
    return waits


def command_waits(recording: Recording, commanded: Sequence[float]) -> list[Period]:
    """Return when each relay command was given, and its first byte sent."""
    sent = [e.time for e in recording.exchanges if e.request[0] == _WRITE_COIL]
    if len(sent) != len(commanded):
        raise BenchmarkError(f"{len(commanded)} commands gave {len(sent)} writes")
    return list(zip(commanded, sent, strict=True))


def patient_probes(recording: Recording) -> list[Period]:
    """Return the unanswered requests that a long silence followed, with it."""
    probes = []
    # A scan ends with one, and the recording may end before the next poll.
    ends = [*(exchange.time for exchange in recording.exchanges[1:]), recording.end]
    for probe, end in zip(recording.exchanges, ends, strict=True):
        sending = (len(probe.request) + _FRAME_BYTES) * probe.settings.character_time
        silence = end - probe.time - sending
        if probe.reply is None and silence >= _PATIENT_SILENCE:
            probes.append((probe.time, end))
    return probes


def longest(periods: Iterable[Period], outside: Sequence[Period] = ()) -> float:
    """Return the length of the longest period that overlaps none of the others."""
    return max(
        end - start
        for start, end in periods
        if not any(start < last and first < end for first, last in outside)
    )
