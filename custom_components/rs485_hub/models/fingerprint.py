"""Reads and checks by which models are identified."""

from collections.abc import Sequence
import struct

from ..bus.client import Client
from ..bus.errors import BusyError, NoReplyError, RefusedError
from ..bus.registers import Span


def is_mains_frequency(hertz: float) -> bool:
    """Tell whether a public grid can have this frequency."""
    return 45 <= hertz <= 65


def is_mains_voltage(volts: float) -> bool:
    """Tell whether a meter that is powered by this voltage can be running."""
    return 60 <= volts <= 320


def text_of(words: Sequence[int]) -> str | None:
    """Return the text in registers, without its padding; None if it is no text."""
    text = struct.pack(f">{len(words)}H", *words).replace(b"\0", b"").decode("latin-1")
    return text.strip() or None if text.isascii() and text.isprintable() else None


async def read_optional(client: Client, span: Span) -> tuple[int, ...] | None:
    """Read what not every device of a model has."""
    try:
        return await client.read(span)
    except BusyError:
        raise
    except RefusedError, NoReplyError:
        return None
