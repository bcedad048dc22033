"""Which waiting request goes next."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from .errors import BusError, LinkDownError
from .link import Exchange, Place, Priority, Reply

# On a line that polls fill, background work still gets this part of the time.
_BACKGROUND_SHARE = 0.1
# Below this wait, a burst of polls is left to finish first.
_BACKGROUND_PATIENCE = 0.5


@dataclass(slots=True, eq=False)
class Job:
    """An exchange, and the caller who waits for it."""

    exchange: Exchange
    reply: asyncio.Future[Reply]
    queued_at: float
    turn: float

    def fail(self, error: BusError) -> None:
        """Give the caller an error, unless it has left."""
        if not self.reply.done():
            self.reply.set_exception(error)


class JobQueue:
    """Commands, then polls, then background work.

    Polls take turns by start-time fair queuing: each moves its device's next turn on
    by its stride. A full line therefore slows every device by the same factor, and a
    device with many blocks cannot hold up another one's alarms.
    """

    def __init__(self) -> None:
        """Start empty."""
        self._jobs: list[Job] = []
        self._turn = 0.0
        self._next_turns: dict[Place, float] = {}
        self._background_due = 0.0

    def add(self, exchange: Exchange, reply: asyncio.Future[Reply], now: float) -> Job:
        """Queue an exchange."""
        turn = now
        if exchange.priority is Priority.POLL:
            turn = max(self._turn, self._next_turns.get(exchange.place, 0.0))
            self._next_turns[exchange.place] = turn + exchange.stride
        job = Job(exchange, reply, now, turn)
        self._jobs.append(job)
        return job

    def remove(self, job: Job) -> None:
        """Take out a job that has ended, one way or another."""
        self._jobs.remove(job)

    def first(self, now: float, may_go: Callable[[Place], bool]) -> Job | None:
        """Return the job to send next, leaving it queued."""

        def rank(job: Job) -> tuple[float, float]:
            priority: float = job.exchange.priority
            if priority == Priority.BACKGROUND and now >= max(
                self._background_due, job.queued_at + _BACKGROUND_PATIENCE
            ):
                priority = Priority.POLL - 0.5
            return priority, job.turn

        for job in sorted(self._jobs, key=rank):
            if not job.reply.done() and may_go(job.exchange.place):
                return job
        return None

    def served(self, job: Job, started: float, ended: float) -> None:
        """Account for the line time that a job took."""
        if job.exchange.priority is Priority.POLL:
            self._turn = max(self._turn, job.turn)
        elif job.exchange.priority is Priority.BACKGROUND:
            self._background_due = started + (ended - started) / _BACKGROUND_SHARE

    def fail(self, up_to: Priority) -> None:
        """Fail the waiting jobs of this priority and above, as the port is closed."""
        for job in self._jobs:
            if job.exchange.priority <= up_to:
                job.fail(LinkDownError("the port is closed"))
