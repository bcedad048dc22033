"""Keep a device's entities in step with its points."""

import asyncio
from collections.abc import Callable, Mapping
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from homeassistant.const import Platform
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import EntityPlatform

from ..models.points import Point

if TYPE_CHECKING:
    from ..coordinator import DeviceCoordinator


class EntityKind(NamedTuple):
    """A platform that is set up, and the class of its entities."""

    platform: EntityPlatform
    create: Callable[[DeviceCoordinator, Any], Entity]


class Roster:
    """The entities of one device. Their registry entries outlive them."""

    def __init__(
        self, device: DeviceCoordinator, kinds: Mapping[Platform, EntityKind]
    ) -> None:
        """Start without entities."""
        self._device = device
        self._kinds = kinds
        self._entities: dict[str, tuple[Point, Entity]] = {}
        self._lock = asyncio.Lock()

    async def update(self) -> None:
        """Add, replace and remove entities until they match the device's points."""
        async with self._lock:
            points = self._device.points
            for key, (point, entity) in list(self._entities.items()):
                if key not in points or not points[key].fits_entity_of(point):
                    del self._entities[key]
                    platform = self._kinds[point.platform].platform
                    # A disabled entity was never added.
                    if platform.entities.get(entity.entity_id) is entity:
                        await platform.async_remove_entity(entity.entity_id)

            by_platform = attrgetter("platform")
            new = [point for key, point in points.items() if key not in self._entities]
            for domain, group in groupby(sorted(new, key=by_platform), by_platform):
                if self._device.id not in self._device.entry.subentries:
                    return
                platform, create = self._kinds[domain]
                added = {p.key: (p, create(self._device, p)) for p in group}
                self._entities |= added
                await platform.async_add_entities(
                    [entity for _, entity in added.values()],
                    config_subentry_id=self._device.id,
                )
