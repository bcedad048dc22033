"""What the rest of the integration knows about a kind of device."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from homeassistant.core import ServiceResponse, SupportsResponse
import voluptuous as vol

from ..bus.client import Client
from ..bus.errors import BusyError, ExceptionCode, RefusedError
from ..bus.interview import Interview
from ..bus.link import ADDRESSES, STANDARD_ADDRESSES, Place
from ..bus.planner import Layout
from ..bus.protocol import Request, write_register
from ..bus.registers import Space, Span
from ..bus.settings import LineSettings
from .device import Device
from .driver import Driver
from .form import Form
from .points import Point


class Identity(NamedTuple):
    """What a device says about itself."""

    address: int
    settings: LineSettings
    firmware: str | None = None
    serial_number: str | None = None
    # Its exact type, where a model stands for several.
    variant: str | None = None
    # Whether it could as well be a sibling of the model, so that its owner must say.
    # None for a model that has no such siblings.
    doubtful: bool | None = None

    def fits(self, client: Client) -> bool:
        """Tell whether the device answers where it says that it is.

        Any device may hold a model's identifier by chance, but hardly this as well.
        """
        asked = client.place.settings
        return self.address == client.place.address and (
            client.link.fixed_settings
            or asked.reaches(self.settings)
            or self.settings.reaches(asked)
        )


class Step(NamedTuple):
    """Writes after which a device answers at another place."""

    requests: Sequence[Request]
    place: Place


@dataclass(frozen=True, kw_only=True)
class Mobility:
    """How a device is given another address or other line settings."""

    # Empty for what cannot be changed over the line.
    addresses: Sequence[int] = ()
    settings: Sequence[LineSettings] = ()
    # The steps from one place to another; it may read through the client.
    steps: Callable[[Client, Place, Place], Awaitable[Sequence[Step]]]
    # Sent at the new place, if the device would forget it otherwise.
    commit: Request | None = None
    # Sent after that, if the user allows it, to a device that moves only then.
    restart: Request | None = None
    # Whether it may store a new address, and answer there only after a power cut.
    may_wait_for_power: bool = False

    @classmethod
    def of_address(
        cls, register: int, addresses: Sequence[int] = STANDARD_ADDRESSES
    ) -> Mobility:
        """Return the mobility of a device that has its address in one register."""

        async def steps(_: Client, old: Place, new: Place) -> list[Step]:
            return [Step([write_register(register, new.address)], new)]

        return cls(addresses=addresses, steps=steps)


@dataclass(frozen=True, kw_only=True)
class Action:
    """An administrator's action that only this model has."""

    name: str
    # Besides the device.
    fields: Mapping[vol.Marker, Any]
    run: Callable[[Any, Mapping[str, Any]], Awaitable[ServiceResponse]]
    response: SupportsResponse = SupportsResponse.NONE


@dataclass(frozen=True, kw_only=True)
class Model:
    """A kind of device."""

    name: str
    manufacturer: str | None
    factory: Place
    addresses: Sequence[int] = ADDRESSES
    layout: Layout
    points: Sequence[Point]
    # Only reads. None, or a Modbus exception, means that it is another device.
    identify: Callable[[Client], Awaitable[Identity | None]]
    # Whether a device that `identify` has turned down may still have `never_read`
    # where other models are asked about. It is then asked nothing more.
    is_related: Callable[[Client], Awaitable[bool]] | None = None
    driver: Callable[[Device], Driver] = Driver
    timeout: float = 0.15
    # Seconds of quiet that it needs before any request, and after another's reply.
    pause: float = 0.0
    pause_after_other: float = 0.0
    busy_codes: frozenset[int] = frozenset({ExceptionCode.BUSY})
    # In answer to a write, these mean that the device is carrying it out.
    accepted_codes: frozenset[int] = frozenset()
    # Polled when no entity asks for anything, to know that the device is there.
    heartbeat: Span | None = None
    # What even an administrator's raw read or write must not touch.
    never_read: Sequence[Span] = ()
    never_write: Sequence[Span] = ()
    # The spans in `never_read` that hold no secret.
    not_secret: Sequence[Span] = ()
    may_write: Callable[[int, int], bool] = lambda register, value: True
    secret_options: frozenset[str] = frozenset()
    mobility: Mobility | None = None
    # Where a device waits for an address while its button is held.
    enrolment_address: int | None = None
    # Addresses at which every device of this model answers besides its own.
    aliases: Sequence[int] = ()
    # What every scan asks at its factory settings, besides its factory address.
    scanned_addresses: Sequence[int] = ()
    # A read that is safe on any device, if this one may ignore the scan's usual one.
    probe: Span | None = None
    # A value or two by which its owner knows it in a scan's result.
    preview: Sequence[Point] = ()
    # Reads, and returns a page for what only its owner can tell, if there is any.
    question: Callable[[Client], Awaitable[Form | None]] | None = None
    # Whether its owner's word is taken when `identify` fails. It is then only read.
    trustable: bool = False
    read_only: bool = False
    actions: Sequence[Action] = ()
    # Put before the translation keys of its entities, except for the shared names.
    translation_prefix: str = ""

    def may_read(self, span: Span) -> bool:
        """Tell whether a span holds no register that is secret or acts when read."""
        return not any(span.overlaps(barred) for barred in self.never_read)

    def allows(self, target: Span, value: int) -> bool:
        """Tell whether one register or coil may be given a value by number."""
        return not any(map(target.overlaps, self.never_write)) and (
            target.space is Space.COIL or self.may_write(target.start, value)
        )

    def on_trust(self) -> Model:
        """Return this model for a device that only its owner has identified."""

        async def answers(client: Client) -> Identity:
            await client.read(self.heartbeat or self.layout.readable[0])
            return Identity(client.place.address, client.place.settings)

        return replace(self, identify=answers, mobility=None, read_only=True)

    async def examine(self, client: Client) -> Identity | None:
        """Return the identity of the device there, if it is of this model."""
        try:
            return await self.identify(Interview.of(client))
        except BusyError:
            raise
        except RefusedError:
            return None
