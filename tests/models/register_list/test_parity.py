"""The built-in Modbus integration and ours, on the same simulated registers."""

import asyncio
from itertools import product
import random
import struct

from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.helpers.entity_component import async_update_entity
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import parse_yaml
import pytest
import yaml

from simulator import GenericDevice, TcpGateway
from tests.models.register_list.pasting import call, keep, paste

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


@pytest.mark.parametrize("kind", ["switches", "fans", "lights"])
async def test_what_is_switched_sends_the_same_frames(rig, both, kind):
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
    pairs = await both(device, listed(kind, entries))

    async def outcome(entity_id):
        seen = []
        for action in ("turn_on", "turn_on", "turn_off"):
            rig.line.log.clear()
            await call(rig, entity_id, action)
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


async def assert_same_course(rig, device, pairs, steps_for):
    """Take each pair through steps, which are actions or changes at the device."""
    start = dict(device.holding), dict(device.coils), dict(device.input)
    tables = {"holding": device.holding, "coils": device.coils, "input": device.input}

    async def course(entity_id, steps):
        for table, values in zip(tables.values(), start, strict=True):
            table.update(values)
        seen = []
        for action, data in [("holding", {}), *steps]:
            rig.line.log.clear()
            if action in tables:
                tables[action].update(data)
            else:
                await call(rig, entity_id, action, **data)
            # The built-in thermostat finds the target of a new mode one update late.
            for _ in range(2):
                await async_update_entity(rig.hass, entity_id)
            state = rig.hass.states.get(entity_id)
            shown = {
                key: value
                for key, value in state.attributes.items()
                if key not in ("friendly_name", "assumed_state")
            }
            seen.append((action, rig.writes(), state.state, shown))
        return seen

    everything = []
    for theirs, ours in pairs.items():
        steps = steps_for(rig.hass.states.get(theirs).attributes)
        expected = await course(theirs, steps)
        assert await course(ours, steps) == expected, theirs
        everything += expected
    return everything


def named(prefix, *names):
    return {f"{prefix}{name}": code for code, name in enumerate(names)}


MODES = named("state_", "off", "heat", "cool", "heat_cool", "auto", "dry", "fan_only")
ACTIONS = named("action_", "off", "cooling", "defrosting", "drying", "fan", "heating")
ACTIONS |= {"action_idle": [6, 9], "action_preheating": 7}
FAN_MODES = named("state_fan_", "on", "off", "auto", "low", "medium", "high", "top")
FAN_MODES |= {"state_fan_middle": 7, "state_fan_focus": 8, "state_fan_diffuse": 9}
SWINGS = named("swing_mode_state_", "on", "off", "horizontal", "vertical", "both")
CLIMATES = [
    {},
    {"scale": 0.1, "offset": -2, "precision": 1, "input_type": "input"},
    {"current_temp_scale": 0.1, "current_temp_offset": 1, "precision": 2},
    {"target_temp_scale": 0.5, "target_temp_offset": -3, "data_type": "uint16"},
    {"target_temp_write_registers": True, "swap": "byte"},
    {"min_temp": 10, "max_temp": 90, "temp_step": 1, "temperature_unit": "F"},
    {"data_type": "int32", "swap": "word", "scale": 0.01, "precision": 1},
    {"data_type": "float32", "swap": "word_byte"},
    {"data_type": "float16"},
    {"data_type": "custom", "structure": ">f", "count": 2},
    {"hvac_onoff_register": 20},
    {"hvac_onoff_coil": 0, "write_registers": True},
    {
        "hvac_onoff_register": 20,
        "hvac_on_value": 0xAA,
        "hvac_off_value": 0x55,
        "write_registers": True,
        "hvac_mode_register": {
            "address": 21,
            "write_registers": True,
            "values": {"state_heat": [3, 1], "state_cool": 2},
        },
    },
    {
        "target_temp_register": [10, 11, 12, 13, 14, 15, 16],
        "hvac_onoff_coil": 0,
        "hvac_mode_register": {"address": 21, "values": MODES},
        "hvac_action_register": {"address": 22, "values": ACTIONS},
        "fan_mode_register": {"address": 23, "values": FAN_MODES},
        "swing_mode_register": {"address": 24, "values": SWINGS},
    },
    {
        "hvac_action_register": {
            "address": 22,
            "values": ACTIONS,
            "input_type": "input",
        },
        "fan_mode_register": {
            "address": [23],
            "values": {"state_fan_high": 1, "state_fan_low": 1, "state_fan_top": 2},
        },
        "swing_mode_register": {"address": [24], "values": SWINGS},
    },
]


async def test_climates(rig, both):
    device = GenericDevice(
        holding={0: 215, 1: 0, 10: 20}
        | {n: n for n in range(11, 17)}
        | dict.fromkeys(range(20, 25), 1),
        input={0: 187, 22: 5},
        coils={0: True},
    )
    entries = [{"address": 0, "target_temp_register": 10, **c} for c in CLIMATES]
    pairs = await both(device, listed("climates", entries))

    def steps_for(attributes):
        steps = [("set_temperature", {"temperature": 21.5})]
        for mode in attributes["hvac_modes"]:
            steps.append(("set_hvac_mode", {"hvac_mode": mode}))
            steps.append(("set_temperature", {"temperature": 19}))
        if "off" in attributes["hvac_modes"]:
            steps += [("turn_off", {}), ("turn_on", {})]
        for key in ("fan_mode", "swing_mode"):
            steps += [(f"set_{key}", {key: m}) for m in attributes.get(f"{key}s", ())]
        if "hvac_action" in attributes:
            steps += [("holding", {22: code}) for code in range(10)]
        return steps

    seen = await assert_same_course(rig, device, pairs, steps_for)
    assert len(pairs) == len(CLIMATES)
    assert len({state for _, _, state, _ in seen}) == 7
    assert len({shown.get("hvac_action") for *_, shown in seen}) == 9
    assert len({frame for _, frames, _, _ in seen for frame in frames}) > 50


async def test_covers(rig, both):
    device = GenericDevice(holding={1: 0, 2: 0}, input={2: 0}, coils={1: False})
    states = {
        "state_open": 5,
        "state_closed": 4,
        "state_opening": 1,
        "state_closing": 0,
    }
    entries = [
        {"address": 1, "device_class": "garage", **write, **status, **codes}
        for write, status, codes in product(
            ({}, {"input_type": "coil"}),
            (
                {},
                {"status_register": 2},
                {"status_register": 2, "status_register_type": "input"},
            ),
            ({}, states),
        )
    ]
    pairs = await both(device, listed("covers", entries))

    steps = [("open_cover", {}), ("close_cover", {})]
    for code in range(7):
        steps += [("holding", {1: code, 2: code}), ("input", {2: code})]
    seen = await assert_same_course(rig, device, pairs, lambda _: steps)
    assert {state for _, _, state, _ in seen} == {
        "open",
        "closed",
        "opening",
        "closing",
    }


async def test_lights_with_levels(rig, both):
    device = GenericDevice(holding={1: 1, 2: 40, 3: 70})
    entries = [
        {"address": 1, **levels, **verify}
        for levels, verify in product(
            (
                {"brightness_address": 2},
                {"brightness_address": 2, "color_temp_address": 3},
                {"color_temp_address": 3, "min_temp": 2700, "max_temp": 6500},
            ),
            ({"verify": None}, {}),
        )
    ]
    pairs = await both(device, listed("lights", entries))
    for entity_id in (*pairs, *pairs.values()):
        await call(rig, entity_id, "turn_on")

    def steps_for(attributes):
        is_tunable = "color_temp" in attributes["supported_color_modes"]
        kelvin = {"color_temp_kelvin": 3333} if is_tunable else {}
        return [
            ("turn_on", {"brightness": 200, **kelvin}),
            ("turn_off", {}),
            ("turn_on", {}),
            ("turn_on", {"brightness": 3}),
            ("holding", {2: 100, 3: 0}),
        ]

    seen = await assert_same_course(rig, device, pairs, steps_for)
    assert ["06 00 02 00 4e", "06 00 03 00 1b", "06 00 01 00 01"] in [
        s[1] for s in seen
    ]
