"""Every simulated device against every model's identification."""

import asyncio
from contextlib import suppress
from dataclasses import replace

import pytest

from custom_components.rs485_hub.bus.errors import BusyError, NoReplyError
from custom_components.rs485_hub.bus.link import Place
from custom_components.rs485_hub.bus.registers import holding
from custom_components.rs485_hub.bus.settings import LineSettings, Mode
from custom_components.rs485_hub.bus.sweep import scan_client
from custom_components.rs485_hub.catalog import MODELS, interview_device, recognise
from custom_components.rs485_hub.hub.preview import look_at
from simulator import (
    DDSU666,
    DTSU666,
    EM100,
    PD22,
    PZEMDC,
    SDM120,
    SDM220,
    SDM230,
    SDM630,
    Fault,
    GenericDevice,
    Settings,
    Tracer,
)
from simulator.devices.look_alikes import look_alikes
from tests.bus.line_bench import Bench
from tests.rig import COMMON_MODELS, MODEL_NAMES, without_parity

UNCODED = ["SDM120", "SDM220", "SDM230", "SDM630"]
CODES = (4, 19, 0x20, 0x70, 0x84, 0x89, 0x8F, 0xAB, 71, 100, 120, 341, 1760, 0x4232)


@pytest.fixture
async def bench(clock, socket_enabled, tmp_path):
    async with Bench().on_adapter(tmp_path / "tty") as bench:
        yield bench


def client_for(bench, device):
    bench.line.devices[:] = [device]
    own, mode = device.settings, Mode.RTU_8N2
    return scan_client(
        bench.master, Place(device.address, LineSettings(own.baud, mode))
    )


async def fitting(bench, device):
    """Return the models that claim a device, each asked on its own."""
    client, names = client_for(bench, device), []
    for model in MODELS.values():
        with suppress(NoReplyError):
            identity = await model.examine(replace(client, pause=0.06, timeout=0.6))
            if identity and identity.fits(client):
                names.append(model.name + "?" * bool(identity.doubtful))
    # Only the catalogue's order keeps a device's secrets.
    bench.line.violations.clear()
    return names


class Everywhere(dict):
    """A table in which every address exists."""

    def __init__(self, value_at):
        super().__init__()
        self.value_at = value_at

    def __missing__(self, address):
        return self.value_at(address)

    def __or__(self, other):
        return self

    __ror__ = __or__


def uniform(value_at, address=1):
    device = GenericDevice(address=address)
    device.holding = device.registers = device.input = Everywhere(value_at)
    device.coils = device.discrete = Everywhere(lambda n: bool(value_at(n)))
    return device


@pytest.mark.parametrize("kind", MODEL_NAMES)
async def test_one_model_fits_each_device(bench, kind):
    expected = [MODEL_NAMES[kind]]
    if kind in (SDM220, SDM230):
        expected = [f"{name}?" for name in UNCODED]
    assert await fitting(bench, without_parity(kind)) == expected


# A PZEM for DC has been seen to refuse, and is known by that.
@pytest.mark.parametrize("kind", [kind for kind in COMMON_MODELS if kind is not PZEMDC])
async def test_zeros_in_its_gaps_make_it_no_other_model(bench, kind):
    names = await fitting(bench, without_parity(kind, undefined="zeros"))
    assert names in ([MODEL_NAMES[kind]], [f"{name}?" for name in UNCODED])


@pytest.mark.parametrize("name", look_alikes())
async def test_no_model_fits_a_look_alike(bench, name):
    assert await fitting(bench, look_alikes()[name]) == []
    assert await recognise(client_for(bench, look_alikes()[name])) is None


@pytest.mark.parametrize(
    ("value", "address"),
    [
        (0, 1),
        *((address, address) for address in (1, 2, 3, 7, 247)),
        *((code, 1) for code in CODES),
        *((code, code) for code in CODES if code < 248),
    ],
)
@pytest.mark.parametrize("behind_gateway", [False, True])
async def test_no_model_fits_one_value_in_every_register(
    bench, value, address, behind_gateway
):
    await bench.client(mode=Mode.RTU_8N2).read(holding(0))
    bench.master.fixed_settings = behind_gateway
    assert await fitting(bench, uniform(lambda _: value, address)) == []


@pytest.mark.parametrize("address", [1, 2, 6, 0x14, 0x20, 0x2D, 0x2E, 110, 123])
async def test_no_model_fits_registers_that_hold_their_number(bench, address):
    assert await fitting(bench, uniform(lambda number: number, address)) == []


async def timed(bench, device, answered=None):
    client, loop = client_for(bench, device), asyncio.get_running_loop()
    started = loop.time()
    if found := await interview_device(client, answered or holding(0)):
        await look_at(client, found)
    return found, loop.time() - started


@pytest.mark.parametrize("kind", MODEL_NAMES)
async def test_a_device_is_named_within_3_s_and_keeps_its_secrets(bench, kind):
    device = kind(settings=Settings(9600), reply_delay=0.06)
    device.undefined = "refuse"
    found, seconds = await timed(bench, device)
    assert found.may_be(MODELS[MODEL_NAMES[kind]])
    assert seconds <= 3
    assert bench.line.violations == []


@pytest.mark.parametrize("kind", COMMON_MODELS)
async def test_one_that_ignores_the_others_reads_is_named_within_15_s(bench, kind):
    device = kind(settings=Settings(9600), reply_delay=0.06, undefined="ignore")
    model = MODELS[MODEL_NAMES[kind]]
    found, seconds = await timed(bench, device, model.probe or model.heartbeat)
    assert found.may_be(model)
    assert seconds <= 15


@pytest.mark.parametrize("device", [GenericDevice, lambda: uniform(lambda _: 0)])
async def test_a_stranger_is_given_up_within_3_s_and_asked_nothing_twice(bench, device):
    stranger = device()
    stranger.reply_delay = 0.06
    found, seconds = await timed(bench, stranger)
    assert found is None
    assert seconds <= 3
    requests = [exchange.request for exchange in bench.line.log]
    assert len(requests) == len(set(requests))


async def test_one_that_ignores_all_else_is_given_up_within_15_s(bench):
    device = GenericDevice(holding={0: 7, 1: 8, 5: 9}, reply_delay=0.06)
    known = (b"\3\0\0\0\1", b"\3\0\0\0\2")
    device.permanent_fault = Fault(lose_request=True, when=lambda p: p not in known)
    found, seconds = await timed(bench, device)
    assert found is None
    assert seconds <= 15
    # Nothing is left that a trial read would have to wait for.
    assert not bench.master.ledger.owed((1, 9600), asyncio.get_running_loop().time())


@pytest.mark.parametrize("kind", [PD22, SDM630, DDSU666, DTSU666, EM100])
@pytest.mark.parametrize("lost", range(6))
async def test_a_lost_frame_costs_neither_a_secret_nor_the_model(bench, kind, lost):
    device = kind(settings=Settings(9600))
    device.faults += [*[Fault()] * lost, Fault(lose_reply=True)]
    found, _ = await timed(bench, device)
    assert (found.model.name, found.candidates) == (MODEL_NAMES[kind], ())


@pytest.mark.parametrize("kind", [DDSU666, DTSU666])
async def test_a_chint_that_fails_its_fingerprint_keeps_its_code(bench, kind):
    device = kind()
    device.frequency = 0
    assert await recognise(client_for(bench, device)) is None
    assert bench.line.violations == []


@pytest.mark.parametrize(
    ("kind", "code"), [(SDM120, 4), (SDM120, None), (SDM630, 0x1010), (SDM630, 0)]
)
async def test_an_unsure_code_is_left_to_the_owner(bench, kind, code):
    found, _ = await timed(bench, kind(code=code))
    assert [model.name for model in found.candidates] == UNCODED


async def test_a_tracer_without_function_43_has_a_fingerprint(bench):
    device = Tracer()
    device.has_device_id = False
    assert await fitting(bench, device) == ["Tracer"]
    device.system_voltage = 13
    assert await fitting(bench, device) == []


async def test_a_meter_too_busy_to_give_its_code_is_not_taken_for_uncoded(bench):
    meter = SDM630()
    meter.permanent_fault = Fault(exception=6, when=lambda pdu: pdu[1] == 0xFC)
    with pytest.raises(BusyError):
        await MODELS["SDM120"].examine(replace(client_for(bench, meter), pause=0.06))
