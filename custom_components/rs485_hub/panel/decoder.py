"""Turn what happens on a line into the panel's rows, without any secret."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..bus import protocol
from ..bus.errors import (
    AlteredWriteError,
    AmbiguousReplyError,
    BusError,
    Fault,
    NoReplyError,
    RefusedError,
)
from ..bus.ledger import Ledger, Spot
from ..bus.link import Exchanged, Link, Noise, Overheard
from ..bus.manners import Manners
from ..bus.protocol import EXCEPTION_FLAG
from ..bus.registers import Span
from ..catalog import MODELS
from ..coordinator import DeviceCoordinator
from ..hub import Hub
from ..sharing.frames import Call, decode

type Row = dict[str, Any]

_ALL_SECRETS = {
    span
    for model in MODELS.values()
    for span in model.never_read
    if span not in model.not_secret
}


class Decoder:
    """Names the device, registers, values and outcome of each event."""

    def __init__(self, hub: Hub) -> None:
        """Start with no request of another master heard."""
        self._hub = hub
        self._devices: Mapping[tuple[Link, Spot], DeviceCoordinator] = {}
        # Only a request says which registers the reply to another master holds.
        self._others_reads = Ledger()
        # Whatever comes between a request and a reply may have hidden another request.
        self._last: Exchanged | Overheard | Noise = Noise()
        self.follow_devices()

    def follow_devices(self) -> None:
        """Note where the hub's devices are now."""
        self._devices = {
            (device.client.link, device.client.link.spot(device.client.place)): device
            for device in self._hub.devices.values()
        }

    def row(self, event: Exchanged | Overheard | Noise) -> Row:
        """Return one event's row."""
        before, self._last = self._last, event
        if isinstance(event, Noise):
            return {"source": "noise", "outcome": Fault.NOISE, "error": True}
        if isinstance(event, Exchanged):
            link, spot = event.link, event.link.spot(event.exchange.place)
            device = self._devices.get((link, spot))
            row = _own(event, device)
        else:
            spot = event.spot
            device = self._devices.get((self._hub.master, spot))
            was_asked = (
                isinstance(before, Overheard)
                and before.is_request
                and before.spot == spot
            )
            row = self._overheard(event, was_asked=was_asked)
        return row | {"address": spot[0], "device": device and device.id}

    def _overheard(self, event: Overheard, *, was_asked: bool) -> Row:
        spot, pdu, is_request, may_be_ours = event
        now = self._hub.hass.loop.time()
        row: Row = {"source": "other", "function": pdu[0] & ~EXCEPTION_FLAG}
        call = _call(pdu)
        if call and is_request and not call.write:
            self._others_reads.add(spot, protocol.read(call.span), Manners(), now)
            return row | _place(call.span) | {"outcome": "asked", "request": _hex(pdu)}
        # A single write looks like its reply, which may be a late one to us.
        if call and call.write and (is_request or not may_be_ours):
            row["outcome"] = "written"
            if not self._may_show(spot, call.span):
                return row | {"masked": True}
            written = {"values": call.values, "request": _hex(pdu)}
            return row | _place(call.span) | written

        match = self._others_reads.settle(spot, pdu, now)
        if may_be_ours and not match:
            row |= {"source": "stray", "outcome": "late", "error": True}
        else:
            row["outcome"] = "answered"
        if pdu[0] & EXCEPTION_FLAG:
            return row | _refusal(pdu) | {"error": True}
        span = match.last.request.source if match and match.certain else None
        if not (span and was_asked and self._may_show(spot, span)) or may_be_ours:
            return row | {"masked": True}
        read = {"values": protocol.read_values(span, pdu), "reply": _hex(pdu)}
        return row | _place(span) | read

    def _may_show(self, spot: Spot, span: Span) -> bool:
        """Apply the device's guard, or every model's where the model is not known."""
        device = self._devices.get((self._hub.master, spot))
        if device and device.is_recognised:
            return device.registers.may_read(span)
        return not any(map(span.overlaps, _ALL_SECRETS))


def _own(event: Exchanged, device: DeviceCoordinator | None) -> Row:
    request, outcome = event.exchange.request, event.outcome
    # A concentrator's window may hold the late reply to an earlier, secret request.
    secret = request.secret or bool(
        device and request.source and not device.registers.may_read(request.source)
    )
    row: Row = {
        "source": "hub",
        "function": request.pdu[0],
        "ms": round(1000 * event.seconds),
        "outcome": "ok",
        "masked": secret,
    }
    # What a read asks for, and that it is refused, give nothing away.
    if request.source or not secret:
        row["request"] = _hex(request.pdu)
        if span := request.source or request.target:
            row |= _place(span)
        if request.target and (call := _call(request.pdu)):
            row["values"] = call.values
    if isinstance(outcome, BusError):
        row |= {"outcome": _failure(outcome), "masked": False}
    elif outcome[0] & EXCEPTION_FLAG:
        row |= _refusal(outcome) | {"masked": False}
    elif not secret:
        row["reply"] = _hex(outcome)
        if request.source:
            row["values"] = protocol.read_values(request.source, outcome)
    # A scan expects silence and refusals.
    return row | {"error": row["outcome"] != "ok" and not event.exchange.exploring}


def _call(pdu: bytes) -> Call | None:
    with suppress(RefusedError):
        return decode(pdu)
    return None


def _place(span: Span) -> Row:
    return {"table": span.space, "start": span.start, "count": span.size}


def _refusal(pdu: bytes) -> Row:
    return {"outcome": Fault.REFUSAL, "code": pdu[-1], "reply": _hex(pdu)}


def _hex(pdu: bytes) -> str:
    return pdu.hex(" ")


def _failure(error: BusError) -> str:
    if isinstance(error, AmbiguousReplyError):
        return "late"
    if isinstance(error, AlteredWriteError):
        return "altered"
    return error.fault if isinstance(error, NoReplyError) else "not_sent"
