"""What the PD22's background jobs share."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ....bus.client import Client
from ....bus.errors import BusError, RefusedError
from ....bus.link import Priority
from ....const import LOGGER
from ....models.device import Device

# The PD22 gives these exception codes meanings of its own.
IN_PROGRESS = 0x04
IMPOSSIBLE = 0x05
# For a request that does no harm when it arrives twice.
ATTEMPTS = 3

_RETRY = 1.0
_RETRY_AFTER_REFUSAL = 60.0
_BRIEF_SECONDS = 0.055
# On a slower line, shorter reads would be mostly overhead.
_FEWEST_REGISTERS = 18


def brief_read_size(client: Client) -> int:
    """Return how many registers a read may have that a command can wait for."""
    register_time = 2 * client.place.settings.character_time
    fitting = max(int(_BRIEF_SECONDS / register_time), _FEWEST_REGISTERS)
    return min(fitting, client.link.max_registers)


def background_client(device: Device) -> Client:
    """Return the device's client for work that can wait."""
    return device.client.at(Priority.BACKGROUND)


async def retry[T](device: Device, work: Callable[[], Awaitable[T]]) -> T:
    """Repeat work until it succeeds. The polls decide whether the device is lost."""
    while True:
        try:
            return await work()
        except BusError as err:
            LOGGER.debug("Background work on %r will be retried: %s", device.name, err)
            refused = isinstance(err, RefusedError) and err.code != IN_PROGRESS
            await asyncio.sleep(_RETRY_AFTER_REFUSAL if refused else _RETRY)


async def wait_for_event(event: asyncio.Event, seconds: float) -> None:
    """Sleep until an event is set or time is up."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
    event.clear()
