"""What the user says about a PD22: its security code, and what its channels hold."""

from collections.abc import Mapping
from typing import Any, NamedTuple, override

from homeassistant.components.sensor.const import (
    AMBIGUOUS_UNITS,
    DEVICE_CLASS_STATE_CLASSES,
    DEVICE_CLASS_UNITS,
    NON_NUMERIC_DEVICE_CLASSES,
    STATE_CLASS_UNITS,
    SensorDeviceClass,
    SensorStateClass,
)
from homeassistant.helpers.selector import TextSelector
from homeassistant.util.enum import try_parse_enum
import voluptuous as vol

from .... import fields
from ....errors import invalid
from ....models.device import Device
from ....models.form import Form
from .entries import CHANNELS
from .tables import CONF_SECURITY_CODE

_CONF_CHANNELS = "channels"
_NONE = "none"
_HIGHEST_CODE = 32000
_LARGEST_SCALE = 1e9


class ChannelOptions(NamedTuple):
    """How a channel is shown."""

    unit: str = ""
    device_class: str = _NONE
    state_class: str = SensorStateClass.MEASUREMENT.value
    scale: float = 1.0
    writable: bool = False

    @property
    def sensor_device_class(self) -> SensorDeviceClass | None:
        """The device class, if there is one."""
        return try_parse_enum(SensorDeviceClass, self.device_class)

    @property
    def sensor_state_class(self) -> SensorStateClass | None:
        """The state class, if there is one."""
        return try_parse_enum(SensorStateClass, self.state_class)

    def check(self) -> None:
        """Raise unless the sensor platform accepts this combination."""
        if not 1 / _LARGEST_SCALE <= abs(self.scale) <= _LARGEST_SCALE:
            raise invalid("invalid_scale")
        device_class, state_class = self.sensor_device_class, self.sensor_state_class
        if device_class and state_class:
            classes = DEVICE_CLASS_STATE_CLASSES.get(device_class, {state_class})
            if state_class not in classes:
                raise invalid(
                    "state_class_mismatch", choices=_listed({*classes, _NONE})
                )
        for units in (
            DEVICE_CLASS_UNITS.get(device_class) if device_class else None,
            STATE_CLASS_UNITS.get(state_class) if state_class else None,
        ):
            if units is not None and (self.unit or None) not in units:
                raise invalid("unit_mismatch", choices=_listed(units))


def _listed(choices: set[Any]) -> str:
    return ", ".join(sorted(str(choice or "(empty)") for choice in choices))


def channel_options(device: Device) -> dict[int, ChannelOptions]:
    """Return the options of the channels that have any."""
    stored = device.stored_config.get(_CONF_CHANNELS, {})
    return {int(channel): ChannelOptions(**stored[channel]) for channel in stored}


class ChannelChoiceForm(Form):
    """Asks which channel is meant."""

    step_id = "channel"

    def __init__(self, device: Device) -> None:
        """Attach to a device."""
        self._device = device

    @override
    def schema(self) -> vol.Schema:
        """Return the channel's number."""
        field = fields.number(CHANNELS[0], CHANNELS[-1])
        return vol.Schema({vol.Required("channel"): field})

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Form:
        """Go on to that channel."""
        if (channel := user_input["channel"]) not in CHANNELS:
            raise invalid("invalid_channel")
        return _ChannelForm(self._device, int(channel))


class _ChannelForm(Form):
    """The options of one channel."""

    step_id = "channel_options"

    def __init__(self, device: Device, channel: int) -> None:
        self._device = device
        self._channel = channel
        self._options = channel_options(device).get(channel, ChannelOptions())

    @override
    def schema(self) -> vol.Schema:
        numeric = sorted(set(SensorDeviceClass) - NON_NUMERIC_DEVICE_CLASSES)
        selectors = {
            "device_class": fields.choice([_NONE, *numeric], "channel_device_class"),
            "state_class": fields.choice(
                [_NONE, *SensorStateClass], "channel_state_class"
            ),
            "scale": fields.number(-_LARGEST_SCALE, _LARGEST_SCALE, whole=False),
            "writable": bool,
        }
        values = self.current()
        return vol.Schema(
            {vol.Optional("unit"): TextSelector()}
            | {
                vol.Required(key, default=values[key]): selector
                for key, selector in selectors.items()
            }
        )

    @override
    def current(self) -> Mapping[str, Any]:
        return self._options._asdict()

    @override
    def placeholders(self) -> Mapping[str, str]:
        return {"channel": str(self._channel)}

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        unit = user_input.get("unit", "").strip()
        # Keyboards offer another "micro" than the one in Home Assistant's units.
        unit = str(AMBIGUOUS_UNITS.get(unit, unit))
        options = ChannelOptions(**user_input)._replace(unit=unit)
        options.check()
        stored = self._device.stored_config.get(_CONF_CHANNELS, {})
        return {_CONF_CHANNELS: {**stored, str(self._channel): options._asdict()}}


class SecurityCodeForm(Form):
    """The code that changes to the tables need. It is never shown again."""

    step_id = "security_code"

    @override
    def schema(self) -> vol.Schema:
        """Return the code."""
        return vol.Schema({vol.Optional(CONF_SECURITY_CODE): fields.SECRET})

    @override
    async def submit(self, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
        """Store the code, or forget it."""
        if not (text := user_input.get(CONF_SECURITY_CODE, "").strip()):
            return {CONF_SECURITY_CODE: None}
        try:
            return {CONF_SECURITY_CODE: fields.whole_number(0, _HIGHEST_CODE)(text)}
        except vol.Invalid:
            raise invalid("security_code_format") from None
