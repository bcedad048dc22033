"""How long a command or a poll has to wait."""

import asyncio
import random
import time

from . import BenchmarkError
from .hub import Hub, steady_hub
from .lines import Station, om121, reference_line, tr100m, trs04a, vrcr2
from .others import Blocks, BuiltIn, built_in, tuned_blocks
from .simulation import Simulation, simulated
from .timings import longest_delay, longest_gap, longest_wait
from .trial import Figure, isolated

_STATIONS = reference_line()
_RELAYS = next(station for station in _STATIONS if station.model == "VRC-R2")
_SENSOR = next(station for station in _STATIONS if station.model == "TRS-04a")
_BUILT_IN_INTERVAL = 5
_BLOCKS_INTERVAL = 1
_TUNED_TIMEOUT = 0.25
# Just after the silence, when a read that waited for the last command has begun.
_COMMAND_PAUSE = (0.006, 0.015)


async def _worst_command(
    line: Simulation, master: Hub | BuiltIn | Blocks, seconds: float
) -> float:
    pauses = random.Random(0)
    commanded: list[float] = []
    async with line.recorded() as recording:
        while (now := time.monotonic()) < recording.start + seconds:
            commanded.append(now)
            await master.set_relay(_RELAYS, on=len(commanded) % 2 == 1)
            await asyncio.sleep(pauses.uniform(*_COMMAND_PAUSE))
    return longest_wait(recording, commanded)


async def _our_command() -> float:
    # The settings and a PD22's look for new channels are the longest reads.
    async with (
        simulated(_STATIONS) as line,
        steady_hub(line, setting_interval=10) as hub,
    ):
        return await _worst_command(line, hub, 35)


async def _built_in_command() -> float:
    async with (
        simulated(_STATIONS) as line,
        built_in(line, _BUILT_IN_INTERVAL) as master,
    ):
        return await _worst_command(line, master, 12)


async def _blocks_command() -> float:
    async with (
        simulated(_STATIONS) as line,
        tuned_blocks(line, _BLOCKS_INTERVAL) as master,
    ):
        return await _worst_command(line, master, 8)


async def command() -> list[Figure]:
    """Switch a relay again and again during polls."""
    ours = await isolated(_our_command)
    return [
        Figure(
            "A command during a poll reaches the wire, worst",
            f"{ours:.3f} s",
            "at most 0.10 s",
            ours <= 0.10,
            built_in=f"{await isolated(_built_in_command):.3f} s",
            modbus_connection=f"{await isolated(_blocks_command):.3f} s",
        )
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
    one, eight, theirs, blocks, tuned = await asyncio.gather(
        isolated(_our_gap),
        isolated(_our_gap_with_eight_dead),
        isolated(_built_in_gap),
        isolated(_blocks_gap, None),
        isolated(_blocks_gap, _TUNED_TIMEOUT),
    )
    name = "Longest gap in a healthy device's polls"
    return [
        Figure(
            f"{name}, one device dead",
            f"{one:.2f} s",
            "at most 1.3 s",
            one <= 1.3,
            built_in=f"{theirs:.0f} s",
            modbus_connection=f"{blocks:.1f} s; {tuned:.2f} s with a tuned timeout",
        ),
        Figure(
            f"{name}, eight known dead", f"{eight:.2f} s", "at most 1.3 s", eight <= 1.3
        ),
    ]


async def _our_scan() -> float:
    async with simulated(_STATIONS) as line, steady_hub(line) as hub:
        async with line.recorded() as recording:
            await asyncio.sleep(5)
            page = await hub.add_device_dialog({"next_step_id": "scan"}, {})
        if page.get("step_id") != "empty":
            raise BenchmarkError(f"The scan ended at {page.get('step_id')}")
        return longest_delay(recording, _STATIONS)


async def scan() -> list[Figure]:
    """Scan every address while the reference line is polled."""
    delay = await isolated(_our_scan)
    return [
        Figure(
            "Longest delay of a poll during a scan",
            f"{delay:.3f} s",
            "at most 0.3 s",
            delay <= 0.3,
        )
    ]
