"""Copied in as HACS does it, the integration shows and controls a whole line."""

import pytest

from tools.harness import HarnessError
from tools.harness.client import Client
from tools.harness.demo import check
from tools.harness.devices import Entity, read_device, read_devices
from tools.harness.hub_flow import add_hub
from tools.harness.live_values import (
    SIMULATED_VALUES,
    missing_from_simulator,
    wait_for_values,
)
from tools.harness.waiting import wait_until


async def read_entity(client: Client, name: str, key: str) -> Entity:
    return (await read_device(client, name)).entities[key]


async def next_value(client: Client, name: str, key: str, previous: str) -> str:
    async def changed() -> str | None:
        entity = await read_entity(client, name, key)
        return entity.state if entity.has_value and entity.state != previous else None

    return await wait_until(f"{name} {key} is no longer {previous}", changed)


async def test_the_scans_add_each_device_once(client: Client) -> None:
    devices = await read_devices(client)

    assert sorted(device.name for device in devices) == sorted(SIMULATED_VALUES)
    assert missing_from_simulator(devices) == []


@pytest.mark.parametrize(
    ("name", "key", "lowest", "highest"),
    [
        ("OM-121", "voltage", 228, 234),
        ("TR-100M", "temperature_2", 67, 75),
        ("VRC-R2", "counter_1", 1, 10_000),
        ("TRS-04a", "humidity", 40, 50),
        ("TRS-04a 5", "humidity", 61, 79),
        ("PD22", "channel_40", 3.69, 4.71),
        ("SDM630", "voltage_l2", 220, 240),
        ("PZEM AC", "voltage", 220, 240),
    ],
)
async def test_values_follow_the_device(
    client: Client, name: str, key: str, lowest: float, highest: float
) -> None:
    before = await read_entity(client, name, key)

    assert lowest <= float(await next_value(client, name, key, before.state)) <= highest


async def test_a_relay_toggles(client: Client, entry_id: str) -> None:
    relay = await read_entity(client, "VRC-R2", "relay_2")
    assert relay.state == "off"

    for state in ("on", "off"):
        await client.call_action(f"switch.turn_{state}", entity_id=relay.entity_id)
        # After a reload, only the device can know the state.
        await client.call_action("homeassistant.reload_config_entry", entry_id=entry_id)
        await wait_for_values(client, missing_from_simulator)

        assert (await read_entity(client, "VRC-R2", "relay_2")).state == state


async def test_the_demo_check_prints_every_device(
    client: Client, capsys: pytest.CaptureFixture[str]
) -> None:
    await check(client, missing_from_simulator)

    printed = capsys.readouterr().out
    assert [name for name in SIMULATED_VALUES if name not in printed] == []
    assert "Voltage" in printed


async def test_a_missing_port_is_explained(client: Client, serial_port: str) -> None:
    with pytest.raises(HarnessError, match="unplugged does not exist"):
        await add_hub(client, f"{serial_port}-unplugged")
