"""Ask a device that is not identified yet."""

from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Self, override

from . import protocol
from .client import Client
from .errors import (
    AmbiguousReplyError,
    BusyError,
    DeviceGoneError,
    NoReplyError,
    RefusedError,
)
from .protocol import Request
from .registers import Span

_PRESENCE_TRIES = 3


@dataclass(frozen=True, slots=True)
class Interview(Client):
    """A client that asks nothing twice, and keeps the replies out of logs.

    Any register may be a password on a device that is not the expected one.
    """

    outcomes: dict[bytes, bytes | RefusedError | NoReplyError] = field(
        default_factory=dict
    )
    # A read that it has answered, which tells being ignored from its being away.
    answered: Span | None = None

    @classmethod
    def of(cls, client: Client) -> Self:
        """Begin an interview, or go on with the one that a client is."""
        return cls(**{f.name: getattr(client, f.name) for f in fields(client)})

    @property
    def ignored(self) -> int:
        """How many requests have gone unanswered."""
        return sum(isinstance(one, NoReplyError) for one in self.outcomes.values())

    @override
    async def send(self, request: Request, attempts: int = 1) -> bytes:
        """Return the reply, or raise the failure, of the first time it was asked."""
        if (outcome := self.outcomes.get(request.pdu)) is None:
            try:
                outcome = await self._ask(replace(request, secret=True), attempts)
            except BusyError:
                # That says nothing about the request.
                raise
            except (RefusedError, NoReplyError) as err:
                outcome = err
            else:
                if request.source:
                    self.manners.note_safe(request.source)
            self.outcomes[request.pdu] = outcome
        if isinstance(outcome, bytes):
            return outcome
        raise outcome

    async def _ask(self, request: Request, attempts: int) -> bytes:
        """Raise if it is away, as silence would rule its own model out."""
        if self.answered and attempts > 1:
            with suppress(NoReplyError):
                return await super().send(request)
            await self._require_presence(protocol.read(self.answered, secret=True))
            attempts -= 1
        return await super().send(request, attempts)

    async def _require_presence(self, request: Request) -> None:
        for _ in range(_PRESENCE_TRIES):
            with suppress(NoReplyError):
                # Even a reply to an earlier request shows that it is there.
                with suppress(AmbiguousReplyError):
                    await self.exchange(request)
                return
        raise DeviceGoneError("it has stopped answering")
