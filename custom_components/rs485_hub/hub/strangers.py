"""Identify a device that no built-in model drives, before it is read by number."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace

from homeassistant.core import HomeAssistant

from ..bus.client import Client, Health
from ..bus.errors import BusError, LinkDownError, NoReplyError, SettingsRejectedError
from ..bus.interview import Interview
from ..bus.link import Link, Place
from ..bus.planner import Layout
from ..bus.registers import Span
from ..bus.settings import DEFAULT_SETTINGS
from ..bus.sweep import PATIENT_TIMEOUT, scan_client
from ..catalog import MODELS, find_answer, interview_device, related_maker
from ..config import client_of, place_config
from ..const import DOMAIN
from ..models.model import Model
from . import HubConfigEntry

# Seconds until an absent device is asked again.
_BACK_OFF = 15.0
# One that has been silent for this many seconds may have been replaced.
LONGEST_SILENCE = 10.0


async def _never_fits(_: Client) -> None:
    """Identify nothing."""


UNKNOWN = Model(
    name="",
    manufacturer=None,
    factory=Place(1, DEFAULT_SETTINGS),
    layout=Layout((), {}),
    points=(),
    identify=_never_fits,
    # Inverters and heat pumps take their time.
    timeout=1.0,
)


class Stranger:
    """Another address on the line, or a device that only a register list describes."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: HubConfigEntry,
        link: Link,
        place: Place,
        timeout: float = 0.0,
    ) -> None:
        """Start unidentified. Take the timeout that it is known to need, if any."""
        self._hass = hass
        self._entry = entry
        self._link = link
        self._place = place
        self._patience = max(timeout, PATIENT_TIMEOUT)
        self._task: asyncio.Task[tuple[Model, Client] | None] | None = None
        self._asked_at = self.answered_at = 0.0
        # Why it could not be asked, if that was not its own fault.
        self._cause: BusError | None = None
        # The timeout that its first reply has called for.
        self.timeout = PATIENT_TIMEOUT

    async def identified(self, *wanted: Span) -> tuple[Model, Client]:
        """Return its model and a client for it, or raise if it is absent."""
        task, now = self._task, self._hass.loop.time()
        if task is None or (
            task.done() and not task.result() and now >= self._asked_at + _BACK_OFF
        ):
            # It can take longer than a client waits, so it goes on for the next try.
            self._asked_at, self._cause = now, None
            self._task = task = self._entry.async_create_background_task(
                self._hass, self._identify(wanted), f"{DOMAIN} identify {self._place}"
            )
        await asyncio.wait([task])
        if task.cancelled():
            raise LinkDownError("the hub has stopped")
        if (found := task.result()) is None:
            raise (self._cause or NoReplyError("no reply")).with_traceback(None)
        return found

    def note(self, health: Health) -> None:
        """Take what came of one request."""
        now = self._hass.loop.time()
        if health.replies:
            self.answered_at = now
        elif health.errors and now >= self.answered_at + LONGEST_SILENCE:
            self._task = None

    async def _identify(self, wanted: Sequence[Span]) -> tuple[Model, Client] | None:
        try:
            patient = scan_client(self._link, self._place, self._patience)
            # It may ignore all but its own registers.
            answer = await find_answer(patient, *wanted)
            if answer is None or answer.fault:
                return None
            is_slow = answer.timeout == PATIENT_TIMEOUT
            self.timeout = patient.timeout if is_slow else answer.timeout
            interview = Interview.of(replace(patient, timeout=self.timeout))
            model = await _model_of(interview, answer.span)
        except (LinkDownError, SettingsRejectedError) as err:
            self._cause = err
            return None
        except BusError:
            return None
        self.answered_at = self._hass.loop.time()
        client = client_of(self._link, model, place_config(self._place))
        client.manners.safe_reads = patient.manners.safe_reads
        return model, client


async def _model_of(interview: Interview, answered: Span) -> Model:
    if found := await interview_device(interview, answered):
        return found.model
    if (maker := await related_maker(interview)) is None:
        return UNKNOWN
    family = [model for model in MODELS.values() if model.manufacturer == maker]
    secrets = [span for model in family for span in model.never_read]
    return replace(UNKNOWN, never_read=secrets, read_only=True)
