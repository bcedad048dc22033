"""A simulated line in a process of its own, so that its CPU and memory are not ours."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from itertools import cycle
import multiprocessing
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
import time
from typing import Any, cast

from simulator import OM121, PD22, SDM630, TR100M, VRCR2, Exchange, Line, TRS04a
from simulator.__main__ import precise_loop

from . import BenchmarkError
from .lines import Station
from .parity import ParityPort
from .trial import all_started

# The index register of the PD22's last table, and that table's last entry.
_LAST_TABLE_ENTRY = (4022, 99)
# The default for measurements: shorter intervals then add reads, but no states.
_CHANGE_INTERVAL = 5


class _Server:
    """The simulator's side. Every order is one of its methods."""

    def __init__(self, stations: Sequence[Station]) -> None:
        devices = [station.build() for station in stations]
        self._line = Line(devices, real_time=False, keep_log=False)

    async def serve(self, path: str, pipe: Connection) -> None:
        async with ParityPort(self._line, path):
            stirring = asyncio.create_task(self._stir())

            def obey() -> None:
                try:
                    order, arguments = pipe.recv()
                except EOFError:
                    stirring.cancel()
                else:
                    pipe.send(order(self, *arguments))

            asyncio.get_running_loop().add_reader(pipe, obey)
            pipe.send(None)
            with suppress(asyncio.CancelledError):
                await stirring

    async def _stir(self) -> None:
        """Keep changing the measurements, so that states get written."""
        for step in cycle(range(7)):
            for device in self._line.devices:
                match device:
                    case OM121():
                        device.voltage, device.current = 228 + step, 5 + step / 10
                        device.active_power = 1100 + step
                        device.apparent_power = 1150 + step
                    case TR100M():
                        device.temperatures = [60 + step] * 4
                    case VRCR2():
                        device.press(0)
                    case TRS04a():
                        device.temperature, device.humidity = 20 + step, 40 + step
                    case SDM630():
                        device.voltages = [228.0 + step] * 3
                        device.powers = [1100.0 + step] * 3
                        device.power, device.imported = (
                            3300 + step,
                            device.imported + 0.01,
                        )
                    case PD22():
                        device.channels.update(dict.fromkeys(device.channels, step))
            await asyncio.sleep(_CHANGE_INTERVAL)

    def set_real_time(self, real_time: bool) -> None:
        self._line.real_time = real_time

    def set_power(self, address: int, on: bool) -> None:
        for device in self._line.devices:
            if device.address == address:
                (device.power_on if on else device.power_off)()

    def tables_read(self) -> bool:
        return all(
            _LAST_TABLE_ENTRY in device.writes
            for device in self._line.devices
            if isinstance(device, PD22)
        )

    def start_log(self) -> None:
        self._line.keep_log = True

    def take_log(self) -> list[Exchange]:
        log, self._line.log, self._line.keep_log = self._line.log, [], False
        return log

    def count_log(self) -> int:
        return len(self._line.log)

    def violations(self) -> list[str]:
        return self._line.violations


def _run(stations: Sequence[Station], path: str, pipe: Connection) -> None:
    with suppress(KeyboardInterrupt):
        asyncio.run(_Server(stations).serve(path, pipe), loop_factory=precise_loop)


class Recording:
    """The exchanges of a stretch of time. Both processes share the monotonic clock."""

    def __init__(self) -> None:
        """Begin now."""
        self.start = self.end = time.monotonic()
        self.exchanges: list[Exchange] = []


class Simulation:
    """Our side of a simulated line. It starts without transmission times."""

    def __init__(
        self, stations: Sequence[Station], path: str, pipe: Connection
    ) -> None:
        """Attach to a simulator that is ready."""
        self.stations = stations
        self.path = path
        self._pipe = pipe

    async def _order[T](self, order: Callable[..., T], *arguments: Any) -> T:
        self._pipe.send((order, arguments))
        return cast("T", await asyncio.to_thread(self._pipe.recv))

    async def set_real_time(self, real_time: bool) -> None:
        """Turn transmission times and reply delays on or off."""
        await self._order(_Server.set_real_time, real_time)

    async def set_power(self, station: Station, *, on: bool) -> None:
        """Switch a device's supply."""
        await self._order(_Server.set_power, station.address, on)

    async def tables_read(self) -> bool:
        """Tell whether every PD22 has been asked for the last entry of its tables."""
        return await self._order(_Server.tables_read)

    async def start_counting(self) -> None:
        """Count exchanges from now on."""
        await self._order(_Server.start_log)

    async def counted(self) -> int:
        """Return the number of exchanges since counting began."""
        return await self._order(_Server.count_log)

    @asynccontextmanager
    async def recorded(self) -> AsyncIterator[Recording]:
        """Yield a recording, which is filled when the block ends."""
        await all_started()
        await self._order(_Server.start_log)
        recording = Recording()
        yield recording
        recording.end = time.monotonic()
        recording.exchanges = await self._order(_Server.take_log)

    async def record(self, seconds: float) -> Recording:
        """Return what happens in the next seconds."""
        async with self.recorded() as recording:
            await asyncio.sleep(seconds)
        return recording

    async def check(self) -> None:
        """Fail if a device was asked something that its manual forbids."""
        if violations := await self._order(_Server.violations):
            raise BenchmarkError(f"Forbidden access: {violations[0]}")


@asynccontextmanager
async def simulated(
    stations: Sequence[Station], unlisted: Sequence[Station] = ()
) -> AsyncIterator[Simulation]:
    """Serve a line on a pseudo-terminal. No master is told of the unlisted devices."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with TemporaryDirectory() as directory:
        path = str(Path(directory, "tty"))
        process = context.Process(
            target=_run, args=([*stations, *unlisted], path, theirs)
        )
        process.start()
        theirs.close()
        try:
            await asyncio.to_thread(ours.recv)
            simulation = Simulation(stations, path, ours)
            yield simulation
            await simulation.check()
        finally:
            process.kill()
            process.join()
            ours.close()
