"""Given an owner's values, each device sends the bytes that the real one sent."""

from datetime import datetime

import pytest

from simulator import (
    B23,
    DDS238,
    DDSU666,
    EM100,
    PZEMAC,
    PZEMDC,
    SDM230,
    SDM630,
    WE514,
    WE516,
    XYMD02,
    Tracer,
    WaveshareRelay,
)
from simulator.framing import Frame
from tests.captures import CAPTURES

from .bench import Master, virtual_time

WE516_ON_L3 = {"voltages": [0, 0, 241], "frequency": 50}
OWNERS = {
    "sdm230_imported": (SDM230, {"imported": 10909.282}),
    "sdm230_power": (SDM230, {"power": 4551.526}),
    "sdm230_one_register": (SDM230, {}),
    "sdm630_holding_0": (SDM630, {}),
    "sdm630_holding_40000": (SDM630, {}),
    "sdm630_holding_50000": (SDM630, {}),
    "sdm630_v1_holding_0": (SDM630, {"registers": {}}),
    "pzem_ac": (
        PZEMAC,
        {
            "voltage": 225.7,
            "current": 0.108,
            "power": 24.4,
            "imported": 0.038,
            "frequency": 50,
            "power_factor": 1,
        },
    ),
    "pzem_dc": (
        PZEMDC,
        {"voltage": 13.44, "current": 0.1, "power": 1.3, "imported": 0.002},
    ),
    "pzem017_idle": (
        PZEMDC,
        {"voltage": 11.73, "current": 0, "power": 0, "imported": 0.002},
    ),
    "pzem017_refuses_9": (PZEMDC, {}),
    "pzem017_refuses_10": (PZEMDC, {}),
    "et112_voltage": (EM100, {"voltage": 233.1}),
    "we514_voltage": (WE514, {"voltage": 231.42}),
    "we514_frequency": (WE514, {"frequency": 50.01}),
    "we514_current": (WE514, {"current": 1.473}),
    "we514_power": (WE514, {"power": 327}),
    "we514_reactive_power": (WE514, {"reactive_power": 98}),
    "we514_apparent_power": (WE514, {"apparent_power": 341}),
    "we514_power_factor": (WE514, {"power_factor": 0.959}),
    "we514_energy": (WE514, {"imported": 1979.36, "exported": 0}),
    "we514_reactive_energy": (
        WE514,
        {"reactive_imported": 1023.48, "reactive_exported": 0},
    ),
    "we516_voltage_1": (WE516, WE516_ON_L3),
    "we516_voltage_3": (WE516, WE516_ON_L3),
    "we516_frequency": (WE516, WE516_ON_L3),
    "we517_current": (WE516, {"currents": [1.67, 0, 0]}),
    "ddsu666_voltage": (DDSU666, {"voltage": 229.9}),
    "dds238_block": (
        DDS238,
        {
            "exported": 12.67,
            "imported": 60.75,
            "voltage": 242.4,
            "current": 4.93,
            "power": 1192,
            "reactive_power": 110,
            "power_factor": 0.995,
            "frequency": 50,
        },
    ),
    "xymd02_temperature": (XYMD02, {"temperature": 26.3}),
    "waveshare_32_off": (WaveshareRelay, {"relays": [False] * 32}),
    "tracer_device_id": (Tracer, {}),
    "tracer_clock": (Tracer, {"clock": datetime.fromisoformat("2015-06-19 01:06:51")}),
    "tracer_set_clock": (Tracer, {}),
    "tracer_battery": (Tracer, {"battery_voltage": 12.76, "battery_current": -0.03}),
    "tracer_status": (Tracer, {"charger_status": 1, "load_on": True}),
    "tracer_system_voltage": (Tracer, {"system_voltage": 12}),
    "tracer_charge": (Tracer, {"charge": 70}),
    "tracer_wrong_space": (Tracer, {}),
    "tracer_limits": (Tracer, {}),
    "b23_second_map": (B23, {"power": -863, "powers": [-286, -327, -249]}),
}
UNPUBLISHED_REQUESTS = {
    "pzem_ac": "04 0000 000A",
    "pzem_dc": "04 0000 0008",
    "we517_current": "03 0016 0002",
    "dds238_block": "03 0000 0012",
}


@pytest.mark.parametrize("name", CAPTURES)
@virtual_time
async def test_capture(name):
    model, state = OWNERS[name]
    device = model()
    for attribute, value in state.items():
        setattr(device, attribute, value)
    request, reply, _ = CAPTURES[name]
    request = request or Frame(1, bytes.fromhex(UNPUBLISHED_REQUESTS[name])).encode()
    master = Master(device)
    assert await master.exchange(request) == reply
    assert not master.line.violations
