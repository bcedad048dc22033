"""Read a list once, before it is saved. Nothing is written."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import StrEnum
from typing import Any, NamedTuple

from ..bus.client import Client, Health
from ..bus.errors import GarbledReplyError, NoReplyError, RefusedError
from ..bus.link import Priority
from ..bus.manners import LONGEST_TIMEOUT, timeout_for
from ..bus.reader import Reader
from ..bus.registers import Span
from ..errors import invalid
from ..models.model import Model
from ..models.points import Point
from .listing import Listed

# After this many reads in a row without a reply, the rest are not tried.
_MOST_SILENCES = 4


class Outcome(StrEnum):
    """The result of an entity's trial read, in the order that the table shows."""

    REFUSED = "refused"
    DAMAGED = "damaged"
    SILENT = "silent"
    NOT_TRIED = "not_tried"
    TOO_LONG = "too_long"
    UNKNOWN = "unknown"
    READ = "read"
    ASSUMED = "assumed"


class Row(NamedTuple):
    """An entity's outcome, with its value, the device's exception code or the fault."""

    point: Point
    outcome: Outcome
    # What was read, or the one span that could not be.
    spans: Sequence[Span] = ()
    value: Any = None
    words: Sequence[int] = ()


async def try_out(
    client: Client, model: Model, on_progress: Callable[[float], None]
) -> list[Row]:
    """Return a row for each point. Raises a BusError if nothing answers."""
    client = replace(client, priority=Priority.BACKGROUND, exploring=True)
    await _require_presence(replace(client, read_attempts=1), model)

    reader = Reader(client, model.layout, eager=True)
    points = [one for point in model.points for one in (point, *point.parts)]
    blocks = reader.plan(frozenset(s for point in points for s in point.reads))
    unread = {span: Outcome.NOT_TRIED for block in blocks for span in block.spans}
    silences = 0
    for done, block in enumerate(blocks):
        on_progress(done / len(blocks))
        unread |= dict.fromkeys(block.spans, Outcome.SILENT)
        try:
            fresh = await reader.read(client, frozenset(block.spans))
        except NoReplyError as err:
            reader.missed |= dict.fromkeys(block.spans, err)
            fresh = set()
        if fresh or any(
            isinstance(reader.missed.get(s), RefusedError) or s in reader.refused
            for s in block.spans
        ):
            silences = 0
        elif (silences := silences + 1) == _MOST_SILENCES:
            break
    rows = [_row(point, reader, unread) for point in points]
    return sorted(rows, key=lambda row: list(Outcome).index(row.outcome))


async def _require_presence(client: Client, model: Model) -> None:
    """Raise unless the device answers, however slowly, and learn its timeout."""
    with suppress(NoReplyError):
        await model.identify(client)
        return
    # A slow device is still working on that request.
    await asyncio.sleep(LONGEST_TIMEOUT)
    patient = replace(client, timeout=max(client.timeout, LONGEST_TIMEOUT))
    with suppress(NoReplyError):
        await model.identify(patient)
        # Timed only now, as late replies to earlier requests seem to come quickly.
        patient = replace(patient, health=Health())
        await model.identify(patient)
        if (
            latency := patient.health.reply_seconds / patient.health.replies
        ) > client.timeout:
            client.manners.answered_late(latency, asyncio.get_running_loop().time())
        if latency > client.present_timeout:
            raise invalid(
                "timeout_too_short", milliseconds=round(1000 * timeout_for(latency))
            )
        return
    # It may be ignoring the registers that were tried.
    with suppress(NoReplyError):
        await model.identify(client)
        return
    await model.identify(client)


def _row(point: Point, reader: Reader, unread: dict[Span, Outcome]) -> Row:
    if not point.reads:
        return Row(point, Outcome.ASSUMED)
    for span in point.reads:
        if span not in reader.image:
            outcome, cause = _failure(span, reader, unread)
            return Row(point, outcome, [span], cause)
    value = point.value(reader.image)
    words = [word for span in point.reads for word in reader.image[span]]
    outcome = Outcome.UNKNOWN if value is None else Outcome.READ
    return Row(point, outcome, point.reads, value, words)


def _failure(
    span: Span, reader: Reader, unread: dict[Span, Outcome]
) -> tuple[Outcome, Any]:
    if isinstance(error := reader.missed.get(span), RefusedError):
        return Outcome.REFUSED, error.code
    if isinstance(error, GarbledReplyError):
        return Outcome.DAMAGED, error.fault
    for refused, code in reader.refused.items():
        if span.covers(refused):
            return Outcome.REFUSED, code
    return unread.get(span, Outcome.TOO_LONG), None


def require_harmless(listed: Listed, model: Model, known: Model) -> None:
    """Raise if a list would touch a known model's secret or forbidden registers."""
    if not all(map(known.may_read, model.layout.readable)) or not all(
        known.allows(Span(span.space, address), word)
        for span, _, words in listed.targets
        for address in range(span.start, span.end)
        for word in words
    ):
        raise invalid("yaml_known_model", model=known.name)
