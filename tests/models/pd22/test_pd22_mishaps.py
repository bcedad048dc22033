"""A PD22 that ignores a write, or whose windows show something else than was asked."""

import asyncio

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import (
    PD22,
    Condition,
    EventEntry,
    Fault,
    ScanEntry,
    Settings,
    TcpGateway,
)

ENTRY = {"index": 0, "channel": 9, "condition": "above", "threshold": 1}
VALUE, SURVEY = "03 03 e8 00 02", "03 1f aa"


def fault(start, **effect):
    return Fault(when=lambda pdu: pdu.hex(" ").startswith(start), **effect)


async def error_of(call):
    with pytest.raises(HomeAssistantError) as caught:
        await call
    return caught.value.translation_key


@pytest.fixture
async def pd22(rig):
    pd22 = PD22(security_code=77)
    pd22.channels[1] = 5
    pd22.scan_table[0] = ScanEntry(1, 1, 1)
    await rig.start(pd22, options={pd22: {"security_code": 77}}, settle=12)
    return pd22


@pytest.mark.parametrize("before", [{}, {0: EventEntry(2, Condition.BELOW, 3)}])
async def test_an_entry_that_was_not_written_is_an_error(rig, pd22, before):
    pd22.event_table = dict(before)
    pd22.faults.append(fault("06 0f b5 00 01", ignore_write=True))
    call = rig.act("set_event_entry", pd22, replace=True, **ENTRY)
    assert await error_of(call) == "entry_unchanged"


async def test_a_refused_change_leaves_no_code_in_the_window(rig, pd22):
    pd22.faults.append(fault("06 0f b5 00 01", exception=3))
    assert await error_of(rig.act("set_event_entry", pd22, **ENTRY)) != (
        "security_code_wrong"
    )
    assert dict(pd22.writes)[4020] == 0


async def test_an_entry_is_not_listed_under_another_index(rig, pd22):
    pd22.faults.append(fault("06 0f a2 00 01", ignore_write=True))
    await error_of(rig.act("list_table", pd22, response=True, table="scan"))


async def test_only_an_impossible_read_means_an_empty_entry(rig, pd22):
    def listed():
        return rig.act("list_table", pd22, response=True, table="scan")

    pd22.faults.append(fault("06 0f a1 00 00", exception=3))
    await error_of(listed())
    pd22.faults.append(fault("06 0f a1 00 00", exception=5))
    assert await listed() == {"entries": []}


async def test_a_clock_that_was_not_set_is_an_error(rig, pd22):
    pd22.clock = 1_700_000_000
    pd22.faults.append(fault("10 11 9e", ignore_write=True))
    assert await error_of(rig.set(pd22, "sync_clock")) == "write_ignored"


async def test_a_port_setting_that_was_never_applied_is_applied(rig):
    pd22 = PD22()
    pd22.registers[4513] = 4
    await rig.start(pd22)
    await rig.set(pd22, "port1_speed", "19200")
    assert pd22.port1_settings == Settings(19200)


async def test_behind_a_gateway_a_move_writes_no_line_settings(rig):
    pd22 = PD22()
    gateway = await rig.serve(TcpGateway(rig.line, "raw", pd22.settings))
    hub = {"device": f"socket://127.0.0.1:{gateway.port}"}
    await rig.start(pd22, hub=hub, options={pd22: {"baudrate": 9600}})
    await (await rig.settings(pd22, "move")).submit(address=17)
    assert (pd22.address, pd22.settings) == (17, Settings(115200))


async def test_impossible_line_settings_are_no_pd22s(rig):
    pd22 = PD22()
    pd22.override[4517] = 8
    await rig.start(pd22)
    assert (list(rig.repairs()), rig.writes()) == (["other_device"], [])


def invalid_for_one_more_reading(pd22, *, valid_for_a_survey):
    """Have the channel hold rubbish until just after its value is next read."""
    pd22.channels[1] = 666
    pd22.invalid.add(1)
    surveyed = read = False

    def follow(pdu):
        nonlocal surveyed, read
        request = pdu.hex(" ")
        if read:
            pd22.channels[1] = 6
            pd22.invalid.clear()
        elif request.startswith(SURVEY):
            surveyed = True
            if valid_for_a_survey:
                pd22.invalid.clear()
        elif request == VALUE and surveyed:
            read = True
            pd22.invalid.add(1)
        return False

    pd22.faults.append(Fault(when=follow))


async def test_a_survey_does_not_vouch_for_a_polled_value(rig, pd22):
    pd22.invalid.add(1)
    await rig.until(pd22, "channel_1", "unknown", within=6)
    seen = rig.watch(pd22, "channel_1")
    invalid_for_one_more_reading(pd22, valid_for_a_survey=True)
    await asyncio.sleep(45)
    assert [state.state for state in seen] == ["6.0"]


async def test_validity_from_before_an_outage_vouches_for_nothing(rig, pd22):
    pd22.power_off()
    await rig.until(pd22, "channel_1", "unavailable", within=15)
    seen = rig.watch(pd22, "channel_1")
    pd22.power_on()
    invalid_for_one_more_reading(pd22, valid_for_a_survey=False)
    await asyncio.sleep(30)
    assert [state.state for state in seen] == ["unknown", "6.0"]
