"""The built-in YAML integration and modbus-connection, on a simulated line."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from homeassistant.core import HomeAssistant
from modbus_connection import ModbusError, ModbusSerialParams
from modbus_connection.tmodbus import ModbusConnection

from .core import home_assistant, set_up, switch
from .floor import cheapest_reads, port_settings
from .lines import COILS, HOLDING, INPUT, REFERENCE_SETTINGS, Read, Station
from .simulation import Simulation

_INPUT_TYPES = {COILS: "coil", HOLDING: "holding", INPUT: "input"}


def yaml_config(line: Simulation, interval: int) -> dict[str, Any]:
    """Return a `modbus:` block with an entity for each live value, else defaults."""
    lists: dict[str, list[dict[str, Any]]] = {}
    for station in line.stations:
        for value in station.values:
            entity = {
                "name": f"value_{value.address}_{value.function}_{value.start}",
                "slave": value.address,
                "address": value.start,
                "scan_interval": interval,
            }
            if value.function == COILS:
                entity |= {"write_type": "coil", "verify": {}}
            else:
                entity["input_type"] = _INPUT_TYPES[value.function]
                entity["data_type"] = "float32" if value.size == 2 else "uint16"
            kind = "switches" if value.function == COILS else "sensors"
            lists.setdefault(kind, []).append(entity)
    port = port_settings(line.stations)
    connection = {
        "name": "line",
        "type": "serial",
        "method": "rtu",
        "port": line.path,
        "baudrate": port.baud,
        "bytesize": port.bits,
        "parity": port.parity,
        "stopbits": port.stop,
    }
    if pause := max(station.needs_pause for station in line.stations):
        connection["message_wait_milliseconds"] = round(1000 * pause)
    return {"modbus": [connection | lists]}


class BuiltIn:
    """The built-in integration, running."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Take the core that it runs in."""
        self._hass = hass

    async def set_relay(self, station: Station, *, on: bool) -> None:
        """Switch a VRC-R2's first relay."""
        await switch(self._hass, f"switch.value_{station.address}_{COILS}_0", on=on)


@asynccontextmanager
async def built_in(line: Simulation, interval: int) -> AsyncIterator[BuiltIn]:
    """Run the built-in integration, past the first pass in which all reads queue."""
    await line.set_real_time(True)
    async with home_assistant() as hass:
        await set_up(hass, "modbus", yaml_config(line, interval))
        await asyncio.sleep(4)
        yield BuiltIn(hass)


class Blocks:
    """Reads the cheapest blocks through modbus-connection."""

    def __init__(self, connection: ModbusConnection) -> None:
        """Take an open connection."""
        self._connection = connection

    async def poll(self, stations: list[Station], interval: float) -> None:
        """Read one device after the other, and start again each interval."""
        loop = asyncio.get_running_loop()
        plans = [cheapest_reads(station, REFERENCE_SETTINGS) for station in stations]
        while True:
            started = loop.time()
            for reads in plans:
                # A device's first failure ends its turn.
                with suppress(ModbusError):
                    for read in reads:
                        await self._read(read)
            await asyncio.sleep(started + interval - loop.time())

    async def _read(self, read: Read) -> None:
        unit = self._connection.for_unit(read.address)
        if read.function == COILS:
            await unit.read_coils(read.start, read.size)
        elif read.function == INPUT:
            await unit.read_input_registers(read.start, read.size)
        else:
            await unit.read_holding_registers(read.start, read.size)

    async def set_relay(self, station: Station, *, on: bool) -> None:
        """Switch a VRC-R2's first relay."""
        await self._connection.for_unit(station.address).write_coil(0, on)


@asynccontextmanager
async def tuned_blocks(
    line: Simulation, interval: float, timeout: float | None = None
) -> AsyncIterator[Blocks]:
    """Poll a line at the reference settings through modbus-connection."""
    await line.set_real_time(True)
    params = ModbusSerialParams(
        device=line.path, baudrate=REFERENCE_SETTINGS.baud, stopbits=2
    )
    connection = ModbusConnection(params, timeout=timeout)
    blocks = Blocks(connection)
    try:
        async with asyncio.TaskGroup() as tasks:
            polling = tasks.create_task(blocks.poll(list(line.stations), interval))
            await asyncio.sleep(1)
            yield blocks
            polling.cancel()
    finally:
        await connection.close()
