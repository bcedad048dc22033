"""A child process whose output goes to a file."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
import os
from pathlib import Path
from typing import Self

from . import HarnessError

_STOP_TIMEOUT = 30
_LINES_IN_ERROR = 30


class Process:
    """A process that runs for the length of an `async with` block."""

    _child: asyncio.subprocess.Process

    def __init__(
        self,
        name: str,
        command: Sequence[str | Path],
        log: Path,
        environment: Mapping[str, str],
    ) -> None:
        """Describe the process. The environment is added to our own."""
        self.log = log
        self._name = name
        self._command = command
        self._environment = environment

    async def __aenter__(self) -> Self:
        """Start the process."""
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        """Stop the process."""
        await self.stop()

    async def start(self) -> None:
        """Start the process, or start it again after it has ended."""
        with self.log.open("ab") as log:
            self._child = await asyncio.create_subprocess_exec(
                *self._command,
                env={**os.environ, **self._environment},
                stdin=asyncio.subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    async def stop(self) -> int:
        """Ask the process to end, kill it if it will not, and return its exit code."""
        with suppress(ProcessLookupError):
            self._child.terminate()
        try:
            async with asyncio.timeout(_STOP_TIMEOUT):
                return await self.wait()
        except TimeoutError:
            self._child.kill()
            return await self.wait()

    async def wait(self) -> int:
        """Wait until the process ends, and return its exit code."""
        return await self._child.wait()

    def raise_if_ended(self) -> None:
        """Fail with the process's last words if it is no longer running."""
        if self._child.returncode is not None:
            raise self.failure(f"ended with code {self._child.returncode}")

    def failure(self, what: str) -> HarnessError:
        """Return an error that quotes the end of the log."""
        last_lines = self.log.read_text().splitlines()[-_LINES_IN_ERROR:]
        return HarnessError("\n".join([f"{self._name} {what}.", *last_lines]))
