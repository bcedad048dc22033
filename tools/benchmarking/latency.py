"""How long a command or a poll has to wait."""

import asyncio
from collections.abc import Sequence
import gc
import random
import time
from typing import NamedTuple

from . import BenchmarkError
from .core import home_assistant
from .hub import Hub, add_hub_dialog, steady_hub
from .lines import Station, om121, reference_line, tr100m, trs04a, vrcr2
from .others import Blocks, BuiltIn, built_in, tuned_blocks
from .parity import parity_carried
from .simulation import Simulation, simulated
from .timings import command_waits, longest, longest_gap, patient_probes, poll_waits
from .trial import RUNS, Figure, isolated, side_by_side

_STATIONS = reference_line()
_RELAYS = next(station for station in _STATIONS if station.model == "VRC-R2")
_SENSOR = next(station for station in _STATIONS if station.model == "TRS-04a")
_BUILT_IN_INTERVAL = 5
_BLOCKS_INTERVAL = 1
_TUNED_TIMEOUT = 0.25
# Just after the silence, when a read that waited for the last command has begun.
_COMMAND_PAUSE = (0.006, 0.015)
# Long enough to take in one of a PD22's half-minutely looks for new channels.
_COMMAND_SECONDS = 35
_OLDEST_GENERATION = 2
_PATIENT_PROBE = 0.7


class _Commands(NamedTuple):
    outside_collections: float
    worst: float
    collections: list[float]


async def _worst_command(line: Simulation, master: Hub | BuiltIn | Blocks) -> _Commands:
    commanded: list[float] = []
    # When each full collection started and stopped.
    edges: list[float] = []

    def note(_phase: str, info: dict[str, int]) -> None:
        if info["generation"] == _OLDEST_GENERATION:
            edges.append(time.monotonic())

    async with line.recorded() as recording:
        gc.callbacks.append(note)
        while (now := time.monotonic()) < recording.start + _COMMAND_SECONDS:
            commanded.append(now)
            await master.set_relay(_RELAYS, on=len(commanded) % 2 == 1)
            await asyncio.sleep(random.uniform(*_COMMAND_PAUSE))
        gc.callbacks.remove(note)
    waits = command_waits(recording, commanded)
    pauses = list(zip(edges[::2], edges[1::2], strict=True))
    return _Commands(
        longest(waits, pauses), longest(waits), [end - start for start, end in pauses]
    )


async def _our_command() -> _Commands:
    # The settings and a PD22's look for new channels are the longest reads.
    async with (
        simulated(_STATIONS) as line,
        steady_hub(line, setting_interval=10) as hub,
    ):
        return await _worst_command(line, hub)


async def _built_in_command() -> _Commands:
    async with (
        simulated(_STATIONS) as line,
        built_in(line, _BUILT_IN_INTERVAL) as master,
    ):
        return await _worst_command(line, master)


async def _blocks_command() -> _Commands:
    async with (
        simulated(_STATIONS) as line,
        tuned_blocks(line, _BLOCKS_INTERVAL) as master,
    ):
        return await _worst_command(line, master)


def _with_collections(runs: Sequence[_Commands]) -> str:
    pauses = [pause for run in runs for pause in run.collections]
    seen = f"{len(pauses)}, up to {max(pauses):.3f} s" if pauses else "none"
    return f"{max(run.worst for run in runs):.3f} s (collections: {seen})"


async def command() -> list[Figure]:
    """Switch a relay again and again during polls."""
    trials = (_our_command, _built_in_command, _blocks_command)
    # In rounds, as runs of one contender would all collect at the same moment.
    rounds = [await asyncio.gather(*map(isolated, trials)) for _ in range(RUNS)]
    contenders = list(zip(*rounds, strict=True))
    ours, theirs, blocks = (
        max(run.outside_collections for run in runs) for runs in contenders
    )
    ours_with, theirs_with, blocks_with = map(_with_collections, contenders)
    name = "A command during a poll reaches the wire, worst"
    return [
        Figure(
            f"{name} outside full garbage collections",
            f"{ours:.3f} s",
            "at most 0.09 s",
            ours <= 0.09,
            built_in=f"{theirs:.3f} s",
            modbus_connection=f"{blocks:.3f} s",
        ),
        Figure(f"{name} with them", ours_with, "", None, theirs_with, blocks_with),
    ]


async def _gap_without(line: Simulation, dead: Station, seconds: float) -> float:
    async with line.recorded() as recording:
        await asyncio.sleep(2)
        await line.set_power(dead, on=False)
        await asyncio.sleep(seconds)
    await line.set_power(dead, on=True)
    return longest_gap(recording, (s for s in line.stations if s != dead))


async def _our_gap() -> float:
    gaps = []
    async with simulated(_STATIONS) as line, steady_hub(line) as hub:
        for station in _STATIONS:
            gaps.append(await _gap_without(line, station, 12))
            await hub.all_online()
    return max(gaps)


async def _our_gap_with_eight_dead() -> float:
    models = (om121, tr100m, vrcr2, trs04a) * 2
    async with simulated(_STATIONS) as line, steady_hub(line) as hub:
        hub.add(model(address) for address, model in enumerate(models, 2))
        # By then each has missed the two tries that make it known as dead.
        await asyncio.sleep(10)
        return longest_gap(await line.record(90), _STATIONS)


async def _built_in_gap() -> float:
    async with simulated(_STATIONS) as line, built_in(line, _BUILT_IN_INTERVAL):
        return await _gap_without(line, _SENSOR, 110)


async def _blocks_gap(timeout: float | None) -> float:
    async with (
        simulated(_STATIONS) as line,
        tuned_blocks(line, _BLOCKS_INTERVAL, timeout),
    ):
        return await _gap_without(line, _SENSOR, 40)


async def dead_device() -> list[Figure]:
    """Cut a device's power, and watch the others' polls."""
    runs = await asyncio.gather(
        side_by_side(_our_gap),
        side_by_side(_our_gap_with_eight_dead),
        side_by_side(_built_in_gap),
        side_by_side(_blocks_gap, None),
        side_by_side(_blocks_gap, _TUNED_TIMEOUT),
    )
    one, eight, theirs, blocks, tuned = map(max, runs)
    name = "Longest gap in a healthy device's polls"
    return [
        Figure(
            f"{name}, one device dead",
            f"{one:.3f} s",
            "at most 1.2 s",
            one <= 1.2,
            built_in=f"{theirs:.0f} s",
            modbus_connection=f"{blocks:.1f} s; {tuned:.2f} s with a tuned timeout",
        ),
        Figure(
            f"{name}, eight known dead", f"{eight:.3f} s", "at most 1.2 s", eight <= 1.2
        ),
    ]


def _require_empty(page: str | None) -> None:
    if page != "empty":
        raise BenchmarkError(f"The scan ended at {page}")


async def _our_scan() -> tuple[float, float]:
    with parity_carried():
        async with (
            simulated(_STATIONS) as line,
            steady_hub(line) as hub,
            line.recorded() as recording,
        ):
            await asyncio.sleep(5)
            _require_empty(await hub.add_device_dialog({"next_step_id": "scan"}, {}))
    waits = poll_waits(recording, _STATIONS)
    return longest(waits, patient_probes(recording)), longest(waits)


async def scan() -> list[Figure]:
    """Scan every address while the reference line is polled."""
    outside, worst = map(max, zip(*await side_by_side(_our_scan), strict=True))
    name = "Longest delay of a poll during a scan"
    return [
        Figure(
            f"{name}, outside patient probes",
            f"{outside:.3f} s",
            "at most 0.3 s",
            outside <= 0.3,
        ),
        Figure(
            f"{name}, with them",
            f"{worst:.3f} s",
            f"at most 0.3 s plus the probe's {_PATIENT_PROBE} s",
            worst <= 0.3 + _PATIENT_PROBE,
        ),
    ]


async def _empty_scan() -> Figure:
    with parity_carried():
        async with simulated([]) as line, home_assistant() as hass:
            await line.set_real_time(True)
            async with line.recorded() as recording:
                pages = {"next_step_id": "serial"}, {"device": line.path}
                _require_empty(await add_hub_dialog(hass, *pages))
    seconds = recording.end - recording.start
    # Shown, so that passes which were skipped do not go unnoticed.
    with_parity = sum(e.settings.parity != "N" for e in recording.exchanges)
    return Figure(
        "A new hub's default scan of an empty line",
        f"{seconds:.1f} s ({len(recording.exchanges)} requests, "
        f"{with_parity} with parity)",
        "at most 45 s",
        seconds <= 45,
    )


async def empty_scan() -> list[Figure]:
    """Add a hub on a local adapter with nothing behind it."""
    return [await isolated(_empty_scan)]
