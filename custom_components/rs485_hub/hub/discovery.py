"""Scan a line and tell which model each device is. Only reads."""

from collections.abc import Callable, Collection, Sequence
from contextlib import aclosing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate

from ..bus.errors import DeviceGoneError, Fault, SettingsRejectedError
from ..bus.link import Link, Place
from ..bus.sweep import (
    PATIENT_TIMEOUT,
    QUICK_TIMEOUT,
    Answer,
    Probe,
    Sweep,
    probe,
    run_sweep,
    scan_client,
)
from ..catalog import MODELS, interview_device, recognise
from .preview import Found, look_at

# More garbled addresses than this are not pairs of devices, but a noisy line.
_MOST_CLASHES = 4
# Where an absent address costs this many seconds, the unlikely ones are only offered.
_SLOW_SECONDS = 0.75
# Two devices hardly ever answer at both of these speeds, or at both of these addresses.
_ODD_BAUDRATES = (14400, 57600, 28800)
_ODD_ADDRESSES = (233, 179, 211)


@dataclass
class Findings:
    """What a scan has found."""

    recognised: list[Found] = field(default_factory=list)
    unknown: list[Place] = field(default_factory=list)
    # Addresses that probably hold two devices.
    garbled: list[Place] = field(default_factory=list)
    # Devices whose replies are always damaged.
    faulty: dict[Place, Fault] = field(default_factory=dict)
    noisy: bool = False
    # Whether the port turned out to keep its speed, whatever it is told.
    settings_ignored: bool = False
    # What was left out behind a slow gateway, and how many seconds it would take.
    postponed: Sequence[Sweep] = ()
    postponed_seconds: float = 0.0

    @property
    def answering(self) -> list[Place]:
        """The places of all devices found."""
        return [*(found.device.place for found in self.recognised), *self.unknown]

    def note_clash(self, link: Link, place: Place) -> None:
        """List a place as garbled, and take back what seemed to be there."""
        clashes = partial(link.same_spot, place)
        self.recognised = [
            one for one in self.recognised if not clashes(one.device.place)
        ]
        self.unknown = [other for other in self.unknown if not clashes(other)]
        if not any(map(clashes, self.garbled)):
            self.garbled.append(place)
        if len(self.garbled) > _MOST_CLASHES:
            self.noisy = True
            self.garbled.clear()


def scan_seconds(link: Link, sweeps: Sequence[Sweep]) -> float:
    """Return how long a scan takes on an empty line."""
    return sum(sum(sweep.durations(link)) for sweep in _affordable(link, sweeps))


def _affordable(link: Link, sweeps: Sequence[Sweep]) -> Sequence[Sweep]:
    is_slow = link.silence_seconds(QUICK_TIMEOUT) >= _SLOW_SECONDS
    return sweeps[:1] if is_slow else sweeps


class Scan:
    """One scan, which adds to some findings as it goes."""

    def __init__(
        self,
        link: Link,
        taken: Collection[Place],
        findings: Findings,
        on_progress: Callable[[float], None],
    ) -> None:
        """Take the places of the added devices, which are only checked for a clash."""
        self._link = link
        self._taken = taken
        self._findings = findings
        self._on_progress = on_progress
        # How long the whole scan takes on an empty line, as far as is known.
        self.seconds = 0.0
        self._seconds_done = 0.0
        self._answers = 0
        self._answers_everywhere = False

    async def run(self, sweeps: Sequence[Sweep]) -> None:
        """Run the passes, but for those that a slow gateway makes too long."""
        link, findings = self._link, self._findings
        findings.postponed = ()
        for number, sweep in enumerate(sweeps):
            if number >= len(_affordable(link, sweeps)):
                findings.postponed = sweeps[number:]
                findings.postponed_seconds = scan_seconds(link, findings.postponed)
                break
            # Not every adapter can do every speed and parity.
            with suppress(SettingsRejectedError):
                await self._run_one(
                    self._reduced(sweep), _affordable(link, sweeps)[number + 1 :]
                )
            if findings.noisy or findings.settings_ignored:
                break
        self._on_progress(1.0)

    def _reduced(self, sweep: Sweep) -> Sweep:
        """Return a pass that asks once, or not at all, where a device is known."""
        spot = self._link.spot
        found = self._findings.answering
        taken = set(map(spot, self._taken))
        skipped, elsewhere = set(map(spot, found)), {place.address for place in found}
        if not self._link.fixed_settings:
            # With another parity it would stay silent, and its polls would wait.
            skipped |= {
                spot(p) for p in self._taken if not sweep.settings.reaches(p.settings)
            }
        probes = []
        for asked in sweep.probes:
            if (here := spot(Place(asked.address, sweep.settings))) in skipped:
                continue
            if here in taken or asked.address in elsewhere:
                skipped.add(here)
            probes.append(
                Probe(asked.address, PATIENT_TIMEOUT) if here in taken else asked
            )
        return replace(sweep, probes=probes)

    async def _run_one(self, sweep: Sweep, later: Sequence[Sweep]) -> None:
        link = self._link
        elapsed = list(accumulate(sweep.durations(link), initial=self._seconds_done))
        self.seconds = elapsed[-1] + scan_seconds(link, [*map(self._reduced, later)])
        progress = [seconds / self.seconds for seconds in elapsed[1:]]
        async with aclosing(
            run_sweep(link, sweep, lambda index: self._on_progress(progress[index]))
        ) as answers:
            async for answer in answers:
                try:
                    await self._examine(answer)
                except DeviceGoneError:
                    self._findings.unknown.append(answer.place)
                if self._findings.noisy:
                    return
        self._seconds_done = elapsed[-1]

    async def _examine(self, answer: Answer) -> None:
        link, findings, place = self._link, self._findings, answer.place
        if not answer.fault:
            if not any(link.same_spot(place, other) for other in self._taken):
                await self._identify(answer)
        elif await self._is_alias(place):
            return
        elif answer.fault in (Fault.CLASH, Fault.NOISE):
            findings.note_clash(link, place)
        else:
            findings.faulty[place] = answer.fault

    async def _identify(self, answer: Answer) -> None:
        link, findings = self._link, self._findings
        await self._check_link(answer.place)
        client = scan_client(link, answer.place, answer.timeout)
        if device := await interview_device(client, answer.span):
            # Asked at an alias, it names its own address, where it may be known.
            known = (*self._taken, *findings.answering)
            if not any(link.same_spot(device.place, other) for other in known):
                findings.recognised.append(await look_at(client, device))
        elif not await self._is_alias(answer.place):
            findings.unknown.append(answer.place)
        if self._answers_everywhere:
            del findings.unknown[0 if findings.recognised else 1 :]

    async def _is_alias(self, place: Place) -> bool:
        """Tell whether devices that have other addresses also answer at a place."""
        link, address = self._link, place.address
        if not any(address in model.aliases for model in MODELS.values()):
            return False
        devices = [found.device for found in self._findings.recognised]
        if any(address in device.model.aliases for device in devices):
            return True
        # An added one may be described by a register list.
        for other in self._taken:
            if link.spot(other)[1] == link.spot(place)[1]:
                device = await recognise(scan_client(link, other))
                if device and address in device.model.aliases:
                    return True
        return False

    async def _check_link(self, place: Place) -> None:
        """Find out whether one device would be listed at every speed or address."""
        link = self._link
        self._answers += 1
        if self._answers == 1 and link.may_ignore_settings and not link.fixed_settings:
            others = [
                Place(place.address, replace(place.settings, baudrate=rate))
                for rate in _ODD_BAUDRATES
                if rate != place.settings.baudrate
            ]
            with suppress(SettingsRejectedError):
                link.fixed_settings = await self._all_answer(others[:2])
            self._findings.settings_ignored = link.fixed_settings
        elif self._answers == 2 and link.may_ignore_address:
            others = [
                Place(a, place.settings) for a in _ODD_ADDRESSES if a != place.address
            ]
            self._answers_everywhere = await self._all_answer(others[:2])

    async def _all_answer(self, places: Sequence[Place]) -> bool:
        for place in places:
            answer = await probe(self._link, place)
            if answer is None or answer.fault:
                return False
        return True
