"""The link to the devices on port 1, through the PD22's window for single requests."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from enum import IntEnum
import struct
from typing import override

from homeassistant.exceptions import HomeAssistantError

from ....bus import protocol
from ....bus.client import Client
from ....bus.errors import (
    AmbiguousReplyError,
    BusError,
    Fault,
    GarbledReplyError,
    GatewayNoReplyError,
    LinkDownError,
    NoReplyError,
    RefusedError,
    WithdrawnError,
)
from ....bus.link import ADDRESSES, Exchange, Exchanged, Priority, Reply
from ....bus.protocol import Request, write_register, write_registers
from ....bus.queue import Job, JobQueue
from ....bus.receiver import wrong_reply
from ....bus.registers import holding
from ....const import DOMAIN
from ....errors import failure, invalid
from ....models.device import Device
from ....models.driver import Downstream
from .background import ATTEMPTS, IN_PROGRESS
from .tables import CONF_SECURITY_CODE, Tables

WINDOW = holding(4100, 23)

_OPERATION = WINDOW.start
_STATUS = holding(4101)
# The length in bytes, then the frame. Assumed: it has no checksum.
_LENGTH = 4102
_LONGEST_FRAME = 40
_SEND, _COLLECT, _CLEAR = (write_register(_OPERATION, code) for code in (1, 2, 3))

_STEPS = 6
# Seconds between looks at the status, which grow while a device keeps us waiting.
_FIRST_WAIT = 0.01
_LONGEST_WAIT = 0.1
# Port 1's timeout is at most 5 s, and one of the PD22's own polls may come first.
_PATIENCE = 11.0


class _Status(IntEnum):
    IDLE = 0
    READY = 1
    ACCEPTED = 2
    RUNNING = 3


class PassThrough(Downstream):
    """Relays one request at a time. The main line is free while it waits."""

    max_registers = (_LONGEST_FRAME - 3) // 2
    fixed_settings = True
    turnaround = 0.06
    # Silence lasts until the PD22's own timeout, typically this long.
    allowance = 0.5

    def __init__(self, device: Device, tables: Tables) -> None:
        """Attach to a PD22, and to its tables."""
        super().__init__(device.client.link.ledger.behind(device.client.place.address))
        # Whoever watches the main line also sees what is relayed.
        self.watchers = device.client.link.watchers
        self._device = device
        self._tables = tables
        self._loop = device.hass.loop
        self._queue = JobQueue()
        self._worker: asyncio.Task[None] | None = None
        # What an earlier request may have left in the window.
        self._maybe_running = True
        self._maybe_secret = True
        # Until then, a late reply to a secret request may come in place of another.
        self._secret_until = 0.0

    @property
    @override
    def likely_addresses(self) -> Sequence[int]:
        """The addresses that the PD22 polls."""
        addresses = {entry.address for entry in self._tables.scan.values()}
        return sorted(addresses.intersection(ADDRESSES))

    @property
    @override
    def can_redirect(self) -> bool:
        """Whether the security code is stored."""
        return self._device.config.get(CONF_SECURITY_CODE) is not None

    @override
    def entries_polling(self, address: int) -> Sequence[int]:
        """Return the indexes of the scan entries that poll an address."""
        scan = self._tables.scan
        return [index for index, entry in scan.items() if entry.address == address]

    @override
    @asynccontextmanager
    async def redirecting(self, old: int, new: int) -> AsyncIterator[None]:
        """Point the scan entries at a new address, once the device is there."""
        name = self._device.name
        if not self.can_redirect:
            raise invalid("security_code_missing", device=name)
        yield
        try:
            for index in self.entries_polling(old):
                await self._tables.redirect(index, old, new)
        except HomeAssistantError as err:
            entries = ", ".join(map(str, self.entries_polling(old)))
            raise failure("entries_not_mended", device=name, entries=entries) from err

    @override
    async def exchange(self, exchange: Exchange) -> Reply:
        """Queue a request and wait for its reply."""
        if not self._device.online:
            raise LinkDownError("the PD22 is not answering")
        request = exchange.request
        if max(len(request.pdu), request.reply_size or 0) >= _LONGEST_FRAME:
            raise GatewayNoReplyError("the frame is too long for the PD22 to relay")
        job = self._queue.add(exchange, self._loop.create_future(), self._loop.time())
        if self._worker is None or self._worker.done():
            # A task of its own, so that a caller who leaves breaks no sequence off.
            self._worker = self._device.hass.async_create_background_task(
                self._serve(), f"{DOMAIN} pass-through", eager_start=False
            )
        try:
            return await job.reply
        finally:
            self._queue.remove(job)

    @override
    async def withdraw_writes(self) -> bool:
        """Leave it to the link that the PD22 is on."""
        return await self._device.client.link.withdraw_writes()

    async def close(self) -> None:
        """Fail the waiting requests."""
        if worker := self._worker:
            worker.cancel()
            await asyncio.wait([worker])
        self._queue.fail(up_to=Priority.BACKGROUND)

    async def _serve(self) -> None:
        while job := self._queue.first(self._loop.time(), lambda _: True):
            started = self._loop.time()
            outcome: bytes | BusError
            try:
                outcome = await self._relay(job)
            except BusError as err:
                outcome = err
            ended = self._loop.time()
            if isinstance(outcome, LinkDownError):
                self._queue.fail(up_to=Priority.BACKGROUND)
            elif isinstance(outcome, BusError):
                job.fail(outcome)
            elif not job.reply.done():
                job.reply.set_result(Reply(outcome, ended - started))
            self._queue.served(job, started, ended)
            self.tell_watchers(Exchanged(self, job.exchange, outcome, ended - started))
            # Let the caller queue its next request before another one is picked.
            await asyncio.sleep(0)

    async def _relay(self, job: Job) -> bytes:
        """Return the reply's PDU. The PD22's own failures are not the device's."""
        exchange = job.exchange
        client = replace(
            self._device.client,
            # Whatever holds the window holds up the polls behind it.
            priority=min(exchange.priority, Priority.POLL),
            stride=exchange.stride / _STEPS,
        )
        maybe_sent = False
        try:
            await self._load(client, exchange)
            if job.reply.done():
                raise GatewayNoReplyError("nobody waits for the reply")
            self._maybe_running = maybe_sent = True
            owed = self.ledger.add(
                self.spot(exchange.place),
                exchange.request,
                exchange.manners,
                self._loop.time(),
            )
            if exchange.request.secret:
                self._secret_until = max(self._secret_until, owed.expires)
            await self._send(client, exchange)
            frame = await self._collect(client, exchange)
        except GatewayNoReplyError, WithdrawnError:
            raise
        except RefusedError as err:
            raise GatewayNoReplyError(f"the PD22 refused to relay: {err}") from err
        except BusError as err:
            if maybe_sent and exchange.priority is Priority.COMMAND:
                raise NoReplyError("the PD22 was lost on the way") from err
            raise LinkDownError("the PD22 is not answering") from err
        return self._checked(exchange, frame)

    def _checked(self, exchange: Exchange, frame: bytes) -> bytes:
        """Return a frame's PDU, unless it is damaged or may be a late reply."""
        if len(frame) < 3:
            raise GarbledReplyError(Fault.LENGTH)
        address, pdu = frame[0], frame[1:]
        asked, speed = self.spot(exchange.place)
        # The PD22 takes a reply that comes after its timeout for that of the next.
        match = self.ledger.settle((address, speed), pdu, self._loop.time())
        if match is None:
            raise wrong_reply(exchange.request, asked, address, pdu)
        if address != asked:
            raise GatewayNoReplyError("another device's late reply came instead")
        if not match.certain or match.last.request.pdu != exchange.request.pdu:
            raise AmbiguousReplyError("the reply may be to an earlier request")
        return pdu

    async def _load(self, client: Client, exchange: Exchange) -> None:
        """Wait for the window to be free, clear it, and write a frame into it."""
        if self._maybe_running:
            await self._outcome(client)
        await client.send(_CLEAR, ATTEMPTS)
        request = exchange.request
        frame = bytes([exchange.place.address]) + request.pdu
        # The rest of a secret frame would come back with a later, shorter reply.
        size = _LONGEST_FRAME if self._maybe_secret else len(frame) + len(frame) % 2
        words = struct.unpack(f">{size // 2}H", frame.ljust(size, b"\0"))
        self._maybe_secret |= request.secret
        load = write_registers(_LENGTH, (len(frame), *words), secret=request.secret)
        await client.send(load, ATTEMPTS)
        self._maybe_secret = request.secret

    async def _send(self, client: Client, exchange: Exchange) -> None:
        """Start the request, and again only if the status shows that it has not."""
        once = replace(client, busy_codes=frozenset(), is_wanted=exchange.is_wanted)
        for _ in range(ATTEMPTS):
            try:
                await once.send(_SEND)
            except (NoReplyError, RefusedError) as err:
                if isinstance(err, RefusedError) and err.code != IN_PROGRESS:
                    raise
                if await client.read(_STATUS) == (_Status.IDLE,):
                    continue
            return
        raise GatewayNoReplyError("the PD22 does not take the request")

    async def _outcome(self, client: Client) -> int:
        """Return the status once no request is under way, or at the deadline."""
        deadline = self._loop.time() + _PATIENCE
        wait = _FIRST_WAIT
        while True:
            (status,) = await client.read(_STATUS)
            busy = status in (_Status.ACCEPTED, _Status.RUNNING)
            if not busy or self._loop.time() >= deadline:
                self._maybe_running = False
                return status
            await asyncio.sleep(wait)
            wait = min(2 * wait, _LONGEST_WAIT)

    async def _collect(self, client: Client, exchange: Exchange) -> bytes:
        """Wait for the reply and return its frame."""
        request, settings = exchange.request, exchange.place.settings
        await asyncio.sleep(
            settings.frame_time(len(request.pdu))
            + settings.frame_time(request.reply_size or 0)
        )
        status = await self._outcome(client)
        if status == _Status.IDLE:
            raise LinkDownError("the PD22 has restarted")
        if status != _Status.READY:
            raise GatewayNoReplyError("no reply on the PD22's port 1")
        await client.send(_COLLECT, ATTEMPTS)
        is_secret = request.secret or self._loop.time() < self._secret_until
        reply = await client.send(_fetch(request, secret=is_secret), ATTEMPTS)
        length, frame = int.from_bytes(reply[2:4]), reply[4:]
        return frame[:length] if length <= len(frame) else b""


def _fetch(request: Request, *, secret: bool) -> Request:
    """Return the read of the length and frame that answer a request."""
    size = 1 + request.reply_size if request.reply_size else _LONGEST_FRAME
    read = protocol.read(holding(_LENGTH, 1 + (size + 1) // 2))
    return replace(read, secret=secret)
