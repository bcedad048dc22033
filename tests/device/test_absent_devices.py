"""Devices that are away leave the line to the others."""

import asyncio

from simulator import TR100M


async def test_on_a_full_line_lost_devices_get_only_its_spare_time(rig):
    busy, *lost = (TR100M(address=address) for address in range(1, 22))
    for device in lost:
        device.power_off()
    await rig.start(busy, *lost, options={busy: {"state_interval": 0.01}}, settle=45)
    rig.line.log.clear()
    await asyncio.sleep(30)
    # Each try costs the line a timeout of a quarter of a second.
    assert 0 < sum(exchange.reply is None for exchange in rig.line.log) / 4 < 0.15 * 30
