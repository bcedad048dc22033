"""Watch the line as a whole: its load, its errors, and who else talks on it."""

import asyncio
from collections.abc import Mapping
from datetime import timedelta
from typing import NamedTuple, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from ..bus.link import Place
from ..bus.master import Master
from ..const import DOMAIN, LOGGER
from ..coordinator import DeviceCoordinator
from ..text import plain
from .issues import IssueReporter

_INTERVAL = timedelta(minutes=1)
# Polls count as slowed by a full line from this factor and this load on.
_SLOW_FACTOR = 1.2
_FULL_PERCENT = 80
# Noise can pass for a request once, but not this often.
_FOREIGN_REQUESTS = 3
_FOREIGN_MEMORY = 600.0
# A port that is back within this many seconds needs no repair.
_LOSS_PATIENCE = 20.0


class LineHealth(NamedTuple):
    """The last minute, in percent."""

    load: float | None = None
    error_rate: float | None = None


class _Totals(NamedTuple):
    time: float
    busy_seconds: float
    exchanges: int
    failures: int
    seconds_by_place: Mapping[Place, float]


class LineMonitor(DataUpdateCoordinator[LineHealth]):
    """Samples the line's running totals once a minute."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        master: Master,
        devices: Mapping[str, DeviceCoordinator],
    ) -> None:
        """Start with nothing measured."""
        super().__init__(
            hass, LOGGER, config_entry=entry, name=DOMAIN, update_interval=_INTERVAL
        )
        self.data = LineHealth()
        self.issues = IssueReporter(
            hass, entry.entry_id, entry.entry_id, lambda: entry.title
        )
        self._master = master
        self._traffic = master.traffic
        self._devices = devices
        self._earlier = self._totals = self._take_totals()
        self._foreign_counted = 0
        self._foreign_heard_at = self._totals.time
        self._loss_report: asyncio.TimerHandle | None = None
        master.on_state_change = self._start_anew

    @property
    def line_is_up(self) -> bool:
        """Whether there is a line to measure."""
        return self._master.is_up

    def stop(self) -> None:
        """Stop watching the port, which is about to be closed."""
        self._master.on_state_change = lambda: None
        self._cancel_loss_report()

    def _cancel_loss_report(self) -> None:
        if self._loss_report:
            self._loss_report.cancel()

    def _report_loss(self) -> None:
        endpoint = self._master.endpoint
        self.issues.report(
            "gateway_lost" if endpoint.is_remote else "adapter_lost",
            port=plain(endpoint),
        )

    def _start_anew(self) -> None:
        self._cancel_loss_report()
        if self.line_is_up:
            self.issues.clear("gateway_lost")
            self.issues.clear("adapter_lost")
        else:
            self._loss_report = self.hass.loop.call_later(
                _LOSS_PATIENCE, self._report_loss
            )
        self._earlier = self._totals = self._take_totals()
        self.data = LineHealth()
        self.async_update_listeners()

    def _take_totals(self) -> _Totals:
        traffic = self._traffic
        return _Totals(
            self.hass.loop.time(),
            traffic.busy_seconds,
            traffic.exchanges,
            traffic.failures,
            dict(traffic.seconds_by_place),
        )

    def recent_use(self) -> tuple[float, dict[Place, float]]:
        """Return the last minute or two's load, and each place's part, in percent."""
        before, now = self._earlier, self._take_totals()
        percent = 100 / max(now.time - before.time, 1)
        return min(percent * (now.busy_seconds - before.busy_seconds), 100), {
            place: percent * (seconds - before.seconds_by_place.get(place, 0))
            for place, seconds in now.seconds_by_place.items()
        }

    @override
    async def _async_update_data(self) -> LineHealth:
        before, now = self._totals, self._take_totals()
        if now.time - before.time < 1:
            return self.data
        self._earlier, self._totals = before, now
        busy = (now.busy_seconds - before.busy_seconds) / (now.time - before.time)
        load = round(min(100 * busy, 100.0), 1)
        exchanges = now.exchanges - before.exchanges
        failures = now.failures - before.failures
        for device in self._devices.values():
            device.sample_health()
        self._check_pace(load)
        self._check_other_master(now.time)
        if not self.line_is_up:
            return LineHealth()
        return LineHealth(
            load, round(100 * failures / exchanges, 1) if exchanges else None
        )

    def _check_pace(self, load: float) -> None:
        factors = [
            device.poller.live.take_slowdown()
            for device in self._devices.values()
            if device.online
        ]
        slowdown = max(factors, default=1.0)
        if slowdown >= _SLOW_FACTOR and load >= _FULL_PERCENT:
            self.issues.report("line_overloaded", factor=f"{slowdown:.1f}")
        else:
            self.issues.clear("line_overloaded")

    def _check_other_master(self, now: float) -> None:
        total = self._master.foreign_requests
        heard = total - self._foreign_counted >= _FOREIGN_REQUESTS
        if heard:
            self.issues.report("other_master")
        elif now - self._foreign_heard_at >= _FOREIGN_MEMORY:
            self.issues.clear("other_master")
        else:
            return
        self._foreign_counted, self._foreign_heard_at = total, now
