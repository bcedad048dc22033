"""Which live values a line must show, and how they are printed."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from .client import Client
from .devices import Device, read_devices
from .waiting import GaveUpError, wait_until

# What the simulator's demo scenario serves, by device name. This is not taken from the
# integration's own tables, so that an entity which goes missing there is noticed.
MAIN_LINE_VALUES = {
    "OM-121": (
        "voltage",
        "current",
        "apparent_power",
        "active_power",
        "reactive_power",
        "power_factor",
        "frequency",
        "active_energy",
        "reactive_energy",
        "relay_closed",
        "alarm",
    ),
    "TR-100M": ("temperature_1", "temperature_2", "temperature_3", "alarm"),
    "VRC-R2": ("relay_1", "relay_2", "input_1", "input_2", "counter_1", "counter_2"),
    "TRS-04a": ("temperature", "humidity", "flooded"),
    "PD22": ("channel_1", "channel_2", "channel_40", "memory_fault"),
    "SDM630": ("voltage_l1", "current_l3", "active_power", "energy_imported"),
    "PZEM AC": ("voltage", "active_power", "active_energy", "power_alarm"),
    "Modbus RTU Relay": ("relay_1", "relay_8", "input_1"),
}
SIMULATED_VALUES = MAIN_LINE_VALUES | {"TRS-04a 5": MAIN_LINE_VALUES["TRS-04a"]}
_PATIENCE = 60

type FindMissing = Callable[[list[Device]], list[str]]


def missing_from_simulator(devices: list[Device]) -> list[str]:
    """Name each value of the simulator that is not shown."""
    return _missing(SIMULATED_VALUES, devices)


def missing_from_main_line(devices: list[Device]) -> list[str]:
    """Do the same, but without the device behind the PD22."""
    return _missing(MAIN_LINE_VALUES, devices)


def _missing(values: Mapping[str, Sequence[str]], devices: list[Device]) -> list[str]:
    shown = {
        (device.name, key)
        for device in devices
        for key, entity in device.entities.items()
        if entity.has_value
    }
    return [
        f"{name} {key}"
        for name, keys in values.items()
        for key in keys
        if (name, key) not in shown
    ]


def missing_from_real_line(devices: list[Device]) -> list[str]:
    """Name each device without a reading: nobody knows which ones it should have."""
    if not devices:
        return ["a device on the line"]
    return [
        f"any value of {device.name}" for device in devices if not _readings(device)
    ]


async def wait_for_values(client: Client, find_missing: FindMissing) -> list[Device]:
    """Return the devices once nothing is missing, or as they are if some stays so."""

    async def settled() -> bool:
        devices = await read_devices(client)
        return not devices or not find_missing(devices)

    with suppress(GaveUpError):
        await wait_until("every value is shown", settled, _PATIENCE)
    return await read_devices(client)


def describe(device: Device) -> str:
    """Return a device's name, and under it a line for each reading."""
    readings = _readings(device)
    width = max(map(len, readings), default=0)
    lines = (f"  {name:{width}}  {value}" for name, value in readings.items())
    return "\n".join([device.name, *lines])


def _readings(device: Device) -> dict[str, str]:
    """Return the values by name, without settings and diagnostics."""
    return {
        entity.name: f"{entity.state} {entity.unit or ''}".rstrip()
        for entity in device.entities.values()
        if entity.has_value and entity.category is None
    }
