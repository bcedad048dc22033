import asyncio

from simulator import TRS04a


async def test_a_device_that_has_moved_is_not_sought_at_its_old_place(rig):
    trs = TRS04a()
    await rig.start(trs)
    await (await rig.settings(trs, "move")).submit(address=7)
    await asyncio.sleep(5)
    trs.power_off()
    rig.line.log.clear()
    await asyncio.sleep(30)
    assert {exchange.address for exchange in rig.line.log} == {7}
