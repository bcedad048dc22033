"""Waveshare's Modbus RTU Relay boards."""

from collections.abc import Iterable, Mapping
from typing import Any, override

from homeassistant.helpers import config_validation as cv
import voluptuous as vol

from .. import fields
from ..bus.client import Client
from ..bus.link import Place
from ..bus.protocol import write_coil, write_coil_code
from ..bus.registers import Space, Span, holding
from ..bus.settings import LineSettings, Mode
from ..errors import invalid
from ..models.driver import Driver
from ..models.encoding import to_counts
from ..models.fingerprint import read_optional
from ..models.form import Form
from ..models.model import Action, Identity, Mobility, Model
from ..models.points import BinarySensorPoint, Point, Poll, SwitchPoint
from ..models.tables import layout_of

_CONF_CHANNELS = "channels"
_CONF_INPUTS = "inputs"
_CHANNELS = (8, 16, 32)
_FIRST_RELAYS = Span(Space.COIL, 0, 8)
_INPUTS = Span(Space.DISCRETE, 0, 8)
_LINE = holding(0x2000)
_ADDRESS = holding(0x4000)
_FIRMWARE = holding(0x8000)
_VERSIONS = range(100, 1000)
_BAUDRATES = (4800, 9600, 19200, 38400, 57600, 115200, 128000, 256000)
_MODES = (Mode.RTU_8N1, Mode.RTU_8E1, Mode.RTU_8O1)
# The first coil of the pulses that switch on, and of those that switch off.
_PULSES = {True: 0x200, False: 0x400}
_PULSE_STEP = 0.1
_LONGEST_PULSE = 3276.7


def _relay(index: int) -> SwitchPoint:
    coil = Span(Space.COIL, index)
    return SwitchPoint(
        key=f"relay_{index + 1}",
        poll=Poll.STATE,
        reads=(coil,),
        value=lambda image: bool(image.unsigned(coil)),
        write=lambda on: write_coil(index, on),
        stored=False,
    )


def _input(index: int) -> BinarySensorPoint:
    contact = Span(Space.DISCRETE, index)
    return BinarySensorPoint(
        key=f"input_{index + 1}",
        poll=Poll.STATE,
        reads=(contact,),
        value=lambda image: bool(image.unsigned(contact)),
    )


_RELAYS = [_relay(index) for index in range(_CHANNELS[-1])]
_CONTACTS = [_input(index) for index in range(_INPUTS.size)]


class _BoardForm(Form):
    """What is on the board, which no register tells."""

    step_id = "waveshare_board"

    def __init__(self, config: Mapping[str, Any]) -> None:
        self._config = config

    @override
    def schema(self) -> vol.Schema:
        channels = str(self._config.get(_CONF_CHANNELS, _CHANNELS[0]))
        inputs = self._config.get(_CONF_INPUTS, False)
        return vol.Schema(
            {
                vol.Required(_CONF_CHANNELS, default=channels): fields.choice(
                    _CHANNELS
                ),
                vol.Required(_CONF_INPUTS, default=inputs): bool,
            }
        )

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        return {**user_input, _CONF_CHANNELS: int(user_input[_CONF_CHANNELS])}


class _BoardDriver(Driver):
    """Has the relays and inputs that the owner has named."""

    @property
    def _channels(self) -> int:
        return int(self.device.config.get(_CONF_CHANNELS, _CHANNELS[0]))

    @override
    def points(self) -> Iterable[Point]:
        has_inputs = self.device.config.get(_CONF_INPUTS)
        return [*_RELAYS[: self._channels], *(_CONTACTS if has_inputs else ())]

    @override
    def forms(self) -> Iterable[Form]:
        return [_BoardForm(self.device.config)]

    async def pulse(self, data: Mapping[str, Any]) -> None:
        """Have the board time a pulse, so that it ends even if we are gone."""
        if (channel := data["channel"]) > self._channels:
            raise invalid(
                "waveshare_no_channel", device=self.device.name, channels=self._channels
            )
        coil = _PULSES[data["turn_on"]] + channel - 1
        steps = to_counts(data["duration"], _PULSE_STEP)
        await self.device.commands.send(write_coil_code(coil, steps))


async def _identify(client: Client) -> Identity | None:
    # The maker's analogue modules have the same settings, but no coils.
    await client.read(_FIRST_RELAYS)
    (version,) = await client.read(_FIRMWARE)
    if version not in _VERSIONS:
        return None
    (line,) = await client.read(_LINE)
    parity, speed = divmod(line, 0x100)
    if parity >= len(_MODES) or speed >= len(_BAUDRATES):
        return None
    (address,) = await client.read(_ADDRESS)
    settings = LineSettings(_BAUDRATES[speed], _MODES[parity])
    return Identity(address, settings, f"{version / 100:.2f}")


async def _ask(client: Client) -> Form:
    return _BoardForm({_CONF_INPUTS: bool(await read_optional(client, _INPUTS))})


MODEL = Model(
    name="Modbus RTU Relay",
    translation_prefix="waveshare",
    manufacturer="Waveshare",
    factory=Place(1, LineSettings(9600, Mode.RTU_8N1)),
    # It reads eight coils at a time: of more, some boards reverse the bytes.
    layout=layout_of((*_RELAYS, *_CONTACTS), 1),
    points=_RELAYS[: _CHANNELS[0]],
    identify=_identify,
    driver=_BoardDriver,
    heartbeat=_FIRST_RELAYS,
    mobility=Mobility.of_address(_ADDRESS.start),
    preview=_RELAYS[: _CHANNELS[0]],
    question=_ask,
    trustable=True,
    actions=(
        Action(
            name="pulse_relay",
            fields={
                vol.Required("channel"): fields.whole_number(1, _CHANNELS[-1]),
                vol.Required("duration"): vol.All(
                    vol.Coerce(float), vol.Range(_PULSE_STEP, _LONGEST_PULSE)
                ),
                vol.Optional("turn_on", default=True): cv.boolean,
            },
            run=_BoardDriver.pulse,
        ),
    ),
)
