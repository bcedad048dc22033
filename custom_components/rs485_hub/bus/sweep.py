"""Find the addresses at which something answers. Only reads."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from . import protocol
from .client import Client
from .errors import GarbledReplyError, NoReplyError, RefusedError
from .link import Link, Place, Priority
from .registers import holding
from .settings import LineSettings

# Most devices answer within the quick timeout. A slower one's late reply, or the
# noise of its collision with the next probe, earns its address the slow one.
QUICK_TIMEOUT = 0.05
SLOW_TIMEOUT = 0.25
_GARBLED_TRIES = 3
_PROBE = holding(0)


class Answer(Enum):
    """What an address does when it is asked."""

    SILENT = auto()
    ANSWERS = auto()
    GARBLED = auto()


@dataclass(frozen=True)
class Sweep:
    """One pass over addresses with one line setting."""

    settings: LineSettings
    addresses: Sequence[int]

    def seconds(self, link_allowance: float) -> float:
        """Return how long the pass takes on an empty line."""
        each = self.settings.frame_time(5) + QUICK_TIMEOUT + link_allowance
        return len(self.addresses) * each + SLOW_TIMEOUT


def explorer(link: Link, place: Place, timeout: float = SLOW_TIMEOUT) -> Client:
    """Return a client for a place where there may be nothing."""
    return Client(link, place, timeout, priority=Priority.BACKGROUND, exploring=True)


async def probe(link: Link, place: Place) -> Answer:
    """Ask one place patiently."""
    answers = set()
    for attempt in range(_GARBLED_TRIES):
        answer = await _probe_once(link, place, SLOW_TIMEOUT)
        if answer is Answer.ANSWERS or (answer is Answer.SILENT and not attempt):
            return answer
        answers.add(answer)
    return Answer.GARBLED if answers == {Answer.GARBLED} else Answer.SILENT


async def _probe_once(link: Link, place: Place, timeout: float) -> Answer:
    try:
        await explorer(link, place, timeout).send(protocol.read(_PROBE))
    except GarbledReplyError:
        return Answer.GARBLED
    except NoReplyError:
        return Answer.SILENT
    except RefusedError:
        pass  # An exception proves that something is there.
    return Answer.ANSWERS


async def run_sweep(
    link: Link, sweep: Sweep, on_progress: Callable[[float], None]
) -> AsyncGenerator[tuple[Place, Answer]]:
    """Yield every place in a pass that answers, or that is always garbled."""
    loop = asyncio.get_running_loop()
    # The addresses whose reply may still come, with the time when we stopped waiting.
    recent: deque[tuple[int, float]] = deque(maxlen=8)
    suspects: set[int] = set()
    settled: set[int] = set()

    def overheard(address: int | None) -> None:
        if address is None:
            # Noise can be noticed long after it came, so count from the last probe.
            suspects.update(
                asked for asked, at in recent if at >= recent[-1][1] - SLOW_TIMEOUT
            )
        elif address in sweep.addresses:
            suspects.add(address)

    link.stray_listeners.append(overheard)
    try:
        for done, address in enumerate(sweep.addresses, 1):
            place = Place(address, sweep.settings)
            # The last probe also waits for the late replies to those before it.
            timeout = SLOW_TIMEOUT if address == sweep.addresses[-1] else QUICK_TIMEOUT
            answer = await _probe_once(link, place, timeout)
            recent.append((address, loop.time()))
            on_progress(done / len(sweep.addresses))
            if answer is Answer.ANSWERS:
                settled.add(address)
                yield place, answer
            elif answer is Answer.GARBLED:
                overheard(None)
            while unsettled := suspects - settled:
                place = Place(min(unsettled), sweep.settings)
                settled.add(place.address)
                if (answer := await probe(link, place)) is not Answer.SILENT:
                    yield place, answer
    finally:
        link.stray_listeners.remove(overheard)
