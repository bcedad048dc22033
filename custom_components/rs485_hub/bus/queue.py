"""Which waiting request goes next."""

import asyncio
from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass
import math
from operator import attrgetter

from .errors import BusError, LinkDownError
from .link import Exchange, Place, Priority, Reply

# On a line that polls fill, background work still gets this part of the time.
BACKGROUND_SHARE = 0.1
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
        # Each in the order of its turns.
        self._jobs: dict[Priority, list[Job]] = {priority: [] for priority in Priority}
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
        insort(self._jobs[exchange.priority], job, key=attrgetter("turn"))
        return job

    def remove(self, job: Job) -> None:
        """Take out a job that has ended, one way or another."""
        self._jobs[job.exchange.priority].remove(job)

    def first(self, now: float, may_go: Callable[[Place], bool]) -> Job | None:
        """Return the job to send next, leaving it queued."""
        command, poll, background = (
            next(
                (j for j in jobs if not j.reply.done() and may_go(j.exchange.place)),
                None,
            )
            for jobs in self._jobs.values()
        )
        if background and now >= max(
            self._background_due, background.queued_at + _BACKGROUND_PATIENCE
        ):
            return command or background
        return command or poll or background

    def due_commands(self) -> list[asyncio.Future[Reply]]:
        """Return the replies that commands still wait for."""
        return [j.reply for j in self._jobs[Priority.COMMAND] if not j.reply.done()]

    def others_waiting_since(self, exchange: Exchange) -> float:
        """Return since when a command or a poll for another device has been waiting."""
        since = math.inf
        for job in (*self._jobs[Priority.COMMAND], *self._jobs[Priority.POLL]):
            if job.queued_at < since and job.exchange.manners is not exchange.manners:
                since = job.queued_at
        return since

    def served(self, job: Job, started: float, ended: float) -> None:
        """Account for the line time that a job took."""
        if job.exchange.priority is Priority.POLL:
            self._turn = max(self._turn, job.turn)
        elif job.exchange.priority is Priority.BACKGROUND:
            share_ends = started + (ended - started) / BACKGROUND_SHARE
            self._background_due = max(share_ends, ended + _BACKGROUND_PATIENCE)

    def fail(self, up_to: Priority) -> None:
        """Fail the waiting jobs of this priority and above, as the port is closed."""
        for priority, jobs in self._jobs.items():
            for job in jobs if priority <= up_to else ():
                job.fail(LinkDownError("the port is closed"))
