"""The PD22's clock: its drift, and setting it."""

from collections.abc import Iterable, Sequence, Set
from datetime import UTC, datetime, timedelta
import struct

from homeassistant.const import EntityCategory
from homeassistant.util import dt as dt_util

from ....bus.client import Client
from ....bus.protocol import write_registers
from ....bus.registers import Span, holding
from ....errors import failure
from ....models.device import Device
from ....models.form import ConfirmForm
from ....models.points import ButtonPoint, Point, Poll
from ....models.quantities import SECONDS
from ....models.rows import sensor
from .background import background_client
from .stamps import TOLERANCE, ClockLog, wall_seconds

CLOCK = holding(4510, 3)

_CENTURY = 2000
_ISSUE = "clock_wrong"


def shown_time(words: Sequence[int]) -> datetime | None:
    """Return what the clock's registers show, labelled UTC, if that is a date."""
    year, month, day, hour, minute, second = struct.pack(">3H", *words)
    try:
        return datetime(_CENTURY + year, month, day, hour, minute, second, 0, UTC)
    except ValueError:
        return None


class Clock:
    """Measures the drift, and sets the clock when the user says so."""

    def __init__(self, device: Device) -> None:
        """Start with nothing measured."""
        self._device = device
        # Seconds that the device is ahead; None if it shows no possible date.
        self.drift: int | None = None
        self.log = ClockLog(device.memory.data.setdefault("clock", []))

    def points(self) -> Iterable[Point]:
        """Return the drift and the button."""
        yield sensor(
            "clock_drift",
            SECONDS,
            lambda _: self.drift,
            poll=Poll.SETTING,
            reads=(CLOCK,),
            diagnostic=True,
        )
        yield ButtonPoint(
            key="sync_clock",
            press=lambda _: self.sync(),
            entity_category=EntityCategory.CONFIG,
        )

    def polled(self, fresh: Set[Span]) -> None:
        """Compare a clock that was just read with ours."""
        if CLOCK in fresh:
            self._compare(self._device.image[CLOCK])

    async def measure(self) -> None:
        """Read the clock now, in the line's spare time."""
        self._compare(await background_client(self._device).read(CLOCK))

    def _compare(self, words: Sequence[int]) -> None:
        if (shown := shown_time(words)) is None:
            self.drift = None
        else:
            wall, now = int(shown.timestamp()), dt_util.utcnow()
            self.drift = wall - wall_seconds(now)
            self.log.note(wall, now)
            self._device.memory.save_soon()
        if self._is_right:
            self._device.issues.clear(_ISSUE)
        else:
            self._device.issues.report(
                _ISSUE, ConfirmForm(self.sync, step_id="sync_clock")
            )

    @property
    def _is_right(self) -> bool:
        return self.drift is not None and abs(self.drift) <= TOLERANCE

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
