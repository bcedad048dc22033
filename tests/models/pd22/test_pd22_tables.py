import asyncio

from homeassistant.exceptions import HomeAssistantError
import pytest
import voluptuous as vol

from custom_components.rs485_hub.diagnostics import async_get_config_entry_diagnostics
from simulator import PD22, ArchiveEntry, Condition, EventEntry, Fault, ScanEntry

CODE = 31337
SCAN = {"channel": 9, "address": 5, "register": 70, "data_type": "int16", "period": 2}


@pytest.fixture
async def pd22(rig):
    pd22 = PD22(security_code=CODE)
    await rig.start(pd22, options={pd22: {"security_code": CODE}}, settle=1)
    return pd22


async def error_of(call):
    with pytest.raises(HomeAssistantError) as caught:
        await call
    return caught.value.translation_key


async def test_entries_are_set_listed_and_deleted(rig, pd22):
    scan = SCAN | {"channels": 2, "read_function": "4", "write_function": 6}
    await rig.act("set_scan_entry", pd22, index=4, **scan)
    await rig.act("set_archive_entry", pd22, index=5, channel=9, period=30)
    event = {"channel": 9, "condition": "below", "threshold": 0.5}
    await rig.act("set_event_entry", pd22, index=6, **event)

    assert pd22.scan_table == {4: ScanEntry(9, 5, 70, 2, 0x1101, 2)}
    assert pd22.archive_table == {5: ArchiveEntry(9, 30)}
    assert pd22.event_table == {6: EventEntry(9, Condition.BELOW, 0.5)}
    assert await rig.act("list_table", pd22, response=True, table="event") == {
        "entries": [{"index": 6, "enabled": True, **event}]
    }
    assert {"channel_9", "channel_10", "event_6"} <= rig.entities(pd22).keys()

    await rig.act("delete_table_entry", pd22, table="scan", index=4)
    assert pd22.scan_table == {}


async def test_a_code_that_the_manual_lacks_is_not_given_a_meaning(rig, pd22):
    pd22.scan_table[0] = ScanEntry(9, 5, 70, 2, 0x2208, 2)
    listed = await rig.act("list_table", pd22, response=True, table="scan")
    coded = ("data_type", "read_function", "write_function")
    assert [listed["entries"][0][field] for field in coded] == [None] * 3


async def test_an_entry_is_overwritten_only_on_request(rig, pd22):
    old = pd22.scan_table[0] = ScanEntry(1, 1, 1)
    call = rig.act("set_scan_entry", pd22, index=0, **SCAN)
    assert await error_of(call) == "entry_in_use"
    assert pd22.scan_table[0] == old
    await rig.act("set_scan_entry", pd22, index=0, replace=True, **SCAN)
    assert pd22.scan_table[0].channel == 9


async def test_bad_entries_are_refused(rig, pd22):
    for bad in ({"channel": 0}, {"channels": 21}, {"period": 64001}, {"index": 100}):
        with pytest.raises(vol.Invalid):
            await rig.act("set_scan_entry", pd22, **{"index": 0} | SCAN | bad)
    entry = {"index": 0, "channel": 1, "condition": "above"}
    for threshold in ("nan", -1e39):
        with pytest.raises(vol.Invalid):
            await rig.act("set_event_entry", pd22, threshold=threshold, **entry)
    call = rig.act("set_archive_entry", pd22, period=1, **entry)
    assert await error_of(call) == "threshold_missing"
    last = SCAN | {"channel": 999, "channels": 2}
    call = rig.act("set_scan_entry", pd22, index=0, **last)
    assert await error_of(call) == "past_last_channel"
    assert not pd22.scan_table | pd22.archive_table | pd22.event_table


@pytest.mark.parametrize("ignored", ["060fa10002", "100fa2"])
async def test_a_change_that_did_not_take_is_an_error(rig, pd22, ignored):
    pd22.scan_table = {index: ScanEntry(1, 1, 1) for index in range(100)}
    await asyncio.sleep(10)
    pd22.faults.append(
        Fault(ignore_write=True, when=lambda pdu: pdu.hex().startswith(ignored))
    )
    call = rig.act("delete_table_entry", pd22, table="scan", index=7)
    assert await error_of(call) == "entry_unchanged"
    assert len(pd22.scan_table) == 100


async def test_the_code_comes_from_the_settings(rig, pd22):
    async def enter(**code):
        dialog = await (await rig.settings(pd22, "security_code")).submit(**code)
        await asyncio.sleep(1)
        return dialog.error

    def act():
        return rig.act("set_scan_entry", pd22, index=0, **SCAN)

    assert await enter(security_code="32001") == "security_code_format"
    await enter()
    assert await error_of(act()) == "security_code_missing"
    await enter(security_code="1")
    assert await error_of(act()) == "security_code_wrong"
    await enter(security_code=str(CODE))
    await act()
    assert 0 in pd22.scan_table


async def test_the_code_stays_secret(rig, pd22, caplog):
    caplog.set_level("DEBUG", "custom_components.rs485_hub")
    await rig.act("set_scan_entry", pd22, index=0, **SCAN)
    diagnostics = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    for text in (caplog.text, str(diagnostics)):
        assert "secret" in text
        assert str(CODE) not in text
        assert CODE.to_bytes(2).hex(" ") not in text
    assert [value for register, value in pd22.writes if register == 4000] == [CODE, 0]
