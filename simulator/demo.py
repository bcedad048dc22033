"""A small substation in which something is always happening."""

import asyncio
from itertools import count
import math

from .devices.eastron import SDM630
from .devices.om121 import OM121
from .devices.pd22.device import PD22
from .devices.pd22.tables import ArchiveEntry, Condition, EventEntry, ScanEntry
from .devices.peacefair import PZEMAC
from .devices.tr100m import TR100M
from .devices.trs04a import TRS04a
from .devices.vrcr2 import VRCR2
from .devices.waveshare import WaveshareRelay
from .line import Line

_DAY = 86_400
_JOULES_PER_KWH = 3_600_000
_ARCHIVE_PERIOD = 60
_FLOAT_REGISTERS = 4
# Seconds into each cycle. The first alarm comes soon after start-up.
_ALARM_CYCLE = 90
_OVERHEATING = range(45, 70)


def _wave(seconds: float, middle: float, swing: float, period: float) -> float:
    return middle + swing * math.sin(math.tau * seconds / period)


def _channel_values(clock: float) -> dict[int, float]:
    """Return the PD22's channels at a time, so that past and present join up."""
    return {
        1: round(_wave(clock, 6, 2, _DAY) + _wave(clock, 0, 0.4, 70), 1),
        2: round(_wave(clock, 70, 8, _DAY / 2) + _wave(clock, 0, 1, 50), 1),
        40: round(_wave(clock, 4.2, 0.5, 120), 2),
    }


class Demo:
    """Eight devices on one line, and a TRS-04a behind the PD22."""

    def __init__(self) -> None:
        """Build the line, with a day of history in the PD22."""
        self.meter = OM121(address=1)
        self.transformer = TR100M(address=2)
        self.relays = VRCR2(address=3)
        self.room = TRS04a()
        self.cold_store = TRS04a(address=5)
        self.concentrator = PD22(port1=[self.cold_store])
        self.mains = SDM630(address=6)
        self.circuit = PZEMAC(address=7)
        self.board = WaveshareRelay(address=8, inputs=True)
        self.line = Line(
            [
                self.meter,
                self.transformer,
                self.relays,
                self.room,
                self.concentrator,
                self.mains,
                self.circuit,
                self.board,
            ],
            keep_log=False,
        )
        self._configure_concentrator()
        self.step(0)

    async def run(self) -> None:
        """Move the values every second, until cancelled."""
        for second in count(1):
            await asyncio.sleep(1)
            self.step(second)

    def step(self, second: int) -> None:
        """Set the values for this long after the start, and count the energy."""
        self._move_meter(second)
        self._move_mains(second)
        self._move_circuit(second)
        self.board.inputs = [second // (10 + 5 * index) % 2 == 1 for index in range(8)]
        heat = 75 if second % _ALARM_CYCLE in _OVERHEATING else 0
        self.transformer.temperatures = [
            _wave(second, 74, 3, 40) + heat,
            _wave(second, 71, 4, 55),
            _wave(second, 76, 3, 65),
            _wave(second, 48, 2, 80),
        ]
        if second % 3 == 0:
            self.relays.press(0)
        was_closed, self.relays.inputs[1] = self.relays.inputs[1], second // 20 % 2 == 1
        if self.relays.inputs[1] and not was_closed:
            self.relays.press(1)
        self.room.temperature = _wave(second, 22, 1.5, 100)
        self.room.humidity = _wave(second, 45, 5, 140)

        values = _channel_values(self.concentrator.clock)
        self.concentrator.channels.update(values)
        self.cold_store.temperature, self.cold_store.humidity = values[1], values[2]
        # Every pass-through request is a run of writes, and a demo may run for days.
        self.concentrator.writes.clear()

    def _move_meter(self, second: int) -> None:
        meter = self.meter
        meter.voltage = _wave(second, 231, 3, 45)
        meter.current = _wave(second, 8, 3, 75)
        meter.frequency = _wave(second, 50, 0.04, 30)
        meter.power_factor = _wave(second, 0.95, 0.02, 60)
        meter.apparent_power = meter.voltage * meter.current
        meter.active_power = meter.apparent_power * meter.power_factor
        meter.reactive_power = math.sqrt(
            meter.apparent_power**2 - meter.active_power**2
        )

    def _move_mains(self, second: int) -> None:
        meter = self.mains
        meter.frequency = self.meter.frequency
        for phase, load in enumerate((12, 16, 9)):
            voltage = meter.voltages[phase] = _wave(second, 230, 2, 45 + 10 * phase)
            current = meter.currents[phase] = _wave(second, load, 4, 70 + 25 * phase)
            apparent = meter.apparent_powers[phase] = voltage * current
            power = meter.powers[phase] = apparent * meter.power_factors[phase]
            meter.line_voltages[phase] = voltage * math.sqrt(3)
            meter.reactive_powers[phase] = math.sqrt(apparent**2 - power**2)
            meter.imported_phases[phase] += power / _JOULES_PER_KWH
        meter.neutral_current = max(meter.currents) - min(meter.currents)
        meter.power = sum(meter.powers)
        meter.apparent_power = sum(meter.apparent_powers)
        meter.reactive_power = sum(meter.reactive_powers)
        meter.power_factor = meter.power / meter.apparent_power
        meter.imported = sum(meter.imported_phases)
        meter.reactive_imported += meter.reactive_power / _JOULES_PER_KWH

    def _move_circuit(self, second: int) -> None:
        meter = self.circuit
        meter.frequency = self.meter.frequency
        meter.voltage = self.mains.voltages[0]
        meter.current = _wave(second, 5, 2, 50)
        meter.power = meter.voltage * meter.current * meter.power_factor
        meter.imported += meter.power / _JOULES_PER_KWH
        meter.alarm = meter.power > meter.power_threshold

    def _configure_concentrator(self) -> None:
        device = self.concentrator
        device.scan_table = {
            0: ScanEntry(channel=1, address=5, register=1),
            1: ScanEntry(channel=2, address=5, register=3),
            2: ScanEntry(channel=40, address=9, register=7000, kind=_FLOAT_REGISTERS),
        }
        device.archive_table = {
            index: ArchiveEntry(entry.channel, _ARCHIVE_PERIOD)
            for index, entry in device.scan_table.items()
        }
        device.event_table = {
            0: EventEntry(1, Condition.ABOVE, 12),
            1: EventEntry(2, Condition.BELOW, 40),
            2: EventEntry(40, Condition.ABOVE, 4.6),
        }
        now = int(device.clock) // _ARCHIVE_PERIOD * _ARCHIVE_PERIOD
        device.data_archive.extend(
            (channel, time, value)
            for time in range(now - _DAY, now + 1, _ARCHIVE_PERIOD)
            for channel, value in _channel_values(time).items()
        )
