"""Any other device, from a list in the YAML of the built-in Modbus integration."""

from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Final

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
from ..models.model import Identity, Model
from ..models.points import WritablePoint
from .driver import ListDriver
from .faults import EntryFault
from .listing import Listed, parse

NAME: Final = "Register list"
TIMEOUT: Final = 0.5

CONF_YAML: Final = "yaml"
# Which of the text's devices this is.
CONF_YAML_HUB: Final = "yaml_hub"
CONF_YAML_SLAVE: Final = "yaml_slave"
# The kind of the entries that have no heading.
CONF_YAML_KIND: Final = "yaml_kind"
# The lines of the faults that the user has seen. A list from before faults were
# shown lacks this, and is read as it was then.
CONF_YAML_LEFT_OUT: Final = "yaml_left_out"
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


def model_of(
    listed: Listed, config: Mapping[str, Any], faulty_lines: Collection[int] = ()
) -> Model:
    """Return the model of a listed device."""
    points = list(listed.points_and_parts())
    read = {span for point in points for span in point.reads} | {
        point.shared.span
        for point in points
        if isinstance(point, WritablePoint) and point.shared
    }
    # With nothing to read, only its targets can show that the device is there.
    spans = sorted(read or {target.span for target in listed.targets})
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
        factory=Place(listed.address or 1, DEFAULT_SETTINGS),
        layout=layout,
        points=list(listed.points.values()),
        identify=_Presence(spans or [holding(0)], layout).identify,
        driver=partial(ListDriver, listed, faulty_lines),
        timeout=TIMEOUT,
        heartbeat=spans[0] if spans else None,
        secret_options=frozenset({CONF_YAML}),
    )


def stored_model(config: Mapping[str, Any]) -> Model:
    """Return the model of a configured device. Blocks for a while."""
    hub, slave = config[CONF_YAML_HUB], config[CONF_YAML_SLAVE]
    left_out = config.get(CONF_YAML_LEFT_OUT)
    listed = Listed(hub, slave)
    try:
        listing = parse(
            config[CONF_YAML], config.get(CONF_YAML_KIND), legacy=left_out is None
        )
    except ServiceValidationError as err:
        # The hub must still start, or the text could not be mended.
        LOGGER.error(
            "The stored list of slave %s cannot be read (%s); edit it in the "
            "device's settings",
            slave,
            err.translation_key,
        )
        line = (err.translation_placeholders or {}).get("line", 1)
        return model_of(listed, config, [int(line)])
    # Never another device's entries, even if none of its own can be used.
    others: set[EntryFault] = set()
    for device in listing.devices:
        if (device.hub, device.slave) == (hub, slave):
            listed = device
        else:
            others.update(device.faults)
    faults = set(listing.faults) - others | set(listed.faults)
    return model_of(listed, config, {f.line for f in faults}.difference(left_out or ()))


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
