"""Scan a line and tell which model each device is. Only reads."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import aclosing, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import product

from ..bus.errors import SettingsRejectedError
from ..bus.link import ADDRESSES, Link, Place
from ..bus.settings import DEFAULT_SETTINGS, LineSettings, Mode
from ..bus.sweep import Answer, Sweep, run_sweep, scan_client
from ..catalog import MODELS, Recognised, recognise

# Likeliest first. 8N2 also reaches 8N1, and 7N2 reaches 7N1.
_BAUDRATES = (9600, 19200, 115200, 38400, 4800, 57600, 2400, 14400, 1200)
_MODES = (
    Mode.RTU_8N2,
    Mode.RTU_8E1,
    Mode.RTU_8O1,
    Mode.ASCII_7E1,
    Mode.ASCII_7N2,
    Mode.ASCII_8N1,
    Mode.ASCII_7O1,
)
# More garbled addresses than this are not pairs of devices, but a noisy line.
_MOST_CLASHES = 4


@dataclass
class Findings:
    """What a scan has found."""

    recognised: list[Recognised] = field(default_factory=list)
    unknown: list[Place] = field(default_factory=list)
    # Addresses that probably hold two devices.
    garbled: list[Place] = field(default_factory=list)
    noisy: bool = False

    @property
    def answering(self) -> list[Place]:
        """The places of all devices found."""
        return [*(found.place for found in self.recognised), *self.unknown]

    def note_clash(self, link: Link, place: Place) -> None:
        """List a place as garbled, and take back what seemed to be there."""
        clashes = partial(link.same_spot, place)
        self.recognised = [one for one in self.recognised if not clashes(one.place)]
        self.unknown = [other for other in self.unknown if not clashes(other)]
        if not any(map(clashes, self.garbled)):
            self.garbled.append(place)


def plan_sweeps(
    addresses: Sequence[int], *, fixed_settings: bool, thorough: bool = False
) -> list[Sweep]:
    """Return the passes of a scan, in order."""
    if fixed_settings:
        return [Sweep(DEFAULT_SETTINGS, addresses)]
    sweeps = {DEFAULT_SETTINGS: list(addresses)}
    if thorough:
        for mode, baudrate in product(_MODES, _BAUDRATES):
            sweeps[LineSettings(baudrate, mode)] = list(addresses)
    for model in sorted(MODELS.values(), key=lambda m: m.factory.settings.baudrate):
        settings = model.factory.settings
        settings = next((s for s in sweeps if s.reaches(settings)), settings)
        wanted = {
            *sweeps.get(settings, ()),
            *set(addresses).intersection(model.addresses),
        }
        sweeps[settings] = sorted(wanted)
    return [Sweep(settings, wanted) for settings, wanted in sweeps.items() if wanted]


def likeliest_first(addresses: Iterable[int] = ADDRESSES) -> list[int]:
    """Return addresses with those that devices leave the factory with in front."""
    factory = {model.factory.address for model in MODELS.values()}
    return sorted(addresses, key=lambda address: (address not in factory, address))


async def scan(
    link: Link,
    sweeps: Sequence[Sweep],
    taken: Collection[Place],
    on_progress: Callable[[float], None],
) -> Findings:
    """Run passes over a link, leaving out the places that are taken."""
    findings = Findings()
    total = sum(sweep.seconds(link.allowance) for sweep in sweeps)
    done = 0.0
    for sweep in sweeps:
        known = [*taken, *findings.answering]
        free = [
            address
            for address in sweep.addresses
            if not any(link.same_spot(Place(address, sweep.settings), p) for p in known)
        ]
        share = sweep.seconds(link.allowance) / total

        def report(part: float, done: float = done, share: float = share) -> None:
            on_progress(done + part * share)

        # Not every adapter can do every speed and parity.
        with suppress(SettingsRejectedError):
            await _examine(link, Sweep(sweep.settings, free), findings, report)
        if findings.noisy:
            break
        done += share
    return findings


async def _examine(
    link: Link, sweep: Sweep, findings: Findings, on_progress: Callable[[float], None]
) -> None:
    async with aclosing(run_sweep(link, sweep, on_progress)) as answers:
        async for place, answer in answers:
            if answer is Answer.GARBLED:
                findings.note_clash(link, place)
            elif found := await recognise(scan_client(link, place)):
                findings.recognised.append(found)
            else:
                findings.unknown.append(place)
            if len(findings.garbled) > _MOST_CLASHES:
                findings.noisy = True
                findings.garbled.clear()
                return
