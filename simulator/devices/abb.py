"""ABB's B-series meters. A value of None reads as "not available"."""

from typing import Unpack

from .mapped import Options
from .meter import Meter, OnePhaseMeter, ThreePhaseMeter
from .words import S16, S32, U16, U32, U64, Table, lay_out, text


class _ABB(Meter[None]):
    reply_delay = 0.03
    type_text: str
    firmware = "B1.27.0"
    serial_number = 1_357_924

    _pause_after_other = 0.1

    def __init__(
        self, *, type_text: str | None = None, **options: Unpack[Options]
    ) -> None:
        """Take what the meter says it is."""
        super().__init__(**options)
        if type_text is not None:
            self.type_text = type_text

    def _live_registers(self) -> Table:
        # A meter of one phase has the registers of three, marked as not available.
        absent = [None] * 3
        return lay_out(
            {
                0x5000: U64(0.01, self.imported, self.exported),
                0x5460: U64(0.01, *absent, *absent),
                0x5B00: U32(1, *absent, *absent, *absent),
                0x5B14: S32(0.01, self.power, *absent, self.reactive_power),
                0x5B24: S32(0.01, self.apparent_power),
                0x5B2C: U16(0.01, self.frequency),
                0x5B3A: S16(0.001, self.power_factor, *absent),
                0x8900: U32(1, self.serial_number),
                0x8908: text(self.firmware, 8),
                0x8960: text(self.type_text, 6),
            }
        )


class B21(_ABB, OnePhaseMeter[None]):
    """A B21."""

    type_text = "B21 312-100"

    def _live_registers(self) -> Table:
        return super()._live_registers() | lay_out(
            {0x5B00: U32(0.1, self.voltage), 0x5B0C: U32(0.01, self.current)}
        )


class _ThreePhase(_ABB, ThreePhaseMeter[None]):
    def _live_registers(self) -> Table:
        return super()._live_registers() | lay_out(
            {
                0x5460: U64(0.01, *self.imported_phases, *self.exported_phases),
                0x5B00: U32(0.1, *self.voltages, *self.line_voltages),
                0x5B0C: U32(0.01, *self.currents),
                0x5B16: S32(0.01, *self.powers),
                0x5B3B: S16(0.001, *self.power_factors),
            }
        )


class B23(_ThreePhase):
    """A B23, with what one owner has shown of a second map."""

    type_text = "B23 312-100"

    def _live_registers(self) -> Table:
        second_map = lay_out({0x102E: S32(1, self.power, *self.powers)})
        return super()._live_registers() | second_map


class B24(_ThreePhase):
    """A B24."""

    type_text = "B24 352-100"
