"""The simulator's demo line, served by a process of their own."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
import sys

from . import REPOSITORY
from .process import Process
from .waiting import wait_until


@asynccontextmanager
async def simulated_line(directory: Path) -> AsyncIterator[str]:
    """Yield the path of a serial port. Fail afterwards if a device was misused."""
    port = directory / "ttySIMULATOR"
    simulator = Process(
        "The simulator",
        [sys.executable, "-m", "simulator", "--link", port, "--scenario", "demo"],
        directory / "simulator.log",
        {"PYTHONPATH": str(REPOSITORY)},
    )

    async def port_exists() -> bool:
        simulator.raise_if_ended()
        return await asyncio.to_thread(port.exists)

    async with simulator:
        await wait_until("the simulator opens its port", port_exists)
        yield str(port)
    if await simulator.wait():
        raise simulator.failure("failed")
