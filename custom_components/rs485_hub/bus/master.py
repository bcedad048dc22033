"""Run one exchange at a time on a port, and reopen it when it is lost."""

import asyncio
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
import logging
import math
from typing import Self, override

from .errors import BusError, LinkDownError, NoReplyError, PortError, WithdrawnError
from .gateway_delay import GatewayDelay
from .ledger import LONGEST_STALL, Ledger
from .link import Exchange, Exchanged, Link, Place, Priority, Reply, Watcher
from .port import Endpoint, transport_logs_muted
from .queue import Job, JobQueue
from .timer import PreciseTimer
from .traffic import Traffic
from .wire import Wire

_LOGGER = logging.getLogger(__name__)

_REMOTE_ALLOWANCE = 0.15
# A Modbus TCP gateway first waits out a timeout of its own.
_MODBUS_TCP_ALLOWANCE = 0.35
_REMOTE_TURNAROUND = 0.02
# Seconds that we wait for a noisy line to fall quiet before we try anyway.
_NOISE_PATIENCE = 0.3
# A device that answers at once or never gets this many seconds at least, and may hold
# up another one's poll for this many.
_SHORTEST_SILENCE = 0.045
_LONGEST_HOLD_UP = 0.05
# Waking up takes about this many seconds, so the timer is set that much early. What
# is then left of the silence passes in a few turns of the event loop.
_WAKING_TIME = 0.0004
_MOST_TURNS = 30
_FULL_SECONDS = 0.2
_REOPEN_SPACING = 1.0
_REOPEN_INTERVAL = 5.0
# A connection that stays mute for this many requests and seconds is opened anew.
_MUTE_REQUESTS = 3
_MUTE_SECONDS = 2.0


@dataclass
class LineMemory:
    """What is known of a line that must outlive one opening of its port."""

    ledger: Ledger = field(default_factory=Ledger)
    gateway: GatewayDelay = field(default_factory=GatewayDelay)


class Master(Link):
    """The link over a serial port or a gateway."""

    def __init__(
        self,
        endpoint: Endpoint,
        memory: LineMemory | None = None,
        *,
        fixed_settings: bool = False,
    ) -> None:
        """Prepare a closed master."""
        memory = memory or LineMemory()
        super().__init__(memory.ledger)
        self.gateway = memory.gateway
        self.endpoint = endpoint
        self.fixed_settings = fixed_settings or endpoint.is_gateway
        self.may_ignore_settings = endpoint.is_remote
        self.may_ignore_address = self.may_repeat = endpoint.modbus_tcp
        if endpoint.is_remote:
            self.turnaround = _REMOTE_TURNAROUND
            self.allowance = (
                _MODBUS_TCP_ALLOWANCE if endpoint.modbus_tcp else _REMOTE_ALLOWANCE
            )
        self.traffic = Traffic()
        self._loop = asyncio.get_running_loop()
        self._wire = Wire(endpoint, self, self.gateway)
        self._queue = JobQueue()
        self._worker: asyncio.Task[None] | None = None
        # Called when the port is lost, and when it is back.
        self.on_state_change: Callable[[], None] = lambda: None
        self._is_down = True
        self._opened_at = 0.0
        self._mute_requests = 0
        self._busy_since = math.inf
        self._muted = ExitStack()
        self._written_at = 0.0

    @property
    def echoes(self) -> bool | None:
        """Whether the adapter hears its own requests, once that is known."""
        return self._wire.echoes

    @property
    def foreign_requests(self) -> int:
        """How many requests of another master have been heard."""
        return self._wire.replies.other_master.requests

    @override
    def silence_seconds(self, timeout: float) -> float:
        """Return the gateway's own time, where it reports absent devices."""
        return self.gateway.absent_after or super().silence_seconds(timeout)

    @property
    def is_up(self) -> bool:
        """Whether the port is open, or is only being opened anew."""
        return not self._is_down

    def watch(self, watcher: Watcher) -> None:
        """Add a watcher, for whom even an idle line is listened to."""
        self.watchers.append(watcher)
        self._wire.wake()

    async def open(self) -> None:
        """Open the port and start serving, or raise PortError."""
        await self._open_port()
        self._worker = self._loop.create_task(self._run(), name=f"bus {self.endpoint}")

    async def close(self) -> None:
        """Fail the waiting requests and close the port."""
        self._go_down()
        if worker := self._worker:
            self._worker = None
            worker.cancel()
            try:
                await asyncio.wait([worker])
            finally:
                await self._wire.port.close()
                self._unmute()

    async def __aenter__(self) -> Self:
        """Open the port."""
        await self.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        """Free the port."""
        await self.close()

    @override
    async def exchange(self, exchange: Exchange) -> Reply:
        """Queue a request and wait for its reply."""
        # A poll may wait for a reconnect; a command must never be sent late.
        if self._is_down or (
            exchange.priority is Priority.COMMAND and not self._wire.port.is_open
        ):
            raise LinkDownError("the port is closed")
        job = self._queue.add(exchange, self._loop.create_future(), self._loop.time())
        self._wire.wake()
        try:
            return await job.reply
        finally:
            self._queue.remove(job)

    @override
    async def withdraw_writes(self) -> bool:
        """Reset a connection that has carried nothing back since the last write."""
        # A reset would fail other devices' commands, whose replies may also spare it.
        while self._is_write_in_transit() and (replies := self._queue.due_commands()):
            await asyncio.wait(replies, return_when=asyncio.FIRST_COMPLETED)
        if not self._is_write_in_transit():
            return True
        if self.endpoint.may_deliver_late:
            return False
        self._written_at = 0.0
        await self._wire.port.close()
        return True

    def _is_write_in_transit(self) -> bool:
        return self.endpoint.is_remote and self._wire.last_received < self._written_at

    async def _run(self) -> None:
        timer = PreciseTimer(self._wire.wake)
        try:
            while True:
                if job := await self._next_job(timer):
                    await self._serve(job)
                else:
                    await self._reopen()
                # Let the caller queue its next request before another one is picked.
                await asyncio.sleep(0)
        finally:
            timer.close()
            self._go_down()

    async def _next_job(self, timer: PreciseTimer) -> Job | None:
        """Return a job once the line is ready for it, or None if the port is lost."""
        give_up_at: float | None = None
        timer_set_for, turns = 0.0, 0
        while self._wire.port.is_open:
            self._wire.listen()
            job, wake_at = self._pick()
            now = self._loop.time()
            if job is None:
                give_up_at, self._busy_since = None, math.inf
            else:
                self._busy_since = min(self._busy_since, now)
                give_up_at = give_up_at or now + job.exchange.pause + _NOISE_PATIENCE
                wake_at = min(self._wire.quiet_at(job.exchange), give_up_at)
                if now >= wake_at:
                    if self.fixed_settings or self._wire.port.reaches(
                        job.exchange.place.settings
                    ):
                        return job
                    await self._switch_for(job)
                    continue
                # The fine timing costs CPU, and only pays on a line that is full.
                left = wake_at - now - _WAKING_TIME
                if now - self._busy_since >= _FULL_SECONDS:
                    if left > 0 and wake_at != timer_set_for:
                        timer.set(left)
                        timer_set_for = wake_at
                    elif left <= 0 and (turns := turns + 1) <= _MOST_TURNS:
                        await asyncio.sleep(0)
                        continue
            await self._wire.wait(
                wake_at, for_bytes=bool(self.stray_listeners or self.watchers)
            )
        return None

    def _pick(self) -> tuple[Job | None, float | None]:
        """Return the first job whose device may be asked, or else when one may."""
        now = self._loop.time()
        held_until: list[float] = []

        def may_go(place: Place) -> bool:
            if (until := self._wire.held_until(place)) <= now:
                return True
            held_until.append(until)
            return False

        return self._queue.first(now, may_go), min(held_until, default=None)

    async def _switch_for(self, job: Job) -> None:
        try:
            await self._wire.port.reconfigure(job.exchange.place.settings)
        except BusError as err:
            job.fail(err)

    async def _serve(self, job: Job) -> None:
        exchange = job.exchange
        if exchange.is_withdrawn:
            job.fail(WithdrawnError())
            return
        started = self._loop.time()
        if exchange.request.target:
            self._written_at = started
        outcome: bytes | BusError
        try:
            outcome = await self._exchange(exchange)
        except BusError as err:
            outcome = err
        ended = self._loop.time()
        self._queue.served(job, started, ended)
        self.traffic.record(exchange, outcome, started, ended)
        if self.watchers:
            self.tell_watchers(Exchanged(self, exchange, outcome, ended - started))
        if isinstance(outcome, BusError):
            job.fail(outcome)
        elif not job.reply.done():
            job.reply.set_result(
                Reply(outcome, ended - started, self._wire.replies.maybe_repeated)
            )
        if self._is_mute(exchange, started):
            await self._wire.port.close()

    async def _exchange(self, exchange: Exchange) -> bytes:
        give_way_at = (
            partial(self._give_way_at, exchange)
            if self._may_cut_short(exchange)
            else _never
        )
        if not exchange.request.secret:
            return await self._wire.exchange(exchange, give_way_at)
        with ExitStack() as muted:
            muted.enter_context(transport_logs_muted())
            try:
                return await self._wire.exchange(exchange, give_way_at)
            except NoReplyError:
                # A late reply to a write repeats its value.
                self._unmute()
                self._muted = muted.pop_all()
                self._muted.callback(
                    self._loop.call_later(LONGEST_STALL, self._unmute).cancel
                )
                raise

    def _unmute(self) -> None:
        self._muted.close()

    def _may_cut_short(self, exchange: Exchange) -> bool:
        return (
            exchange.manners.answers_at_once_or_never
            and exchange.priority is not Priority.COMMAND
            # Nothing reads a client's write back, so its reply is worth the wait.
            and not (exchange.is_wanted and exchange.request.target)
            and not (exchange.exploring or self.endpoint.is_remote)
        )

    def _give_way_at(self, exchange: Exchange, sent_at: float) -> float:
        """Return when a silent device has kept another one waiting for long enough."""
        waiting_since = self._queue.others_waiting_since(exchange)
        return max(sent_at + _SHORTEST_SILENCE, waiting_since + _LONGEST_HOLD_UP)

    def _is_mute(self, exchange: Exchange, started: float) -> bool:
        """Tell whether a connection looks open but carries nothing back."""
        heard_at = self._wire.last_received
        if heard_at >= started:
            self._mute_requests = 0
        elif self.endpoint.is_remote and not exchange.exploring:
            self._mute_requests += 1
        return (
            self._mute_requests >= _MUTE_REQUESTS
            and self._loop.time() - heard_at >= _MUTE_SECONDS
        )

    async def _open_port(self) -> None:
        self._opened_at = self._loop.time()
        self._mute_requests = 0
        await self._wire.open()
        self._set_down(down=False)

    async def _reopen(self) -> None:
        self._queue.fail(up_to=Priority.COMMAND)
        await self._wire.port.close()
        await asyncio.sleep(self._opened_at + _REOPEN_SPACING - self._loop.time())
        try:
            await self._open_port()
        except PortError as err:
            _LOGGER.warning("Lost %s (%s); waiting for it", self.endpoint, err)
            self._go_down()
            while self._is_down:
                await asyncio.sleep(_REOPEN_INTERVAL)
                with suppress(PortError):
                    await self._open_port()
            _LOGGER.info("%s is back", self.endpoint)

    def _set_down(self, *, down: bool) -> None:
        if down != self._is_down:
            self._is_down = down
            self.on_state_change()

    def _go_down(self) -> None:
        self._set_down(down=True)
        self._queue.fail(up_to=Priority.BACKGROUND)


def _never(_: float) -> float:
    return math.inf
