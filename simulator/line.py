"""An RS-485 line: takes requests to the devices and keeps the records."""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass, replace
import math

from .devices.base import Answer, Device, Request
from .framing import decode
from .protocol import BROADCAST
from .settings import DEFAULT_SETTINGS, Settings
from .wire import TOLERANCE, Port, Transmission, Wire


@dataclass(frozen=True, slots=True)
class Exchange:
    """One request, and the reply if a device sent one."""

    time: float
    address: int
    request: bytes
    reply: bytes | None
    settings: Settings
    reply_end: float | None


class Line:
    """Devices that share one pair of wires with any number of ports."""

    def __init__(
        self,
        devices: Iterable[Device] = (),
        real_time: bool = True,
        keep_log: bool = True,
    ) -> None:
        """Connect the devices."""
        self.devices = list(devices)
        self.real_time = real_time
        self.keep_log = keep_log
        self.echo = False
        self.log: list[Exchange] = []
        self.violations: list[str] = []
        self.short_silences = 0
        self._wire = Wire()
        self._last_replies: dict[int, float] = {}
        self._sending: dict[Port, Transmission] = {}

    @property
    def busy_time(self) -> float:
        """Return the seconds of transmission so far, in both directions."""
        return self._wire.busy_time

    def attach(self, port: Port) -> None:
        """Let a port hear the line."""
        self._wire.ports.append(port)
        # Starts the clocks of devices that were built before the loop ran.
        for device in self.devices:
            device.catch_up()

    def detach(self, port: Port) -> None:
        """Remove a port. With the last one goes every pending timer."""
        self._wire.ports.remove(port)
        self._sending.pop(port, None)
        if not self._wire.ports:
            self._wire.cancel()

    def character_time(self, settings: Settings) -> float:
        """Return how long a character takes on this line."""
        return settings.character_time if self.real_time else 0.0

    def send(self, port: Port, data: bytes) -> None:
        """Transmit what a port's client wrote."""
        start = asyncio.get_running_loop().time()
        previous = self._sending.get(port)
        if previous and decode(previous.data) is None:
            # The UART is still busy with the first part of the same frame.
            previous.data += data
            self._wire.busy_time += len(data) * previous.character_time
            return
        if previous:
            start = max(start, previous.end)
        settings = port.settings
        silence = start - self._wire.quiet_since + TOLERANCE
        if self.real_time and silence < settings.frame_gap:
            self.short_silences += 1
        sent = Transmission(data, start, self.character_time(settings), settings)
        self._sending[port] = sent
        self._wire.occupy(sent)
        self._wire.quiet_since = max(self._wire.quiet_since, sent.end)
        self._await_end(port, sent, settings, silence)

    def inject(
        self, data: bytes, settings: Settings | None = None, delay: float = 0.0
    ) -> Transmission:
        """Put bytes on the line that no device acts on."""
        start = asyncio.get_running_loop().time() + delay
        pace = self.character_time(settings or DEFAULT_SETTINGS)
        transmission = Transmission(data, start, pace, settings)
        self._wire.play(transmission)
        return transmission

    def _await_end(
        self, sender: Port, sent: Transmission, settings: Settings, silence: float
    ) -> None:
        expected_end = sent.end

        def finish() -> None:
            if sent.end > expected_end:
                self._await_end(sender, sent, settings, silence)
                return
            if self._sending.get(sender) is sent:
                del self._sending[sender]
            self._wire.quiet_since = max(self._wire.quiet_since, sent.end)
            for port in tuple(self._wire.ports):
                if self.echo or port is not sender:
                    self._wire.deliver(sent.heard(0, len(sent.data)), settings, port)
            if frame := decode(sent.data):
                mode = replace(settings, ascii=frame.ascii)
                since = {
                    address: max(sent.start - end + TOLERANCE, 0.0)
                    for address, end in self._last_replies.items()
                }
                others = (
                    gap for address, gap in since.items() if address != frame.address
                )
                request = Request(
                    frame.address,
                    frame.pdu,
                    mode,
                    silence,
                    self.real_time,
                    min(since.values(), default=math.inf),
                    min(others, default=math.inf),
                )
                self._dispatch(request, sent)

        self._wire.call_at(expected_end, finish)

    def _dispatch(self, request: Request, sent: Transmission) -> None:
        if request.address == BROADCAST:
            self.violations.append(f"broadcast of {request.pdu.hex(' ')}")
        answers = [] if sent.collided else request.put_to(self.devices, self.violations)
        replies = [self._transmit(answer, sent.end) for answer in answers]
        if replies:
            # The last two devices are enough to tell when another one last spoke.
            self._last_replies.pop(request.address, None)
            self._last_replies = dict(list(self._last_replies.items())[-1:])
            self._last_replies[request.address] = replies[0][-1].end
        if not self.real_time:
            # Replies that take no time never overlap, yet two at once must clash.
            for pieces in replies[1:]:
                replies[0][0].collide(pieces[0])
        if self.keep_log:
            self.log.append(
                Exchange(
                    sent.start,
                    request.address,
                    request.pdu,
                    answers[0].pdu if answers else None,
                    request.settings,
                    replies[0][-1].end if replies else None,
                )
            )

    def _transmit(self, answer: Answer, request_end: float) -> list[Transmission]:
        start = request_end + answer.delay
        pace = self.character_time(answer.settings)
        pieces = []
        for data in answer.pieces:
            piece = Transmission(data, start, pace, answer.settings)
            self._wire.play(piece)
            pieces.append(piece)
            start = piece.end + answer.piece_gap
        return pieces
