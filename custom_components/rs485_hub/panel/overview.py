"""What the panel shows of a line and of each of its devices."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from .. import register_list
from ..bus.errors import Fault
from ..bus.link import Place
from ..bus.settings import BAUDRATES, DEFAULT_SETTINGS, Mode
from ..config import place_config, place_of
from ..coordinator import DeviceCoordinator
from ..device.reliability import Counts
from ..device.subentry import DeviceSubentry
from ..hub import Hub
from ..sharing import server_of

# Fewer losses than both of these are within what a sound line has.
_NOTABLE_LOSSES = 3
_NOTABLE_SHARE = 0.02


def overview(hub: Hub) -> dict[str, Any]:
    """Return the line's figures, its clients, and a row for each device."""
    load, shares = hub.monitor.recent_use()
    server = server_of(hub.hass, hub.entry.entry_id)
    sharing = None
    if server and server.bound_to:
        sharing = {"port": server.bound_to[1], "clients": server.clients()}
    return {
        "port": str(hub.master.endpoint),
        "up": hub.master.is_up,
        "load": round(load, 1),
        "warnings": sorted(
            hub.monitor.issues.open.keys() & {"line_overloaded", "other_master"}
        ),
        "sharing": sharing,
        "fixed_settings": hub.master.fixed_settings,
        "baudrates": BAUDRATES,
        "modes": list(Mode),
        "usual_place": place_config(Place(1, DEFAULT_SETTINGS)),
        "devices": [
            _row(hub, DeviceSubentry(hub.hass, hub.entry, subentry), shares)
            for subentry in hub.entry.subentries.values()
        ],
    }


def _row(
    hub: Hub, subentry: DeviceSubentry, shares: Mapping[Place, float]
) -> dict[str, Any]:
    registered = subentry.registry_entry
    row: dict[str, Any] = {
        "id": subentry.id,
        "name": subentry.name,
        "registry_id": registered and registered.id,
        "via": subentry.via,
        "state": "stopped",
        "advice": "stopped",
    }
    # A damaged subentry has no place.
    with suppress(KeyError, TypeError, ValueError):
        row["place"] = place_config(place_of(subentry.config))
    if device := hub.devices.get(subentry.id):
        recent = device.reliability.recent
        row |= _figures(device, recent) | _verdict(hub, device, recent)
        # What is relayed takes the line's time in the concentrator's name.
        if not subentry.via:
            row["share"] = round(shares.get(device.client.place, 0), 1)
    return row


def _figures(device: DeviceCoordinator, recent: Counts) -> dict[str, Any]:
    reliability, client = device.reliability, device.client
    minute = reliability.this_minute
    return {
        "model": None if device.model.name == register_list.NAME else device.model.name,
        "has_line_behind": device.driver.downstream is not None,
        "reply_ms": round(1000 * recent.reply_seconds / recent.replies)
        if recent.replies
        else None,
        "learnt": client.manners.dump(),
        "faults": {fault: n for fault, n in client.health.faults.items() if n},
        "lost_percent": round(100 * recent.lost_share),
        "last_hour": [*reliability.last_hour, (minute.replies, minute.losses.total())],
    }


def _verdict(hub: Hub, device: DeviceCoordinator, recent: Counts) -> dict[str, Any]:
    """Return a device's state, and the sentence for what is most wrong with it."""
    connection = device.connection
    if device.online:
        is_losing = (
            recent.losses.total() >= _NOTABLE_LOSSES
            and recent.lost_share >= _NOTABLE_SHARE
        )
        if is_losing:
            return {"state": "unreliable", "advice": recent.main_cause}
        return {
            "state": "online",
            "advice": "refused" if connection.reader.refused else None,
        }
    if not connection.was_lost:
        return {"state": "connecting", "advice": None}
    parent = hub.devices.get(device.subentry.via or "")
    if not hub.master.is_up or (parent and not parent.online):
        advice = "link_down"
    elif "other_device" in hub.issues[device.id].open:
        advice = "other_device"
    else:
        cause = recent.main_cause
        advice = "absent" if cause is Fault.SILENCE else cause
    return {"state": "offline", "advice": advice}
