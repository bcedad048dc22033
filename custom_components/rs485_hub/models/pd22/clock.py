"""The PD22's clock. Assumed: it shows local time, and counts that from 1970."""

from collections.abc import Iterable, Mapping, Set
from datetime import UTC, datetime, timedelta
import struct
from typing import Any, override

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import EntityCategory, UnitOfTime
from homeassistant.util import dt as dt_util
import voluptuous as vol

from ...bus.client import Client
from ...bus.protocol import write_registers
from ...bus.registers import Span, holding
from ...errors import failure
from ..driver import Device
from ..form import Form
from ..points import ButtonPoint, Point, Poll, SensorPoint

CLOCK = holding(4510, 3)

_CENTURY = 2000
_ISSUE = "clock_wrong"
# In seconds. A smaller step back is a correction, not the end of summer time.
_TOLERANCE = 120


def wall_seconds(moment: datetime) -> int:
    """Return what a PD22 whose clock is right would stamp on a moment."""
    return int(dt_util.as_local(moment).replace(tzinfo=UTC).timestamp())


def timestamp_of(wall: int, previous: float) -> float:
    """Return the moment of a stamp, given the moment of the one before it.

    An hour that occurs twice is taken as the first, unless that is already over.
    """
    zone = dt_util.get_default_time_zone()
    local = datetime.fromtimestamp(wall, UTC).replace(tzinfo=zone)
    first = local.timestamp()
    if first >= previous - _TOLERANCE:
        return first
    return max(first, local.replace(fold=1).timestamp())


class Clock:
    """Measures the drift, and sets the clock when the user says so."""

    def __init__(self, device: Device) -> None:
        """Start with nothing measured."""
        self._device = device
        # Seconds that the device is ahead; None if it shows no possible date.
        self.drift: int | None = None

    def points(self) -> Iterable[Point]:
        """Return the drift and the button."""
        yield SensorPoint(
            key="clock_drift",
            poll=Poll.SETTING,
            reads=(CLOCK,),
            value=lambda _: self.drift,
            device_class=SensorDeviceClass.DURATION,
            state_class=SensorStateClass.MEASUREMENT,
            native_unit_of_measurement=UnitOfTime.SECONDS,
            suggested_display_precision=0,
            entity_category=EntityCategory.DIAGNOSTIC,
        )
        yield ButtonPoint(
            key="sync_clock",
            press=lambda _: self.sync(),
            entity_category=EntityCategory.CONFIG,
        )

    def polled(self, fresh: Set[Span]) -> None:
        """Compare a clock that was just read with ours."""
        if CLOCK not in fresh:
            return
        year, month, day, hour, minute, second = self._device.image.to_bytes(CLOCK)
        try:
            shown = datetime(_CENTURY + year, month, day, hour, minute, second, 0, UTC)
        except ValueError:
            self.drift = None
        else:
            self.drift = int(shown.timestamp()) - wall_seconds(dt_util.utcnow())
        if self._is_right:
            self._device.issues.clear(_ISSUE)
        else:
            self._device.issues.report(_ISSUE, _SyncForm(self))

    @property
    def _is_right(self) -> bool:
        return self.drift is not None and abs(self.drift) <= _TOLERANCE

    async def sync(self) -> None:
        """Set the clock to the nearest second of local time."""
        device = self._device

        async def work(client: Client) -> None:
            now = dt_util.now() + timedelta(seconds=0.5)
            parts = bytes([now.year - _CENTURY, *now.timetuple()[1:6]])
            request = write_registers(CLOCK.start, struct.unpack(">3H", parts))
            await client.send(request, attempts=2)
            await device.refresh_settings()

        await device.commands.run(work)
        if not self._is_right:
            raise failure("write_ignored", device=device.name)


class _SyncForm(Form):
    """Asks before the clock is set."""

    step_id = "sync_clock"

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    @override
    def schema(self) -> vol.Schema:
        return vol.Schema({})

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        await self._clock.sync()
        return {}
