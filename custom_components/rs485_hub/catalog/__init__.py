"""The built-in models by maker, and recognising them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from ..bus.client import Client
from ..bus.errors import BusyError, NoReplyError
from ..bus.link import Place
from ..models.model import Model
from .lumel import pd22
from .novatek import om121, tr100m
from .simex import trs04a
from .vkmodule import vrc_r2

# In the order in which a device is examined. The first must be ruled out before the
# others' registers are read; the last has only a fingerprint.
MODELS: Mapping[str, Model] = {
    module.MODEL.name: module.MODEL for module in (pd22, om121, tr100m, trs04a, vrc_r2)
}


class Recognised(NamedTuple):
    """A device of a known model, with the line settings that it reports."""

    model: Model
    place: Place


async def recognise(client: Client) -> Recognised | None:
    """Return what answers at a client's place, if it is one of ours. Only reads."""
    for model in MODELS.values():
        if client.place.address not in model.addresses:
            continue
        # Many devices ignore a request that they do not understand.
        with suppress(NoReplyError, BusyError):
            identity = await model.examine(client)
            if identity and identity.fits(client):
                return Recognised(model, Place(identity.address, identity.settings))
    return None
