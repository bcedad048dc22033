"""Serial line settings."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Settings:
    """A speed, a character format and a Modbus transmission mode."""

    baud: int
    bits: int = 8
    parity: str = "N"
    stop: int = 1
    ascii: bool = False

    @property
    def character_time(self) -> float:
        """Return the seconds that one character takes, start bit included."""
        return (1 + self.bits + (self.parity != "N") + self.stop) / self.baud

    @property
    def frame_gap(self) -> float:
        """Return the seconds of silence that must separate two frames."""
        return 3.5 * self.character_time

    def can_receive(self, sender: Settings) -> bool:
        """Return whether a UART set like this reads the sender's characters."""
        # A receiver samples the first stop bit only, so their number is free.
        return (
            self.baud == sender.baud
            and self.bits == sender.bits
            and self.parity == sender.parity
        )


DEFAULT_SETTINGS = Settings(9600)
