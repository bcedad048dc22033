"""The device at an address that is explored: what it is, and what guards it."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

from homeassistant.util.hass_dict import HassKey

from ..bus import protocol
from ..bus.client import Client, Health
from ..bus.errors import WithdrawnError
from ..bus.link import Link, Place, Priority
from ..bus.registers import Space, Span
from ..const import DOMAIN
from ..coordinator import DeviceCoordinator
from ..device.guard import RegisterGuard
from ..errors import failure
from ..hub import Hub
from ..hub.strangers import LONGEST_SILENCE, UNKNOWN, Stranger
from ..models.model import Model

_LAST_STRANGER: HassKey[tuple[Link, Place, Stranger]] = HassKey(f"{DOMAIN}_explored")


@dataclass
class Target:
    """An identified device, and a client that leaves no trace in its figures."""

    model: Model
    client: Client
    # All must agree.
    guards: list[RegisterGuard]
    added: DeviceCoordinator | None
    stranger: Stranger | None
    # Whether the hub still drives the same device there, or still none.
    is_current: Callable[[], bool]

    def describe(self) -> dict[str, Any]:
        """Return what it is, and whether its secrets are known."""
        return {
            "model": self.model.name or None,
            "protected": self.model is not UNKNOWN,
            "added": self.added and self.added.id,
        }

    def may_read(self, span: Span) -> bool:
        """Tell whether the guards let a span be read."""
        return all(guard.may_read(span) for guard in self.guards)

    def read_limit(self, space: Space) -> int:
        """Return the most that one request may ask for."""
        return min(guard.read_limit(space, self.client) for guard in self.guards)

    async def read(self, span: Span) -> tuple[int, ...]:
        """Read a span in one request, once no command has the device unlocked."""
        for guard in self.guards:
            guard.check_read(span)
        # Any register of an unknown device may be a password.
        request = protocol.read(span, secret=self.model is UNKNOWN)
        while True:
            if self.added:
                await self.added.commands.drain()
            if not self.is_current():
                raise failure("explored_changed", device=self.client.place)
            client = replace(self.client, health=Health())
            try:
                return protocol.read_values(span, await client.send(request))
            except WithdrawnError:
                continue
            finally:
                if self.stranger:
                    self.stranger.note(client.health)


async def identify(hub: Hub, link: Link, place: Place, wanted: Span) -> Target:
    """Return what is at a place, or raise a BusError if nothing answers."""
    added, stranger = hub.device_at(link, place), None
    if driven := _driven(hub, link, place):
        model, client = driven.model, driven.client
    else:
        stranger = _stranger(hub, link, added.client.place if added else place)
        model, client = await stranger.identified(*_probes(link, added, wanted))
        if added and added.online:
            client = added.client
        elif not model.name:
            # The whole line waits this long for each read that the device ignores.
            client = replace(client, timeout=stranger.timeout)

    def is_current() -> bool:
        return _driven(hub, link, place) is driven

    guard = RegisterGuard(model, lambda: str(place), tuple)
    client = replace(
        client,
        priority=Priority.BACKGROUND,
        exploring=True,
        never_read=(*client.never_read, *model.never_read),
        manners=deepcopy(client.manners),
        is_wanted=lambda: is_current() and not (added and added.commands.is_running),
    )
    guards = [guard, added.registers] if added else [guard]
    return Target(model, client, guards, added, stranger, is_current)


def _driven(hub: Hub, link: Link, place: Place) -> DeviceCoordinator | None:
    """Return the device at a place, if the hub knows its model for certain."""
    device = hub.device_at(link, place)
    return device if device and device.is_recognised else None


def _probes(link: Link, added: DeviceCoordinator | None, wanted: Span) -> list[Span]:
    """Return the reads for a device that ignores all but its own registers."""
    sizes = {min(wanted.size, most) for most in (1, 2, link.most_items(wanted.space))}
    spans = [wanted._replace(size=size) for size in sorted(sizes)]
    return [span for span in spans if not added or added.registers.may_read(span)]


def _stranger(hub: Hub, link: Link, place: Place) -> Stranger:
    """Return the one that has only just answered, as identifying takes seconds."""
    hass = hub.hass
    last = hass.data.get(_LAST_STRANGER)
    if not (
        last
        and last[:2] == (link, place)
        and hass.loop.time() < last[2].answered_at + LONGEST_SILENCE
    ):
        timeout = 0.0
        if (added := hub.device_at(link, place)) and added.online:
            timeout = added.client.present_timeout
        last = link, place, Stranger(hass, hub.entry, link, place, timeout)
        hass.data[_LAST_STRANGER] = last
    return last[2]
