"""A first look at a device that is not added yet. Only reads."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ..bus.client import Client
from ..bus.errors import BusError
from ..bus.reader import Reader
from ..bus.registers import Image
from ..catalog import Recognised
from ..models.form import Form
from ..models.model import Model
from ..models.points import Point, SensorPoint

_SYMBOLS = {True: "\N{BLACK CIRCLE}", False: "\N{WHITE CIRCLE}"}


class Found(NamedTuple):
    """A recognised device, and what its owner is shown and asked."""

    device: Recognised
    # Such as "230.1 V, 50.0 Hz".
    values: str = ""
    question: Form | None = None
    options: Mapping[str, Any] = {}


async def look_at(client: Client, device: Recognised) -> Found:
    """Read a value or two, and find out what its owner has to be asked."""
    model = device.model
    client = replace(
        client,
        place=device.place,
        timeout=max(client.timeout, model.timeout),
        pause=model.pause,
    )
    values: Sequence[str] = ()
    question = None
    with suppress(BusError):
        question = await model.question(client) if model.question else None
        values = [*(await read_values(client, model, model.preview)).values()]
    separator = " " if set(values) <= set(_SYMBOLS.values()) else ", "
    return Found(device, separator.join(values), question)


async def read_values(
    client: Client, model: Model, points: Sequence[Point]
) -> dict[str, str]:
    """Return, by key, the values that can be read, with their units."""
    reader = Reader(client, model.layout)
    await reader.read(client, frozenset().union(*(point.needed for point in points)))
    return {
        point.key: text
        for point in points
        if reader.image.keys() >= point.needed and (text := _text(point, reader.image))
    }


def _text(point: Point, image: Image) -> str | None:
    value = point.value(image)
    if isinstance(value, bool):
        return _SYMBOLS[value]
    if isinstance(value, int | float) and isinstance(point, SensorPoint):
        unit = point.native_unit_of_measurement or ""
        return f"{value:.{point.suggested_display_precision}f} {unit}".rstrip()
    return None if value is None else str(value)
