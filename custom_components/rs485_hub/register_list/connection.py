"""What a hub's keys suggest. Its host and its port are never looked at."""

from dataclasses import dataclass
from typing import Self

from ..bus.settings import DEFAULT_SETTINGS, LineSettings, Mode
from .faults import Remark
from .section import Section

_IGNORED_KEYS = (
    *("host", "port", "delay"),
    *("retries", "retry_on_empty", "close_comm_on_error"),
)
# The built-in integration leaves this many milliseconds, which a device may rely on.
_SERIAL_PAUSE = 30


@dataclass(frozen=True)
class Connection:
    """The settings that a device's page starts from."""

    name: str = ""
    settings: LineSettings | None = None
    timeout_seconds: float = 0
    pause_milliseconds: float = 0

    @classmethod
    def of(cls, hub: Section) -> Self:
        """Return the suggestions. A `!secret`, or a value of no use, makes none."""
        for key in _IGNORED_KEYS:
            hub.node(key)
        pause = _SERIAL_PAUSE if hub.text("type").lower() == "serial" else 0
        return cls(
            hub.text("name").strip(),
            _settings(hub),
            hub.number("timeout", 0),
            hub.number("message_wait_milliseconds", pause),
        )


def _settings(hub: Section) -> LineSettings | None:
    frame = (
        f"{hub.text('method') or 'rtu'}_{hub.text('bytesize') or 8}"
        f"{hub.text('parity') or 'n'}"
    ).lower()
    # A second stop bit only goes with no parity.
    modes = f"{frame}{hub.text('stopbits')}", f"{frame}1"
    if not (baudrate := hub.whole("baudrate", range(300, 1_000_001))):
        return None
    for mode in modes:
        if mode in Mode:
            return LineSettings(baudrate, Mode(mode))
    remark = Remark(modes[0].replace("_", " ").upper(), hub.line_of("baudrate"))
    hub.remarks.formats.append(remark)
    return LineSettings(baudrate, DEFAULT_SETTINGS.mode)
