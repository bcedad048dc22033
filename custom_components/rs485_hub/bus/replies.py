"""Attribute each reply to a request, and pass on what it shows about the device."""

from collections.abc import Iterable
import math
from typing import NamedTuple

from .errors import (
    AmbiguousReplyError,
    ExceptionCode,
    GatewayNoReplyError,
    NoReplyError,
)
from .framing import Frame, Question
from .gateway_delay import REPEATS, GatewayDelay
from .ledger import Owed, Spot
from .link import Exchange, Link, Noise, Overheard, Stray
from .other_master import OtherMaster
from .pauses import Gap
from .protocol import EXCEPTION_FLAG, Request
from .settings import LineSettings

# A second reply within this many seconds of the first is from a second device.
_REPEAT_SECONDS = 1.0
_ABSENT_CODES = (ExceptionCode.GATEWAY_NO_PATH, ExceptionCode.GATEWAY_NO_ANSWER)


class Attempt(NamedTuple):
    """An exchange that is on the wire."""

    exchange: Exchange
    question: Question
    spot: Spot
    gap: Gap
    owed: Owed


class ReplyTracker:
    """Keeps a link's ledger, its gateway's delay and its devices' manners current."""

    def __init__(self, link: Link, gateway: GatewayDelay) -> None:
        """Start with nothing heard."""
        self._link = link
        self._gateway = gateway
        self._transaction_times: dict[int, float] = {}
        # Each device's last answered request, and when that was.
        self._answered: dict[Spot, tuple[Request, float]] = {}
        self.last_speaker: Spot | None = None
        # Where two devices have answered, and how many seconds apart.
        self.twins: dict[Spot, float] = {}
        self.other_master = OtherMaster()
        # Whether the gateway may have sent the last answered request more than once.
        self.maybe_repeated = False

    def sent(
        self, exchange: Exchange, question: Question, quiet: float, sent_at: float
    ) -> Attempt:
        """Note a request, which has followed some seconds of quiet."""
        spot = self._link.spot(exchange.place)
        if question.transaction:
            self._transaction_times[question.transaction] = sent_at
        owed = self._link.ledger.add(spot, exchange.request, exchange.manners, sent_at)
        return Attempt(
            exchange, question, spot, Gap(quiet, self.last_speaker != spot), owed
        )

    def accepts(self, attempt: Attempt, reply: bytes, now: float) -> bool:
        """Tell whether a reply that fits an attempt can belong to no other request."""
        exchange, _, spot, gap, owed = attempt
        if self._is_absence_report(reply, now - owed.sent_at):
            raise GatewayNoReplyError("the gateway got no reply")
        match = self._link.ledger.settle(spot, reply, now)
        if not (match and match.certain):
            return False
        self.last_speaker, self._answered[spot] = spot, (exchange.request, now)
        latency = now - owed.sent_at - exchange.place.settings.frame_time(len(reply))
        manners = exchange.manners
        manners.answered(exchange.request.pdu, gap, latency, now)
        # A slow device that is deaf meanwhile answers one try during the next.
        if match.first.missed and not manners.was_prompt:
            manners.maybe_late(now - match.first.sent_at, now)
        self.maybe_repeated = self._link.may_repeat and self._gateway.may_have_repeated(
            latency, refused=bool(reply[0] & EXCEPTION_FLAG)
        )
        if self.maybe_repeated:
            self._owe_repeats(attempt)
        return True

    def failed(self, attempt: Attempt, error: NoReplyError, now: float) -> None:
        """Note an attempt that got no usable reply."""
        owed = attempt.owed
        owed.manners.end_trial(now)
        if type(error) in (NoReplyError, GatewayNoReplyError):
            owed.missed = True
            owed.manners.missed(owed.request.pdu, attempt.gap, now)
        if self._link.may_repeat and not isinstance(error, AmbiguousReplyError):
            self._owe_repeats(attempt)

    def _owe_repeats(self, attempt: Attempt) -> None:
        owed = attempt.owed
        for _ in range(REPEATS):
            self._link.ledger.add(
                attempt.spot, owed.request, owed.manners, owed.sent_at
            )

    def _is_absence_report(self, pdu: bytes, delay: float) -> bool:
        self._gateway.has_answered = True
        if is_report := bool(pdu[0] & EXCEPTION_FLAG) and pdu[-1] in _ABSENT_CODES:
            self._gateway.reported_absent(delay)
        return is_report

    def overheard(
        self,
        frames: Iterable[Frame],
        question: Question | None,
        settings: LineSettings,
        now: float,
    ) -> list[Frame]:
        """Account for frames that are not our reply; return those nobody asked for."""
        unasked = []
        for frame in frames:
            is_request = frame.is_request and not (
                question and question.is_misanswered_by(frame)
            )
            if self._link.watchers:
                self._show(frame, settings, now, is_request=is_request)
            if is_request:
                self.other_master.asked(frame.address, now)
            elif not (
                self.other_master.answered(frame.address)
                or self._was_owed(frame, settings, now)
            ):
                unasked.append(frame)
        return unasked

    def _show(
        self, frame: Frame, settings: LineSettings, now: float, *, is_request: bool
    ) -> None:
        spot = self._spot(frame, settings)
        owes_us = bool(self._link.ledger.owed(spot, now))
        self._link.tell_watchers(Overheard(spot, frame.pdu, is_request, owes_us))

    def _spot(self, frame: Frame, settings: LineSettings) -> Spot:
        return frame.address, 0 if self._link.fixed_settings else settings.baudrate

    def _was_owed(self, frame: Frame, settings: LineSettings, now: float) -> bool:
        asked_at = self._transaction_times.get(frame.transaction)
        if asked_at and self._is_absence_report(frame.pdu, now - asked_at):
            return True
        self.last_speaker = spot = self._spot(frame, settings)
        if match := self._link.ledger.settle(spot, frame.pdu, now):
            latency = now - match.last.sent_at - settings.frame_time(len(frame.pdu))
            match.last.manners.answered_late(latency, now)
            match.last.missed = False
            self._report(Stray(frame.address))
            return True
        request, answered_at = self._answered.get(spot, (None, -math.inf))
        apart = now - answered_at
        if request and apart < _REPEAT_SECONDS and request.is_answered_by(frame.pdu):
            self.twins[spot] = apart
            self._report(Stray(frame.address, is_repeat=True))
        return False

    def heard_noise(self, now: float) -> None:
        """Note bytes that belong to no frame."""
        self._link.ledger.heard_noise(now)
        self._link.tell_watchers(Noise())
        self._report(Stray())

    def _report(self, stray: Stray) -> None:
        for listener in self._link.stray_listeners:
            listener(stray)
