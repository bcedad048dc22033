"""What real devices sent, shown as their owners saw it.

The captured registers take the place of the simulated ones, so the simulator's own
idea of them plays no part.
"""

import struct

import pytest

from custom_components.rs485_hub.bus import protocol
from custom_components.rs485_hub.bus.framing import RtuFraming
from custom_components.rs485_hub.bus.receiver import sort_bytes
from simulator import (
    DDS238,
    DDSU666,
    EM100,
    PZEMAC,
    PZEMDC,
    SDM230,
    WE514,
    WE516,
    XYMD02,
    Tracer,
)
from tests.captures import CAPTURES
from tests.rig import without_parity

# For the captures without their request.
STARTS = {"we517_current": 0x16}


def replaying(device, *names):
    words = {}
    for name in names:
        request, reply, _ = CAPTURES[name]
        start = int.from_bytes(request[2:4]) if request else STARTS.get(name, 0)
        words |= enumerate(struct.unpack(f">{reply[2] // 2}H", reply[3:-2]), start)
    # These answer functions 3 and 4 alike.
    functions = (3, 4) if isinstance(device, DDSU666 | EM100) else (reply[1],)
    execute = device._execute  # noqa: SLF001

    def replay(pdu, fault):
        answer = execute(pdu, fault)
        if not answer or answer[0] not in functions:
            return answer
        own = struct.unpack(f">{answer[1] // 2}H", answer[2:])
        numbered = enumerate(own, int.from_bytes(pdu[1:3]))
        return answer[:2] + b"".join(words.get(n, w).to_bytes(2) for n, w in numbered)

    device._execute = replay  # noqa: SLF001
    return device


def named(prefix):
    return [name for name in CAPTURES if name.startswith(prefix)]


@pytest.mark.parametrize(
    ("kind", "names", "values"),
    [
        (
            SDM230,
            ["sdm230_imported", "sdm230_power"],
            {"energy_imported": 10909.28, "active_power": 4551.526},
        ),
        (
            PZEMAC,
            ["pzem_ac"],
            {
                "voltage": 225.7,
                "current": 0.108,
                "active_power": 24.4,
                "active_energy": 0.038,
                "frequency": 50,
                "power_factor": 1,
            },
        ),
        (
            PZEMDC,
            ["pzem_dc"],
            {
                "voltage": 13.44,
                "current": 0.1,
                "active_power": 1.3,
                "active_energy": 0.002,
            },
        ),
        (PZEMDC, ["pzem017_idle"], {"voltage": 11.73, "current": 0}),
        (EM100, ["et112_voltage"], {"voltage": 233.1}),
        (
            WE514,
            named("we514"),
            {
                "voltage": 231.42,
                "frequency": 50.01,
                "current": 1.473,
                "active_power": 327,
                "reactive_power": 98,
                "apparent_power": 341,
                "power_factor": 0.959,
                "active_energy": 1979.36,
                "reactive_energy": 1023.48,
            },
        ),
        (
            WE516,
            named("we516") + named("we517"),
            {"voltage_l1": 0, "voltage_l3": 241, "frequency": 50, "current_l1": 1.67},
        ),
        (DDSU666, ["ddsu666_voltage"], {"voltage": 229.9}),
        (
            DDS238,
            ["dds238_block"],
            {
                "active_energy": 73.42,
                "energy_exported": 12.67,
                "energy_imported": 60.75,
                "voltage": 242.4,
                "current": 4.93,
                "active_power": 1192,
                "reactive_power": 110,
                "frequency": 50,
            },
        ),
        (XYMD02, ["xymd02_temperature"], {"temperature": 26.3}),
        (
            Tracer,
            [
                "tracer_battery",
                "tracer_status",
                "tracer_system_voltage",
                "tracer_charge",
            ],
            {
                "battery_voltage": 12.76,
                "battery_current": -0.03,
                "system_voltage": 12,
                "charge": 70,
                "load": "on",
                "battery_state": "normal",
                "charger_fault": "off",
            },
        ),
    ],
)
async def test_the_owners_values_are_shown(rig, all_entities, kind, names, values):
    device = replaying(without_parity(kind), *names)
    await rig.start(device, settle=15)
    for key, value in values.items():
        state = rig.state(device, key)
        if isinstance(value, str):
            assert state == value
        else:
            assert float(state) == pytest.approx(value, abs=0.003), key


def request_of(pdu):
    address, count = struct.unpack(">HH", pdu[1:5].ljust(4, b"\0"))
    if pdu[0] == 43:
        return protocol.read_device_id()
    if pdu[0] == 16:
        return protocol.write_registers(address, struct.unpack(f">{count}H", pdu[6:]))
    space = {1: "coil", 3: "holding", 4: "input"}[pdu[0]]
    return protocol.read(protocol.Span(protocol.Space(space), address, count))


@pytest.mark.parametrize("name", [n for n, c in CAPTURES.items() if c.request])
def test_we_send_the_same_request_and_take_the_reply_only_when_it_is_whole(name):
    sent, reply, _ = CAPTURES[name]
    framing = RtuFraming()
    question = framing.ask(1, request_of(sent[1:-2]))
    assert question.sent == sent
    # With the request's echo in one burst, as one of the logs has it.
    for data in (reply, sent + reply):
        assert sort_bytes(data, framing, question).reply == reply[1:-2]
    for size in range(1, len(reply)):
        heard = sort_bytes(reply[:size], framing, question, echoes=False)
        assert (heard.reply, heard.unfinished) == (None, True)


def test_the_tracer_names_itself():
    assert protocol.device_id_texts(CAPTURES["tracer_device_id"].reply[1:-2]) == {
        0: "EPsolar Tech co., Ltd",
        1: "Tracer2215BN",
        2: "V02.05+V07.12",
    }
