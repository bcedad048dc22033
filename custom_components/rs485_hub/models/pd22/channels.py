"""The values that a PD22 has collected."""

from collections.abc import Iterable, Set
import math
import struct
from typing import override

from homeassistant.components.sensor import SensorStateClass

from ...bus.registers import Image, Span, holding
from ..driver import Device, Driver
from ..points import Point, Poll, SensorPoint

VALIDITY = holding(8106, 64)
_CHANNELS = range(1, 1000)


def _validity_word(channel: int) -> Span:
    return holding(VALIDITY.start + 2 * ((channel - 1) // 32), 2)


def _sensor(channel: int) -> SensorPoint:
    span, word = holding(1000 + 2 * (channel - 1), 2), _validity_word(channel)

    def value(image: Image) -> float | None:
        (number,) = struct.unpack(">f", image.to_bytes(span))
        # Assumed: channel n is bit n - 1.
        valid = image.bit(word, (channel - 1) % 32) and math.isfinite(number)
        return float(f"{number:.7g}") if valid else None

    return SensorPoint(
        key=f"channel_{channel}",
        reads=(span, word),
        value=value,
        state_class=SensorStateClass.MEASUREMENT,
    )


class ChannelDriver(Driver):
    """Adds a sensor for each channel that has ever been valid."""

    def __init__(self, device: Device) -> None:
        """Pick up the channels from before the last restart."""
        super().__init__(device)
        self.watched = {Poll.MEASUREMENT: (VALIDITY,)}
        self._channels: list[int] = device.memory.data.setdefault("channels", [])

    @override
    def points(self) -> Iterable[Point]:
        """Return the channels' sensors."""
        return map(_sensor, self._channels)

    @override
    async def polled(self, fresh: Set[Span]) -> None:
        """Notice channels that have become valid."""
        if VALIDITY not in fresh:
            return
        words = self.device.image[VALIDITY]
        valid = {
            channel
            for channel in _CHANNELS
            if words[(channel - 1) // 16 ^ 1] >> (channel - 1) % 16 & 1
        }
        if new := valid.difference(self._channels):
            self._channels += sorted(new)
            self.device.memory.save_soon()
            self.device.points_changed()
