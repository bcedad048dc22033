"""The one way to a device's registers by number."""

from ..bus.client import Client
from ..bus.protocol import write_register
from ..bus.registers import ADDRESS_SPACE, Span
from ..errors import invalid
from ..models.model import Model
from .commands import Commander
from .subentry import DeviceSubentry


class RegisterGuard:
    """Reads and writes what a user names, unless the model forbids it."""

    def __init__(
        self, subentry: DeviceSubentry, model: Model, commands: Commander
    ) -> None:
        """Take the model whose rules apply."""
        self._subentry = subentry
        self._model = model
        self._commands = commands

    async def read(self, span: Span) -> list[int]:
        """Read a span, in as many requests as the device's limit needs."""
        if span.end > ADDRESS_SPACE:
            raise invalid("past_last_register")
        if not self._model.may_read(span):
            raise invalid("read_forbidden", device=self._subentry.name, registers=span)

        async def work(client: Client) -> list[int]:
            limit = self._model.layout.limits.get(span.space, span.size)
            return await client.read_in_parts(
                span, min(limit, client.link.max_registers)
            )

        return await self._commands.run(work)

    async def write(self, register: int, value: int) -> None:
        """Write one holding register, once."""
        if not self._model.may_write(register, value):
            raise invalid(
                "write_forbidden", device=self._subentry.name, register=register
            )
        await self._commands.send(write_register(register, value))
