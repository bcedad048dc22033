"""One device: connect to it, keep it polled, notice its loss, and connect again."""

import asyncio
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
import random
from typing import Any

from homeassistant.const import Platform
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import EntityPlatform
from homeassistant.util.signal_type import SignalTypeFormat

from .bus.client import Client
from .bus.errors import BusError, LinkDownError
from .bus.link import Link, Place, Priority
from .bus.reader import Reader
from .bus.registers import Image, Span
from .catalog import MODELS
from .config import client_of, place_config
from .const import DOMAIN, LOGGER
from .device.background import BackgroundJobs, ErrorBackOff
from .device.commands import Commander
from .device.connection import Connection
from .device.entities import DeviceEntities
from .device.guard import RegisterGuard
from .device.health import HealthSensors
from .device.poller import Poller
from .device.reliability import Reliability
from .device.relocation import Relocation
from .device.subentry import DeviceSubentry
from .models.device import Issues, Memory
from .models.model import Identity, Mobility, Model
from .models.points import Point
from .models.tables import without_writes

# Formatted with an entity's unique id.
SIGNAL_EVENT = SignalTypeFormat[str, Mapping[str, Any]](f"{DOMAIN}_event_{{}}")
# Formatted with a device's id.
SIGNAL_WRITTEN = SignalTypeFormat[Span, Sequence[int]](f"{DOMAIN}_written_{{}}")

_NAMED_ITSELF = "named_itself"
_FIRST_BACK_OFF = 1.0
_LONGEST_BACK_OFF = 15.0

type EntityFactory = Callable[[DeviceCoordinator, Any], Entity]


class OtherDeviceError(BusError):
    """What answers is not the model that was added."""


@dataclass
class Platforms:
    """The platforms that are set up, and what makes each one's entities."""

    running: dict[Platform, EntityPlatform] = field(default_factory=dict)
    factories: dict[Platform, EntityFactory] = field(default_factory=dict)


class DeviceCoordinator:
    """Assembles the parts of one device, and is the `Device` that its model sees.

    Not a DataUpdateCoordinator: that has one interval, in whole seconds, and tells
    every entity of every poll.
    """

    def __init__(
        self,
        subentry: DeviceSubentry,
        model: Model,
        link: Link,
        memory: Memory,
        issues: Issues,
        platforms: Platforms,
    ) -> None:
        """Prepare a device that is not connected yet."""
        self.hass = subentry.hass
        self.id = subentry.id
        self.config = subentry.config
        self.subentry = subentry
        self.model = model
        self.memory = memory
        self.issues = issues
        client = client_of(link, model, self.config)
        self.connection = connection = Connection(client, Reader(client, model.layout))
        self.driver = driver = model.driver(self)
        self.poller = Poller(subentry, model, connection, driver, self._polled)
        self.commands = Commander(subentry, connection, driver, self.poller)
        self.registers = RegisterGuard(model, lambda: subentry.name, self._all_points)
        self._relocation = Relocation(subentry, model, connection, driver, memory)
        self.reliability = Reliability(client, memory, issues)
        self._health = HealthSensors(connection)
        self._jobs = BackgroundJobs(issues, lambda: subentry.name)
        self._entities = DeviceEntities(
            subentry,
            platforms.running,
            lambda point: platforms.factories[point.platform](self, point),
        )
        self._task: asyncio.Task[None] | None = None
        self._stopped = False
        self._loss_logged = False

    @property
    def name(self) -> str:
        """The name that the user knows it by."""
        return self.subentry.name

    @property
    def serial_number(self) -> str | None:
        """What it has given as its serial number on connecting."""
        identity = self.connection.identity
        return identity.serial_number if identity else None

    @property
    def stored_config(self) -> Mapping[str, Any]:
        """Its options as they are now; `config` is what it was started with."""
        return self.subentry.stored_config

    @property
    def client(self) -> Client:
        """The client at its present place."""
        return self.connection.client

    @property
    def online(self) -> bool:
        """Whether it has been identified, and answers."""
        return self.connection.online

    @property
    def is_recognised(self) -> bool:
        """Whether it answers as a built-in model, whose guard knows its secrets."""
        return self.online and self.model.name in MODELS

    @property
    def image(self) -> Image:
        """The last words read."""
        return self.connection.reader.image

    @property
    def points(self) -> Mapping[str, Point]:
        """The points that have an entity, by key."""
        return self._entities.points

    @property
    def possible_places(self) -> list[Place]:
        """Its place, and wherever an unfinished move may have left it."""
        return [self.client.place, *self._relocation.route]

    def entity_id(self, platform: Platform, key: str) -> str | None:
        """Return the id of a point's entity."""
        return self.subentry.entity_id(platform, key)

    async def refresh_settings(self) -> None:
        """Read the settings now."""
        await self.poller.refresh(self.poller.settings.everything(), Priority.POLL)

    def points_changed(self) -> None:
        """Have the entities follow the driver's points."""
        self._gather_points()
        self.subentry.entry.async_create_task(self.hass, self._entities.update())

    def publish(self, *keys: str) -> None:
        """Update points whose value comes from the driver."""
        self.poller.publish(keys)

    def fire(self, key: str, event_type: str, data: Mapping[str, Any]) -> None:
        """Fire an event point."""
        signal = SIGNAL_EVENT.format(self.subentry.unique_id(key))
        async_dispatcher_send(self.hass, signal, event_type, data)

    def written_by_number(self, span: Span, values: Sequence[int]) -> None:
        """Tell the entities that are not read back. Without values, it is in doubt."""
        async_dispatcher_send(self.hass, SIGNAL_WRITTEN.format(self.id), span, values)

    def sample_health(self) -> None:
        """Update the sensors that say how well the device answers."""
        self._health.sample()
        self.reliability.sample()
        self.publish(*(point.key for point in self._health.points))

    def _polled(self) -> None:
        if self._entities.is_due(self.image):
            self.points_changed()

    def _all_points(self) -> list[Point]:
        return [*self.model.points, *self.driver.points(), *self._health.points]

    def _gather_points(self) -> None:
        points = [] if self._stopped else self._all_points()
        if self.model.read_only:
            points = list(without_writes(points))
        self._entities.set_points(points, self.image)
        self.poller.set_points(points)

    async def move(
        self,
        mobility: Mobility,
        target: Place,
        taken: Callable[[], Collection[Place]],
        *,
        restart: bool,
    ) -> None:
        """Move the device while nothing polls it, and store its new place."""

        async def work(_: Client) -> None:
            await self._suspend()
            try:
                await self._relocation.move(mobility, target, taken(), restart=restart)
            finally:
                self._resume()
            self.subentry.update_config(place_config(target))

        await self.commands.run(work)

    async def start(self) -> None:
        """Add the entities, which turn available when the device answers."""
        self._gather_points()
        await self._entities.update()
        self._resume()

    async def stop(self) -> None:
        """Stop polling, and let commands and the driver finish their writes."""
        self._stopped = True
        await self._suspend()
        await self.commands.drain()
        try:
            await self.driver.close()
        # The hub's other devices must still be stopped, and started again.
        except Exception:  # noqa: BLE001
            LOGGER.exception("Unexpected error on stopping %r", self.name)
        await self.commands.drain()
        self.connection.online = False
        self.reliability.store()

    async def remove_entities(self) -> None:
        """Take down the entities of a stopped device."""
        self._gather_points()
        await self._entities.update()

    def _resume(self) -> None:
        if not self._stopped and not self._task:
            self._task = self.subentry.entry.async_create_background_task(
                self.hass, self._run(), f"{DOMAIN} device {self.id}"
            )

    async def _suspend(self) -> None:
        if task := self._task:
            self._task = None
            task.cancel()
            await asyncio.wait([task])

    async def _run(self) -> None:
        back_off = _FIRST_BACK_OFF
        failures = 0
        jitter = random.Random(self.id)
        crashes = ErrorBackOff(f"Unexpected error with {self.name!r}")
        while True:
            error: Exception
            try:
                await self._connect()
                back_off, failures = _FIRST_BACK_OFF, 1
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self.poller.run_settings())
                    tasks.create_task(self._jobs.run(self.driver.jobs()))
                    await self.poller.run_live()
            except* BusError as errors:
                error = errors.exceptions[0]
            # Stale values must not stand because of a fault of ours.
            except* Exception as errors:  # noqa: BLE001
                error = errors.exceptions[0]
            failures += 1
            is_crash = not isinstance(error, BusError)
            # One lost frame at start-up is no outage.
            if failures > 1 or is_crash:
                self._lost(error)
            self.reliability.check_clash()
            # Out of step with other lost devices, whose silence may spoil our try.
            spread = jitter.uniform(0.75, 1.0)
            await asyncio.sleep(crashes.note(error) if is_crash else back_off * spread)
            # Asking a link that is down costs the line nothing.
            if not isinstance(error, LinkDownError):
                back_off = min(2 * back_off, _LONGEST_BACK_OFF)

    async def _connect(self) -> None:
        """Check that the same device is there before anything is shown or written."""
        self.connection.identity = identity = await self._identify()
        self.issues.clear("other_device")
        if registered := self.subentry.registry_entry:
            details = {
                "model_id": identity.variant,
                "sw_version": identity.firmware,
                "serial_number": identity.serial_number,
            }
            known: dict[str, Any] = {key: text for key, text in details.items() if text}
            dr.async_get(self.hass).async_update_device(registered.id, **known)
        if heartbeat := self.model.heartbeat:
            self.client.manners.note_safe(heartbeat)
        await self.poller.read_everything()
        self.reliability.check_clash()
        if self._loss_logged:
            self._loss_logged = False
            LOGGER.info("%r is answering again", self.name)

    async def _identify(self) -> Identity:
        if identity := await self._relocation.recover():
            return identity
        # A device that is known to be away gets one try, in the line's spare time.
        priority = Priority.BACKGROUND if self._loss_logged else Priority.POLL
        client = replace(self.client, priority=priority, read_attempts=1)
        identity = await self.model.examine(client)
        if identity and identity.fits(client) and self._is_as_sure_as_before(identity):
            return identity
        self.issues.report(
            "other_device", model=self.model.name, place=str(client.place)
        )
        raise OtherDeviceError("another device answers at its address")

    def _is_as_sure_as_before(self, identity: Identity) -> bool:
        """Tell a device that has named its model from a sibling that names none."""
        if identity.doubtful is False and not self.memory.data.get(_NAMED_ITSELF):
            self.memory.data[_NAMED_ITSELF] = True
            self.memory.save_soon()
        return not (identity.doubtful and self.memory.data.get(_NAMED_ITSELF))

    def _lost(self, error: Exception) -> None:
        self.connection.online = False
        self.connection.was_lost = True
        self.poller.show_all(set())
        # The link has logged its own outage, for all of its devices.
        if not self._loss_logged and not isinstance(error, LinkDownError):
            self._loss_logged = True
            LOGGER.warning(
                "%r at %s is unavailable: %s", self.name, self.client.place, error
            )
