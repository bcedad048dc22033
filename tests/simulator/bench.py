"""A minimal master, and a loop whose clock jumps instead of waiting."""

import asyncio
from functools import wraps
import selectors
import struct

from simulator import Line
from simulator.framing import Frame, decode


class _JumpingSelector(selectors.SelectSelector):
    now = 0.0

    def select(self, timeout=None):
        self.now += timeout
        return []


class _VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._clock = _JumpingSelector()
        super().__init__(self._clock)

    def time(self):
        return self._clock.now


def virtual_time(test):
    """Run an async test on a clock that starts at zero and never waits."""

    @wraps(test)
    def run(*args, **kwargs):
        with asyncio.Runner(loop_factory=_VirtualLoop) as runner:
            runner.run(test(*args, **kwargs))

    return run


class Refused(Exception):  # noqa: N818 - reads better in pytest.raises
    """An exception reply; the message is its code."""


class Master:
    """Talks to the first of the devices, and waits `patience` for each reply."""

    def __init__(self, *devices, real_time=False, patience=0.001):
        """Attach to a new line."""
        self.line = Line(devices, real_time=real_time)
        self.address = devices[0].address
        self.settings = devices[0].settings
        self.patience = 1 if real_time else patience
        self.chunks = []
        self.line.attach(self)

    def receive(self, data):
        """Note bytes and when they came."""
        self.chunks.append((asyncio.get_running_loop().time(), data))

    async def exchange(self, frame):
        """Send bytes and return all that comes back."""
        self.chunks.clear()
        self.line.send(self, frame)
        await asyncio.sleep(self.patience)
        return b"".join(data for _, data in self.chunks)

    async def ask(self, pdu):
        """Return the reply PDU; raise for an exception reply or for none."""
        frame = Frame(self.address, pdu, self.settings.ascii).encode()
        reply = decode(await self.exchange(frame))
        if reply is None:
            raise TimeoutError
        if reply.pdu[0] & 0x80:
            raise Refused(f"{reply.pdu[1]:02X}")
        return reply.pdu

    async def read(self, start, count=1, function=3):
        """Read holding registers, or with function 4 input registers."""
        reply = await self.ask(struct.pack(">BHH", function, start, count))
        return list(struct.unpack(f">{count}H", reply[2:]))

    async def write(self, start, *values):
        """Write registers one by one."""
        for register, value in enumerate(values, start):
            await self.ask(struct.pack(">BHH", 6, register, value))

    async def write_block(self, start, *values):
        """Write registers in one request."""
        count = len(values)
        await self.ask(
            struct.pack(f">BHHB{count}H", 16, start, count, 2 * count, *values)
        )
