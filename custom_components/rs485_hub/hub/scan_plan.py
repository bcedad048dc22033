"""Which addresses a scan asks, at which line settings, and how patiently."""

from collections.abc import Container, Iterable, Sequence
from itertools import product

from ..bus.link import ADDRESSES
from ..bus.registers import Space, Span
from ..bus.settings import DEFAULT_SETTINGS, LineSettings, Mode
from ..bus.sweep import PATIENT_TIMEOUT, Probe, Sweep
from ..catalog import MODELS, OWN_PROBES

# Most devices leave the factory at address 1, and many not at 9600 without parity.
_LOW_ADDRESSES = range(1, 11)
_COMMON_SETTINGS = (
    *(LineSettings(rate, Mode.RTU_8N2) for rate in (19200, 38400, 4800, 2400)),
    *(LineSettings(rate, Mode.RTU_8E1) for rate in (9600, 19200, 2400)),
)
# Network devices often answer only on 255.
_LIKELY_ADDRESSES = dict.fromkeys(
    [
        1,
        255,
        *sorted(model.factory.address for model in MODELS.values()),
        *_LOW_ADDRESSES,
    ]
)
# Each of this many addresses is asked in every way.
_FEW = 10
_FIRST_ITEMS = [
    Span(space, 0) for space in (Space.HOLDING, Space.INPUT, Space.COIL, Space.DISCRETE)
]

# For a thorough scan, likeliest first. 8N2 also reaches 8N1, and 7N2 reaches 7N1.
_BAUDRATES = (9600, 19200, 115200, 38400, 4800, 57600, 2400, 14400, 1200)
_MODES = (
    Mode.RTU_8N2,
    Mode.RTU_8E1,
    Mode.RTU_8O1,
    Mode.ASCII_7E1,
    Mode.ASCII_7N2,
    Mode.ASCII_8N1,
    Mode.ASCII_7O1,
)


def likeliest_first(addresses: Iterable[int] = ADDRESSES) -> list[int]:
    """Return addresses with those in front that devices most often have."""
    likely, rest = _split(addresses)
    return likely + rest


def _split(addresses: Iterable[int]) -> tuple[list[int], list[int]]:
    wanted = set(addresses)
    likely = [address for address in _LIKELY_ADDRESSES if address in wanted]
    return likely, sorted(wanted.difference(likely))


def plan_sweeps(
    addresses: Sequence[int], *, fixed_settings: bool, thorough: bool = False
) -> list[Sweep]:
    """Return the passes of a scan, in order.

    With fixed settings, a second pass has the less likely addresses.
    """
    few = len(addresses) <= _FEW
    twice = _LOW_ADDRESSES if len(addresses) == len(ADDRESSES) else addresses
    if fixed_settings:
        likely, rest = (addresses, []) if few else _split(addresses)
        parts = [part for part in (likely, rest) if part]
        return [
            Sweep(DEFAULT_SETTINGS, _probes(part, few=few, twice=twice))
            for part in parts
        ]

    wanted = {DEFAULT_SETTINGS: set(addresses)}

    def add(settings: LineSettings, more: Iterable[int]) -> None:
        settings = next(
            (other for other in wanted if other.reaches(settings)), settings
        )
        wanted.setdefault(settings, set()).update(set(addresses).intersection(more))

    if thorough:
        for mode, baudrate in product(_MODES, _BAUDRATES):
            add(LineSettings(baudrate, mode), addresses)
    for settings in _COMMON_SETTINGS:
        add(settings, addresses if few else _LOW_ADDRESSES)
    for model in MODELS.values():
        add(model.factory.settings, {model.factory.address, *model.scanned_addresses})
    return [
        Sweep(
            settings,
            _probes(
                sorted(asked),
                few=few,
                twice=twice if settings == DEFAULT_SETTINGS else _twice_at(settings),
            ),
        )
        for settings, asked in wanted.items()
        if asked
    ]


def _twice_at(settings: LineSettings) -> list[int]:
    """Return where a model with a probe of its own may be, with another parity."""
    return [
        model.factory.address
        for model in MODELS.values()
        if model.probe and model.factory.settings.baudrate == settings.baudrate
    ]


def _probes(
    addresses: Sequence[int], *, few: bool, twice: Container[int]
) -> list[Probe]:
    probes: list[Probe] = []
    for address in addresses:
        if few:
            # The patient one also waits for late replies to the others.
            probes += [Probe(address, span=s) for s in (*_FIRST_ITEMS, *OWN_PROBES)]
            probes.append(Probe(address, PATIENT_TIMEOUT))
            continue
        if address in twice:
            # Some devices drop the request that follows one to an absent address.
            probes += [Probe(address, span=span) for span in OWN_PROBES]
        probes.append(Probe(address))
    if 1 in addresses and not few:
        # Last, so that it is also the wait for the others' late replies.
        probes.append(Probe(1, PATIENT_TIMEOUT))
    return probes
