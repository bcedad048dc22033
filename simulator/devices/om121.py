"""The Novatek-Electro OM-121 power meter and limiter."""

from enum import IntEnum

from ..protocol import ILLEGAL_ADDRESS, ILLEGAL_VALUE, RefusedError, long_words
from ..settings import Settings
from .base import REPLY_DELAY, Device, LineChange, between, check_range
from .om121_limiter import Check, Limiter
from .timeline import Live

_FACTORY_SETTINGS = Settings(9600, stop=2)
_SPEEDS = (1200, 2400, 4800, 9600, 14400, 19200)
_PARITIES = "NEO"
_RATED_CURRENT = 63

_COMMAND = 50
_UNLOCK = between(51, 59)
_MAX_CYCLES, _CYCLE_RESET_DELAY, _RELAY_MODE = 119, 120, 121
_LINE = between(122, 125)
_PROTECTED = 126
_PASSWORD = between(127, 134)

_MANUAL_MODE, _SIGNAL_MODE, _LIMITER_MODE = range(3)

# Register: lowest, highest and factory value.
_PARAMETERS = {
    100: (0, 3, 0),
    101: (1400, 2800, 2430),
    102: (1400, 2800, 1600),
    103: (10, 200, 50),
    104: (0, 1, 0),
    105: (10, 1000, 25),
    106: (0, 3, 0),
    107: (1, 14000, 5700),
    108: (0, 3, 0),
    109: (4500, 6500, 5020),
    110: (4500, 6500, 4980),
    **dict.fromkeys((111, 113, 115, 117), (0, 36000, 5)),
    **dict.fromkeys((112, 114, 116, 118), (0, 900, 1)),
    _MAX_CYCLES: (0, 4, 1),
    _CYCLE_RESET_DELAY: (0, 600, 60),
    _RELAY_MODE: (0, 2, _LIMITER_MODE),
    122: (0, 1, 0),
    123: (1, 127, 1),
    124: (0, 5, 3),
    125: (0, 2, 0),
    _PROTECTED: (0, 1, 0),
    **dict.fromkeys(_PASSWORD, (0, ord("z"), 0)),
}
_LIMITS = {key: between(low, high) for key, (low, high, _) in _PARAMETERS.items()}


class _Command(IntEnum):
    RESTART = 0xA4F3
    RELAY_ON = 0x37B6
    RELAY_OFF = 0x37B7
    RESET_ACTIVE_ENERGY = 0xD351
    RESET_REACTIVE_ENERGY = 0xD352
    SAVE = 0x472C
    RELOAD = 0x4757


class OM121(Device):
    """An OM-121 on a load that its relay does not disconnect."""

    voltage = Live[float]()
    current = Live[float]()
    apparent_power = Live[float]()
    active_power = Live[float]()
    reactive_power = Live[float]()
    frequency = Live[float]()
    active_energy_counts = Live[int]()
    reactive_energy_counts = Live[int]()
    wh_per_count = Live[float]()
    threshold_amperes_per_count = Live[float]()
    energy_frozen = Live[bool]()
    relay_closed = Live[bool]()

    _read_limit = 25

    def __init__(
        self,
        *,
        address: int = 1,
        settings: Settings = _FACTORY_SETTINGS,
        reply_delay: float = REPLY_DELAY,
        line_change: LineChange = "at_once",
        password: str | None = None,
    ) -> None:
        """Start with factory settings; a password also turns protection on."""
        super().__init__(address, settings, reply_delay, line_change)
        self.voltage = 230.0
        self.current = 5.0
        self.apparent_power = 1150.0
        self.active_power = 1100.0
        self.reactive_power = 335.0
        self.power_factor = 0.957
        self.frequency = 50.0
        self.active_energy_counts = 500_000
        self.reactive_energy_counts = 100_000
        self.wh_per_count = 0.01
        self.threshold_amperes_per_count = 0.1
        self.energy_frozen = False
        self.relay_closed = True
        self.forced_status = 0
        self.saves = 0
        self.restarts = 0
        self.registers = {key: value for key, (*_, value) in _PARAMETERS.items()}
        self.registers[_PROTECTED] = int(password is not None)
        self.registers.update(
            zip(_PASSWORD, (password or "admin").encode(), strict=False)
        )
        self.saved = dict(self.registers)
        self._active_fraction = self._reactive_fraction = 0.0
        self._entered = dict.fromkeys(_UNLOCK, 0)
        self._unlocked = False
        self._limiter = Limiter()
        self._start()

    @property
    def password(self) -> str:
        """Return the password in force."""
        return "".join(chr(self.registers[key]) for key in _PASSWORD).rstrip("\0")

    @property
    def locked(self) -> bool:
        """Return whether writes are refused for want of the password."""
        return bool(self.registers[_PROTECTED]) and not self._unlocked

    def _advance(self, start: float, end: float) -> None:
        if not self.powered:
            return
        if not self.energy_frozen:
            self._count_energy(end - start)
        registers = self.registers
        self._limiter.advance(
            start,
            end,
            self._checks(),
            registers[_MAX_CYCLES],
            registers[_CYCLE_RESET_DELAY],
        )
        if registers[_RELAY_MODE] != _MANUAL_MODE:
            closes_on_fault = registers[_RELAY_MODE] == _SIGNAL_MODE
            self.relay_closed = self._limiter.tripped == closes_on_fault

    def _count_energy(self, seconds: float) -> None:
        counts_per_watt = seconds / 3600 / self.wh_per_count
        active, self._active_fraction = divmod(
            self._active_fraction + self.active_power * counts_per_watt, 1
        )
        reactive, self._reactive_fraction = divmod(
            self._reactive_fraction + self.reactive_power * counts_per_watt, 1
        )
        self.active_energy_counts += int(active)
        self.reactive_energy_counts += int(reactive)

    def _checks(self) -> list[Check]:
        held = self.registers

        def window(value: int, mode: int, upper: int, lower: int) -> tuple[bool, bool]:
            return bool(mode & 1) and value > upper, bool(mode & 2) and value < lower

        def voltage_flags(margin: int) -> int:
            decivolts = round(self.voltage * 10)
            over, under = window(
                decivolts, held[100], held[101] - margin, held[102] + margin
            )
            return over << 2 | under << 4

        powers = (0, self.apparent_power, self.active_power, self.reactive_power)
        deciamperes = round(held[105] * self.threshold_amperes_per_count * 10)
        current = (bool(held[104]) and round(self.current * 10) > deciamperes) << 6
        power = (powers[held[106]] > held[107]) << 7
        over, under = window(
            round(self.frequency * 100), held[108], held[109], held[110]
        )
        frequency = over << 8 | under << 9
        return [
            Check(voltage_flags(0), voltage_flags(held[103]), held[111], held[112]),
            Check(current, current, held[113], held[114]),
            Check(power, power, held[115], held[116]),
            Check(frequency, frequency, held[117], held[118]),
        ]

    def _read(self, span: range) -> list[int]:
        self._forbid(span, _PASSWORD, "read of the password")
        self._forbid(span, _UNLOCK, "read of the entered password")
        return super()._read(span)

    def _live_registers(self) -> dict[int, int]:
        status = (
            (not self.relay_closed)
            | self._limiter.status(self._age)
            | (self.current > _RATED_CURRENT) << 19
            | self.forced_status
        )
        values = (
            *long_words(status),
            *self._limiter.counters(self._age),
            round(self.voltage * 10),
            round(self.current * 10),
            round(self.apparent_power),
            round(self.active_power),
            round(self.reactive_power),
            *long_words(self.active_energy_counts),
            *long_words(self.reactive_energy_counts),
            round(self.power_factor * 1000),
            round(self.frequency * 100),
        )
        return {0: 19, 1: 0x0100, **dict(enumerate(values, 5)), _COMMAND: 0}

    def _write(self, register: int, value: int) -> None:
        if register in _UNLOCK:
            # Judged only here, so that changing the password does not lock midway.
            self._entered[register] = value
            entered = "".join(map(chr, self._entered.values())).rstrip("\0")
            self._unlocked = entered == self.password
        elif self.locked:
            raise RefusedError(ILLEGAL_ADDRESS)
        elif register == _COMMAND:
            self._obey(value)
        else:
            check_range(_LIMITS, register, value)
            if register in _PASSWORD and value and not chr(value).isalnum():
                raise RefusedError(ILLEGAL_VALUE)
            self.registers[register] = value
            if register in _LINE:
                self._line_registers_written()

    def _obey(self, command: int) -> None:
        manual = self.registers[_RELAY_MODE] == _MANUAL_MODE
        match command:
            case _Command.RESTART:
                self.restarts += 1
                self._restart()
            case _Command.RELAY_ON | _Command.RELAY_OFF if manual:
                self.relay_closed = command == _Command.RELAY_ON
            case _Command.RESET_ACTIVE_ENERGY:
                self.active_energy_counts = 0
            case _Command.RESET_REACTIVE_ENERGY:
                self.reactive_energy_counts = 0
            case _Command.SAVE:
                self.saves += 1
                self.saved = dict(self.registers)
            case _Command.RELOAD:
                self.registers.update(self.saved)
                self._line_registers_written()
            case _:
                raise RefusedError(ILLEGAL_VALUE)

    def _restart(self) -> None:
        self.registers.update(self.saved)
        self._entered = dict.fromkeys(_UNLOCK, 0)
        self._unlocked = False
        self._limiter = Limiter()
        super()._restart()

    def _store_line(self) -> None:
        values = (
            int(self._settings.ascii),
            self._address,
            _SPEEDS.index(self._settings.baud),
            _PARITIES.index(self._settings.parity),
        )
        for memory in (self.registers, self.saved):
            memory.update(zip(_LINE, values, strict=True))
        self._load_line()

    def _load_line(self) -> None:
        is_ascii, self._address, speed, parity = (self.registers[key] for key in _LINE)
        self._settings = Settings(
            _SPEEDS[speed],
            bits=7 if is_ascii else 8,
            parity=_PARITIES[parity],
            stop=1 if parity else 2,
            ascii=bool(is_ascii),
        )
