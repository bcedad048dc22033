"""What energy meters measure, in V, A, W, VA, var, Hz, kWh and kvarh.

The defaults all differ, so that a wrong address shows, and no model has to round them.
`Missing` is None for a model that can mark a value as not available.
"""

from typing import Never, Unpack

from .mapped import MappedDevice, Options


class Meter[Missing = Never](MappedDevice):
    """The totals, which are not derived from the phases."""

    frequency: float | Missing = 49.9
    power: float | Missing = 1166.0
    apparent_power: float | Missing = 1214.0
    reactive_power: float | Missing = 340.0
    power_factor: float | Missing = 0.96
    imported: float | Missing = 1234.5
    exported: float | Missing = 87.6
    reactive_imported: float | Missing = 345.2
    reactive_exported: float | Missing = 21.3

    def _erase_energy(self) -> None:
        self.imported = self.exported = 0.0
        self.reactive_imported = self.reactive_exported = 0.0


class OnePhaseMeter[Missing = Never](Meter[Missing]):
    """A meter of one circuit."""

    voltage: float | Missing = 230.4
    current: float | Missing = 5.27


class ThreePhaseMeter[Missing = Never](Meter[Missing]):
    """A meter with lists for L1, L2 and L3."""

    power: float | Missing = 3404.0
    apparent_power: float | Missing = 3690.0
    reactive_power: float | Missing = 1377.0
    power_factor: float | Missing = 0.92
    neutral_current: float | Missing = 3.29

    def __init__(self, **options: Unpack[Options]) -> None:
        """Start with an uneven load that adds up to the totals."""
        super().__init__(**options)
        self.voltages: list[float | Missing] = [230.1, 231.4, 228.7]
        self.line_voltages: list[float | Missing] = [399.7, 398.5, 397.3]
        self.currents: list[float | Missing] = [5.12, 7.34, 3.56]
        self.powers: list[float | Missing] = [1143.0, 1545.0, 716.0]
        self.apparent_powers: list[float | Missing] = [1178.0, 1698.0, 814.0]
        self.reactive_powers: list[float | Missing] = [286.0, 704.0, 387.0]
        self.power_factors: list[float | Missing] = [0.97, 0.91, 0.88]
        self.imported_phases: list[float | Missing] = [411.2, 520.9, 302.4]
        self.exported_phases: list[float | Missing] = [30.1, 41.7, 15.8]

    def _erase_energy(self) -> None:
        super()._erase_energy()
        self.imported_phases = [0.0, 0.0, 0.0]
        self.exported_phases = [0.0, 0.0, 0.0]
