"""The way in which Novatek devices hold their address and line settings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ...bus.client import Client
from ...bus.link import Place
from ...bus.protocol import write_register
from ...bus.registers import holding
from ...bus.settings import LineSettings, Mode
from ...models.model import Identity, Mobility, Step


@dataclass(frozen=True, kw_only=True)
class LineRegisters:
    """Four neighbouring registers, each of which may take effect on its own."""

    address: int
    protocol: int
    speed: int
    parity: int
    addresses: range
    baudrates: Sequence[int]
    # By the parity register's code, for RTU and for ASCII.
    modes: Sequence[tuple[Mode, Mode]]

    async def identify(
        self, identifier: int, firmware: Callable[[int], str], client: Client
    ) -> Identity | None:
        """Check the identifier in register 0, and that these registers make sense."""
        if await client.read(holding(0)) != (identifier,):
            return None
        first = min(self.address, self.protocol, self.speed, self.parity)
        words = await client.read(holding(first, 4))
        if (place := self._decode(dict(enumerate(words, first)))) is None:
            return None
        (version,) = await client.read(holding(1))
        return Identity(place.address, place.settings, firmware(version))

    @property
    def mobility(self) -> Mobility:
        """How such a device is moved."""
        settings = [
            LineSettings(baudrate, pair[protocol])
            for baudrate in self.baudrates
            for protocol in (0, 1)
            for pair in self.modes
        ]
        return Mobility(addresses=self.addresses, settings=settings, steps=self._steps)

    async def _steps(self, _: Client, old: Place, new: Place) -> list[Step]:
        codes = self._encode(old)
        steps = []
        for register, code in self._encode(new).items():
            if codes[register] != code:
                codes[register] = code
                place = self._decode(codes) or new
                steps.append(Step([write_register(register, code)], place))
        return steps

    def _decode(self, codes: Mapping[int, int]) -> Place | None:
        if codes[self.address] not in self.addresses:
            return None
        try:
            baudrate = self.baudrates[codes[self.speed]]
            mode = self.modes[codes[self.parity]][codes[self.protocol]]
        except IndexError:
            return None
        return Place(codes[self.address], LineSettings(baudrate, mode))

    def _encode(self, place: Place) -> dict[int, int]:
        mode = place.settings.mode
        return {
            self.address: place.address,
            self.speed: self.baudrates.index(place.settings.baudrate),
            self.parity: next(i for i, pair in enumerate(self.modes) if mode in pair),
            self.protocol: int(place.settings.is_ascii),
        }
