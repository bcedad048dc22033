"""The simulated lines, and the live values on them as the manuals give them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
import time
from typing import NamedTuple

from simulator import (
    OM121,
    PD22,
    SDM630,
    TR100M,
    VRCR2,
    ArchiveEntry,
    Device,
    GenericDevice,
    Settings,
    TRS04a,
)
from simulator.devices.base import REPLY_DELAY

COILS, HOLDING, INPUT = 1, 3, 4
REFERENCE_SETTINGS = Settings(9600, stop=2)
TRS04A_SETTINGS = Settings(9600)
PD22_SETTINGS = Settings(115200)
HOUR = 3600
ARCHIVE_PERIOD = 60


class Read(NamedTuple):
    """Registers or coils of one device: a value, or a request for several."""

    address: int
    function: int
    start: int
    size: int = 1

    @property
    def end(self) -> int:
        """The first register after it."""
        return self.start + self.size

    def covers(self, other: Read) -> bool:
        """Tell whether this read brings all of another."""
        return (self.address, self.function) == (other.address, other.function) and (
            self.start <= other.start and other.end <= self.end
        )


@dataclass(frozen=True)
class Station:
    """A device on a line, in a form that can be sent to another process."""

    model: str
    address: int
    settings: Settings
    # The most registers in one read.
    limit: int
    # What the entities that are enabled by default show. The first is a state.
    values: Sequence[Read]
    channels: Sequence[int] = ()
    archived_records: int = 0
    needs_pause: float = 0.0
    reply_delay: float = REPLY_DELAY

    @property
    def alarm(self) -> Read:
        """A value that is polled every second by default."""
        return self.values[0]

    def build(self) -> Device:
        """Return the simulated device."""
        if self.model == "PD22":
            return self._build_pd22()
        if self.model == "meter":
            words = {value.start + n: 0x4366 for value in self.values for n in (0, 1)}
            return GenericDevice(
                address=self.address, settings=self.settings, holding=words
            )
        kinds = {
            "OM-121": OM121,
            "TR-100M": TR100M,
            "VRC-R2": VRCR2,
            "TRS-04a": TRS04a,
            "SDM630": SDM630,
        }
        device: Device = kinds[self.model](address=self.address, settings=self.settings)
        device.needs_pause, device.reply_delay = self.needs_pause, self.reply_delay
        return device

    def _build_pd22(self) -> PD22:
        now = time.time()
        device = PD22(address=self.address, settings=self.settings, clock=now)
        device.channels.update(dict.fromkeys(self.channels, 1.0))
        if self.archived_records:
            # Not enabled, so that the simulator adds no records of its own.
            device.archive_table = {
                index: ArchiveEntry(channel, ARCHIVE_PERIOD, enabled=False)
                for index, channel in enumerate(self.channels)
            }
            # The last hours are the recorder's to compile.
            end = (int(now) // HOUR - 2) * HOUR
            start = end - self.archived_records // len(self.channels) * ARCHIVE_PERIOD
            device.data_archive.extend(
                (channel, moment, channel + moment % 997 / 10)
                for moment in range(start, end, ARCHIVE_PERIOD)
                for channel in self.channels
            )
        return device


def _holding(address: int, starts: Iterable[int], size: int = 1) -> list[Read]:
    return [Read(address, HOLDING, start, size) for start in starts]


def om121(address: int) -> Station:
    """Return an OM-121: status, two energy counters and eight measurements."""
    values = _holding(address, (5, 22, 24), 2)
    values += _holding(address, (7, 17, 18, 19, 20, 21, 26, 27))
    return Station("OM-121", address, REFERENCE_SETTINGS, 25, values)


def tr100m(address: int) -> Station:
    """Return a TR-100M: status, faults, and each channel's state and temperature."""
    values = _holding(address, range(2, 12))
    return Station("TR-100M", address, REFERENCE_SETTINGS, 50, values)


def vrcr2(address: int) -> Station:
    """Return a VRC-R2: two relays, two inputs and two counters."""
    values = [Read(address, function, n) for function in (COILS, INPUT) for n in (0, 1)]
    values += _holding(address, (2, 4), 2)
    return Station("VRC-R2", address, REFERENCE_SETTINGS, 6, values)


def trs04a(address: int) -> Station:
    """Return a TRS-04a: two statuses and two values."""
    values = _holding(address, (2, 4, 1, 3))
    return Station("TRS-04a", address, TRS04A_SETTINGS, 5, values)


def pd22(
    address: int,
    channels: Sequence[int] = (1, 2, 40),
    settings: Settings = REFERENCE_SETTINGS,
    archived_records: int = 0,
) -> Station:
    """Return a PD22: status, and its channels with their validity words."""
    validity = sorted({8106 + 2 * ((channel - 1) // 32) for channel in channels})
    floats = [1000 + 2 * (channel - 1) for channel in channels]
    values = _holding(address, (8100, *validity, *floats), 2)
    return Station("PD22", address, settings, 125, values, channels, archived_records)


def sdm630(address: int) -> Station:
    """Return an SDM630: four values for each phase, five totals and two energies."""
    phases = [first + 2 * n for first in (0x00, 0x06, 0x0C, 0x1E) for n in range(3)]
    starts = (*phases, 0x34, 0x38, 0x3C, 0x3E, 0x46, 0x48, 0x4A)
    values = [Read(address, INPUT, start, 2) for start in starts]
    return Station("SDM630", address, TRS04A_SETTINGS, 80, values, needs_pause=0.06)


def meter(address: int) -> Station:
    """Return a meter with 40 neighbouring floats."""
    values = _holding(address, range(0, 80, 2), 2)
    return Station("meter", address, REFERENCE_SETTINGS, 125, values)


def reference_line(copies: int = 1) -> list[Station]:
    """Return one device of each model, or several."""
    # A VRC-R2's address ends at 15.
    models = (vrcr2, om121, tr100m, trs04a, pd22)
    return [
        model(20 * position + copy + 1)
        for copy in range(copies)
        for position, model in enumerate(models)
    ]
