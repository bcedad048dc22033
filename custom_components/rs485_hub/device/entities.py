"""Keep a device's entities in step with its points."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from itertools import groupby
from operator import attrgetter

from homeassistant.const import Platform
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import EntityPlatform

from ..bus.registers import Image
from ..models.points import Point
from .subentry import DeviceSubentry
from .takeover import take_over


class DeviceEntities:
    """The entities of one device. Their registry entries outlive them."""

    def __init__(
        self,
        subentry: DeviceSubentry,
        platforms: Mapping[Platform, EntityPlatform],
        create: Callable[[Point], Entity],
    ) -> None:
        """Start without points."""
        self.points: dict[str, Point] = {}
        self._subentry = subentry
        self._platforms = platforms
        self._create = create
        self._entities: dict[str, tuple[Point, Entity]] = {}
        self._lock = asyncio.Lock()
        # The points that have never been available, and so have no entity yet.
        self._waiting: list[Point] = []

    def set_points(self, points: Iterable[Point], image: Image) -> None:
        """Take the points for the next update."""
        self.points, self._waiting = {}, []
        for point in points:
            if (
                not point.added_when_available
                or _is_available(point, image)
                or self._subentry.entity_id(point.platform, point.key)
            ):
                self.points[point.key] = point
            else:
                self._waiting.append(point)

    def is_due(self, image: Image) -> bool:
        """Tell whether a point has become available for the first time."""
        return any(_is_available(point, image) for point in self._waiting)

    async def update(self) -> None:
        """Add, replace and remove entities until they match the points."""
        async with self._lock:
            points = self.points
            for key, (point, entity) in list(self._entities.items()):
                if key not in points or not points[key].fits_entity_of(point):
                    del self._entities[key]
                    platform = self._platforms[point.platform]
                    # A disabled entity was never added.
                    if platform.entities.get(entity.entity_id) is entity:
                        await platform.async_remove_entity(entity.entity_id)

            by_platform = attrgetter("platform")
            new = [point for key, point in points.items() if key not in self._entities]
            for domain, group in groupby(sorted(new, key=by_platform), by_platform):
                if self._subentry.is_deleted:
                    return
                added = {point.key: (point, self._create(point)) for point in group}
                self._entities |= added
                for key in added:
                    take_over(self._subentry, key)
                await self._platforms[domain].async_add_entities(
                    [entity for _, entity in added.values()],
                    config_subentry_id=self._subentry.id,
                )


def _is_available(point: Point, image: Image) -> bool:
    return all(span in image for span in point.settings) and point.available(image)
