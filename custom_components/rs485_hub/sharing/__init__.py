"""A Modbus TCP server through which other programs reach a hub's devices."""

import asyncio
from collections import Counter, defaultdict
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from ..const import CONF_SHARING, DOMAIN, LOGGER
from ..hub import Hub
from ..hub.issues import IssueReporter
from .connection import Connection
from .relay import Relay
from .settings import LOOPBACK, SharingSettings

_SERVERS: HassKey[dict[str, Server]] = HassKey(f"{DOMAIN}_servers")

_MOST_CONNECTIONS = 16
# Bounds on what a stream of ever new clients or mistakes makes us remember.
_MOST_LOGGED = 100
_MOST_COUNTED = 100


def server_of(hass: HomeAssistant, entry_id: str) -> Server | None:
    """Return the server of a hub that is loaded, whether or not it listens."""
    return hass.data.get(_SERVERS, {}).get(entry_id)


class Server:
    """Listens as a hub's options say, and follows changes to them."""

    def __init__(self, hub: Hub) -> None:
        """Prepare a server that does not listen."""
        self._hass, self._entry = hass, entry = hub.hass, hub.entry
        self.relay = Relay(hub, self._stored_settings())
        self._issues = IssueReporter(
            hass, entry.entry_id, entry.entry_id, lambda: entry.title
        )
        self._listener: asyncio.Server | None = None
        # The interface and the port, while it listens.
        self.bound_to: tuple[str | None, int] | None = None
        self._connections: set[Connection] = set()
        self._counts: dict[str, Counter[str]] = defaultdict(Counter)
        self._logged: set[tuple[str, str]] = set()
        self._lock = asyncio.Lock()
        hass.data.setdefault(_SERVERS, {})[entry.entry_id] = self

    def _stored_settings(self) -> SharingSettings:
        return SharingSettings.of(
            self._entry, self._entry.options.get(CONF_SHARING, {})
        )

    async def follow_entry(self) -> None:
        """Apply the hub's options and devices. Clients that may stay, do."""
        async with self._lock:
            if server_of(self._hass, self._entry.entry_id) is not self:
                return
            self.relay.settings = settings = self._stored_settings()
            wanted = (settings.host, settings.port) if settings.enabled else None
            if wanted != self.bound_to:
                self._stop_listening()
                if wanted:
                    await self._listen(*wanted)
            for connection in list(self._connections):
                if not settings.admits(connection.address):
                    connection.close()
            self._report(settings)

    async def close(self) -> None:
        """Stop listening, and end every connection."""
        async with self._lock:
            self._hass.data[_SERVERS].pop(self._entry.entry_id, None)
            self._stop_listening()
            self._issues.clear_all()

    async def _listen(self, host: str | None, port: int) -> None:
        try:
            self._listener = await self._hass.loop.create_server(
                lambda: Connection(self), host, port
            )
        except OSError as err:
            LOGGER.debug("Cannot listen on port %s: %s", port, err)
        else:
            self.bound_to = host, port

    def _stop_listening(self) -> None:
        if self._listener:
            self._listener.close()
        self._listener = self.bound_to = None
        for connection in list(self._connections):
            connection.close()

    def _report(self, settings: SharingSettings) -> None:
        if settings.enabled and not self.bound_to:
            self._issues.report("sharing_port_taken", port=str(settings.port))
        else:
            self._issues.clear("sharing_port_taken")
        if settings.enabled and settings.conflict:
            self._issues.report(
                "unit_id_conflict", None, lasting=False, **settings.conflict
            )
        else:
            self._issues.clear("unit_id_conflict")

    def admit(self, connection: Connection) -> Counter[str] | None:
        """Return the counts of a client that may stay."""
        address = connection.address
        if not (self.bound_to and self.relay.settings.admits(address)):
            self.log_refusal(address, "its address is not allowed")
            return None
        if len(self._connections) >= _MOST_CONNECTIONS:
            self.log_refusal(address, f"{_MOST_CONNECTIONS} clients are connected")
            return None
        self._connections.add(connection)
        has_room = address in self._counts or len(self._counts) < _MOST_COUNTED
        return self._counts[address if has_room else ""]

    def release(self, connection: Connection) -> None:
        """Forget a connection that has ended."""
        self._connections.discard(connection)

    def log_refusal(self, address: str, reason: str) -> None:
        """Log why a client is refused, unless that has been logged."""
        if (address, reason) not in self._logged and len(self._logged) < _MOST_LOGGED:
            self._logged.add((address, reason))
            LOGGER.warning(
                "%r refuses its client %s: %s", self._entry.title, address, reason
            )

    def clients(self) -> dict[str, dict[str, int]]:
        """Return each client's counts by its address."""
        connected = Counter(connection.address for connection in self._connections)
        return {
            address: {
                "connections": connected[address],
                **{key: counts[key] for key in ("requests", "refused", "unanswered")},
            }
            for address, counts in self._counts.items()
        }

    def diagnostics(self) -> dict[str, Any]:
        """Return those counts without the addresses."""
        return {
            "listening": self.bound_to is not None,
            "on_network": bool(self.relay.settings.allowed),
            "clients": [
                {"local": address == LOOPBACK, **counts}
                for address, counts in self.clients().items()
            ],
        }
