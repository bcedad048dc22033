"""The Novatek OM-121 power meter and limiter."""

from dataclasses import replace
from functools import partial

from homeassistant.const import CONF_PASSWORD

from ....bus.errors import ExceptionCode
from ....bus.link import Place
from ....bus.planner import Layout
from ....bus.registers import Space, holding
from ....bus.settings import LineSettings, Mode
from ....models.model import Model
from ....models.tables import pick
from .driver import Om121Driver
from .registers import LINE, PASSWORD, PASSWORD_ENTRY, SETTINGS, STATUS, Command
from .table import POINTS

_IDENTIFIER = 19
_SECRETS = (PASSWORD_ENTRY, PASSWORD)


def _firmware(version: int) -> str:
    return f"{version >> 8}.{version & 0xFF}"


MODEL = Model(
    name="OM-121",
    translation_prefix="om121",
    manufacturer="Novatek-Electro",
    factory=Place(1, LineSettings(9600, Mode.RTU_8N2)),
    addresses=LINE.addresses,
    # The manual gives both 125 and 25 as the limit.
    layout=Layout((holding(5, 23), SETTINGS), {Space.HOLDING: 25}),
    points=POINTS,
    identify=partial(LINE.identify, _IDENTIFIER, _firmware),
    driver=Om121Driver,
    busy_codes=frozenset({ExceptionCode.ACKNOWLEDGE, ExceptionCode.BUSY}),
    accepted_codes=frozenset({ExceptionCode.ACKNOWLEDGE}),
    heartbeat=STATUS,
    preview=pick(POINTS, "voltage", "frequency"),
    never_read=_SECRETS,
    never_write=_SECRETS,
    secret_options=frozenset({CONF_PASSWORD}),
    mobility=replace(
        LINE.mobility,
        commit=Command.SAVE_SETTINGS.request,
        restart=Command.RESTART.request,
    ),
)
