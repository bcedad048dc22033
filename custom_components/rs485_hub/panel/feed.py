"""Send a line's traffic to one viewer, in batches of a bounded size."""

from collections import deque
from collections.abc import Callable
from datetime import timedelta
import time
from typing import Any

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import callback
from homeassistant.helpers.event import async_track_time_interval

from ..bus.link import Exchanged, Noise, Overheard
from ..hub import Hub
from .decoder import Decoder, Row

_INTERVAL = timedelta(seconds=0.25)
# About three times what a full line at 115200 bit/s carries in that time.
_MOST_ROWS = 200


class TrafficFeed:
    """Watches a hub's line until it is closed, also across the hub's reloads."""

    def __init__(self, hub: Hub, send: Callable[[dict[str, Any]], None]) -> None:
        """Start watching."""
        self._send = send
        self._rows: deque[Row] = deque(maxlen=_MOST_ROWS)
        self._seen = 0
        self._watch(hub)
        self._stop_timer = async_track_time_interval(
            hub.hass, self._flush, _INTERVAL, cancel_on_shutdown=True
        )

    @callback
    def close(self) -> None:
        """Stop watching."""
        self._stop_timer()
        self._hub.master.watchers.remove(self._add)

    def _watch(self, hub: Hub) -> None:
        self._hub, self._decoder = hub, Decoder(hub)
        hub.master.watch(self._add)

    def _add(self, event: Exchanged | Overheard | Noise) -> None:
        self._seen += 1
        self._rows.append(self._decoder.row(event) | {"time": time.time()})

    @callback
    def _flush(self, _: object) -> None:
        if rows := list(self._rows):
            self._send({"rows": rows, "skipped": self._seen - len(rows)})
            self._rows.clear()
            self._seen = 0
        entry = self._hub.entry
        if (
            entry.state is ConfigEntryState.LOADED
            and entry.runtime_data is not self._hub
        ):
            self._hub.master.watchers.remove(self._add)
            self._watch(entry.runtime_data)
        self._decoder.follow_devices()
