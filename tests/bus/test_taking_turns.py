"""No caller holds up the others, and no request goes out unwanted."""

import asyncio

import pytest

from custom_components.rs485_hub.bus import protocol
from custom_components.rs485_hub.bus.errors import LinkDownError, RefusedError
from custom_components.rs485_hub.bus.link import Priority
from custom_components.rs485_hub.bus.registers import holding
from simulator import Fault, GenericDevice
from tests.bus.line_bench import Bench


@pytest.fixture
async def bench(clock, tmp_path):
    async with Bench().on_adapter(tmp_path / "tty") as bench:
        bench.line.devices.append(GenericDevice(address=2, holding={0: 0}))
        yield bench


async def keep_reading(client, times):
    for _ in range(times):
        await client.read(holding(0))


async def test_a_refused_write_is_not_sent_again(bench):
    await bench.client().read(holding(0))
    bench.device.faults.append(Fault(exception=4))
    with pytest.raises(RefusedError):
        await bench.client().send(protocol.write_register(1, 7), attempts=2)
    assert bench.device.writes == []


async def test_a_write_cancelled_as_its_turn_comes_is_not_sent(bench):
    writing = asyncio.create_task(bench.client().send(protocol.write_register(1, 7)))
    await asyncio.sleep(0)
    writing.cancel()
    await asyncio.sleep(1)
    assert bench.device.writes == []


@pytest.mark.parametrize("fault", [Fault(late=0.05), Fault(lose_reply=True)])
async def test_a_caller_who_leaves_during_its_exchange_stops_nobody(bench, fault):
    bench.device.faults.append(fault)
    reading = asyncio.create_task(bench.client().read(holding(0)))
    await asyncio.sleep(0.02)
    reading.cancel()
    assert await bench.client().read(holding(10)) == (110,)


async def test_a_poll_does_not_wait_for_an_adapter_that_is_gone(bench):
    bench.port.unplug()
    await asyncio.sleep(3)
    with pytest.raises(LinkDownError):
        await asyncio.wait_for(bench.client().read(holding(0)), 60)


async def test_a_device_that_joins_late_does_not_take_the_line(bench):
    await keep_reading(bench.client(1), 30)
    bench.line.log.clear()
    await asyncio.gather(*(keep_reading(bench.client(n), 20) for n in (1, 2)))
    assert 8 <= [e.address for e in bench.line.log[:20]].count(1) <= 12


async def test_overdue_background_work_still_yields_to_commands(bench):
    commands = bench.client(1).at(Priority.COMMAND)
    await asyncio.gather(
        bench.client(2).at(Priority.BACKGROUND).read(holding(0)),
        *(commands.read(holding(0, 125)) for _ in range(5)),
    )
    assert [e.address for e in bench.line.log] == [1, 1, 1, 1, 1, 2]


async def test_a_backlog_of_background_work_leaves_the_line_to_polls(bench):
    background = bench.client(2).at(Priority.BACKGROUND)
    await asyncio.gather(
        keep_reading(bench.client(1), 60),
        *(background.read(holding(0)) for _ in range(30)),
    )
    assert [e.address for e in bench.line.log[:60]].count(2) <= 6
