"""What the electricity meters show, against the simulator's own quantities."""

import asyncio
from pathlib import Path
import re

from homeassistant.helpers.translation import async_get_translations
import pytest

from simulator import (
    B21,
    B23,
    DDS238,
    DDSU666,
    DTSU666,
    EM24,
    EM100,
    EM300,
    PZEMAC,
    PZEMDC,
    SDM72V1,
    SDM72V2,
    SDM120,
    SDM230,
    SDM630,
    VRCR2,
    WE514,
    WE516,
    XYMD02,
    Fault,
    Tracer,
    WaveshareRelay,
)
from tests.rig import COMMON_MODELS, DOMAIN, without_parity

METERS = [
    kind for kind in COMMON_MODELS if kind not in (XYMD02, Tracer, WaveshareRelay)
]
HEALTH = {"connectivity", "response_time", "error_count"}
# By key: the unit, the simulator's attribute, and that of the phases.
QUANTITIES = {
    "voltage": ("V", "voltage", "voltages"),
    "current": ("A", "current", "currents"),
    "neutral_current": ("A", "neutral_current", None),
    "active_power": ("W", "power", "powers"),
    "import_power": ("W", "power", None),
    "apparent_power": ("VA", "apparent_power", "apparent_powers"),
    "reactive_power": ("var", "reactive_power", "reactive_powers"),
    "power_factor": (None, "power_factor", "power_factors"),
    "frequency": ("Hz", "frequency", None),
    "energy_imported": ("kWh", "imported", "imported_phases"),
    "energy_exported": ("kWh", "exported", "exported_phases"),
    "reactive_energy_imported": ("kvarh", "reactive_imported", None),
    "reactive_energy_exported": ("kvarh", "reactive_exported", None),
    "resettable_import": ("kWh", "resettable_imported", None),
    "resettable_export": ("kWh", "resettable_exported", None),
}


def expected(device, key):
    if key == "active_energy":
        undirected = isinstance(device, PZEMAC | PZEMDC)
        return "kWh", device.imported + (0 if undirected else device.exported)
    if key == "reactive_energy":
        return "kvarh", device.reactive_imported + device.reactive_exported
    if key == "resettable_energy":
        return "kWh", device.resettable_imported + device.resettable_exported
    if key in ("net_energy", "export_power"):
        return (
            ("W", 0) if "power" in key else ("kWh", device.imported - device.exported)
        )
    name, phase, between = re.fullmatch(r"(.+?)(?:_l(\d)(_l\d)?)?", key).groups()
    unit, whole, phases = QUANTITIES[name]
    if not phase:
        return unit, getattr(device, whole)
    return unit, getattr(device, "line_voltages" if between else phases)[int(phase) - 1]


def sensors(rig, device):
    return [
        key
        for key, entity in rig.entities(device).items()
        if entity.domain == "sensor" and key not in HEALTH
    ]


@pytest.mark.parametrize("kind", METERS)
async def test_every_value_is_the_meters_own(rig, all_entities, kind):
    device = without_parity(kind)
    await rig.start(device, settle=15)
    for key in sensors(rig, device):
        unit, value = expected(device, key)
        state = rig.get(device, key)
        assert state.attributes.get("unit_of_measurement") == unit, key
        assert float(state.state) == pytest.approx(value, abs=1e-3), key
    assert rig.writes() == []


@pytest.mark.parametrize("kind", COMMON_MODELS)
async def test_it_works_from_the_first_poll_beside_another_device(rig, kind):
    device = without_parity(kind)
    neighbour = VRCR2(address=9, settings=device.settings)
    await rig.start(neighbour, device, settle=5)
    shown = [key for key, entity in rig.entities(device).items() if not entity.disabled]
    states = {key: rig.state(device, key) for key in shown}
    assert not {"unknown", "unavailable"} & set(states.values()), states
    assert len(shown) <= 24
    rig.line.log.clear()
    await asyncio.sleep(20)
    failed = [e for e in rig.line.log if not e.reply or e.reply[0] & 0x80]
    assert failed == []


@pytest.mark.parametrize("kind", COMMON_MODELS)
async def test_its_entities_have_texts_and_stand_in_the_docs(rig, all_entities, kind):
    device = without_parity(kind)
    await rig.start(device, settle=0)
    texts = await async_get_translations(rig.hass, "en", "entity", [DOMAIN])
    docs = Path(__file__).parents[3] / "docs/models"
    pages = "".join(page.read_text() for page in docs.glob("*.md"))
    assert COMMON_MODELS[kind] in pages
    for key, entity in rig.entities(device).items():
        prefix = f"component.{DOMAIN}.entity.{entity.domain}.{entity.translation_key}"
        assert f"{prefix}.name" in texts, key
        assert "{" not in entity.original_name
        for option in (entity.capabilities or {}).get("options", ()):
            assert f"{prefix}.state.{option}" in texts
        family = re.sub(r"_\d+$", "_<n>", re.sub(r"(_l\d)+$", "", key))
        assert key in HEALTH or f"`{family}`" in pages, key


@pytest.mark.parametrize("kind", [k for k in METERS if k not in (PZEMAC, PZEMDC)])
async def test_power_keeps_its_sign(rig, kind):
    device = without_parity(kind)
    device.power = -863
    await rig.start(device, settle=5)
    assert float(rig.state(device, "active_power")) == -863


@pytest.mark.parametrize("kind", METERS)
async def test_a_glitch_books_no_energy(rig, kind):
    device = without_parity(kind)
    key = "active_energy" if kind in (PZEMAC, PZEMDC, WE514) else "energy_imported"
    device.imported, device.exported = 1234.5, 0
    await rig.start(device, settle=15)
    attributes = rig.get(device, key).attributes
    assert (attributes["device_class"], attributes["state_class"]) == (
        "energy",
        "total_increasing",
    )
    seen = rig.watch(device, key)
    for device.imported in (0, 1234.5, 9000, 1234.5, 1234.6):
        await asyncio.sleep(20)
    assert [float(state.state) for state in seen] == [1234.6]


async def test_a_total_beyond_32_bits_survives_a_restart(rig):
    device = B23()
    device.imported = 50_000_000.01
    await rig.start(device, settle=5)
    await rig.unload()
    device.imported += 7
    await rig.load(settle=15)
    assert rig.state(device, "energy_imported") == "50000007.01"


@pytest.mark.parametrize("kind", [B21, B23, EM100, EM300, EM24])
async def test_a_marker_is_unknown(rig, kind):
    device = without_parity(kind)
    await rig.start(device, settle=5)
    device.power = device.exported = device.power_factor = None
    await asyncio.sleep(6)
    for key in ("active_power", "energy_exported", "power_factor"):
        assert rig.state(device, key) == "unknown"


async def test_three_wires_have_no_phase_voltages(rig):
    device = SDM630(wiring="3P3W")
    await rig.start(device)
    assert rig.state(device, "voltage_l1") == "unknown"
    assert rig.state(device, "active_power_l2") == "unknown"
    assert rig.state(device, "current_l2") == "7.34"


async def test_megawatt_hours_are_shown_in_kilowatt_hours(rig, all_entities):
    device = SDM630()
    device.megawatt_hours = True
    await rig.start(device, settle=5)
    assert rig.state(device, "energy_imported") == "1234.5"
    assert rig.state(device, "active_energy") == "1322.1"


@pytest.mark.parametrize("kind", [SDM72V1, SDM72V2])
async def test_an_sdm72_that_takes_ten_registers_loses_no_request(rig, kind):
    await rig.start(kind(limit=10), settle=15)
    assert all(exchange.reply for exchange in rig.line.log)


async def test_a_meter_that_is_slow_now_and_then_is_waited_for(rig):
    device, board = EM300(reply_delay=0.02), WaveshareRelay(address=2)
    await rig.start(device, board, settle=30)
    device.reply_delay = 0.5
    await asyncio.sleep(30)
    assert rig.entry.runtime_data.master.traffic.failures == 0


@pytest.mark.parametrize(
    ("device", "variant", "serial_number"),
    [
        (lambda: EM300(code=345), "ET340", True),
        (lambda: EM300(code=1650), "EM24 Ethernet", True),
        (SDM120, None, True),
        (Tracer, "Tracer2215BN", False),
    ],
)
async def test_the_device_page_has_what_it_says_of_itself(
    rig, device, variant, serial_number
):
    device = device()
    await rig.start(device)
    registered = rig.registered(device)
    assert registered.model_id == variant
    assert registered.serial_number == (
        str(device.serial_number) if serial_number else None
    )


@pytest.mark.parametrize("kind", [SDM120, WE516, DDSU666, DDS238, PZEMAC, B23])
async def test_another_meter_in_its_place_is_not_shown(rig, kind):
    device = without_parity(kind)
    await rig.start(device)
    rig.line.devices.clear()
    await asyncio.sleep(15)
    rig.line.devices.append(SDM630(settings=device.settings))
    await asyncio.sleep(30)
    assert rig.state(device, "active_power") == "unavailable"
    assert "other_device" in rig.repairs()


@pytest.mark.parametrize("undefined", ["refuse", "zeros", "ignore"])
@pytest.mark.parametrize("edition", [2016, 2019, 2020])
async def test_each_dtsu666_has_its_energy(rig, edition, undefined):
    device = DTSU666(edition=edition, undefined=undefined)
    device.exported = 0
    await rig.start(device, settle=60)
    assert rig.state(device, "energy_imported") == "1234.5"
    assert rig.state(device, "energy_exported") == "0.0"


async def test_new_ratios_hide_the_values_until_they_are_confirmed(rig):
    device = DTSU666()
    await rig.start(device, settle=15)
    device.current_ratio = 40
    await asyncio.sleep(20)
    assert rig.state(device, "current_l1") == "unavailable"
    assert rig.state(device, "energy_imported") == "unavailable"

    dialog = await rig.fix("chint_ratios")
    assert dialog.placeholders["sent"] == "230.1 V, 0.13 A"
    assert dialog.placeholders["multiplied"] == "230.1 V, 5.12 A"
    await dialog.submit(apply_ratios=True)
    await asyncio.sleep(30)
    assert not rig.repairs()
    assert rig.state(device, "current_l1") == "5.12"
    before = float(rig.state(device, "energy_imported"))
    device.imported += 0.4
    await asyncio.sleep(30)
    assert float(rig.state(device, "energy_imported")) == pytest.approx(before + 0.4)
    assert (await rig.settings(device, "chint_ratios")).fields == {"apply_ratios": True}


async def test_a_meter_that_needs_pauses_is_read_in_one_request(rig):
    await rig.start(SDM630(), settle=10)
    rig.line.log.clear()
    await asyncio.sleep(10)
    assert rig.requests() == ["04 00 00 00 4c"] * 2


async def swap(rig, new):
    rig.line.devices.clear()
    await asyncio.sleep(1800)
    rig.line.devices.append(new)
    await asyncio.sleep(40)


async def test_a_new_meters_count_is_no_consumption(rig):
    device, new = SDM630(), SDM630()
    new.serial_number, new.imported = 7, 3500
    await rig.start(device)
    await swap(rig, new)
    new.imported += 0.5
    await asyncio.sleep(10)
    assert rig.state(device, "energy_imported") == "1235.0"


async def test_a_sibling_without_a_code_is_not_taken_for_a_meter_with_one(rig):
    device = SDM630()
    await rig.start(device)
    await swap(rig, SDM230())
    assert rig.state(device, "active_power") == "unavailable"
    assert "other_device" in rig.repairs()


@pytest.mark.parametrize(("exception", "in_megawatts"), [(None, True), (2, False)])
async def test_no_energy_is_shown_before_its_unit_is_known(
    rig, exception, in_megawatts
):
    device = SDM630()
    device.megawatt_hours = in_megawatts
    fault = Fault(
        when=lambda pdu: pdu[:3] == b"\3\0\x1e",
        exception=exception,
        lose_reply=not exception,
    )
    device.faults += [fault] * 4
    await rig.start(device, settle=0)
    seen = rig.watch(device, "energy_imported")
    await asyncio.sleep(30)
    assert [state.state for state in seen] == ["1234.5"]


async def test_a_lost_reply_does_not_blank_the_serial_number(rig):
    device = SDM630()
    await rig.start(device)
    device.permanent_fault = Fault(when=lambda p: p[1:3] == b"\xfc\0", lose_reply=True)
    await rig.unload()
    await rig.load(settle=10)
    assert rig.registered(device).serial_number == str(device.serial_number)


async def test_unread_ratios_are_not_taken_for_confirmed(rig):
    device = DTSU666(current_ratio=40)
    await rig.start(device, settle=10)
    device.permanent_fault = Fault(when=lambda p: p[1:3] == b"\0\6", lose_reply=True)
    await asyncio.sleep(30)
    assert rig.state(device, "current_l1") == "unavailable"
