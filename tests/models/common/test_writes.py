"""The few writes that the common devices get, and those that are refused."""

import asyncio

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
import pytest

from simulator import (
    DDS238,
    DDSU666,
    DTSU666,
    EM24,
    EM100,
    EM300,
    PZEMAC,
    PZEMDC,
    SDM72V2,
    SDM120,
    SDM630,
    XYMD02,
    Fault,
    Tracer,
    WaveshareRelay,
)
from tests.device.test_relocation import move


async def test_a_board_that_reverses_its_bytes_shows_the_right_relay(rig):
    board = WaveshareRelay(channels=32)
    board.reversed_bytes = True
    await rig.start(board, options={board: {"channels": 32}})
    await rig.set(board, "relay_10", True)
    assert rig.writes() == ["05 00 09 ff 00"]
    await asyncio.sleep(2)
    on = [n for n in range(1, 33) if rig.state(board, f"relay_{n}") == "on"]
    assert on == [10]


async def test_inputs_are_shown_once_the_owner_says_so(rig):
    board = WaveshareRelay(inputs=True)
    board.inputs[2] = True
    await rig.start(board)
    await (await rig.settings(board, "waveshare_board")).submit(
        channels="8", inputs=True
    )
    await asyncio.sleep(3)
    assert [rig.state(board, f"input_{n}") for n in (2, 3)] == ["off", "on"]


@pytest.mark.parametrize(
    ("turn_on", "frame"), [(True, "05 02 02 00 19"), (False, "05 04 02 00 19")]
)
async def test_the_board_times_a_pulse(rig, turn_on, frame):
    board = WaveshareRelay()
    await rig.start(board)
    await rig.act("pulse_relay", board, channel=3, duration=2.5, turn_on=turn_on)
    assert board.relays[2] is turn_on
    await asyncio.sleep(4)
    assert rig.state(board, "relay_3") == ("off" if turn_on else "on")
    assert rig.writes() == [frame]


async def test_a_pulse_is_never_repeated_nor_sent_past_the_last_relay(rig):
    board = WaveshareRelay()
    await rig.start(board)
    with pytest.raises(ServiceValidationError, match="has 8 relays"):
        await rig.act("pulse_relay", board, channel=9, duration=1)
    board.faults.append(Fault(lose_reply=True, when=lambda pdu: pdu[0] == 5))
    with pytest.raises(HomeAssistantError):
        await rig.act("pulse_relay", board, channel=1, duration=1)
    assert len(rig.writes()) == 1


async def test_the_tracers_load_shows_what_it_does(rig):
    device = Tracer()
    device.manual_mode, device.load_on = True, False
    await rig.start(device)
    await rig.set(device, "load", True)
    assert (rig.writes(), rig.state(device, "load")) == (["05 00 02 ff 00"], "on")
    device.manual_mode = False
    with pytest.raises(HomeAssistantError, match="present mode"):
        await rig.set(device, "load", False)
    assert rig.state(device, "load") == "on"


async def test_the_tracers_values(rig, all_entities):
    device = Tracer()
    device.battery_status, device.charger_status = 0x22, 0b1_1011
    device.too_hot, device.battery_current = True, -3.5
    await rig.start(device, settle=15)
    names = (
        *(
            f"{part}_{q}"
            for part in ("panel", "load")
            for q in ("voltage", "current", "power")
        ),
        *("battery_voltage", "battery_current", "battery_temperature", "charge"),
        *("charging_power", "case_temperature", "system_voltage"),
    )
    expected = {name: getattr(device, name) for name in names}
    extremes = [
        f"{e}_{p}_voltage" for p in ("panel", "battery") for e in ("highest", "lowest")
    ]
    expected |= zip(extremes, device.extremes, strict=True)
    for way in ("used", "generated"):
        keys = (
            f"{way}_today",
            f"{way}_this_month",
            f"{way}_this_year",
            f"energy_{way}",
        )
        expected |= zip(keys, getattr(device, way), strict=True)
    assert {key: float(rig.state(device, key)) for key in expected} == expected
    assert rig.state(device, "battery_state") == "undervoltage"
    assert rig.state(device, "charging") == "boost"
    on = {
        k
        for k, e in rig.entities(device).items()
        if e.domain == "binary_sensor" and rig.state(device, k) == "on"
    }
    assert on == {"connectivity", "battery_too_cold", "charger_fault", "too_hot"}


@pytest.mark.parametrize(
    ("kind", "key", "value", "frame"),
    [
        (PZEMAC, "power_threshold", 2300, "06 00 01 08 fc"),
        (PZEMDC, "high_voltage_threshold", 200, "06 00 00 4e 20"),
        (PZEMDC, "low_voltage_threshold", 10, "06 00 01 03 e8"),
        (XYMD02, "temperature_correction", -1.5, "06 01 03 ff f1"),
        (XYMD02, "humidity_correction", 2, "06 01 04 00 14"),
    ],
)
async def test_a_setting(rig, kind, key, value, frame):
    device = kind()
    await rig.start(device)
    await rig.set(device, key, value)
    assert (rig.writes(), float(rig.state(device, key))) == ([frame], value)


@pytest.mark.parametrize(
    ("kind", "attribute", "key"),
    [
        (PZEMAC, "alarm", "power_alarm"),
        (PZEMDC, "high_alarm", "high_voltage_alarm"),
        (PZEMDC, "low_alarm", "low_voltage_alarm"),
    ],
)
async def test_a_pzems_alarm(rig, kind, attribute, key):
    device = kind()
    await rig.start(device)
    assert rig.state(device, key) == "off"
    setattr(device, attribute, True)
    await rig.until(device, key, "on", within=1.5)


@pytest.mark.parametrize(
    ("kind", "frame"),
    [
        (PZEMAC, "06 00 02 00 07"),
        (PZEMDC, "06 00 02 00 07"),
        (XYMD02, "06 01 01 00 07"),
        (WaveshareRelay, "06 40 00 00 07"),
    ],
)
async def test_a_new_address(rig, kind, frame):
    device = kind()
    await rig.start(device)
    assert (await move(rig, device, address=7)).error is None
    await asyncio.sleep(3)
    assert (rig.writes(), device.address) == ([frame], 7)
    assert rig.state(device, "connectivity") == "on"


async def test_an_address_that_waits_for_a_power_cut_is_followed(rig):
    device = XYMD02(line_change="after_restart")
    await rig.start(device)
    assert (await move(rig, device, address=7)).error == "move_pending"
    await asyncio.sleep(10)
    assert rig.state(device, "connectivity") == "on"
    device.power_off()
    device.power_on()
    await asyncio.sleep(30)
    assert rig.subentry(device).data["address"] == 7
    assert rig.state(device, "connectivity") == "on"
    assert len(rig.writes()) == 1


@pytest.mark.parametrize(
    ("kind", "other"), [(PZEMAC, DTSU666), (WaveshareRelay, EM300)]
)
async def test_a_device_that_has_just_taken_its_place_is_not_written_to(
    rig, kind, other
):
    device = kind(address=5)
    await rig.start(device)
    dialog = await rig.settings(device, "move")
    rig.line.devices[:] = [other(address=5)]
    assert (await dialog.submit(address=1)).error == "not_that_model"
    assert rig.writes() == []
    # Polls for the old device went on meanwhile.
    await rig.unload()
    rig.line.violations.clear()


async def test_a_charging_tracer_has_no_fault(rig):
    device = Tracer()
    device.charger_status = 0x000B
    await rig.start(device)
    assert rig.state(device, "charger_fault") == "off"


@pytest.mark.parametrize(("kind", "other"), [(PZEMAC, DTSU666), (XYMD02, XYMD02)])
async def test_a_move_notices_a_neighbour_that_misses_a_probe(rig, kind, other):
    device, neighbour = kind(), other(address=7)
    neighbour.faults.append(Fault(lose_request=True))
    await rig.start(device)
    rig.line.devices.append(neighbour)
    assert (await move(rig, device, address=7)).error == "place_taken"
    assert rig.writes() == []


async def test_a_move_is_not_undone_where_a_stranger_answers(rig):
    device, neighbour = PZEMAC(), DTSU666(address=7)

    def joins_at_the_write(pdu):
        if pdu[0] == 6 and neighbour not in rig.line.devices:
            rig.line.devices.append(neighbour)

    device.permanent_fault = Fault(when=joins_at_the_write)
    await rig.start(device)
    assert (await move(rig, device, address=7)).error == "move_lost"
    assert (neighbour.writes, neighbour.imported) == ([], 1234.5)
    # The PZEM was looked for there.
    await rig.unload()
    rig.line.violations.clear()


async def test_a_wet_probe_is_still_itself(rig):
    device = XYMD02()
    device.humidity, device.humidity_correction = 99, 3
    await rig.start(device)
    assert rig.state(device, "temperature") == "23.4"


@pytest.mark.parametrize(
    ("kind", "registers"),
    [
        (SDM630, (0x18, 0x19, 0x1E, 0x28, 0xD8, 0xD9)),
        (SDM72V2, (0x0E, 0x18, 0xF010)),
        (EM100, (0x1000, 0x4000, 0x4001, 0x4002)),
        (EM24, (0x1100, 0x3000, 0x3005)),
        (DDSU666, (0, 2)),
        (DTSU666, (1, 2)),
        (DDS238, (0, 1)),
        (Tracer, (0x9003, 0x900E)),
    ],
)
async def test_what_erases_or_unlocks_is_refused(rig, kind, registers):
    device = kind()
    await rig.start(device)
    for register in registers:
        start = max(register - 1, 0)
        for address, value in ((register, 1), (start, [0, 0])):
            with pytest.raises(ServiceValidationError, match="Nothing was sent"):
                await rig.act("write_register", device, address=address, value=value)
    assert rig.writes() == []


@pytest.mark.parametrize("coil", [0x13, 0x14])
async def test_the_tracers_resets_are_refused(rig, coil):
    device = Tracer()
    await rig.start(device)
    with pytest.raises(ServiceValidationError, match="Nothing was sent"):
        await rig.act("write_coil", device, address=coil, value=True)


@pytest.mark.parametrize("table", ["holding", "input"])
@pytest.mark.parametrize(
    ("kind", "register"), [(EM300, 0x1000), (EM24, 0x1100), (DDSU666, 0), (DTSU666, 1)]
)
async def test_a_password_is_read_through_neither_function(rig, kind, register, table):
    device = kind()
    await rig.start(device)
    with pytest.raises(ServiceValidationError):
        await rig.act(
            "read_registers", device, response=True, address=register, table=table
        )


async def test_a_list_is_one_request_with_function_16(rig):
    device = XYMD02()
    await rig.start(device)
    await rig.act("write_register", device, address=0x103, value=[-2, "0x0A"])
    await rig.act("write_register", device, address=0x104, value=[3])
    assert rig.writes() == ["10 01 03 00 02 04 ff fe 00 0a", "10 01 04 00 01 02 00 03"]


@pytest.mark.parametrize(
    ("address", "value"), [(0, []), (0, [0] * 124), (0, [1, 65536]), (0xFFFF, [1, 2])]
)
async def test_a_list_that_cannot_be_sent(rig, address, value):
    device = XYMD02()
    await rig.start(device)
    with pytest.raises(Exception, match=r"expected|last register|65535"):
        await rig.act("write_register", device, address=address, value=value)
    assert rig.writes() == []


async def test_a_coil_by_number_shows_in_its_entity(rig):
    board = WaveshareRelay()
    await rig.start(board)
    await rig.act("write_coil", board, address=4, value=True)
    assert rig.writes() == ["05 00 04 ff 00"]
    await rig.until(board, "relay_5", "on", within=1.2)


@pytest.mark.parametrize(
    ("kind", "start", "count", "reads"),
    [
        (EM24, 0, 24, [(0, 10), (10, 10), (20, 4)]),
        (Tracer, 0x3301, 19, [(0x3301, 17), (0x3312, 2)]),
        (lambda: SDM120(undefined="zeros"), 0x200, 100, [(0x200, 80), (0x250, 20)]),
        (lambda: EM24(undefined="zeros"), 0x201, 14, [(0x201, 10), (0x20B, 4)]),
    ],
)
async def test_a_long_read_is_cut_only_between_values(rig, kind, start, count, reads):
    device = kind()
    await rig.start(device, options={device: {"state_interval": 60}})
    rig.line.log.clear()
    data = {"address": start, "count": count, "table": "input"}
    reply = await rig.act("read_registers", device, response=True, **data)
    assert len(reply["values"]) == count
    asked = [(int.from_bytes(e.request[1:3]), e.request[4]) for e in rig.line.log]
    assert asked == reads
