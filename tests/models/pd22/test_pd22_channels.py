import asyncio
from pathlib import Path
import re

from homeassistant.exceptions import ServiceValidationError
from homeassistant.util import dt as dt_util
import pytest

from custom_components.rs485_hub.catalog.lumel.pd22.stamps import wall_seconds
from simulator import PD22, Condition, EventEntry, Fault, ScanEntry, Settings

TABLES_READ = 12


def concentrator(channels=(), **arguments):
    pd22 = PD22(clock=wall_seconds(dt_util.utcnow()), **arguments)
    pd22.channels.update(channels)
    return pd22


def channel_keys(rig, pd22):
    return {key for key in rig.entities(pd22) if key.startswith("channel_")}


async def configure(rig, pd22, channel, **options):
    dialog = await rig.settings(pd22, "channel")
    await dialog.submit(channel=channel)
    await dialog.submit(**options)
    await asyncio.sleep(3)
    return dialog


async def test_valid_channels_show_without_false_digits(rig):
    values = {1: 0.1, 2: 16777216, 33: float("nan"), 34: -0.0, 999: 3.4028235e38}
    pd22 = concentrator(values)
    await rig.start(pd22)
    seen = rig.watch(pd22, "channel_1")
    assert [rig.state(pd22, f"channel_{n}") for n in (1, 2, 33, 34)] == [
        "0.1",
        "16777216.0",
        "unknown",
        "0.0",
    ]
    assert float(rig.state(pd22, "channel_999")) == 3.4028235e38

    pd22.channels[500] = 7
    await asyncio.sleep(35)
    assert rig.state(pd22, "channel_500") == "7.0"
    assert seen == []


async def test_a_value_read_while_invalid_is_never_shown(rig):
    pd22 = concentrator({1: 5})
    await rig.start(pd22, settle=TABLES_READ)
    seen = rig.watch(pd22, "channel_1")
    pd22.invalid.add(1)
    pd22.channels[1] = 666
    await rig.until(pd22, "channel_1", "unknown", within=6)

    def recover_after_the_value(pdu):
        if rig.requests(pd22)[-1:] == ["03 03 e8 00 02"] and pdu[1] == 0x1F:
            pd22.channels[1] = 6
            pd22.invalid.clear()
        return False

    pd22.faults.append(Fault(when=recover_after_the_value))
    await asyncio.sleep(16)
    assert [state.state for state in seen] == ["unknown", "6.0"]


async def test_polls_read_only_the_validity_that_they_need(rig):
    pd22 = concentrator({1: 1, 2: 2, 40: 3})
    await rig.start(pd22, settle=TABLES_READ)
    rig.line.log.clear()
    await asyncio.sleep(15)
    assert set(rig.requests()) == {
        "03 1f a4 00 02",
        "03 03 e8 00 04",
        "03 04 36 00 02",
        "03 1f a4 00 0a",
    }


async def test_tables_give_entities_and_are_read_once(rig):
    pd22 = concentrator({7: 20})
    pd22.scan_table = {
        99: ScanEntry(channel=7, address=5, register=100, count=2, kind=4),
        3: ScanEntry(channel=50, address=5, register=1, enabled=False),
    }
    pd22.event_table = {
        33: EventEntry(7, Condition.ABOVE, 12.1),
        2: EventEntry(7, Condition.CHANGE, 1, enabled=False),
    }
    pd22.faults += [Fault(lose_reply=True, when=lambda pdu: pdu[0] == 6)] * 4
    await rig.start(pd22, settle=20)

    assert channel_keys(rig, pd22) == {"channel_7", "channel_8"}
    state = rig.get(pd22, "channel_8")
    assert state.state == "unknown"
    assert (
        state.attributes["source_address"],
        state.attributes["source_register"],
    ) == (
        5,
        102,
    )
    assert rig.get(pd22, "event_33").name == "PD22 Channel 7 above 12.1"
    assert rig.state(pd22, "event_33") == "on"
    assert rig.state(pd22, "event_2") == "unavailable"

    await rig.unload()
    pd22.writes.clear()
    await rig.load(settle=20)
    assert rig.state(pd22, "event_33") == "on"
    assert not [register for register, _ in pd22.writes if register < 4100]


async def test_the_button_reads_again_and_deletes_no_entity(rig):
    pd22 = concentrator()
    pd22.scan_table[0] = ScanEntry(channel=3, address=5, register=1)
    pd22.event_table[0] = EventEntry(3, Condition.BELOW, 0)
    await rig.start(pd22, settle=TABLES_READ)
    pd22.scan_table = {0: ScanEntry(channel=4, address=5, register=1)}
    pd22.event_table = {}

    await rig.set(pd22, "read_tables")
    await asyncio.sleep(1)

    assert rig.state(pd22, "channel_4") == "unknown"
    assert rig.state(pd22, "channel_3") == rig.state(pd22, "event_0") == "unavailable"


@pytest.mark.parametrize("first_bit", [0, 1])
async def test_the_scan_table_settles_the_validity_numbering(rig, first_bit):
    pd22 = concentrator({31: 1, 32: 2})
    pd22.first_validity_bit = first_bit
    pd22.scan_table[0] = ScanEntry(channel=31, address=5, register=1, count=2)
    await rig.start(pd22, settle=TABLES_READ)
    pd22.invalid.add(31)
    await asyncio.sleep(40)
    assert [rig.state(pd22, f"channel_{n}") for n in (31, 32)] == ["unknown", "2.0"]


async def test_a_channel_takes_a_unit_classes_and_a_scale(rig):
    pd22 = concentrator({1: -215})
    pd22.event_table[0] = EventEntry(1, Condition.BELOW, -200)
    await rig.start(pd22, settle=TABLES_READ)
    await configure(
        rig, pd22, 1, unit="°C", device_class="temperature", scale=-0.1, writable=True
    )

    state = rig.get(pd22, "channel_1")
    assert (state.state, state.attributes["unit_of_measurement"]) == ("21.5", "°C")
    assert rig.get(pd22, "event_0").name == "PD22 Channel 1 above 20 °C"
    await rig.set(pd22, "setpoint_1", 30.7)
    assert pd22.channels[1] == -307
    assert rig.state(pd22, "setpoint_1") == "30.7"


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"device_class": "temperature", "unit": "V"}, "unit_mismatch"),
        ({"state_class": "measurement_angle"}, "unit_mismatch"),
        ({"device_class": "energy", "unit": "kWh"}, "state_class_mismatch"),
        ({"scale": 0}, "invalid_scale"),
    ],
)
async def test_impossible_channel_options_are_refused(rig, options, error):
    pd22 = concentrator({1: 1})
    await rig.start(pd22)
    dialog = await rig.settings(pd22, "channel")
    assert (await dialog.submit(channel=1.5)).error == "invalid_channel"
    assert (await configure(rig, pd22, 1, **options)).error == error
    assert "channels" not in rig.subentry(pd22).data


async def test_status_and_restart_flags(rig):
    pd22 = concentrator()
    pd22.device_link_fault = True
    await rig.start(pd22)
    assert rig.state(pd22, "device_link_fault") == rig.state(pd22, "restarted") == "on"
    assert rig.state(pd22, "memory_fault") == "off"
    await rig.set(pd22, "clear_restarted")
    await rig.until(pd22, "restarted", "off", within=2)


@pytest.mark.parametrize("by_repair", [False, True])
async def test_a_wrong_clock_raises_a_repair_until_it_is_set(rig, by_repair):
    pd22 = concentrator()
    pd22.clock -= 600
    await rig.start(pd22)
    assert int(rig.state(pd22, "clock_drift")) == pytest.approx(-600, abs=10)
    assert "clock_wrong" in rig.repairs()
    if by_repair:
        assert (await (await rig.fix("clock_wrong")).submit()).created
    else:
        await rig.set(pd22, "sync_clock")
    assert abs(int(rig.state(pd22, "clock_drift"))) <= 10
    assert not rig.repairs()


async def test_an_impossible_date_is_an_unknown_drift(rig):
    pd22 = concentrator()
    pd22.override[4510] = 0
    await rig.start(pd22)
    assert rig.state(pd22, "clock_drift") == "unknown"
    assert "clock_wrong" in rig.repairs()


async def test_port_1_settings_come_into_force(rig):
    pd22 = concentrator()
    await rig.start(pd22)
    await rig.set(pd22, "port1_speed", "19200")
    await rig.set(pd22, "port1_mode", "rtu_8e1")
    await rig.set(pd22, "port1_timeout", 1.2)
    assert (pd22.port1_settings, pd22.port1_timeout) == (Settings(19200, 8, "E"), 1.2)


async def test_it_moves_to_another_address_and_speed(rig):
    pd22 = concentrator({1: 4})
    await rig.start(pd22)
    dialog = await rig.settings(pd22, "move")
    await dialog.submit(address=17, baudrate="38400", mode="rtu_8n2")
    assert dialog.reason == "reconfigure_successful"
    assert (pd22.address, pd22.settings) == (17, Settings(38400, stop=2))
    await asyncio.sleep(3)
    assert rig.state(pd22, "channel_1") == "4.0"


async def test_raw_actions_keep_off_secrets_and_sequences(rig):
    pd22 = concentrator()
    await rig.start(pd22)
    for address in (1, 999, 4000, 4010, 4020, 4105, 4205, 4305, 4505, 8000, 8034):
        with pytest.raises(ServiceValidationError):
            await rig.act("read_registers", pd22, response=True, address=address)
    for address in (1, 1000, 4000, 4001, 4011, 4100, 4200, 4500, 4505, 4516, 4520):
        with pytest.raises(ServiceValidationError):
            await rig.act("write_register", pd22, address=address, value=3)
    await rig.act("write_register", pd22, address=4400, value=0)
    assert pd22.registers[4400] == 0


async def test_the_docs_list_every_entity(rig):
    pd22 = concentrator({1: 1})
    pd22.event_table[5] = EventEntry(1, Condition.ABOVE, 0)
    options = {pd22: {"channels": {"1": {"writable": True}}}}
    await rig.start(pd22, options=options, settle=TABLES_READ)
    page = Path(__file__).parents[3] / "docs/models/pd22.md"
    text = await rig.hass.async_add_executor_job(page.read_text)
    rows = re.findall(
        r"^\| `(\S+)` \| (\w+) \| (.+) \| (yes|no) \|$",
        text.partition("## Entities")[2],
        re.MULTILINE,
    )
    examples = {"<n>": "1", "<id>": "5", "<condition>": "above", "<threshold>": "0"}
    assert {
        tuple(re.sub(r"\\?(<\w+>)", lambda m: examples[m[1]], cell) for cell in row)
        for row in rows
    } == {
        (key, entity.domain, entity.original_name, "no" if entity.disabled else "yes")
        for key, entity in rig.entities(pd22).items()
        if key not in ("connectivity", "response_time", "error_count")
    }


async def test_two_open_channel_dialogs_keep_each_others_options(rig):
    pd22 = concentrator({1: 1, 2: 1})
    await rig.start(pd22)
    dialogs = [await rig.settings(pd22, "channel") for _ in range(2)]
    for channel, dialog in enumerate(dialogs, 1):
        await dialog.submit(channel=channel)
    for scale, dialog in zip((10, 20), dialogs, strict=True):
        await dialog.submit(scale=scale)
        await asyncio.sleep(3)
    assert [rig.state(pd22, f"channel_{n}") for n in (1, 2)] == ["10.0", "20.0"]
