"""Find the addresses at which something answers. Only reads."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from . import protocol
from .client import Client
from .errors import AmbiguousReplyError, Fault, NoReplyError
from .link import Link, Place, Priority, Stray
from .manners import Manners
from .registers import Span, holding
from .settings import LineSettings

# Most devices answer within the quick timeout. A slower one's late reply, or the
# noise of its collision with the next probe, has it asked with the patient one.
QUICK_TIMEOUT = 0.05
SLOW_TIMEOUT = 0.25
PATIENT_TIMEOUT = 0.7
# Some devices miss a request that follows another one's reply more closely.
_QUIET_AFTER_OTHER = 0.075
_GARBLED_TRIES = 3
FIRST_REGISTER = holding(0)


class Probe(NamedTuple):
    """One read at one address."""

    address: int
    timeout: float = QUICK_TIMEOUT
    span: Span = FIRST_REGISTER


class Answer(NamedTuple):
    """What came from a place, if it was not silence."""

    place: Place
    # None for a sound reply, which may be a refusal.
    fault: Fault | None
    # The timeout with which to ask it further.
    timeout: float = SLOW_TIMEOUT
    # The read that it has answered.
    span: Span = FIRST_REGISTER


@dataclass(frozen=True)
class Sweep:
    """One pass over addresses with one line setting."""

    settings: LineSettings
    probes: Sequence[Probe]

    def durations(self, link: Link) -> list[float]:
        """Return how long each probe takes on an empty line."""
        durations = []
        # Over a network, the wait also allows for the reply's bytes.
        reply = self.settings.frame_time(4) if link.allowance else 0.0
        for before, this in zip((None, *self.probes), self.probes, strict=False):
            seconds = self.settings.frame_time(5) + link.silence_seconds(
                this.timeout + reply
            )
            # An address is left alone for a second timeout after it was silent.
            if before and before.address == this.address:
                seconds += before.timeout + reply + link.allowance
            durations.append(seconds)
        if durations:
            durations[-1] += self.final_wait
        return durations

    @property
    def final_wait(self) -> float:
        """The seconds for the last probes' late replies."""
        return PATIENT_TIMEOUT - self.probes[-1].timeout if self.probes else 0.0


def scan_client(link: Link, place: Place, timeout: float = SLOW_TIMEOUT) -> Client:
    """Return a client for a place where there may be nothing."""
    return Client(
        link,
        place,
        timeout,
        priority=Priority.BACKGROUND,
        exploring=True,
        manners=Manners(pause_after_other=_QUIET_AFTER_OTHER),
    )


async def probe(
    link: Link,
    place: Place,
    timeout: float = SLOW_TIMEOUT,
    span: Span = FIRST_REGISTER,
) -> Answer | None:
    """Ask one place, and again if its reply is damaged. None means silence."""
    faulty = []
    for _ in range(_GARBLED_TRIES):
        answer = await _probe_once(link, place, timeout, span)
        if answer and answer.fault is None:
            return answer
        if answer:
            faulty.append(answer)
        elif not faulty:
            return None
    return faulty[-1] if len(faulty) == _GARBLED_TRIES else None


async def _probe_once(
    link: Link, place: Place, timeout: float, span: Span
) -> Answer | None:
    client = scan_client(link, place, timeout)
    try:
        # One meter keeps its keypad code in the first register.
        await client.exchange(protocol.read(span, secret=True))
    except AmbiguousReplyError:
        pass  # That too proves that something is there.
    except NoReplyError as err:
        return None if err.fault is Fault.SILENCE else Answer(place, err.fault)
    is_slow = client.health.reply_seconds > SLOW_TIMEOUT / 2
    return Answer(place, None, PATIENT_TIMEOUT if is_slow else SLOW_TIMEOUT, span)


class _StrayReplies:
    """Tracks late replies and noise, to find slow or doubled addresses in a pass."""

    def __init__(self) -> None:
        # The probes whose reply may still come, with when we stopped waiting.
        self._recent: deque[tuple[Probe, float]] = deque(maxlen=16)
        # Those whose address was heard, and those that may have made a noise.
        self._heard: dict[Probe, None] = {}
        self._maybe_heard: dict[Probe, None] = {}
        self._asked_again: set[tuple[int, Span]] = set()
        self.settled: set[int] = set()
        # Those that replied twice: a second, slower device is there too.
        self.doubled: set[int] = set()

    def probed(self, asked: Probe, answer: Answer | None) -> None:
        self._recent.append((asked, asyncio.get_running_loop().time()))
        if answer:
            self._heard[asked] = None

    def overheard(self, stray: Stray) -> None:
        recent = self._recent
        if stray.address is None:
            # Noise can be noticed long after it came, so count from the last probe.
            self._maybe_heard |= {
                p: None for p, at in recent if at >= recent[-1][1] - PATIENT_TIMEOUT
            }
        elif stray.is_repeat:
            self.doubled.add(stray.address)
        else:
            self._heard |= {p: None for p, _ in recent if p.address == stray.address}

    def noise_explained(self) -> None:
        self._maybe_heard.clear()
        self._recent.clear()

    def suspects(self) -> Iterator[Probe]:
        """Yield, once each, the probes to repeat with the patient timeout."""
        while waiting := self._heard or self._maybe_heard:
            del waiting[suspect := next(iter(waiting))]
            key = suspect.address, suspect.span
            if suspect.address not in self.settled and key not in self._asked_again:
                self._asked_again.add(key)
                yield suspect


async def run_sweep(
    link: Link, sweep: Sweep, on_probe: Callable[[int], None]
) -> AsyncGenerator[Answer]:
    """Yield every place in a pass that answers, or whose replies are always damaged.

    A place that has answered comes again as a clash if it turns out to answer twice.
    """
    strays = _StrayReplies()
    link.stray_listeners.append(strays.overheard)
    try:
        for index, asked in enumerate(sweep.probes):
            if asked.address not in strays.settled:
                place = Place(asked.address, sweep.settings)
                answer = await _probe_once(link, place, asked.timeout, asked.span)
                strays.probed(asked, answer)
                if answer and answer.fault is None:
                    strays.settled.add(asked.address)
                    yield answer
            if index == len(sweep.probes) - 1:
                # Without keeping polls off the line.
                await asyncio.sleep(sweep.final_wait)
            for suspect in strays.suspects():
                place = Place(suspect.address, sweep.settings)
                if answer := await probe(link, place, PATIENT_TIMEOUT, suspect.span):
                    strays.settled.add(suspect.address)
                    if answer.fault:
                        strays.noise_explained()
                    yield answer
            on_probe(index)
        for address in sorted(strays.doubled & strays.settled):
            yield Answer(Place(address, sweep.settings), Fault.CLASH)
    finally:
        link.stray_listeners.remove(strays.overheard)
