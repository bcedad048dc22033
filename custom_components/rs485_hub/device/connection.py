"""The state that the parts of a device share."""

from dataclasses import dataclass

from ..bus.client import Client
from ..bus.reader import Reader
from ..models.model import Identity


@dataclass(slots=True)
class Connection:
    """Where a device is asked, whether it answers, and what it has said."""

    # Replaced when the device moves.
    client: Client
    # Replaced at each reconnect.
    reader: Reader
    identity: Identity | None = None
    online: bool = False
    was_lost: bool = False
