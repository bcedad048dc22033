"""Ask a device that is not identified yet."""

from dataclasses import dataclass, field, fields, replace
from typing import Self, override

from .client import Client
from .errors import BusyError, NoReplyError, RefusedError
from .protocol import Request


@dataclass(frozen=True, slots=True)
class Interview(Client):
    """A client that asks nothing twice, and keeps the replies out of logs.

    Any register may be a password on a device that is not the expected one.
    """

    outcomes: dict[bytes, bytes | RefusedError | NoReplyError] = field(
        default_factory=dict
    )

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
                outcome = await super().send(replace(request, secret=True), attempts)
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
