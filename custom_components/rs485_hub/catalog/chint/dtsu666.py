"""The Chint DTSU666, for three phases."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import override

from ...bus.client import Client
from ...bus.link import Place
from ...bus.registers import Image, Space, Span, holding, input_registers
from ...bus.settings import LineSettings, Mode
from ...models import floats
from ...models.device import Device
from ...models.driver import Driver
from ...models.encoding import FLOAT32
from ...models.energy import EnergyTotal
from ...models.fingerprint import is_mains_frequency, is_mains_voltage, read_optional
from ...models.form import Form
from ...models.meter import BETWEEN_PHASES, TRANSFORMER_WATTS, Table
from ...models.model import Identity, Model
from ...models.points import Point, Poll, SensorPoint
from ...models.tables import layout_of, pick
from . import ratios
from .ddsu666 import ERASING, MEASUREMENTS
from .ratios import Ratios, RatiosForm

_KEYPAD_CODE = holding(1)
# The editions disagree on which of the two is the address.
_ADDRESS_AND_SPEED = holding(0x2D, 2)
_FREQUENCY = holding(0x2044, 2)
_KEYS = ("energy_imported", "energy_exported")
# Where the newer editions have those, and where the older one does.
_EDITIONS = (
    (holding(0x101E, 2), holding(0x1028, 2)),
    (holding(0x401E, 2), holding(0x4028, 2)),
)
# The key in its memory of the ratios with which the totals were counted.
_RATIOS = "ratios"
_UNSETTLED = "chint_ratios"

_T = Table(Space.HOLDING)


def _table(applied: Ratios) -> list[SensorPoint]:
    current, voltage = applied
    power = 0.1 * current * voltage
    return [
        # On four wires, the oldest edition does not measure these.
        *_T.phases(
            "voltage", 0x2000, FLOAT32, 0.1 * voltage, BETWEEN_PHASES, limits=(1, 1e9)
        ),
        *_T.phases("voltage", 0x2006, FLOAT32, 0.1 * voltage),
        *_T.phases("current", 0x200C, FLOAT32, 0.001 * current),
        _T.row("active_power", 0x2012, FLOAT32, power),
        *_T.phases("active_power", 0x2014, FLOAT32, power),
        _T.row("reactive_power", 0x201A, FLOAT32, power),
        *_T.phases("reactive_power", 0x201C, FLOAT32, power),
        _T.row("power_factor", 0x202A, FLOAT32, 0.001),
        *_T.phases("power_factor", 0x202C, FLOAT32, 0.001),
        _T.row("frequency", 0x2044, FLOAT32, 0.01),
    ]


_POINTS = _table(Ratios())


class _Dtsu666Driver(Driver):
    """Applies the ratios, and finds out where the meter keeps its energies."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._applied = current, voltage = Ratios.applied(device.config)
        self._totals = {
            key: EnergyTotal(device, key, current * voltage, TRANSFORMER_WATTS, 64)
            for key in _KEYS
        }
        self._is_settled = True
        self._watch(_EDITIONS)

    def _watch(self, editions: Sequence[Sequence[Span]]) -> None:
        self._editions = editions
        self.watched = {Poll.MEASUREMENT: (ratios.REGISTERS, *chain(*editions))}

    @override
    def points(self) -> Iterable[Point]:
        totals = [
            replace(
                _T.row(key, 0, FLOAT32),
                reads=(),
                value=partial(self._total, key),
                backs_up=key,
            )
            for key in _KEYS
        ]
        return [
            replace(point, available=lambda _: self._is_settled)
            for point in (*_table(self._applied), *totals)
        ]

    def _total(self, key: str, image: Image) -> float | None:
        is_read = self._count(key, image.keys()) is not None
        return self._totals[key].kilowatt_hours() if is_read else None

    def _count(self, key: str, fresh: Set[Span]) -> int | None:
        """Return a counter in watt-hours."""
        for edition in self._editions:
            if (span := edition[_KEYS.index(key)]) in fresh:
                value = floats.shown(self.device.image[span])
                return None if value is None or value < 0 else round(1000 * value)
        return None

    def _find_edition(self, fresh: Set[Span]) -> None:
        """Go by the first registers that have counted; the others may read as zero."""
        for edition in self._editions:
            if any(span in fresh and any(self.device.image[span]) for span in edition):
                self._watch([edition])
                self.device.points_changed()
                return

    @override
    def forms(self) -> Iterable[Form]:
        image = self.device.image
        has_ratios = Ratios.of(image.get(ratios.REGISTERS, (0, 0))) != Ratios()
        return [RatiosForm(self.device.config, image)] if has_ratios else []

    @override
    async def connected(self) -> None:
        device = self.device
        answered = list(Ratios.answered(device.config))
        is_new = device.memory.data.get(_RATIOS, answered) != answered
        device.memory.data[_RATIOS] = answered
        for total in self._totals.values():
            if is_new:
                total.forget_count()
            await total.begin(None, lambda _: None)
        self._watch(_EDITIONS)
        # A count must be read three times, and the first poll is the last of those.
        for _ in range(2):
            for span in self.watched[Poll.MEASUREMENT]:
                if words := await read_optional(device.client, span):
                    device.image[span] = words
            await self.polled(device.image.keys())

    @override
    async def polled(self, fresh: Set[Span]) -> None:
        device = self.device
        if words := device.image.get(ratios.REGISTERS):
            self._is_settled = Ratios.of(words) == Ratios.answered(device.config)
        if self._is_settled:
            device.issues.clear(_UNSETTLED)
        elif words:
            device.issues.report(_UNSETTLED, RatiosForm(device.config, device.image))
        if len(self._editions) > 1:
            self._find_edition(fresh)
        for key, total in self._totals.items():
            if self._is_settled and (count := self._count(key, fresh)) is not None:
                total.take(count)
        device.publish(*_KEYS)


async def _identify(client: Client) -> Identity | None:
    await client.read(MEASUREMENTS)
    place = client.place
    if is_mains_frequency(
        floats.exact(await client.read(_FREQUENCY)) / 100
    ) and place.address in await client.read(_ADDRESS_AND_SPEED):
        return Identity(place.address, place.settings)
    return None


async def _is_chint(client: Client) -> bool:
    """Look for a phase's voltage, in the place and unit of either model."""
    words = await client.read(MEASUREMENTS)
    voltages = [floats.exact(words[n : n + 2]) / 10 for n in (6, 8, 10)]
    return any(map(is_mains_voltage, [floats.exact(words[:2]), *voltages]))


async def _ask(client: Client) -> Form | None:
    words = await read_optional(client, ratios.REGISTERS)
    if words is None or Ratios.of(words) == Ratios():
        return None
    examples = {span: await client.read(span) for span in ratios.EXAMPLES}
    return RatiosForm({}, Image({ratios.REGISTERS: words} | examples))


MODEL = Model(
    name="DTSU666",
    translation_prefix="chint",
    manufacturer="Chint",
    factory=Place(1, LineSettings(9600, Mode.RTU_8N1)),
    layout=layout_of(_POINTS, 34, ratios.REGISTERS, *chain(*_EDITIONS)),
    points=_POINTS,
    identify=_identify,
    is_related=_is_chint,
    driver=_Dtsu666Driver,
    timeout=0.3,
    heartbeat=_FREQUENCY,
    never_read=(_KEYPAD_CODE, input_registers(_KEYPAD_CODE.start)),
    never_write=(_KEYPAD_CODE, ERASING),
    preview=pick(_POINTS, "voltage_l1", "frequency"),
    question=_ask,
    trustable=True,
)
