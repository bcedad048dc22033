import asyncio

import pytest
from pytest_homeassistant_custom_component.components.diagnostics import (
    get_diagnostics_for_config_entry,
    get_diagnostics_for_device,
)

from simulator import OM121, VRCR2, Fault, TRS04a


async def test_health_figures_come_once_a_minute(rig, all_entities):
    trs = TRS04a()
    await rig.start(trs, settle=62)
    seen = rig.watch(None, "error_rate")
    trs.faults += [Fault(corrupt=True)]
    await asyncio.sleep(60)

    # A poll is 8 + 11 characters and 5 ms; the silence takes 4 ms more.
    assert float(rig.state(None, "line_load")) == pytest.approx(3.1, abs=0.3)
    assert float(rig.state(trs, "response_time")) == pytest.approx(25, abs=1)
    assert [state.state for state in seen] == ["1.6"]
    assert rig.state(trs, "error_count") == "1"
    assert not rig.repairs()


async def test_a_full_line_slows_evenly_and_says_what_helps(rig):
    vrc, om = VRCR2(), OM121(address=2)
    modules = [TRS04a(address=10 + n) for n in range(6)]
    devices = [vrc, om, *modules]
    await rig.start(
        *devices, options={d: {"state_interval": 0.15} for d in devices}, settle=10
    )
    rig.line.log.clear()
    await asyncio.sleep(55)

    polls = [
        len(rig.exchanges(device)) / (3 if device is vrc else 1) for device in devices
    ]
    assert max(polls) / min(polls) < 1.05
    factor = float(rig.repairs()["line_overloaded"].translation_placeholders["factor"])
    assert factor == pytest.approx(55 / 0.15 / min(polls), rel=0.1)
    asked = rig.hass.loop.time()
    await rig.set(vrc, "relay_1", True)
    assert rig.hass.loop.time() - asked < 0.5

    for device in devices:
        await (await rig.settings(device, "polling")).submit(state_interval=2)
    await asyncio.sleep(120)
    assert not rig.repairs()


async def test_diagnostics_hold_plans_registers_and_frames(rig, hass_client):
    om = OM121()
    om.refused_registers.add(26)
    await rig.start(om, options={om: {"password": "hush"}}, settle=200)
    report = await get_diagnostics_for_config_entry(rig.hass, hass_client, rig.entry)

    (device,) = report["devices"]
    assert device["read_plans"]["live"] == {
        "1 s": ["holding 5-6"],
        "5 s": ["holding 7-25", "holding 27"],
    }
    assert device["registers"]["holding 17"] == [2300]
    assert device["refused"] == {"holding 26": 2}
    assert device["model"]["measured_wh_per_count"] == pytest.approx(0.01, rel=0.01)
    assert len(report["last_frames"]) == 200
    assert {"03 00 05 00 02", "03 04 00 00 00 00"} <= {
        frame[part] for frame in report["last_frames"] for part in ("request", "reply")
    }
    assert "hush" not in str(report)
    assert rig.port.path not in str(report)


async def test_the_lines_figures_are_unavailable_without_its_port(rig):
    await rig.start(TRS04a(), settle=62)
    rig.port.unplug()
    await rig.until(None, "line_load", "unavailable", within=3)
    await asyncio.sleep(120)
    assert {rig.state(None, key) for key in ("line_load", "error_rate")} == {
        "unavailable"
    }
    rig.port.plug()
    await rig.until(None, "line_load", "unknown", within=6)
    await asyncio.sleep(120)
    assert float(rig.state(None, "line_load")) > 0


async def test_a_devices_own_diagnostics_hold_only_that_device(rig, hass_client):
    om, trs = OM121(), TRS04a()
    await rig.start(om, trs)

    async def names(device):
        report = await get_diagnostics_for_device(
            rig.hass, hass_client, rig.entry, rig.registered(device)
        )
        return [
            {one["name"] for one in report[part]} for part in ("devices", "last_frames")
        ]

    assert await names(trs) == [{"TRS-04a"}] * 2
    assert await names(None) == [{"OM-121", "TRS-04a"}] * 2
