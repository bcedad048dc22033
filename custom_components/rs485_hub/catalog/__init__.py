"""The built-in models by maker, and recognising them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ..bus.client import Client
from ..bus.errors import BusyError, DeviceGoneError, NoReplyError, RefusedError
from ..bus.interview import Interview
from ..bus.link import Place
from ..bus.registers import Span
from ..bus.sweep import FIRST_REGISTER, Answer, probe
from ..models.model import Identity, Model
from . import (
    abb,
    carlo_gavazzi,
    eastron,
    epever,
    hiking,
    orno,
    peacefair,
    waveshare,
    xy_md02,
)
from .chint import ddsu666, dtsu666
from .lumel import pd22
from .novatek import om121, tr100m
from .simex import trs04a
from .vkmodule import vrc_r2

# In the order in which a device is examined: a model is ruled out before another's
# questions touch its secret registers, and the weakest fingerprints come last.
#
# Each family opens with a read whose reply has a length of its own. A device that
# ignores the other families' reads can then not be taken to answer one of them late.
MODELS: Mapping[str, Model] = {
    model.name: model
    for model in (
        pd22.MODEL,
        *eastron.MODELS,
        ddsu666.MODEL,
        dtsu666.MODEL,
        om121.MODEL,
        tr100m.MODEL,
        trs04a.MODEL,
        *carlo_gavazzi.MODELS,
        *abb.MODELS,
        epever.MODEL,
        waveshare.MODEL,
        *peacefair.MODELS,
        *orno.MODELS,
        hiking.MODEL,
        xy_md02.MODEL,
        vrc_r2.MODEL,
    )
}
# For the models that may ignore a read of the first register.
OWN_PROBES = [model.probe for model in MODELS.values() if model.probe]


class Recognised(NamedTuple):
    """A device of a known model, with the line settings that it reports."""

    model: Model
    place: Place
    # The models among which its owner must choose, if reads cannot tell them apart.
    candidates: Sequence[Model] = ()

    @property
    def name(self) -> str:
        """Its model, or only its maker while the model is in doubt."""
        return str(self.model.manufacturer if self.candidates else self.model.name)

    def may_be(self, model: Model) -> bool:
        """Tell whether it can be of a model."""
        return model.name in {one.name for one in (self.model, *self.candidates)}


async def find_answer(client: Client, *further: Span) -> Answer | None:
    """Tell whether anything is at a client's place, even if it ignores most reads."""
    for span in (FIRST_REGISTER, *OWN_PROBES, FIRST_REGISTER, *further):
        if answer := await probe(client.link, client.place, client.timeout, span):
            return answer
    return None


async def recognise(client: Client) -> Recognised | None:
    """Return what is at a client's place, if it answers and is one of ours."""
    answer = await find_answer(client)
    if answer is None or answer.fault:
        return None
    # One that is slower than the client's timeout seems to go away too.
    with suppress(DeviceGoneError):
        return await interview_device(client, answer.span)
    return None


async def interview_device(client: Client, answered: Span) -> Recognised | None:
    """Return the model of a device that has answered a read. Only reads.

    Raises DeviceGoneError if it stops answering meanwhile.
    """
    interview = replace(Interview.of(client), answered=answered)
    address = client.place.address
    remaining = [m for m in MODELS.values() if address in (*m.addresses, *m.aliases)]
    while remaining:
        # It needs the pause of every model that it can still be.
        interview = replace(interview, pause=max(model.pause for model in remaining))
        model = remaining.pop(0)
        if not (identity := await _examine(interview, model)):
            is_last = all(m.manufacturer != model.manufacturer for m in remaining)
            if is_last and await _is_related(interview, model):
                break
            continue
        found = Recognised(model, Place(identity.address, identity.settings))
        if not identity.doubtful:
            return found
        siblings = [m for m in remaining if m.manufacturer == model.manufacturer]
        fitting = [m for m in siblings if await _examine(interview, m)]
        return found._replace(candidates=[model, *fitting])
    if interview.ignored:
        # A reply shows that none is owed any more, which would hold up a trial read.
        await probe(client.link, client.place, client.timeout, answered)
    return None


async def _examine(interview: Interview, model: Model) -> Identity | None:
    # A device that has ignored two reads will ignore more, and each try takes long.
    # But one lost frame must not lead on to questions about a model's secrets.
    once = interview.ignored > 1 and not model.never_read
    interview = replace(
        interview,
        timeout=max(interview.timeout, model.timeout),
        read_attempts=1 if once else interview.read_attempts,
    )
    with suppress(NoReplyError, BusyError):
        identity = await model.examine(interview)
        if identity and (
            identity.fits(interview) or interview.place.address in model.aliases
        ):
            return identity
    return None


async def related_maker(interview: Interview) -> str | None:
    """Return the maker whose secrets a device may have, after it was not recognised."""
    for model in MODELS.values() if interview.outcomes else ():
        if await _is_related(interview, model):
            return model.manufacturer
    return None


async def _is_related(interview: Interview, model: Model) -> bool:
    with suppress(NoReplyError, RefusedError):
        return model.is_related is not None and await model.is_related(interview)
    return False
