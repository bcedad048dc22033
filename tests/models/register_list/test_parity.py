"""The built-in Modbus integration and ours, on the same simulated registers."""

import asyncio
from itertools import product
import random
import struct

from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import parse_yaml
import pytest
import yaml

from simulator import GenericDevice, TcpGateway
from tests.models.register_list.pasting import keep, paste

SIZES = {"int16": 1, "uint16": 1, "float16": 1, "int32": 2, "uint32": 2}
SIZES |= {"float32": 2, "int64": 4, "uint64": 4, "float64": 4}
ARITHMETIC = [
    {},
    {"scale": 0.1},
    {"scale": 0.01, "offset": -40, "precision": 1, "unit_of_measurement": "V"},
    {"scale": -2, "precision": 0, "input_type": "input"},
    {"min_value": -100.5, "max_value": 2000, "precision": 3},
    {"zero_suppress": 20000, "precision": 1},
    {"virtual_count": 2},
    {"slave_count": 1, "scale": 0.5},
    {"virtual_count": 1, "precision": 0},
]


def words(structure, *values):
    data = struct.pack(structure, *values)
    return struct.unpack(f">{len(data) // 2}H", data)


@pytest.fixture
async def both(rig):
    """Run both integrations from one text, and pair up their entity ids."""

    async def start(device, lists):
        rig.line.real_time = False
        await rig.start(settle=0)
        rig.line.devices.append(device)
        gateway = await rig.serve(TcpGateway(rig.line))
        text = (
            "modbus:\n- name: Ours\n  type: tcp\n  host: 127.0.0.1\n"
            f"  port: {gateway.port}\n"
        ) + "".join(f"  {line}\n" for line in lists.splitlines())
        await keep(rig, await paste(rig, text), device)
        assert await async_setup_component(rig.hass, "modbus", parse_yaml(text))
        await asyncio.sleep(5)
        return {
            key.lower().replace(" ", "_"): entity.entity_id
            for key, entity in rig.entities(device).items()
            if "." in key
        }

    yield start
    for platform in rig.hass.data["entity_platform"]["modbus"]:
        await platform.async_reset()
    rig.hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    await rig.hass.async_block_till_done()


def listed(kind, entries):
    named = [{"name": f"e{n}", "scan_interval": 0, **e} for n, e in enumerate(entries)]
    return yaml.safe_dump({kind: named})


def assert_same_states(hass, pairs):
    theirs = {entity_id: hass.states.get(entity_id).state for entity_id in pairs}
    assert "unavailable" not in theirs.values()
    assert {key: hass.states.get(ours).state for key, ours in pairs.items()} == theirs
    return list(theirs.values())


async def test_every_data_type_swap_and_scaling(rig, both):
    rng = random.Random(7)
    # Bytes that make a finite float of modest size in any order.
    usable = [*range(0x3C, 0x48), *range(0xBC, 0xC8)]
    holding, inputs = (
        {n: rng.choice(usable) << 8 | rng.choice(usable) for n in range(120)}
        for _ in range(2)
    )
    entries = [
        {"address": rng.randrange(100), "data_type": data_type, **swap, **arithmetic}
        for (data_type, size), arithmetic in product(SIZES.items(), ARITHMETIC)
        for swap in [{}, {"swap": "byte"}, {"swap": "word"}, {"swap": "word_byte"}][
            : 4 if size > 1 else 2
        ]
    ]
    device = GenericDevice(holding=holding, input=inputs)
    pairs = await both(device, listed("sensors", entries))

    assert len(pairs) == 390
    assert len(set(assert_same_states(rig.hass, pairs))) > 250


async def test_strings_structures_and_markers(rig, both):
    registers = [
        *words(">6s", b"Meter1"),
        0x8000,
        *words(">f", float("nan")),
        *words(">4s", b"nan\0"),
        0xFFFF,
        25,
    ]
    custom = {"data_type": "custom", "address": 0}
    entries = [
        {"address": 0, "data_type": "string", "count": 3},
        {"address": 0, "data_type": "string", "count": 3, "swap": "byte"},
        {**custom, "count": 1, "structure": ">Bx"},
        {**custom, "count": 3, "structure": "<hI", "scale": 0.5, "precision": 1},
        {**custom, "count": 2, "structure": ">4s"},
        {"address": 3, "nan_value": "0x8000"},
        {"address": 3, "nan_value": 32768, "data_type": "uint16", "virtual_count": 1},
        {"address": 4, "data_type": "float32"},
        {"address": 6, "data_type": "int32"},
        {"address": 8, "nan_value": "FFFF", "data_type": "uint16"},
        {"address": 8, "nan_value": "0xFFFF"},
        {"address": 9, "scale": 0.1},
    ]
    device = GenericDevice(holding=dict(enumerate(registers)))
    pairs = await both(device, listed("sensors", entries))

    states = assert_same_states(rig.hass, pairs)
    assert {"Meter1", "eMet1r", "77.00", "unknown", "-1", "2"} <= set(states)


async def test_numbers_as_yaml_1_1_reads_them(rig, both):
    addresses = ["010", '"010"', "1:30", "0x10", "1_1", "0b11", "12.0"]
    text = "sensors:\n" + "".join(
        f"- name: e{n}\n  address: {address}\n" for n, address in enumerate(addresses)
    )
    pairs = await both(GenericDevice(holding={n: n for n in range(100)}), text)

    states = assert_same_states(rig.hass, pairs)
    assert states == ["8", "10", "90", "16", "11", "3", "12"]


async def test_binary_sensors(rig, both):
    device = GenericDevice(
        coils={0: True, 1: False, 2: True},
        discrete={0: False, 1: True, 2: True},
        holding={0: 2, 1: 3, 2: 0},
        input={0: 1, 1: 0x100, 2: 0},
    )
    types = [{}, *({"input_type": t} for t in ("discrete_input", "holding", "input"))]
    entries = [{"address": 0, "virtual_count": 2, **one} for one in types]
    pairs = await both(device, listed("binary_sensors", entries))

    assert assert_same_states(rig.hass, pairs).count("on") == 6


async def test_switches_send_the_same_frames(rig, both):
    device = GenericDevice(
        holding=dict.fromkeys(range(4), 0),
        coils=dict.fromkeys(range(4), False),
        input={9: 4},
        discrete={9: True},
    )
    entries = [
        {"address": 1, "write_type": write_type, **commands, **verify}
        for write_type, commands, verify in product(
            ("holding", "holdings", "coil", "coils"),
            ({}, {"command_on": 0, "command_off": 1}),
            ({}, {"verify": None}, {"verify": {"delay": 1}}),
        )
    ]
    entries += [
        {"address": 2, "command_on": 0xFF00, "command_off": 7, "verify": {}},
        {"address": 2, "write_type": "coil", "command_on": 0xFF00},
    ]
    pairs = await both(device, listed("switches", entries))

    async def outcome(entity_id):
        seen = []
        for action in ("turn_on", "turn_on", "turn_off"):
            rig.line.log.clear()
            await rig.hass.services.async_call(
                "switch", action, {"entity_id": entity_id}, blocking=True
            )
            await asyncio.sleep(2)
            # Our read-back takes the neighbours along, so only its table is alike.
            frames = [
                frame if frame in rig.writes() else frame[:2]
                for frame in rig.requests()
            ]
            seen.append((frames, rig.hass.states.get(entity_id).state))
        return seen

    assert len(pairs) == 26
    for theirs, ours in pairs.items():
        expected = await outcome(theirs)
        assert [state for _, state in expected] == ["on", "on", "off"]
        assert await outcome(ours) == expected


async def test_switches_are_verified_elsewhere(rig, both):
    device = GenericDevice(input={9: 4}, discrete={9: True}, coils={9: False})
    verifies = [
        {"input_type": "input", "state_on": [3, 4], "state_off": 0},
        {"input_type": "input", "state_on": 1, "state_off": [4]},
        {"input_type": "discrete_input"},
        {"input_type": "coils"},
    ]
    entries = [{"address": 0, "verify": {"address": 9, **v}} for v in verifies]
    pairs = await both(device, listed("switches", entries))

    assert assert_same_states(rig.hass, pairs) == ["on", "off", "on", "off"]
