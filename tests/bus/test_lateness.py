"""However late a device answers, no reply is taken for that of another request."""

import asyncio
from contextlib import asynccontextmanager, suppress
import random

import pytest

from custom_components.rs485_hub.bus import protocol
from custom_components.rs485_hub.bus.client import Client
from custom_components.rs485_hub.bus.errors import NoReplyError, RefusedError
from custom_components.rs485_hub.bus.link import Place
from custom_components.rs485_hub.bus.master import Master
from custom_components.rs485_hub.bus.port import Endpoint
from custom_components.rs485_hub.bus.registers import holding
from custom_components.rs485_hub.bus.settings import DEFAULT_SETTINGS
from simulator import PD22, Fault, GenericDevice, Line, PtyPort, TcpGateway

MISSING, WRITTEN = 99, 50


def erratic(seed):
    """Return a device of which four replies in ten are late, by up to 10 s, or lost."""
    dice = random.Random(seed)
    device = GenericDevice(holding={n: 100 + n for n in range(60)})
    for _ in range(2000):
        late = dice.choice(
            (dice.uniform(0.1, 1), dice.uniform(0.1, 1), dice.uniform(0, 10))
        )
        faults = [
            Fault(),
            Fault(late=late),
            Fault(lose_request=True),
            Fault(lose_reply=True),
        ]
        device.faults += dice.choices(faults, (12, 5, 2, 1))
    return device


async def exercise(link, device, seed):
    """Make requests of few shapes, and check and count their outcomes."""
    dice, outcomes = random.Random(seed), 0
    client = Client(link, Place(1, DEFAULT_SETTINGS), 0.15)
    for number in range(80):
        register, size = dice.randrange(4), dice.choice((1, 1, 1, 2))
        kind = dice.choice(("read", "read", "read", "refused", "write", "write_many"))
        with suppress(NoReplyError):
            if kind == "read":
                words = await client.read(holding(register, size))
                assert words == tuple(range(100 + register, 100 + register + size))
            elif kind == "refused":
                with pytest.raises(RefusedError):
                    await client.read(holding(MISSING, size))
            else:
                value = number % 2 if kind == "write" else number
                await client.send(
                    protocol.write_register(WRITTEN, value)
                    if kind == "write"
                    else protocol.write_registers(WRITTEN, [value])
                )
                assert device.holding[WRITTEN] == value
            outcomes += 1
        await asyncio.sleep(dice.choice((0, 0, 0.3, 2, 12)))
    return outcomes


@asynccontextmanager
async def master_on(line, way, tmp_path):
    if way == "adapter":
        async with (
            PtyPort(line, tmp_path / "tty") as port,
            Master(Endpoint(port.path)) as master,
        ):
            yield master
        return
    server = (
        TcpGateway.like_mbusd(line)
        if way == "mbusd"
        else TcpGateway(line, way, absent_code=0x0B)
    )
    async with server as gateway:
        endpoint = Endpoint.of_gateway(
            "127.0.0.1", gateway.port, modbus_tcp=way != "raw"
        )
        async with Master(endpoint) as master:
            yield master


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("way", ["adapter", "raw", "modbus_tcp", "mbusd"])
async def test_every_outcome_is_true(clock, socket_enabled, tmp_path, way, seed):
    device = erratic(seed)
    async with master_on(Line([device]), way, tmp_path) as master:
        assert await exercise(master, device, seed) > 15


@pytest.mark.parametrize("seed", range(4))
async def test_every_outcome_is_true_behind_a_pd22(rig, seed):
    device = erratic(seed)
    pd22 = PD22(port1=[device])
    await rig.start(pd22, options={pd22: {"state_interval": 60}}, settle=12)
    link = rig.entry.runtime_data.link_via(rig.subentry_ids[pd22])
    assert await exercise(link, device, seed) > 15
