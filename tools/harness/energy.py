"""Home Assistant's Energy dashboard, with an OM-121 as the grid's meter."""

from .client import Client
from .devices import Entity, read_devices
from .waiting import wait_until

_NO_MEAN, _ARITHMETIC_MEAN = 0, 1


async def set_up_energy(client: Client) -> None:
    """Take the first OM-121, if there is one, for what comes from the grid."""
    devices = await read_devices(client)
    meter = next((device for device in devices if device.model == "OM-121"), None)
    if meter is None:
        return
    energy, power = meter.entities["active_energy"], meter.entities["active_power"]
    await _declare(client, energy, unit_class="energy", has_sum=True)
    await _declare(client, power, unit_class="power", has_sum=False)
    grid = {
        "type": "grid",
        "stat_energy_from": energy.entity_id,
        "power_config": {"stat_rate": power.entity_id},
    }
    await client.command("energy/save_prefs", energy_sources=[grid])


async def _declare(
    client: Client, sensor: Entity, *, unit_class: str, has_sum: bool
) -> None:
    """Give a sensor its empty statistics now, not in up to five minutes.

    Until they exist, the Energy settings warn about it.
    """
    metadata = {
        "statistic_id": sensor.entity_id,
        "source": "recorder",
        "name": None,
        "unit_class": unit_class,
        "unit_of_measurement": sensor.unit,
        "has_sum": has_sum,
        "mean_type": _NO_MEAN if has_sum else _ARITHMETIC_MEAN,
    }
    await client.command("recorder/import_statistics", metadata=metadata, stats=[])
    await wait_until(
        f"{sensor.entity_id} has statistics",
        lambda: client.command(
            "recorder/get_statistics_metadata", statistic_ids=[sensor.entity_id]
        ),
    )
