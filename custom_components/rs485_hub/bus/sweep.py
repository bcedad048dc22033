"""Find the addresses at which something answers. Only reads."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from . import protocol
from .client import Client
from .errors import GarbledReplyError, NoReplyError, RefusedError
from .link import Link, Place, Priority
from .registers import holding
from .settings import LineSettings

# Most devices answer within the quick timeout. A slower one's late reply, or the
# noise of its collision with the next probe, has it asked with the slow one.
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


def scan_client(link: Link, place: Place, timeout: float = SLOW_TIMEOUT) -> Client:
    """Return a client for a place where there may be nothing."""
    return Client(link, place, timeout, priority=Priority.BACKGROUND, exploring=True)


async def probe(link: Link, place: Place) -> Answer:
    """Ask one place with the slow timeout, and again if its reply is garbled."""
    answers = set()
    for attempt in range(_GARBLED_TRIES):
        answer = await _probe_once(link, place, SLOW_TIMEOUT)
        if answer is Answer.ANSWERS or (answer is Answer.SILENT and not attempt):
            return answer
        answers.add(answer)
    return Answer.GARBLED if answers == {Answer.GARBLED} else Answer.SILENT


async def _probe_once(link: Link, place: Place, timeout: float) -> Answer:
    try:
        await scan_client(link, place, timeout).send(protocol.read(_PROBE))
    except GarbledReplyError:
        return Answer.GARBLED
    except NoReplyError:
        return Answer.SILENT
    except RefusedError:
        pass  # An exception proves that something is there.
    return Answer.ANSWERS


class _StrayReplies:
    """Tracks late replies and noise, to find slow or doubled addresses in a pass."""

    def __init__(self, addresses: Sequence[int]) -> None:
        self._addresses = addresses
        # The addresses whose reply may still come, with when we stopped waiting.
        self._recent: deque[tuple[int, float]] = deque(maxlen=8)
        self._suspects: set[int] = set()
        self._settled: set[int] = set()
        self._answered: set[int] = set()
        # Those that replied again, unasked: a second, slower device is there too.
        self.doubled: set[int] = set()

    def probed(self, address: int, answer: Answer) -> None:
        self._recent.append((address, asyncio.get_running_loop().time()))
        if answer is Answer.ANSWERS:
            self._settled.add(address)
            self._answered.add(address)
        elif answer is Answer.GARBLED:
            self.overheard(None)

    def overheard(self, address: int | None) -> None:
        if address is None:
            # Noise can be noticed long after it came, so count from the last probe.
            recent = self._recent
            self._suspects.update(
                asked for asked, at in recent if at >= recent[-1][1] - SLOW_TIMEOUT
            )
        elif address in self._answered:
            self.doubled.add(address)
        elif address in self._addresses:
            self._suspects.add(address)

    def suspects(self) -> Iterator[int]:
        """Yield, once each, the addresses to ask again with the slow timeout."""
        while unsettled := self._suspects - self._settled:
            self._settled.add(address := min(unsettled))
            yield address


async def run_sweep(
    link: Link, sweep: Sweep, on_progress: Callable[[float], None]
) -> AsyncGenerator[tuple[Place, Answer]]:
    """Yield every place in a pass that answers, or that is always garbled.

    A place that has answered comes again as garbled if it turns out to answer twice.
    """
    strays = _StrayReplies(sweep.addresses)
    link.stray_listeners.append(strays.overheard)
    try:
        for done, address in enumerate(sweep.addresses, 1):
            place = Place(address, sweep.settings)
            answer = await _probe_once(link, place, QUICK_TIMEOUT)
            strays.probed(address, answer)
            on_progress(done / len(sweep.addresses))
            if answer is Answer.ANSWERS:
                yield place, answer
            if done == len(sweep.addresses):
                # Wait for late replies, without keeping polls off the line.
                await asyncio.sleep(SLOW_TIMEOUT)
            for suspect in strays.suspects():
                place = Place(suspect, sweep.settings)
                if (answer := await probe(link, place)) is not Answer.SILENT:
                    yield place, answer
        for address in sorted(strays.doubled):
            yield Place(address, sweep.settings), Answer.GARBLED
    finally:
        link.stray_listeners.remove(strays.overheard)
