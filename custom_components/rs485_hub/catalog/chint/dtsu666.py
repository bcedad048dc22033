"""The Chint DTSU666, for three phases."""

from collections.abc import Iterable, Set
from dataclasses import replace
from functools import partial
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
from ...models.fingerprint import is_mains_frequency, read_optional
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
# Where the newer editions have each energy, and where the older one does.
_ENERGIES = {
    "energy_imported": (holding(0x101E, 2), holding(0x401E, 2)),
    "energy_exported": (holding(0x1028, 2), holding(0x4028, 2)),
}
_ENERGY_SPANS = [span for spans in _ENERGIES.values() for span in spans]
_EDITION = "edition"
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

    watched = {  # noqa: RUF012
        Poll.SETTING: (ratios.REGISTERS,),
        Poll.MEASUREMENT: _ENERGY_SPANS,
    }

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._applied = current, voltage = Ratios.applied(device.config)
        self._totals = {
            key: EnergyTotal(device, key, current * voltage, TRANSFORMER_WATTS, 64)
            for key in _ENERGIES
        }
        self._is_settled = True

    @override
    def points(self) -> Iterable[Point]:
        totals = [
            replace(
                _T.row(key, 0, FLOAT32),
                reads=(),
                value=partial(self._total, key),
                backs_up=key,
            )
            for key in _ENERGIES
        ]
        return [
            replace(point, available=lambda _: self._is_settled)
            for point in (*_table(self._applied), *totals)
        ]

    def _total(self, key: str, image: Image) -> float | None:
        is_read = self._count(key, image.keys()) is not None
        return self._totals[key].kilowatt_hours() if is_read else None

    def _count(self, key: str, fresh: Set[Span]) -> int | None:
        """Return a counter in watt-hours, from the edition's own register."""
        edition = self.device.memory.data.get(_EDITION)
        spans = _ENERGIES[key] if edition is None else _ENERGIES[key][edition:][:1]
        for span in spans:
            value = floats.shown(self.device.image[span]) if span in fresh else None
            if value is not None and value >= 0:
                return round(1000 * value)
        return None

    def _note_edition(self, fresh: Set[Span]) -> None:
        """Go by the first registers that have counted; the others may read as zero."""
        image, memory = self.device.image, self.device.memory
        for edition, spans in enumerate(zip(*_ENERGIES.values(), strict=True)):
            if edition < memory.data.get(_EDITION, len(spans)) and any(
                span in fresh and any(image[span]) for span in spans
            ):
                memory.data[_EDITION] = edition
                memory.save_soon()

    @override
    def forms(self) -> Iterable[Form]:
        image = self.device.image
        has_ratios = Ratios.of(image.get(ratios.REGISTERS, (0, 0))) != Ratios()
        return [RatiosForm(self.device.config, image)] if has_ratios else []

    @override
    async def connected(self) -> None:
        for total in self._totals.values():
            await total.begin(None, lambda _: None)

    @override
    async def polled(self, fresh: Set[Span]) -> None:
        device = self.device
        if ratios.REGISTERS in fresh:
            self._is_settled = ratios.are_settled(device.config, device.image)
            if self._is_settled:
                device.issues.clear(_UNSETTLED)
            else:
                device.issues.report(
                    _UNSETTLED, RatiosForm(device.config, device.image)
                )
        if self._is_settled and not fresh.isdisjoint(_ENERGY_SPANS):
            self._note_edition(fresh)
            for key, total in self._totals.items():
                if (count := self._count(key, fresh)) is not None:
                    total.take(count)
        device.publish(*self._totals)


async def _identify(client: Client) -> Identity | None:
    await client.read(MEASUREMENTS)
    place = client.place
    if is_mains_frequency(
        floats.exact(await client.read(_FREQUENCY)) / 100
    ) and place.address in await client.read(_ADDRESS_AND_SPEED):
        return Identity(place.address, place.settings)
    return None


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
    layout=layout_of(_POINTS, 34, ratios.REGISTERS, *_ENERGY_SPANS),
    points=_POINTS,
    identify=_identify,
    driver=_Dtsu666Driver,
    timeout=0.3,
    heartbeat=_FREQUENCY,
    never_read=(_KEYPAD_CODE, input_registers(_KEYPAD_CODE.start)),
    never_write=(_KEYPAD_CODE, ERASING),
    preview=pick(_POINTS, "voltage_l1", "frequency"),
    question=_ask,
    trustable=True,
)
