"""From a text to the devices that it lists."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from homeassistant.exceptions import ServiceValidationError
import yaml

from ..bus.settings import LineSettings, Mode
from ..errors import invalid
from ..models.points import Point
from ..text import plain
from .controls import numbers, switches
from .document import load
from .section import Remark, Remarks, Section, items
from .sensors import binary_sensors, sensors

MAX_ENTITIES = 2000

_LISTS: Mapping[str, Callable[[Section], Iterable[Point]]] = {
    "sensors": sensors,
    "binary_sensors": binary_sensors,
    "switches": switches,
    "numbers": numbers,
}
_UNSUPPORTED_LISTS = ("climates", "covers", "fans", "lights")
_CONNECTION_KEYS = (
    *("name", "type", "host", "port", "delay", "timeout", "message_wait_milliseconds"),
    *("method", "baudrate", "bytesize", "parity", "stopbits"),
    *("retries", "retry_on_empty", "close_comm_on_error"),
)
_DEFAULT_SLAVE = 1
_MOST_NAMES, _MOST_LINES, _LONGEST_NAME = 60, 3, 60


@dataclass
class Connection:
    """What a hub's keys suggest. Its host and its port are never looked at."""

    name: str = ""
    settings: LineSettings | None = None
    timeout_seconds: float = 0
    pause_milliseconds: float = 0


@dataclass
class Listed:
    """The entries of one hub that share a `slave`."""

    # The hub's position in the text.
    hub: int
    slave: int
    connection: Connection = field(default_factory=Connection)
    points: dict[str, Point] = field(default_factory=dict)
    # The keys that took effect, with their values, for diagnostics.
    entries: list[Mapping[str, Any]] = field(default_factory=list)


class Listing(NamedTuple):
    """The devices that a text lists, and what in it takes no effect."""

    devices: Sequence[Listed]
    remarks: Remarks

    def find(self, hub: int, slave: int) -> Listed:
        """Return the device that was listed so before the text was edited."""
        same_slave = [device for device in self.devices if device.slave == slave]
        same_hub = [device for device in same_slave if device.hub == hub]
        for candidates in (same_hub, same_slave, self.devices):
            if len(candidates) == 1:
                return candidates[0]
        raise invalid("yaml_device_missing", slave=slave)


def parse(text: str) -> Listing:
    """Return what a text lists, or raise a translated error. Blocks for a while."""
    remarks = Remarks()
    devices: dict[tuple[int, int], Listed] = {}
    entities = 0
    for position, hub in enumerate(_hubs(load(text), remarks)):
        connection = _connection(hub)
        for kind, entry in _entries(hub):
            slave_key = entry.spelling("slave", "device_address")
            slave = entry.whole(slave_key, range(256), _DEFAULT_SLAVE)
            device = devices.setdefault(
                (position, slave), Listed(position, slave, connection)
            )
            for point in _LISTS[kind](entry):
                if (entities := entities + 1) > MAX_ENTITIES:
                    raise invalid("yaml_too_many", limit=MAX_ENTITIES)
                if device.points.setdefault(point.key, point) is not point:
                    remarks.repeated.append(Remark(str(point.name), entry.line))
            entry.close()
            device.entries.append({kind: entry.used})
    if not devices:
        raise invalid("yaml_empty", unsupported=summary(remarks.unsupported))
    return Listing(list(devices.values()), remarks)


def summary(remarks: Iterable[Remark]) -> str:
    """Return remarks as a short line of Markdown, each name with its line numbers."""
    lines: dict[str, list[str]] = {}
    for name, line in sorted(set(remarks), key=lambda r: (r.line, r.name)):
        lines.setdefault(name, []).append(str(line))
    names = [
        f"{plain(name[:_LONGEST_NAME])} ({_first(_MOST_LINES, numbers)})"
        for name, numbers in lines.items()
    ]
    return _first(_MOST_NAMES, names) or "\N{EM DASH}"


def _first(count: int, texts: Sequence[str]) -> str:
    rest = [f"+{len(texts) - count}"] if len(texts) > count else []
    return ", ".join([*texts[:count], *rest])


def _hubs(roots: Iterable[yaml.Node], remarks: Remarks) -> Iterator[Section]:
    for root in roots:
        for node in items(root):
            section = Section(node, remarks)
            # Home Assistant merges `modbus:` with such as `modbus meters:`.
            blocks = [key for key in section if key.partition(" ")[0] == "modbus"]
            for key in blocks:
                yield from (Section(hub, remarks) for hub in items(section.node(key)))
            yield section


def _entries(hub: Section) -> Iterator[tuple[str, Section]]:
    for key in hub:
        if key in _LISTS:
            for node in items(hub.node(key)):
                yield key, Section(node, hub.remarks)
        elif key in _UNSUPPORTED_LISTS:
            # If its entries cannot be named, the list is, as an unknown key.
            with suppress(ServiceValidationError):
                for node in items(hub.node(key)):
                    entry = Section(node, Remarks())
                    name = f"{key} \N{EN DASH} {entry.text('name')}"
                    hub.remarks.unsupported.append(Remark(name, entry.line))
                continue
            del hub.used[key]
    hub.close()


def _connection(hub: Section) -> Connection:
    """Return the suggestions. A `!secret`, or a value of no use, makes none."""
    connection = Connection()
    for key in _CONNECTION_KEYS:
        hub.node(key)
    with suppress(ServiceValidationError):
        connection.name = hub.text("name").strip()
    with suppress(ServiceValidationError):
        connection.timeout_seconds = hub.number("timeout", 0)
    with suppress(ServiceValidationError):
        connection.pause_milliseconds = hub.number("message_wait_milliseconds", 0)
    with suppress(ServiceValidationError):
        if baudrate := hub.whole("baudrate", range(300, 1_000_001)):
            frame = (
                f"{hub.text('method') or 'rtu'}_{hub.text('bytesize') or 8}"
                f"{hub.text('parity') or 'n'}"
            ).lower()
            # A second stop bit only goes with no parity.
            for mode in (f"{frame}{hub.text('stopbits')}", f"{frame}1"):
                if mode in Mode:
                    connection.settings = LineSettings(baudrate, Mode(mode))
                    break
    return connection
