import asyncio
from dataclasses import replace
import logging

import pytest

from custom_components.rs485_hub.bus import protocol
from custom_components.rs485_hub.bus.client import Client
from custom_components.rs485_hub.bus.errors import (
    BusyError,
    GarbledReplyError,
    LinkDownError,
    NoReplyError,
    SettingsRejectedError,
)
from custom_components.rs485_hub.bus.link import Place, Priority
from custom_components.rs485_hub.bus.master import Master
from custom_components.rs485_hub.bus.port import Endpoint
from custom_components.rs485_hub.bus.registers import Space, Span, holding
from custom_components.rs485_hub.bus.settings import LineSettings, Mode
from simulator import Fault, GenericDevice, Line, Noise, PtyPort, Settings, TcpGateway

TIMEOUT = 0.15


class Bench:
    def __init__(self, line, port, master):
        self.line, self.port, self.master = line, port, master
        self.device = line.devices[0]
        self.client = self.client_at(1)

    def client_at(self, address, baudrate=9600, mode=Mode.RTU_8N1):
        place = Place(address, LineSettings(baudrate, mode))
        return Client(self.master, place, TIMEOUT, read_attempts=1)


@pytest.fixture
async def bench(clock, tmp_path):
    registers = {register: 100 + register for register in range(130)}
    line = Line(
        [GenericDevice(holding=registers, coils=dict.fromkeys(range(20), False))]
    )
    async with (
        PtyPort(line, tmp_path / "tty") as port,
        Master(Endpoint(port.path)) as master,
    ):
        # Past the wait that follows opening.
        await asyncio.sleep(1)
        yield Bench(line, port, master)
    assert line.violations == []


def test_nothing_can_be_addressed_to_the_broadcast():
    with pytest.raises(ValueError, match="not a device address"):
        Place(0, LineSettings(9600, Mode.RTU_8N1))


async def test_every_kind_of_write_arrives(bench):
    client = bench.client
    await client.read(holding(0))
    await client.send(protocol.write_register(1, 7))
    await client.send(protocol.write_registers(2, [8, 9]))
    await client.send(protocol.write_coil(0, True))
    await client.send(protocol.write_coils(8, [True, False, True]))

    assert await client.read(holding(1, 3)) == (7, 8, 9)
    assert await client.read(Span(Space.COIL, 0, 11)) == (
        1,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        1,
        0,
        1,
    )


async def test_each_device_gets_its_own_settings_and_its_silence(bench):
    clients = []
    for baudrate in (1200, 14400, 115200):
        bench.line.devices.append(
            GenericDevice(holding={0: baudrate // 100}, settings=Settings(baudrate))
        )
        clients.append(bench.client_at(1, baudrate))
    bench.line.devices.append(
        GenericDevice(address=2, holding={0: 5}, settings=Settings(9600, ascii=True))
    )
    clients.append(bench.client_at(2, mode=Mode.ASCII_8N1))

    for _ in range(3):
        replies = await asyncio.gather(*(client.read(holding(0)) for client in clients))
        assert replies == [(12,), (144,), (1152,), (5,)]
    assert bench.line.short_silences == 0


async def test_settings_that_the_adapter_rejects_spoil_nothing(bench):
    await bench.client.read(holding(0))
    with pytest.raises(SettingsRejectedError):
        await bench.client_at(1, mode=Mode.RTU_8E1).read(holding(0))
    assert await bench.client.read(holding(0)) == (100,)


@pytest.mark.parametrize(
    "fault",
    [
        Fault(prefix=b"\x00", suffix=b"\xff"),
        Fault(prefix=b"\xff\xff", suffix=b"\x00"),
        Fault(piece_gap=0.03),
        Fault(piece_gap=0.03, late=TIMEOUT - 0.02),
        Fault(exception=6),
    ],
)
async def test_a_reply_is_recovered(bench, fault):
    bench.device.faults.append(fault)
    assert await bench.client.read(holding(3, 2)) == (103, 104)
    assert await bench.client.read(holding(5, 2)) == (105, 106)


@pytest.mark.parametrize(
    "fault", [Fault(corrupt=True), Fault(extra_bytes=-2), Fault(extra_bytes=2)]
)
async def test_a_damaged_reply_is_rejected(bench, fault):
    bench.device.faults.append(fault)
    with pytest.raises(GarbledReplyError):
        await bench.client.read(holding(3, 2))
    assert await bench.client.read(holding(5, 2)) == (105, 106)


async def test_a_long_reply_may_outlast_the_timeout(bench):
    assert await bench.client.read(holding(0, 125)) == tuple(range(100, 225))


async def test_a_device_that_stays_busy_is_given_up(bench):
    bench.device.permanent_fault = Fault(exception=6)
    with pytest.raises(BusyError):
        await bench.client.read(holding(0))


@pytest.mark.parametrize("factor", [1.1, 1.5, 1.9])
async def test_a_late_reply_is_never_taken_for_the_next_read(bench, factor):
    bench.device.faults.append(Fault(late=factor * TIMEOUT))
    with pytest.raises(NoReplyError):
        await bench.client.read(holding(0, 2))
    assert await bench.client.read(holding(10, 2)) == (110, 111)


async def test_an_echo_is_noticed_and_a_write_to_nobody_fails(bench):
    bench.line.echo = True
    with pytest.raises(NoReplyError):
        await bench.client_at(9).send(protocol.write_register(1, 7))
    assert await bench.client.read(holding(3)) == (103,)
    assert bench.master.echoes
    await bench.client.send(protocol.write_register(1, 7))
    with pytest.raises(NoReplyError):
        await bench.client_at(9).send(protocol.write_register(1, 7))


async def test_requests_fail_in_bounded_time_in_endless_noise(bench):
    loop = asyncio.get_running_loop()
    with Noise(bench.line, seed=1):
        for _ in range(20):
            started = loop.time()
            with pytest.raises(NoReplyError):
                await bench.client.read(holding(0, 2))
            assert loop.time() - started < 2
        await asyncio.sleep(20)
        assert len(bench.master._wire._buffer) <= 2048  # noqa: SLF001
    await asyncio.sleep(0.1)
    assert await bench.client.read(holding(0)) == (100,)


async def test_commands_go_before_polls_and_polls_before_background_work(bench):
    order = (Priority.BACKGROUND, Priority.POLL, Priority.POLL, Priority.COMMAND)
    await asyncio.gather(
        *(
            bench.client.at(priority).read(holding(n))
            for n, priority in enumerate(order)
        )
    )
    assert [exchange.request[2] for exchange in bench.line.log] == [3, 1, 2, 0]


async def test_a_full_line_slows_evenly_and_starves_nothing(bench):
    bench.line.devices += [GenericDevice(address=n, holding={0: 0}) for n in (2, 3)]

    async def keep_asking(client):
        while True:
            await client.read(holding(0))

    async with asyncio.TaskGroup() as group:
        tasks = [
            group.create_task(keep_asking(client))
            for client in (
                replace(bench.client_at(1), stride=0.01),
                replace(bench.client_at(2), stride=0.03),
                bench.client_at(3).at(Priority.BACKGROUND),
            )
        ]
        await asyncio.sleep(20)
        for task in tasks:
            task.cancel()

    turns = [sum(e.address == address for e in bench.line.log) for address in (1, 2, 3)]
    assert turns[0] / turns[1] == pytest.approx(3, rel=0.05)
    assert 0.03 < turns[2] / sum(turns) < 0.12


async def test_a_cancelled_request_is_not_sent(bench):
    first = asyncio.create_task(bench.client.read(holding(0, 50)))
    second = asyncio.create_task(bench.client.send(protocol.write_register(1, 7)))
    await asyncio.sleep(0.02)
    second.cancel()
    await first
    await asyncio.sleep(1)
    assert bench.device.writes == []


async def test_a_waiting_command_fails_with_the_port_and_is_not_sent_later(bench):
    reading = asyncio.create_task(bench.client.read(holding(0, 50)))
    await asyncio.sleep(0.02)
    command = bench.client.at(Priority.COMMAND).send(protocol.write_register(1, 7))
    writing = asyncio.create_task(command)
    await asyncio.sleep(0.001)
    bench.port.unplug()
    bench.port.plug()

    for task in (reading, writing):
        with pytest.raises(LinkDownError):
            await task
    assert await bench.client.read(holding(1)) == (101,)


async def test_a_secret_is_in_no_log_or_trace(bench, caplog):
    caplog.set_level(logging.DEBUG)
    await bench.client.read(holding(0))
    bench.device.faults.append(Fault(late=1.5 * TIMEOUT))
    await bench.client.send(protocol.write_register(1, 0x5A59, secret=True), attempts=2)

    trace = str(bench.master.traffic.last_frames(0))
    assert "03 00 00 00 01" in caplog.text
    for text in (caplog.text, trace):
        assert "secret" in text
        assert "5a 59" not in text
        assert "ZY" not in text


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("/dev/ttyUSB0", "/dev/ttyUSB0"),
        ("esphome://node:6053/?key=hush", "esphome://node:6053/"),
        ("rfc2217://me:hush@node:23", "rfc2217://node:23"),
    ],
)
def test_an_endpoint_shows_no_credentials(url, shown):
    assert str(Endpoint(url)) == shown


def slow_line():
    return Line(
        [GenericDevice(holding={n: 100 + n for n in range(60)}, reply_delay=0.1)]
    )


async def read_in_turn(master):
    client = Client(master, Place(1, LineSettings(9600, Mode.RTU_8N1)), TIMEOUT)
    return [(await client.read(holding(register)))[0] for register in (0, 10, 20, 30)]


async def test_a_reply_from_before_a_reconnect_shifts_no_value(clock, socket_enabled):
    async with (
        TcpGateway(slow_line(), "raw") as gateway,
        Master(Endpoint.of_gateway("127.0.0.1", gateway.port)) as master,
    ):
        await asyncio.sleep(2)
        asyncio.get_running_loop().call_later(0.04, gateway.reset)
        assert await read_in_turn(master) == [100, 110, 120, 130]


async def test_a_reply_after_the_gateway_gave_up_shifts_no_value(clock, socket_enabled):
    line = slow_line()
    line.devices[0].reply_delay = 0.2
    line.devices[0].faults.append(Fault(late=0.25))
    async with (
        TcpGateway(line, absent_code=0x0B) as gateway,
        Master(
            Endpoint.of_gateway("127.0.0.1", gateway.port, modbus_tcp=True)
        ) as master,
    ):
        assert await read_in_turn(master) == [100, 110, 120, 130]


async def test_a_reply_to_the_ports_last_user_shifts_no_value(clock, tmp_path):
    line = slow_line()
    async with PtyPort(line, tmp_path / "tty") as port:
        async with Master(Endpoint(port.path)) as master:
            await asyncio.sleep(1)
            reading = asyncio.create_task(read_in_turn(master))
            await asyncio.sleep(0.02)
        with pytest.raises(LinkDownError):
            await reading
        async with Master(Endpoint(port.path)) as master:
            assert await read_in_turn(master) == [100, 110, 120, 130]
