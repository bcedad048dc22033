"""The Novatek TR-100M transformer temperature relay."""

from collections.abc import Iterator, Set
from dataclasses import replace
from functools import partial
from typing import override

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.const import EntityCategory

from ...bus.client import Client
from ...bus.link import Place
from ...bus.planner import Layout
from ...bus.protocol import Request, restart_port, write_register
from ...bus.registers import Image, Space, Span, holding
from ...bus.settings import LineSettings, Mode
from ...models import quantities as q
from ...models.device import Device
from ...models.driver import Driver
from ...models.encoding import INT16
from ...models.form import ConfirmForm
from ...models.model import Model
from ...models.points import ButtonPoint, Point, Poll, SwitchPoint
from ...models.rows import (
    fault,
    flag,
    measurement,
    number_setting,
    select_setting,
    switch_setting,
)
from ...models.tables import pick
from .line import LineRegisters

_IDENTIFIER = 4
_STATUS = holding(2)
_FAULTS = holding(3)
_TEMPERATURES = tuple(holding(register) for register in range(8, 12))
_RS485 = holding(109)
_RS485_OFF, _RS485_ON, _RS485_REMOTE = range(3)
_RELAY_TEST, _PIN, _FACTORY_RESET = 116, 117, 118
_LINE = LineRegisters(
    address=110,
    protocol=111,
    speed=112,
    parity=113,
    addresses=range(1, 248),
    baudrates=(2400, 4800, 9600, 19200),
    modes=(
        (Mode.RTU_8N1, Mode.ASCII_7N1),
        (Mode.RTU_8N2, Mode.ASCII_7N2),
        (Mode.RTU_8E1, Mode.ASCII_7E1),
        (Mode.RTU_8O1, Mode.ASCII_7O1),
    ),
)

# In the order of their bits in the status, from 1, and of their controls, from 12.
_RELAYS = ("trip", "alarm", "fan", "fault")
# The fault relay has none, as the channels' own flags tell its cause.
_RELAY_MEANINGS = {
    "trip": BinarySensorDeviceClass.PROBLEM,
    "alarm": BinarySensorDeviceClass.PROBLEM,
    "fan": BinarySensorDeviceClass.RUNNING,
}
_SENSOR_TYPES = ("pt100", "pt1000", "ptc1000", "ptc")
_SENSOR_FAULTS = {0b01: "short", 0b10: "open"}
# The measuring range, widened by the largest offset. The markers in a maximum, -99
# and 999, lie outside it.
_POSSIBLE = (-60 - 30, 300 + 30)
# Assumed: writing the factory value resets a maximum.
_NO_MAXIMUM = -99
_JITTER = 2
# A winding does not change by this many degrees from one poll to the next.
_SUSPICIOUS_JUMP = 10


def _relay(index: int, name: str) -> Iterator[Point]:
    yield flag(
        f"{name}_relay", _STATUS, 1 + index, device_class=_RELAY_MEANINGS.get(name)
    )
    yield SwitchPoint(
        key=f"{name}_relay_control",
        poll=Poll.STATE,
        reads=(_STATUS,),
        settings=(_RS485,),
        value=lambda image: image.bit(_STATUS, 1 + index),
        available=lambda image: image.unsigned(_RS485) == _RS485_REMOTE,
        added_when_available=True,
        write=lambda on: write_register(12 + index, int(on)),
        stored=False,
    )


def _channel(number: int) -> Iterator[Point]:
    status, reading = holding(3 + number), _TEMPERATURES[number - 1]
    enable, offset, kind, maximum = (holding(116 + 4 * number + i) for i in range(4))

    def measures(image: Image) -> bool:
        # A PTC only says whether its threshold is passed.
        return image.unsigned(enable) == 1 and image.unsigned(
            kind
        ) < _SENSOR_TYPES.index("ptc")

    def is_sound(image: Image) -> bool:
        return measures(image) and not image.unsigned(status) & sum(_SENSOR_FAULTS)

    async def maximum_is_reset(client: Client) -> bool:
        image = Image({span: await client.read(span) for span in (maximum, reading)})
        highest = image.signed(maximum)
        return highest == _NO_MAXIMUM or (
            _POSSIBLE[0]
            <= highest
            <= min(image.signed(reading) + _JITTER, _POSSIBLE[1])
        )

    async def reset_maximum(device: Device) -> None:
        request = write_register(maximum.start, _NO_MAXIMUM & 0xFFFF)
        await device.commands.send(request, took_effect=maximum_is_reset)

    degrees = partial(measurement, limits=_POSSIBLE, settings=(enable, kind))
    yield degrees(
        f"temperature_{number}",
        reading,
        INT16,
        1,
        q.TEMPERATURE,
        status=(status,),
        valid=is_sound,
    )
    yield degrees(
        f"max_temperature_{number}",
        maximum,
        INT16,
        1,
        q.TEMPERATURE,
        valid=measures,
        poll=Poll.SETTING,
        diagnostic=True,
    )
    yield fault(f"sensor_fault_{number}", status, _SENSOR_FAULTS)
    for bit, threshold in enumerate(_RELAYS[:3], 2):
        yield flag(
            f"above_{threshold}_{number}",
            status,
            bit,
            # Cooling is no alarm.
            device_class=None if threshold == "fan" else BinarySensorDeviceClass.HEAT,
            enabled=False,
        )
    yield switch_setting(f"channel_enabled_{number}", enable.start, enabled=False)
    yield number_setting(
        f"offset_{number}",
        offset.start,
        (-30, 30),
        q.TEMPERATURE_DIFFERENCE,
        enabled=False,
    )
    yield select_setting(
        f"sensor_type_{number}",
        kind.start,
        _SENSOR_TYPES[:-1] if number == 3 else _SENSOR_TYPES,
        enabled=False,
    )
    yield ButtonPoint(
        key=f"reset_max_temperature_{number}",
        press=reset_maximum,
        entity_category=EntityCategory.CONFIG,
        entity_registry_enabled_default=False,
    )


_REMOTE_CONTROL = switch_setting(
    "remote_control", _RS485.start, off=_RS485_ON, on=_RS485_REMOTE, enabled=False
)
_POINTS = (
    # Not the status's own alarm bit, which also rises at the fan threshold.
    flag("alarm", _FAULTS, 0, 1, 2, 3, 4),
    flag("above_trip", _FAULTS, 3, device_class=BinarySensorDeviceClass.HEAT),
    flag("above_alarm", _FAULTS, 4, device_class=BinarySensorDeviceClass.HEAT),
    flag("eeprom_fault", _FAULTS, 0, diagnostic=True),
    *(point for relay in enumerate(_RELAYS) for point in _relay(*relay)),
    *(point for number in range(1, 5) for point in _channel(number)),
    number_setting("alarm_threshold", 100, (50, 240), q.TEMPERATURE, below=102),
    number_setting("alarm_differential", 101, (1, 200), q.TEMPERATURE_DIFFERENCE),
    number_setting("trip_threshold", 102, (50, 240), q.TEMPERATURE, above=100),
    number_setting("trip_differential", 103, (1, 200), q.TEMPERATURE_DIFFERENCE),
    select_setting(
        "fan_mode", 104, ("off", "channels_1_3", "channels_1_4", "channel_4")
    ),
    number_setting("fan_threshold", 105, (30, 240), q.TEMPERATURE),
    number_setting("fan_differential", 106, (1, 200), q.TEMPERATURE_DIFFERENCE),
    number_setting("relay_delay", 107, (0, 300), q.SECONDS),
    select_setting("fault_action", 108, ("fault", "fault_alarm", "fault_alarm_trip")),
    _REMOTE_CONTROL,
    number_setting("reply_delay", 114, (0, 199.8), q.MILLISECONDS, 0.2, enabled=False),
    select_setting("display_mode", 115, ("hottest", "manual", "cycle"), enabled=False),
)


class _Driver(Driver):
    """Warns of remote control, and notices a channel changed at the front panel."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self.watched = {Poll.SETTING: (_RS485,)}
        self._last: dict[Span, int] = {}
        if device.issues.is_lasting("remote_control"):
            self._warn_of_remote_control()

    def _warn_of_remote_control(self) -> None:
        form = ConfirmForm(
            lambda: self.device.commands.set(_REMOTE_CONTROL, False),
            step_id="end_remote_control",
        )
        self.device.issues.report("remote_control", form, lasting=True)

    @override
    async def written(self, request: Request) -> None:
        # The device may fall silent before it is read back.
        if request == _REMOTE_CONTROL.write(True):
            self._warn_of_remote_control()

    @override
    async def connected(self) -> None:
        self._last.clear()

    @override
    async def polled(self, fresh: Set[Span]) -> None:
        image = self.device.image
        if _RS485 in fresh:
            if image.unsigned(_RS485) == _RS485_REMOTE:
                self._warn_of_remote_control()
            else:
                self.device.issues.clear("remote_control")

        readings = {span: image.signed(span) for span in _TEMPERATURES if span in fresh}
        if any(
            abs(value - self._last.get(span, value)) >= _SUSPICIOUS_JUMP
            for span, value in readings.items()
        ):
            # The channel may just have been switched off or given another type.
            await self.device.refresh_settings()
        self._last |= readings


def _may_write(register: int, value: int) -> bool:
    switches_rs485_off = (register, value) == (_RS485.start, _RS485_OFF)
    return not switches_rs485_off and register not in (
        _RELAY_TEST,
        _PIN,
        _FACTORY_RESET,
    )


MODEL = Model(
    name="TR-100M",
    translation_prefix="tr100m",
    manufacturer="Novatek-Electro",
    factory=Place(1, LineSettings(9600, Mode.RTU_8N2)),
    addresses=_LINE.addresses,
    layout=Layout(
        (holding(0, 16), holding(100, 17), holding(118, 18)), {Space.HOLDING: 50}
    ),
    points=_POINTS,
    identify=partial(_LINE.identify, _IDENTIFIER, str),
    driver=_Driver,
    # Register 114 can hold every reply back by 200 ms.
    timeout=0.25,
    heartbeat=_STATUS,
    preview=pick(_POINTS, "temperature_1", "temperature_2"),
    never_read=(holding(_PIN),),
    may_write=_may_write,
    # Assumed: restarting its port puts new line settings into force.
    mobility=replace(_LINE.mobility, restart=restart_port()),
)
