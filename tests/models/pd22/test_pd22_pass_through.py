import asyncio
from itertools import pairwise

from homeassistant.exceptions import HomeAssistantError
import pytest

from custom_components.rs485_hub.diagnostics import async_get_config_entry_diagnostics
from simulator import OM121, PD22, TR100M, VRCR2, Fault, ScanEntry, Settings, TRS04a

START = bytes.fromhex("0610040001")


async def start(rig, *behind, beside=(), **options):
    """Load a PD22 whose tables are read, then add devices on its port 1."""
    pd22 = PD22(port1=behind)
    pd22.scan_table = {
        n: ScanEntry(n + 1, device.address, 1) for n, device in enumerate(behind)
    }
    await rig.start(pd22, *beside, settle=12)
    dialog = await (await rig.add_device("behind")).submit()
    await (await (await dialog.choose("scan")).submit()).finished()
    assert (await dialog.submit()).created
    if options:
        subentry = rig.subentry(behind[0])
        rig.hass.config_entries.async_update_subentry(
            rig.entry, subentry, data={**subentry.data, **options}
        )
    await asyncio.sleep(8)
    return pd22


def relays():
    return VRCR2(address=3, settings=Settings(9600))


async def test_all_four_models_are_found_and_work(rig):
    om, tr, vrc, trs = OM121(), TR100M(address=2), relays(), TRS04a(address=200)
    pd22 = await start(rig, om, tr, vrc, trs)

    assert rig.hass.loop.time() < 1040
    assert rig.state(om, "voltage") == "230.0"
    assert rig.state(tr, "temperature_2") == "62"
    assert rig.state(trs, "temperature") == "21.5"
    for device in (om, tr, vrc, trs):
        assert rig.registered(device).via_device_id == rig.registered(pd22).id
    await rig.set(vrc, "relay_2", True)
    await rig.set(tr, "alarm_threshold", 130)
    assert vrc.relays == [False, True]
    assert rig.state(tr, "alarm_threshold") == "130"

    await rig.unload()
    await rig.load(settle=10)
    assert rig.state(om, "voltage") == "230.0"


@pytest.mark.parametrize(
    "fault", [{"lose_reply": True}, {"lose_request": True}, {"exception": 4}]
)
async def test_a_relayed_write_is_started_exactly_once(rig, fault):
    vrc = relays()
    pd22 = await start(rig, vrc)

    def starts_the_write(pdu):
        return pdu == START and (4103, 0x0305) in pd22.writes

    pd22.faults.append(Fault(when=starts_the_write, **fault))
    await rig.set(vrc, "relay_1", True)
    assert not pd22.faults
    assert vrc.writes == [(0, True)]


async def test_a_wrong_relayed_reply_is_never_shown(rig):
    trs = TRS04a(address=5)
    await start(rig, trs)
    seen = rig.watch(trs, "temperature")
    trs.temperature = 30
    trs.permanent_fault = Fault(extra_bytes=-2)
    await asyncio.sleep(10)
    assert [state.state for state in seen] == ["unavailable"]


async def test_a_dead_device_affects_only_itself(rig):
    dead, alive, beside = TRS04a(address=5), relays(), TR100M()
    pd22 = await start(rig, dead, alive, beside=[beside])
    seen = rig.watch(alive, "input_1"), rig.watch(pd22, "memory_fault")
    dead.power_off()
    rig.line.log.clear()
    await asyncio.sleep(30)

    assert rig.state(dead, "temperature") == "unavailable"
    assert seen == ([], [])
    times = [exchange.time for exchange in rig.exchanges(beside)]
    assert max(b - a for a, b in pairwise(times)) < 1.1
    alive.inputs[0] = True
    await rig.until(alive, "input_1", "on", within=2)
    dead.power_on()
    await rig.until(dead, "temperature", "21.5", within=30)


async def test_a_dead_pd22_takes_its_devices_along_in_one_line(rig, caplog):
    vrc, trs = relays(), TRS04a(address=5)
    pd22 = await start(rig, vrc, trs)
    caplog.clear()
    pd22.power_off()
    await asyncio.sleep(12)
    assert rig.state(vrc, "relay_1") == rig.state(trs, "temperature") == "unavailable"
    pd22.power_on()
    await rig.until(trs, "temperature", "21.5", within=30)
    ours = [r for r in caplog.records if r.name.startswith("custom_components")]
    assert [record.levelname for record in ours] == ["WARNING", "INFO"]


async def test_a_write_fails_when_the_pd22_refuses_to_relay(rig):
    vrc = relays()
    pd22 = await start(rig, vrc)
    pd22.permanent_fault = Fault(exception=5, when=lambda pdu: pdu == START)
    with pytest.raises(HomeAssistantError):
        await rig.set(vrc, "relay_1", True)
    assert vrc.writes == []


async def test_its_devices_follow_its_settings_and_its_removal(rig):
    trs = TRS04a(address=5)
    pd22 = await start(rig, trs)
    entity_id = rig.entity_id(trs, "temperature")
    await (await rig.settings(pd22, "security_code")).submit(security_code="1")
    await asyncio.sleep(5)
    assert rig.state(trs, "temperature") == "21.5"

    rig.hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_ids[pd22])
    await asyncio.sleep(3)
    assert not rig.entry.subentries
    assert rig.registered(None)
    assert rig.hass.states.get(entity_id) is None


async def test_a_relayed_password_stays_secret(rig, caplog):
    om = OM121(password="Zq7")
    await start(rig, om, password="Zq7")
    caplog.set_level("DEBUG", "custom_components.rs485_hub")
    await rig.set(om, "overvoltage_threshold", 255)
    diagnostics = await async_get_config_entry_diagnostics(rig.hass, rig.entry)

    assert rig.state(om, "overvoltage_threshold") == "255.0"
    secret = f"00 33 00 {ord('Z'):02x}"
    assert sum(secret in exchange.reply.hex(" ") for exchange in rig.exchanges()) > 0
    assert secret not in caplog.text + str(diagnostics)


async def moving(rig, code):
    """Open the move of a module that scan entries 0 and 7 poll."""
    trs = TRS04a(address=5)
    pd22 = await start(rig, trs)
    pd22.scan_table |= {7: ScanEntry(9, 5, 3, period=30), 8: ScanEntry(10, 6, 1)}
    await rig.set(pd22, "read_tables")
    await (await rig.settings(pd22, "security_code")).submit(security_code=code)
    await asyncio.sleep(8)
    return pd22, trs, await rig.settings(trs, "move")


def polled(pd22):
    return [entry.address for entry in pd22.scan_table.values()]


@pytest.mark.parametrize(("mend", "addresses"), [(True, [9, 9, 6]), (False, [5, 5, 6])])
async def test_a_move_offers_to_mend_the_scan_table(rig, mend, addresses):
    pd22, trs, dialog = await moving(rig, "0")
    assert (dialog.placeholders["entries"], dialog.fields["mend_entries"]) == (
        "0, 7",
        True,
    )
    await dialog.submit(address=9, mend_entries=mend)
    assert (trs.address, polled(pd22)) == (9, addresses)
    assert pd22.scan_table[7] == ScanEntry(9, addresses[1], 3, period=30)


async def test_nothing_moves_if_the_table_is_to_follow_and_cannot(rig):
    pd22, trs, dialog = await moving(rig, "")
    assert dialog.fields["mend_entries"] is False
    await dialog.submit(address=9, mend_entries=True)
    assert (dialog.error, trs.address) == ("security_code_missing", 5)
    assert polled(pd22) == [5, 5, 6]


async def test_entries_that_were_not_mended_are_named_and_tried_again(rig):
    pd22, trs, dialog = await moving(rig, "0")
    pd22.faults.append(Fault(when=lambda pdu: pdu.hex() == "060fa10001", exception=5))
    await dialog.submit(address=9)
    assert (dialog.error, trs.address) == ("entries_not_mended", 9)
    await asyncio.sleep(8)
    await dialog.submit(address=9)
    assert (dialog.reason, polled(pd22)) == ("reconfigure_successful", [9, 9, 6])
    assert trs.writes == [(0x20, 9)]


async def test_an_entry_that_was_changed_elsewhere_is_left_alone(rig):
    pd22, _, dialog = await moving(rig, "0")
    pd22.scan_table[7] = ScanEntry(9, 44, 3)
    await dialog.submit(address=9)
    assert polled(pd22) == [9, 44, 6]


async def test_a_late_reply_invents_no_device_at_the_next_address(rig):
    await rig.start(PD22(port1=[TRS04a(address=3, reply_delay=0.7)]), settle=12)
    dialog = await (await rig.add_device("behind")).submit()
    await (await (await dialog.choose("scan")).submit(addresses="1-12")).finished()
    assert dialog.step == "empty" or not any(
        p.startswith("4 ") for p in dialog.options("unknown")
    )
