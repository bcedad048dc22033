"""Devices that are away leave the line to the others."""

import asyncio
from itertools import pairwise

from simulator import TR100M


async def test_on_a_full_line_lost_devices_get_only_its_spare_time(rig):
    busy, *lost = (TR100M(address=address) for address in range(1, 22))
    for device in lost:
        device.power_off()
    await rig.start(busy, *lost, options={busy: {"state_interval": 0.01}}, settle=45)
    rig.line.log.clear()
    await asyncio.sleep(30)
    tries = [b.time - a.time for a, b in pairwise(rig.line.log) if a.reply is None]
    assert 0 < sum(tries) < 0.15 * 30


async def test_a_device_returns_to_a_full_line(rig):
    busy, other, away = (TR100M(address=address) for address in (1, 2, 3))
    away.power_off()
    fast = {"state_interval": 0.01}
    await rig.start(
        busy, other, away, options=dict.fromkeys((busy, other, away), fast), settle=5
    )
    away.power_on()
    await rig.until(away, "temperature_1", "61", within=30)
