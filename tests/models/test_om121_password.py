import asyncio
import json
import logging

from homeassistant.exceptions import HomeAssistantError
import pytest

from custom_components.rs485_hub.diagnostics import async_get_config_entry_diagnostics
from simulator import OM121, Fault

PASSWORD = "Zq7xK"


async def started(rig, stored=PASSWORD, own=PASSWORD):
    om = OM121(password=own)
    await rig.start(om, options={om: {"password": stored} if stored else {}})
    return om


async def test_a_change_unlocks_writes_locks_and_saves(rig):
    om = await started(rig)
    assert rig.writes() == []
    asked = rig.hass.loop.time()
    await rig.set(om, "power_threshold", 1000)
    assert rig.hass.loop.time() - asked < 0.5
    assert (om.registers[107], om.locked) == (1000, True)
    await asyncio.sleep(10)
    assert (om.saved[107], om.saves, om.locked) == (1000, 1, True)


@pytest.mark.parametrize(
    "fault", [{"exception": 3}, {"lose_request": True}, {"ignore_write": True}]
)
async def test_it_is_locked_again_after_a_failure(rig, fault):
    om = await started(rig)
    om.permanent_fault = Fault(when=lambda pdu: pdu[:3] == bytes([6, 0, 107]), **fault)
    with pytest.raises(HomeAssistantError):
        await rig.set(om, "power_threshold", 1000)
    assert om.locked
    assert not rig.repairs()


@pytest.mark.parametrize("when", ["running", "at unload", "after a restart"])
async def test_locking_is_repeated_until_it_works(rig, when):
    om = await started(rig)
    om.permanent_fault = Fault(
        when=lambda pdu: pdu == bytes([6, 0, 51, 0, 0]), lose_request=True
    )
    await rig.set(om, "relay_mode", "manual")
    await asyncio.sleep(10)
    assert not om.locked
    if when == "after a restart":
        await rig.unload()
    om.permanent_fault = None
    if when == "after a restart":
        await rig.load()
    await (rig.unload() if when == "at unload" else asyncio.sleep(3))
    assert om.locked
    assert not any(
        value for register, value in dict(om.writes).items() if 51 <= register <= 59
    )


@pytest.mark.parametrize(
    ("register", "fault"),
    [
        (130, {"lose_request": True}),
        (126, {"lose_reply": True}),
        (126, {"ignore_write": True}),
    ],
)
async def test_a_change_of_password_that_fails_leaves_the_old_one(rig, register, fault):
    om = await started(rig)
    om.faults += [
        Fault(when=lambda pdu: pdu[:3] == bytes([6, 0, register]), **fault)
    ] * 2
    dialog = await rig.settings(om, "password")
    await dialog.submit(new_password="NEWWORD", protection="lose_reply" in fault)
    assert (dialog.error, om.password, om.saves) == ("password_unchanged", PASSWORD, 0)
    assert rig.subentry(om).data["password"] == PASSWORD


@pytest.mark.parametrize(
    ("stored", "message"), [(None, "needs its password"), ("wrong", "did not accept")]
)
async def test_a_repair_asks_for_a_missing_or_wrong_password(rig, stored, message):
    om = await started(rig, stored)
    assert rig.state(om, "voltage") == "230.0"
    with pytest.raises(HomeAssistantError, match=message):
        await rig.set(om, "power_threshold", 1000)

    dialog = await rig.fix("password")
    assert (await dialog.submit(password="zażółć")).error == "password_format"
    assert (await dialog.submit(password="nope")).error == "password_wrong"
    assert (await dialog.submit(password=PASSWORD)).created
    await asyncio.sleep(3)
    assert (rig.repairs(), om.registers[107], om.locked) == ({}, 5700, True)
    await rig.set(om, "power_threshold", 1000)
    assert om.registers[107] == 1000


async def test_protection_that_was_switched_on_elsewhere_is_met(rig):
    om = await started(rig, stored="admin", own=None)
    om.registers[126] = 1
    await rig.set(om, "power_threshold", 1000)
    assert (om.registers[107], om.locked) == (1000, True)


async def test_a_refusal_from_an_open_device_is_not_blamed_on_a_password(rig):
    om = await started(rig, stored=None, own=None)
    om.refused_registers.add(107)
    with pytest.raises(HomeAssistantError, match="exception 2"):
        await rig.set(om, "power_threshold", 1000)
    assert not rig.repairs()


@pytest.mark.parametrize(
    ("own", "stored", "typed", "password", "protected"),
    [
        (PASSWORD, None, {"password": PASSWORD}, PASSWORD, 1),
        (PASSWORD, PASSWORD, {"new_password": "Abcdefg8"}, "Abcdefg8", 1),
        (PASSWORD, PASSWORD, {"new_password": "a"}, "a", 1),
        (PASSWORD, PASSWORD, {"protection": False}, PASSWORD, 0),
        (None, None, {"protection": True, "new_password": "b2"}, "b2", 1),
        (None, None, {"protection": True, "password": "typo"}, "typo", 1),
    ],
)
async def test_the_settings_page(rig, own, stored, typed, password, protected):
    om = await started(rig, stored, own)
    dialog = await rig.settings(om, "password")
    assert dialog.fields == {
        "password": None,
        "new_password": None,
        "protection": bool(own),
    }
    assert (await dialog.submit(**typed)).reason == "reconfigure_successful"
    await asyncio.sleep(3)
    assert om.locked is bool(protected)

    om.power_off()
    om.power_on()
    assert (om.password, om.registers[126]) == (password, protected)
    assert rig.subentry(om).data["password"] == password


@pytest.mark.parametrize(
    ("own", "typed", "error"),
    [
        (PASSWORD, {"new_password": "new"}, "password_missing"),
        (PASSWORD, {"password": "nope", "new_password": "new"}, "password_wrong"),
        (
            PASSWORD,
            {"password": PASSWORD, "new_password": "ninechars"},
            "password_format",
        ),
        (None, {"protection": True}, "password_missing"),
    ],
)
async def test_the_settings_page_refuses(rig, own, typed, error):
    om = await started(rig, None, own)
    dialog = await rig.settings(om, "password")
    assert (await dialog.submit(**typed)).error == error
    assert (om.password, om.saves) == (own or "admin", 0)
    assert "password" not in rig.subentry(om).data


async def test_the_password_is_in_no_log_state_or_diagnostics(rig, caplog):
    om = await started(rig)
    caplog.set_level(logging.DEBUG)
    await rig.set(om, "power_threshold", 1000)
    dialog = await rig.settings(om, "password")
    await dialog.submit(new_password="Wy9")
    await asyncio.sleep(3)

    diagnostics = json.dumps(
        await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    )
    # The test's storage logs what it would have written to the configuration file.
    log = "\n".join(
        r.getMessage() for r in caplog.records if not r.name.startswith("pytest")
    )
    assert "06 00 6b 03 e8" in log
    secret_writes = [
        e.request
        for e in rig.line.log
        if e.request[0] == 6
        and e.request[4]
        and (51 <= e.request[2] <= 59 or e.request[2] >= 127)
    ]
    assert len(secret_writes) >= len(PASSWORD)
    for text in (log, diagnostics, str(rig.hass.states.async_all())):
        for secret in (PASSWORD, "Wy9"):
            assert secret not in text
        for pdu in secret_writes:
            assert pdu.hex(" ") not in text
            assert repr(pdu)[2:-1] not in text


@pytest.mark.parametrize(
    ("request_start", "faults"),
    [
        ([6, 0, 129], [{"exception": 4}]),
        ([6, 0, 53, 0, ord("W")], [{"lose_request": True}] * 2),
    ],
)
async def test_a_change_that_is_refused_or_locks_the_meter_is_taken_back(
    rig, request_start, faults
):
    om = await started(rig)
    om.faults += [
        Fault(when=lambda pdu: pdu.startswith(bytes(request_start)), **fault)
        for fault in faults
    ]
    assert (
        await (await rig.settings(om, "password")).submit(new_password="NEWWORD")
    ).error
    assert (om.password, om.locked, om.faults) == (PASSWORD, True, [])
