"""Any other device, from a list in the YAML of the built-in Modbus integration."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Final, override

from homeassistant.exceptions import ServiceValidationError

from ..bus.client import Client
from ..bus.errors import NoReplyError, RefusedError
from ..bus.link import Place
from ..bus.planner import Layout
from ..bus.protocol import MAX_REGISTERS
from ..bus.read_plan import ReadPlans
from ..bus.registers import Space, Span, holding
from ..bus.settings import DEFAULT_SETTINGS
from ..const import LOGGER
from ..models.device import Device
from ..models.driver import Driver
from ..models.model import Identity, Model
from .controls import ListedSwitch
from .listing import Listed, parse

NAME: Final = "Register list"
TIMEOUT: Final = 0.5

CONF_YAML: Final = "yaml"
# Which of the text's devices this is.
CONF_YAML_HUB: Final = "yaml_hub"
CONF_YAML_SLAVE: Final = "yaml_slave"
CONF_READ_LIMIT: Final = "read_limit"
CONF_ALLOW_GAPS: Final = "allow_gaps"


class _Presence:
    """Checks only that something answers, as a list has no identifier."""

    def __init__(self, spans: Sequence[Span], layout: Layout) -> None:
        self._spans = spans
        self._layout = layout
        self._probes: deque[Span] = deque()

    async def identify(self, client: Client) -> Identity:
        if not self._probes:
            spans = self._spans
            blocks = ReadPlans(client, self._layout).plan(frozenset(spans))
            # Some devices serve only the poll's block, and others only less.
            probes = [block.read for block in blocks[:1]]
            probes += [
                span._replace(size=min(span.size, client.link.max_registers))
                for span in (spans[0], spans[-1], spans[len(spans) // 2])
            ]
            self._probes.extend(dict.fromkeys(probes))
        # One request each time, since the whole line waits for a silent device.
        try:
            with suppress(RefusedError):
                await client.read(self._probes[0])
        except NoReplyError:
            # The device may only be ignoring this register.
            self._probes.rotate(-1)
            raise
        client.manners.note_safe(self._probes[0])
        return Identity(client.place.address, client.place.settings)


class _ListDriver(Driver):
    def __init__(self, listed: Listed, device: Device) -> None:
        super().__init__(device)
        self._listed = listed

    @override
    def diagnostics(self) -> Mapping[str, Any]:
        """Return the entries, as the text itself may hold hosts and passwords."""
        return {"entries": self._listed.entries}


def model_of(listed: Listed, config: Mapping[str, Any]) -> Model:
    """Return the model of a listed device."""
    points = list(listed.points.values())
    spans = sorted(
        {span for point in points for span in point.reads}
        or {point.target for point in points if isinstance(point, ListedSwitch)}
    )
    limit = config[CONF_READ_LIMIT]
    layout = Layout(
        _joined(spans, gaps=config[CONF_ALLOW_GAPS]),
        dict.fromkeys(Space, limit),
        whole_blocks=True,
        fixed_limits=limit != MAX_REGISTERS,
    )
    return Model(
        name=NAME,
        manufacturer=None,
        factory=Place(listed.slave or 1, DEFAULT_SETTINGS),
        layout=layout,
        points=points,
        identify=_Presence(spans or [holding(0)], layout).identify,
        driver=partial(_ListDriver, listed),
        timeout=TIMEOUT,
        heartbeat=spans[0] if spans else None,
        secret_options=frozenset({CONF_YAML}),
    )


def stored_model(config: Mapping[str, Any]) -> Model:
    """Return the model of a configured device. Blocks for a while."""
    hub, slave = config[CONF_YAML_HUB], config[CONF_YAML_SLAVE]
    try:
        listed = parse(config[CONF_YAML]).find(hub, slave)
    except ServiceValidationError as err:
        # The hub must still start, or the text could not be mended.
        LOGGER.error(
            "The stored list of slave %d cannot be read (%s); edit it in the "
            "device's settings",
            slave,
            err.translation_key,
        )
        listed = Listed(hub, slave)
    return model_of(listed, config)


def _joined(spans: Iterable[Span], *, gaps: bool) -> tuple[Span, ...]:
    """Return the stretches that ascending spans form."""
    areas: list[Span] = []
    for span in spans:
        last = areas[-1] if areas else None
        if last and last.space is span.space and (gaps or span.start <= last.end):
            areas[-1] = last._replace(size=max(last.end, span.end) - last.start)
        else:
            areas.append(span)
    return tuple(areas)
