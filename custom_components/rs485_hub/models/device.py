"""What a model may ask of the device that it runs on."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any, Protocol

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant

from ..bus.client import Client
from ..bus.protocol import Request
from ..bus.registers import Image
from .form import Form
from .point_base import WritablePoint


class Memory(Protocol):
    """What a device keeps across Home Assistant's restarts."""

    data: dict[str, Any]

    def save_soon(self) -> None:
        """Have the data written within a minute."""

    async def save(self) -> None:
        """Write the data now."""


class Issues(Protocol):
    """A device's repairs."""

    def report(
        self,
        key: str,
        fix: Form | None = None,
        *,
        lasting: bool = False,
        **placeholders: str,
    ) -> None:
        """Raise a repair. A lasting one outlives restarts, and even the device."""

    def is_lasting(self, key: str) -> bool:
        """Tell whether a lasting repair stands, also from before a restart."""

    def clear(self, key: str) -> None:
        """Withdraw a repair."""


class Commands(Protocol):
    """A device's writes, which run one at a time."""

    async def run[T](self, work: Callable[[Client], Awaitable[T]]) -> T:
        """Run work to its end with no other command in between."""

    async def send(
        self,
        request: Request,
        *,
        repeatable: bool = False,
        took_effect: Callable[[Client], Awaitable[bool]] | None = None,
    ) -> None:
        """Send a write that no entity reads back, and check its effect if we can."""

    async def set(self, point: WritablePoint, value: Any) -> None:
        """Give a point a value, and show what the device then reports."""


class Device(Protocol):
    """One device, as its model sees it."""

    hass: HomeAssistant
    config: Mapping[str, Any]

    @property
    def client(self) -> Client:
        """The client at its present place."""

    @property
    def online(self) -> bool:
        """Whether it has been identified, and answers."""

    @property
    def name(self) -> str:
        """The name that the user knows it by."""

    @property
    def serial_number(self) -> str | None:
        """What it has given as its serial number on connecting."""

    @property
    def stored_config(self) -> Mapping[str, Any]:
        """Its options as they are now; `config` is what it was started with."""

    @property
    def image(self) -> Image:
        """The last words read."""

    @property
    def memory(self) -> Memory:
        """What is kept across restarts."""

    @property
    def issues(self) -> Issues:
        """Its repairs."""

    @property
    def commands(self) -> Commands:
        """Its writes."""

    async def refresh_settings(self) -> None:
        """Read the settings now."""

    def points_changed(self) -> None:
        """Have the entities follow the driver's points."""

    def publish(self, *keys: str) -> None:
        """Update points whose value comes from the driver."""

    def fire(self, key: str, event_type: str, data: Mapping[str, Any]) -> None:
        """Fire an event point."""

    def entity_id(self, platform: Platform, key: str) -> str | None:
        """Return the id of a point's entity."""
