"""Work out which protocol a TCP gateway speaks."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from . import protocol
from .errors import LinkDownError, NoReplyError, RefusedError
from .gateway_delay import GatewayDelay
from .link import Place
from .master import LineMemory, Master
from .port import Endpoint
from .registers import holding
from .settings import DEFAULT_SETTINGS
from .sweep import PATIENT_TIMEOUT, SLOW_TIMEOUT, Probe, scan_client

# Tried in both protocols before the next ones are.
_BATCH = 8
# Seconds for a slow gateway to report one absent device.
_LONGEST_DELAY = 15.0


async def detect_protocol(
    gateway: Endpoint,
    memory: LineMemory,
    addresses: Sequence[int],
    on_progress: Callable[[float], None],
) -> Endpoint | None:
    """Return the gateway with the protocol in which it first answers, if it does."""
    tcp, raw = (replace(gateway, modbus_tcp=choice) for choice in (True, False))
    memory.gateway = GatewayDelay()
    for done in range(0, len(addresses), _BATCH):
        on_progress(done / len(addresses))
        batch = [
            Probe(address, SLOW_TIMEOUT) for address in addresses[done : done + _BATCH]
        ]
        tries = [(tcp, batch), (raw, batch)]
        if not done:
            # The long wait comes last, so that a raw gateway does not pay for it.
            first = batch[0]
            tries = [
                (tcp, [first]),
                (raw, [first._replace(timeout=PATIENT_TIMEOUT), *batch[1:]]),
                (tcp, [*batch[1:], first._replace(timeout=_LONGEST_DELAY)]),
            ]
        for endpoint, probes in tries:
            # A connection of its own, as the wrong protocol can confuse a gateway.
            async with Master(endpoint, memory) as master:
                if await _answers(master, probes):
                    return endpoint
    return None


async def _answers(master: Master, probes: Sequence[Probe]) -> bool:
    for address, timeout, _ in probes:
        client = scan_client(master, Place(address, DEFAULT_SETTINGS), timeout)
        try:
            await client.send(protocol.read(holding(0)))
        except LinkDownError:
            return False
        except RefusedError:
            return True
        except NoReplyError:
            # Any frame with one of our transaction numbers counts, however late.
            if not master.gateway.has_answered:
                continue
        return True
    return False
