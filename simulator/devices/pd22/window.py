"""A block of registers through which one of the PD22's services is driven."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

from ..base import check_range, look_up

# The PD22 gives these two codes meanings of its own.
IN_PROGRESS = 4
IMPOSSIBLE = 5

ANY_VALUE = range(0x10000)

type Violate = Callable[[str], None]


class Window(ABC):
    """Parameters, results, and an operation register that acts when written."""

    def __init__(
        self, span: range, operation: int, limits: Mapping[int, range], violate: Violate
    ) -> None:
        """Take the window's registers, and the limits of the writable ones."""
        self.span = span
        self.operation = operation
        self._limits = limits
        self._violate = violate
        self._registers = dict.fromkeys(span, 0)

    def reset(self) -> None:
        """Forget everything that a power cut loses."""
        self._registers = dict.fromkeys(self.span, 0)

    def read(self, span: range) -> list[int]:
        """Return registers of this window."""
        return look_up(self._registers, span)

    def write(self, register: int, value: int) -> None:
        """Set a parameter or run an operation."""
        check_range(self._limits, register, value)
        if register == self.operation:
            self._operate(value)
        self._registers[register] = value

    @abstractmethod
    def _operate(self, code: int) -> None:
        """Run an operation on the parameters as they stand."""
