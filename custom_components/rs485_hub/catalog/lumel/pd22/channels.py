"""The values that a PD22 has collected, and which of them are valid."""

import asyncio
from collections.abc import Iterable, Mapping, Set
from functools import cache
from typing import Any

from homeassistant.components.number import NumberMode

from ....bus.client import Client
from ....bus.protocol import write_registers
from ....bus.registers import Image, Span, holding
from ....models import floats
from ....models.device import Device
from ....models.points import NumberPoint, Point, SensorPoint
from .background import background_client, brief_read_size, retry
from .entries import CHANNELS, Table
from .options import ChannelOptions, channel_options
from .tables import Tables

VALUES = holding(1000, 2 * len(CHANNELS))
VALIDITY = holding(8106, 64)

_VALIDITY_WORDS = [
    holding(start, 2) for start in range(VALIDITY.start, VALIDITY.end, 2)
]
_SURVEY_INTERVAL = 30.0
_LARGEST_SETTING = 1e9
# The validity bit of channel 1, once the scan table has settled it. Assumed: 0.
_FIRST_BIT = "first_validity_bit"


class Channels:
    """A sensor for each channel that is scanned, writable, or has been valid."""

    def __init__(self, device: Device, tables: Tables) -> None:
        """Pick up the channels from before the last restart."""
        self._device = device
        self._tables = tables
        self._stored = device.memory.data
        self._options = channel_options(device)
        self._writable = {n for n, options in self._options.items() if options.writable}
        self._sources = self._read_sources()
        # Channels that have been valid although no scan entry fills them.
        self._unlisted: list[int] = self._stored.setdefault("channels", [])
        # Every validity bit, as of the last survey.
        self._surveyed = 0
        # By validity word: its last reading, and the bits set in its last two.
        self._last: dict[Span, int] = {}
        self._steady: dict[Span, int] = {}
        self._closed = False
        # Up to 999 of them, gathered again whenever one is added.
        self._points_of = cache(self._make_points)

    @property
    def numbers(self) -> set[int]:
        """The channels that have a sensor."""
        return {*self._sources, *self._unlisted, *self._writable}

    @property
    def _first_bit(self) -> int:
        return int(self._stored.get(_FIRST_BIT, 0))

    def options(self, channel: int) -> ChannelOptions:
        """Return how a channel is shown."""
        return self._options.get(channel, ChannelOptions())

    def _read_sources(self) -> dict[int, Mapping[str, Any]]:
        return {
            channel: {
                "scan_entry": index,
                "source_address": entry.address,
                "source_register": register,
            }
            for index, entry in self._tables.scan.items()
            if entry.enabled
            for channel, register in entry.registers().items()
        }

    def _validity_bit(self, channel: int) -> tuple[Span, int]:
        word, bit = divmod(channel - 1 + self._first_bit, 32)
        return _VALIDITY_WORDS[word], bit

    def points(self) -> Iterable[Point]:
        """Return the channels' sensors and numbers."""
        for channel in sorted(self.numbers):
            yield from self._points_of(channel, *self._validity_bit(channel))

    def _make_points(self, channel: int, word: Span, bit: int) -> list[Point]:
        options = self.options(channel)
        span = holding(VALUES.start + 2 * (channel - 1), 2)

        def value(image: Image) -> float | None:
            valid = self._steady.get(word, 0) >> bit & 1
            return floats.shown(image[span], options.scale) if valid else None

        sensor = SensorPoint(
            key=f"channel_{channel}",
            reads=(span, word),
            value=value,
            attributes=lambda _: self._sources.get(channel, {}),
            available=lambda _: not self._closed,
            native_unit_of_measurement=options.unit or None,
            device_class=options.sensor_device_class,
            state_class=options.sensor_state_class,
        )
        if not options.writable:
            return [sensor]
        setpoint = NumberPoint(
            key=f"setpoint_{channel}",
            reads=(span, word),
            value=value,
            write=lambda number: write_registers(
                span.start, floats.to_words(number / options.scale)
            ),
            stored=False,
            native_min_value=-_LARGEST_SETTING,
            native_max_value=_LARGEST_SETTING,
            native_step=min(abs(options.scale), 0.001),
            native_unit_of_measurement=options.unit or None,
            mode=NumberMode.BOX,
        )
        return [sensor, setpoint]

    def polled(self, fresh: Set[Span]) -> None:
        """Trust a value only if it was valid both before and after it was read."""
        for word in _VALIDITY_WORDS:
            if word in fresh:
                bits = self._device.image.unsigned(word)
                self._steady[word] = bits & self._last.get(word, 0)
                self._last[word] = bits

    async def connected(self) -> None:
        """Learn what is valid before the first values are read."""
        self._last.clear()
        await self._survey(self._device.client)

    async def run(self) -> None:
        """Look for channels that have become valid; polls read only the known ones."""
        device = self._device
        while True:
            await asyncio.sleep(_SURVEY_INTERVAL)
            await retry(device, lambda: self._survey(background_client(device)))

    async def _survey(self, client: Client) -> None:
        registers = await client.read_in_parts(VALIDITY, brief_read_size(client))
        polled = {self._validity_bit(channel)[0] for channel in self.numbers}
        self._surveyed = 0
        for number, word in enumerate(_VALIDITY_WORDS):
            bits = registers[2 * number] << 16 | registers[2 * number + 1]
            self._surveyed |= bits << 32 * number
            # A survey may fall between a poll's value and its validity.
            if word not in polled or word not in self._last:
                self._last[word] = bits
        before = self.numbers, self._stored.get(_FIRST_BIT)
        self._update_channels()
        if before != (self.numbers, self._stored.get(_FIRST_BIT)):
            self._device.memory.save_soon()
            self._device.points_changed()

    def tables_changed(self) -> None:
        """Follow the scan table."""
        self._sources = self._read_sources()
        self._update_channels()

    def _update_channels(self) -> None:
        bits = {bit for bit in range(CHANNELS.stop) if self._surveyed >> bit & 1}
        if _FIRST_BIT not in self._stored and self._tables.is_known(Table.SCAN):
            self._settle_numbering(bits)
        valid = {bit + 1 - self._first_bit for bit in bits}.intersection(CHANNELS)
        self._unlisted[:] = sorted(valid.union(self._unlisted) - self._sources.keys())

    def _settle_numbering(self, bits: Set[int]) -> None:
        """Decide whether channel 1 is bit 0 or bit 1, from the bits that are set."""
        expected = {*self._sources, *self._writable}
        as_assumed = sum(bit + 1 in expected or bit == 0 for bit in bits - expected)
        otherwise = sum(bit + 1 not in expected for bit in bits & expected)
        if otherwise > as_assumed:
            self._stored[_FIRST_BIT] = 1
            self._unlisted.clear()
        elif as_assumed:
            self._stored[_FIRST_BIT] = 0

    def close(self) -> None:
        """Make the sensors unavailable before the recorder stops.

        After a restart the recorder would stretch each last value over the hours
        that it has missed, and leave none for the archive to fill.
        """
        self._closed = True
        self._device.publish(*(f"channel_{channel}" for channel in self.numbers))
