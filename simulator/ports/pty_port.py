"""A serial adapter, played by a Linux pseudo-terminal."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
import fcntl
import os
from pathlib import Path
import select
import struct
import termios
import tty
from typing import Self

from ..line import Line
from ..settings import DEFAULT_SETTINGS, Settings

# Only termios2 gives speeds without a Bxxx constant, such as 14400.
_TCGETS2 = 0x802C542A
_CFLAG_AND_SPEED = struct.Struct("8xI28xI")


@dataclass(slots=True)
class _Terminal:
    master: int
    # Held open, or the master would report a hang-up whenever no client is there.
    slave: int
    name: str


class PtyPort:
    """Serves a line on a pseudo-terminal behind a stable symlink."""

    def __init__(self, line: Line, link_path: str | os.PathLike[str]) -> None:
        """Take the place for the symlink."""
        self.path = os.fspath(link_path)
        self._line = line
        self._terminal: _Terminal | None = None

    async def __aenter__(self) -> Self:
        """Plug in."""
        self.plug()
        self._line.attach(self)
        return self

    async def __aexit__(self, *_: object) -> None:
        """Unplug."""
        self._line.detach(self)
        self.unplug()

    @property
    def settings(self) -> Settings:
        """Return the client's speed and stop bits; a pty is always 8N."""
        if self._terminal is None:
            return DEFAULT_SETTINGS
        raw = fcntl.ioctl(self._terminal.slave, _TCGETS2, bytes(_CFLAG_AND_SPEED.size))
        flags, baud = _CFLAG_AND_SPEED.unpack(raw)
        return Settings(baud, stop=2 if flags & termios.CSTOPB else 1)

    @property
    def in_use(self) -> bool:
        """Return whether a client, in any process, has the port open."""
        if (terminal := self._terminal) is None:
            return False
        os.close(terminal.slave)
        hang_up = select.poll()
        hang_up.register(terminal.master, select.POLLHUP)
        in_use = not hang_up.poll(0)
        terminal.slave = os.open(terminal.name, os.O_RDWR | os.O_NOCTTY)
        return in_use

    def plug(self) -> None:
        """Make the path appear, leading to a new pseudo-terminal."""
        if self._terminal is not None:
            return
        link = Path(self.path)
        if link.is_symlink():
            link.unlink()
        master, slave = os.openpty()
        self._terminal = _Terminal(master, slave, os.ttyname(slave))
        tty.setraw(slave)
        os.set_blocking(master, False)
        try:
            link.symlink_to(self._terminal.name)
        except OSError:
            self._close()
            raise
        asyncio.get_running_loop().add_reader(master, self._forward, master)

    def unplug(self) -> None:
        """Make the path vanish and the client's descriptor fail."""
        if self._terminal is not None:
            Path(self.path).unlink(missing_ok=True)
            self._close()

    def receive(self, data: bytes) -> None:
        """Pass bytes to the client; those it leaves no room for are lost."""
        if self._terminal is not None:
            with suppress(BlockingIOError):
                os.write(self._terminal.master, data)

    def _forward(self, master: int) -> None:
        with suppress(BlockingIOError):
            self._line.send(self, os.read(master, 4096))

    def _close(self) -> None:
        if terminal := self._terminal:
            self._terminal = None
            asyncio.get_running_loop().remove_reader(terminal.master)
            os.close(terminal.master)
            os.close(terminal.slave)
