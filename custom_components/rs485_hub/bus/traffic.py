"""A line's running totals and its last frames."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
import logging
from typing import Any, NamedTuple

from .errors import BusError
from .link import Exchange, Place
from .protocol import EXCEPTION_FLAG

_LOGGER = logging.getLogger(__name__)

_KEPT_EXCHANGES = 200


class _Record(NamedTuple):
    exchange: Exchange
    outcome: bytes | str
    started: float
    ended: float

    def describe(self) -> dict[str, Any]:
        request = self.exchange.request

        def shown(pdu: bytes) -> str:
            # What a read asks for, and that it is refused, give nothing away.
            is_open = request.source and (pdu is request.pdu or pdu[0] & EXCEPTION_FLAG)
            return pdu.hex(" ") if is_open or not request.secret else "secret"

        outcome = self.outcome
        return {
            "device": str(self.exchange.place),
            "request": shown(request.pdu),
            "reply": outcome if isinstance(outcome, str) else shown(outcome),
            "milliseconds": round((self.ended - self.started) * 1000),
        }


@dataclass
class Traffic:
    """What has passed over a line since it was opened."""

    busy_seconds: float = 0.0
    exchanges: int = 0
    failures: int = 0
    # Without scans, which ask thousands of places.
    seconds_by_place: dict[Place, float] = field(
        default_factory=lambda: defaultdict(float)
    )
    _records: deque[_Record] = field(
        default_factory=lambda: deque(maxlen=_KEPT_EXCHANGES)
    )

    def record(
        self,
        exchange: Exchange,
        outcome: bytes | BusError,
        started: float,
        ended: float,
    ) -> None:
        """Count one exchange."""
        seconds = ended - started + exchange.place.settings.silence
        self.busy_seconds += seconds
        if not exchange.exploring:
            self.seconds_by_place[exchange.place] += seconds
            self.exchanges += 1
            self.failures += isinstance(outcome, BusError)
        kept = str(outcome) if isinstance(outcome, BusError) else outcome
        record = _Record(exchange, kept, started, ended)
        self._records.append(record)
        if _LOGGER.isEnabledFor(logging.DEBUG):
            _LOGGER.debug("%(device)s: %(request)s -> %(reply)s", record.describe())

    def last_frames(self, now: float) -> list[tuple[Place, dict[str, Any]]]:
        """Return the last exchanges as PDUs, oldest first and without secrets."""
        return [
            (
                record.exchange.place,
                {"seconds_ago": round(now - record.started, 3), **record.describe()},
            )
            for record in self._records
        ]
