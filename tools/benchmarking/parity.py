"""A pseudo-terminal that carries parity, as a real adapter does."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
import termios
from typing import Any, override
from unittest.mock import patch

from simulator import PtyPort, Settings

# Linux clears a pseudo-terminal's PARENB but keeps CMSPAR, so that stands in for it.
_STAND_IN = 0o10000000000
_CFLAG = 2


def _swapped(attributes: list[Any], old: int, new: int) -> list[Any]:
    attributes = list(attributes)
    if attributes[_CFLAG] & old:
        attributes[_CFLAG] = attributes[_CFLAG] & ~old | new
    return attributes


@contextmanager
def parity_carried() -> Iterator[None]:
    """Let this process set parity on a pseudo-terminal, and read it back."""
    real_get, real_set = termios.tcgetattr, termios.tcsetattr

    def get(descriptor: int) -> list[Any]:
        return _swapped(real_get(descriptor), _STAND_IN, termios.PARENB)

    def put(descriptor: int, when: int, attributes: list[Any]) -> None:
        real_set(descriptor, when, _swapped(attributes, termios.PARENB, _STAND_IN))

    with (
        patch("termios.tcgetattr", get),
        patch("serialx.platforms.serial_posix.tcsetattr", put),
    ):
        yield


class ParityPort(PtyPort):
    """The simulator's end."""

    @property
    @override
    def settings(self) -> Settings:
        """Return the client's settings, with its parity."""
        flags = termios.tcgetattr(self._terminal.slave)[_CFLAG] if self._terminal else 0
        if not flags & _STAND_IN:
            return super().settings
        return replace(super().settings, parity="O" if flags & termios.PARODD else "E")
