"""Work out which protocol a TCP gateway speaks."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from . import protocol
from .errors import GatewayNoReplyError, LinkDownError, NoReplyError, RefusedError
from .link import Place
from .master import Master
from .port import Endpoint
from .registers import holding
from .settings import DEFAULT_SETTINGS
from .sweep import SLOW_TIMEOUT, scan_client

# Tried in both protocols before the next ones are.
_BATCH = 8


async def detect_protocol(
    gateway: Endpoint, addresses: Sequence[int], on_progress: Callable[[float], None]
) -> Endpoint | None:
    """Return the gateway with the protocol in which it first answers, if it does."""
    for done in range(0, len(addresses), _BATCH):
        on_progress(done / len(addresses))
        for modbus_tcp in (True, False):
            candidate = replace(gateway, modbus_tcp=modbus_tcp)
            if await _answers(candidate, addresses[done : done + _BATCH]):
                return candidate
    return None


async def _answers(endpoint: Endpoint, addresses: Sequence[int]) -> bool:
    # A connection of its own, as the wrong protocol can confuse a gateway for good.
    async with Master(endpoint) as master:
        for address in addresses:
            client = scan_client(master, Place(address, DEFAULT_SETTINGS), SLOW_TIMEOUT)
            try:
                await client.send(protocol.read(holding(0)))
            except GatewayNoReplyError, RefusedError:
                return True
            except NoReplyError:
                continue
            except LinkDownError:
                return False
            return True
    return False
