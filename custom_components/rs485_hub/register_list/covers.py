"""The entries of `covers`, as points."""

from collections.abc import Iterator

from homeassistant.components.cover import CoverDeviceClass, CoverState
from homeassistant.const import Platform

from ..bus.registers import Space
from ..models.points import CoverPoint
from .entries import REGISTER_SPACES, WORDS, Entry

# Of states that share a code, the later one is shown.
_DEFAULT_CODES = {
    CoverState.OPEN: 1,
    CoverState.CLOSED: 0,
    CoverState.CLOSING: 3,
    CoverState.OPENING: 2,
}


def covers(entry: Entry) -> Iterator[CoverPoint]:
    """Yield the point of a cover's entry."""
    space = entry.choice("input_type", (Space.HOLDING, Space.COIL), Space.HOLDING)
    shown = written = entry.span(Space(space))
    codes = {
        state: entry.whole(f"state_{state}", WORDS, default)
        for state, default in _DEFAULT_CODES.items()
    }
    space = entry.choice("status_register_type", REGISTER_SPACES, Space.HOLDING)
    if "status_register" in entry:
        shown = entry.span(Space(space), key="status_register")
    elif written.space is Space.COIL:
        codes = _DEFAULT_CODES
    states = {code: state for state, code in codes.items()}
    commands = codes[CoverState.CLOSED], codes[CoverState.OPEN]
    target = entry.target(written, words=commands)
    yield CoverPoint(
        **entry.description(Platform.COVER),
        reads=(shown,),
        # The register may hold a position, and all but one of those are open.
        value=lambda image: states.get(image.unsigned(shown), CoverState.OPEN),
        move=lambda opening: target.request(commands[opening]),
        device_class=entry.member("device_class", CoverDeviceClass),
    )
