"""How long it takes to read every live value."""

import asyncio
from collections.abc import Sequence
from contextlib import nullcontext

import yaml

from .core import home_assistant
from .floor import floor
from .hub import Hub, steady_hub
from .lines import PD22_SETTINGS, Station, meter, pd22, reference_line, sdm630, trs04a
from .others import built_in, tuned_blocks, yaml_config
from .simulation import simulated
from .timings import Cycle, cycle
from .trial import Figure, isolated

# Long enough to take in one of a PD22's half-minutely looks for new channels.
_OUR_SECONDS = 30
_OTHERS_SECONDS = 10


async def _ours(stations: Sequence[Station], watched: bool = False) -> Cycle:
    interval = floor(stations) / 4
    async with (
        simulated(stations) as line,
        steady_hub(line, state_interval=interval, measurement_interval=interval) as hub,
        hub.panel_open() if watched else nullcontext(),
    ):
        return cycle(await line.record(_OUR_SECONDS), stations)


async def _built_in(
    stations: Sequence[Station], seconds: float = _OTHERS_SECONDS
) -> Cycle:
    # Its shortest interval, which is still less than a pass takes.
    async with simulated(stations) as line, built_in(line, interval=1):
        return cycle(await line.record(seconds), stations)


async def _blocks(stations: Sequence[Station]) -> Cycle:
    async with simulated(stations) as line, tuned_blocks(line, interval=0):
        return cycle(await line.record(_OTHERS_SECONDS), stations)


async def _ours_from_yaml(stations: Sequence[Station]) -> Cycle:
    async with simulated(stations) as line, home_assistant() as hass:
        await line.set_real_time(True)
        hub = await Hub.empty(hass, line)
        await hub.add_device_dialog(
            {"next_step_id": "yaml"},
            {"yaml": yaml.safe_dump(yaml_config(line, interval=1))},
            {"pause": 0},
            {"next_step_id": "yaml_keep"},
        )
        await hub.all_online()
        await asyncio.sleep(1)
        return cycle(await line.record(_OTHERS_SECONDS), stations)


def _requests(measured: Cycle) -> str:
    count = round(measured.requests)
    return f"{count} request{'s' * (count != 1)}"


def _multiple(measured: Cycle, least: float) -> str:
    return f"{measured.seconds / least:.3f} ({_requests(measured)})"


async def _against_floor(
    line: str, stations: Sequence[Station], target: float, *, watched: bool = False
) -> Figure:
    least, ours = floor(stations), await isolated(_ours, stations, watched)
    return Figure(
        f"Reading every live value of {line}, in floors of {least:.3f} s",
        _multiple(ours, least),
        f"at most {target:.2f}",
        ours.seconds / least <= target,
    )


async def reference() -> list[Figure]:
    """Read the reference line."""
    stations = reference_line()
    least = floor(stations)
    figure = await _against_floor("the reference line", stations, 1.03)
    return [
        figure._replace(
            built_in=_multiple(await isolated(_built_in, stations), least),
            modbus_connection=_multiple(await isolated(_blocks, stations), least),
        )
    ]


async def many_devices(*, watched: bool = False) -> list[Figure]:
    """Read 127 TRS-04a."""
    stations = [trs04a(address) for address in range(1, 128)]
    return [await _against_floor("127 TRS-04a", stations, 1.10, watched=watched)]


async def many_channels(*, watched: bool = False) -> list[Figure]:
    """Read a PD22 with 999 channels."""
    line = "a PD22 with 999 channels at 115200"
    stations = [pd22(1, range(1, 1000), PD22_SETTINGS)]
    return [await _against_floor(line, stations, 1.25, watched=watched)]


async def with_panel() -> list[Figure]:
    """Read both of those lines while the panel shows their traffic."""
    figures = [*await many_devices(watched=True), *await many_channels(watched=True)]
    return [one._replace(name=f"{one.name}, panel open") for one in figures]


async def four_meters() -> list[Figure]:
    """Read four SDM630, each of which needs 60 ms of quiet."""
    stations = [sdm630(address) for address in range(1, 5)]
    figure = await _against_floor("four SDM630", stations, 1.05)
    theirs = await isolated(_built_in, stations, _OUR_SECONDS)
    return [figure._replace(built_in=_multiple(theirs, floor(stations)))]


async def listed_meter() -> list[Figure]:
    """Read a meter with 40 floats, from the same YAML as the built-in integration."""
    stations = [meter(1)]
    ours, theirs = await asyncio.gather(
        isolated(_ours_from_yaml, stations), isolated(_built_in, stations)
    )
    share = ours.wire_seconds / theirs.wire_seconds
    return [
        Figure(
            "Time on the line for a meter's 40 floats",
            f"{ours.wire_seconds:.3f} s ({_requests(ours)}): {share:.0%}",
            "at most 25% of the built-in's",
            share <= 0.25,
            built_in=f"{theirs.wire_seconds:.3f} s ({_requests(theirs)})",
        )
    ]
