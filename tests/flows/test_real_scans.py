"""Scans and trial reads of the devices and gateways that people really have."""

import asyncio

from homeassistant.exceptions import HomeAssistantError
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator import (
    OM121,
    PD22,
    TR100M,
    VRCR2,
    Fault,
    GenericDevice,
    Rfc2217Port,
    Settings,
    TcpGateway,
    TRS04a,
)
from tests.flows.test_gateways import HOST, add, hub_on
from tests.flows.test_hub_flow import accept, scan


def listed(dialog):
    """Return the addresses on the page of what was found."""
    labels = [
        label
        for field in ("devices", "unknown")
        if field in dialog.fields
        for label in dialog.options(field)
    ]
    return sorted(int(label.rpartition("@")[2].split()[0]) for label in labels)


def seconds(duration):
    minutes, _, rest = duration.partition(":")
    return 60 * int(minutes) + int(rest)


async def scan_with_parity(rig, *devices, **options):
    rig.line.devices += devices
    port = await rig.serve(Rfc2217Port(rig.line))
    return await (await rig.add_hub("serial")).submit(device=port.url, **options)


@pytest.mark.parametrize(
    "settings",
    [
        *map(Settings, (2400, 4800, 19200, 38400)),
        *(Settings(rate, parity="E") for rate in (2400, 9600, 19200)),
    ],
    ids=str,
)
async def test_the_default_scan_tries_common_settings(rig, settings):
    slow = GenericDevice(settings=settings, reply_delay=0.65)
    dialog = await scan_with_parity(
        rig, slow, GenericDevice(address=10, settings=settings)
    )
    assert listed(await dialog.finished()) == [1, 10]


@pytest.mark.parametrize("delay", [0.3, 0.45, 0.6])
@pytest.mark.parametrize("address", [1, 7, 100, 254])
async def test_a_slow_device_is_found_and_polled(rig, address, delay):
    trs = TRS04a(address=address, reply_delay=delay)
    dialog = await scan(rig, trs, OM121(address=50))
    assert (listed(dialog), dialog.error, len(dialog.fields["devices"])) == (
        sorted([50, address]),
        None,
        2,
    )
    await accept(rig, dialog)
    await rig.until(trs, "temperature", "21.5", within=30)


@pytest.mark.parametrize("addresses", ["", "3-6"])
@pytest.mark.parametrize("quirk", ["needs_pause", "needs_pause_after_other"])
async def test_two_devices_that_need_quiet_are_both_found(rig, addresses, quirk):
    devices = [TRS04a(address=4), TRS04a(address=5)]
    for device in devices:
        setattr(device, quirk, 0.06)
    assert len((await scan(rig, *devices, addresses=addresses)).fields["devices"]) == 2


@pytest.mark.parametrize(
    ("addresses", "address"),
    [("", 4), ("", 5), ("20-29", 24), ("20-29", 25), ("11-40", 17), ("11-40", 18)],
)
async def test_a_device_that_drops_a_frame_after_an_absent_address_is_found(
    rig, addresses, address
):
    device = GenericDevice(address=address)
    device.awaits_other_reply = 0.5
    assert listed(await scan(rig, device, addresses=addresses)) == [address]


@pytest.mark.parametrize("function", [4, 1, 2])
@pytest.mark.parametrize("delay", [0.005, 0.6])
async def test_a_typed_address_is_asked_with_every_function(rig, function, delay):
    device = GenericDevice(address=33, reply_delay=delay)
    device.permanent_fault = Fault(
        lose_request=True, when=lambda pdu: pdu[0] != function
    )
    assert listed(await scan(rig, device, addresses="33")) == [33]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"corrupt": True}, "bad checksum"),
        ({"extra_bytes": 2}, "wrong length"),
        ({"address": 9}, "another address"),
    ],
)
async def test_a_damaged_reply_is_described(rig, fault, words):
    om = OM121()
    om.permanent_fault = Fault(**fault)
    dialog = await scan(rig, om, addresses="1")
    assert dialog.step == "faulty"
    shown = await dialog.description()
    assert words in shown
    assert "Addresses: 1 (" in shown
    assert shown.count("A device answers") == 1


@pytest.mark.parametrize(
    "options", [{}, {"addresses": "1-3"}, {"addresses": "9", "thorough": True}]
)
async def test_the_stated_duration_is_true(rig, options):
    dialog = await scan_with_parity(rig, **options)
    if dialog.step == "thorough":
        minutes = int(dialog.placeholders["minutes"])
        assert (
            minutes - 1
            < seconds((await dialog.submit()).placeholders["duration"]) / 60
            <= minutes
        )
    stated, started = seconds(dialog.placeholders["duration"]), rig.hass.loop.time()
    await dialog.finished()
    assert rig.hass.loop.time() - started == pytest.approx(stated, rel=0.05, abs=5)


async def test_devices_are_listed_as_they_are_found(rig):
    refreshes = async_capture_events(rig.hass, "data_entry_flow_progressed")
    dialog = await rig.add_hub("serial")
    await dialog.submit(device=await rig.wire(OM121(), GenericDevice(address=100)))
    assert (dialog.placeholders["found"], dialog.placeholders["duration"]) == (
        "",
        "0:45",
    )
    await asyncio.sleep(3)
    assert refreshes
    assert (await dialog.submit()).placeholders[
        "found"
    ] == "OM-121 @ 1 (9600 8N2): 230.0 V, 50.00 Hz"
    await asyncio.sleep(7)
    assert (await dialog.submit()).placeholders["found"].endswith("\n100 (9600 8N2)")
    dialog.close()


async def test_a_slow_device_is_added_by_hand(rig):
    await rig.start(settle=0)
    rig.line.devices.append(TRS04a(reply_delay=0.6))
    dialog = await (await rig.add_device("manual")).submit(model="TRS-04a")
    assert (await dialog.submit(**dialog.fields)).created


async def tried(rig, device, addresses=(0,), **settings):
    await rig.start(settle=0)
    rig.line.devices.append(device)
    dialog = await rig.add_device("yaml")
    await dialog.submit(
        yaml="sensors:\n"
        + "".join(f"  - {{name: R{n}, address: {n}}}\n" for n in addresses)
    )
    return await (await dialog.submit(**settings)).finished()


async def test_the_trial_finds_the_timeout_of_a_very_slow_device(rig):
    device = GenericDevice(holding={0: 7, 5: 8}, reply_delay=1.9)
    device.when_busy = "deaf"
    dialog = await tried(rig, device, (0, 5))
    assert dialog.placeholders["rows"].splitlines() == [
        "| R0 | holding 0 | `0007` | 7 |",
        "| R5 | holding 5 | `0008` | 8 |",
    ]
    assert dialog.placeholders["timeout"] == "2500"
    rig.line.log.clear()
    await dialog.choose("yaml_keep")
    await asyncio.sleep(60)
    assert all(exchange.reply for exchange in rig.line.log)


async def test_the_trial_says_that_a_typed_timeout_is_too_short(rig):
    dialog = await tried(
        rig, GenericDevice(holding={0: 7}, reply_delay=1.9), timeout=100
    )
    assert (dialog.error, dialog.placeholders["milliseconds"]) == (
        "timeout_too_short",
        "2500",
    )


async def test_the_trial_finds_the_limit(rig):
    device = GenericDevice(holding={n: n for n in range(100)})
    device.permanent_fault = Fault(
        lose_request=True, when=lambda pdu: pdu[0] == 3 and pdu[4] > 60
    )
    dialog = await tried(rig, device, range(100))
    assert "∅" not in dialog.placeholders["rows"]
    assert dialog.placeholders["limit"] == "60"


@pytest.mark.parametrize("everywhere", [False, True])
async def test_the_trial_names_a_bad_checksum(rig, everywhere):
    device = GenericDevice(holding={0: 7, 5: 8})
    device.permanent_fault = Fault(
        corrupt=True, when=lambda pdu: everywhere or pdu[:3] == bytes([3, 0, 5])
    )
    dialog = await tried(rig, device, (0, 5))
    if everywhere:
        assert dialog.error == "reply_checksum"
    else:
        assert "R5 | holding 5 |  | **⚠**" in dialog.placeholders["rows"]
        assert dialog.placeholders["if_checksum"] == ""


def behind_mbusd(first=1):
    pd22 = PD22(address=6, settings=Settings(9600))
    pd22.channels[1] = 12.5
    return [
        OM121(address=first),
        TR100M(address=2),
        VRCR2(address=3, settings=Settings(9600)),
        pd22,
        TRS04a(),
        TRS04a(address=40),
    ]


@pytest.mark.parametrize("first", [1, 9])
async def test_behind_mbusd_the_likely_come_first_and_the_rest_on_request(rig, first):
    rig.line.devices += (devices := behind_mbusd(first))
    gateway = await rig.serve(TcpGateway.like_mbusd(rig.line))
    started = rig.hass.loop.time()
    dialog = await add(rig, gateway.port)
    assert rig.hass.loop.time() - started < 60
    assert (len(dialog.fields["devices"]), dialog.error) == (5, None)

    stated, started = seconds(dialog.placeholders["duration"]), rig.hass.loop.time()
    await (await dialog.submit(scan_rest=True)).finished()
    assert rig.hass.loop.time() - started == pytest.approx(stated, rel=0.1)
    assert "scan_rest" not in dialog.fields
    assert len(await accept(rig, dialog)) == 6
    await asyncio.sleep(60)
    assert {rig.state(device, "connectivity") for device in devices} == {"on"}
    assert rig.state(devices[3], "channel_1") == "12.5"


async def test_behind_mbusd_no_write_fails_beside_a_dead_device(rig):
    vrc, trs = VRCR2(settings=Settings(9600)), TRS04a()
    gateway = await rig.serve(TcpGateway.like_mbusd(rig.line))
    await rig.start(vrc, trs, hub=hub_on(gateway), settle=10)
    seen = rig.watch(vrc, "connectivity")
    trs.power_off()
    for number in range(15):
        await rig.set(vrc, "relay_1", number % 2 == 0)
        await asyncio.sleep(1.3)
    assert (len(vrc.writes), seen) == (15, [])
    with pytest.raises(HomeAssistantError, match="not answering"):
        await rig.act("write_register", trs, address=7, value=1)


async def test_a_reply_however_late_proves_modbus_tcp(rig):
    gateway = await rig.serve(TcpGateway(rig.line, absent_code=0x0B, timeout=8))
    dialog = await add(rig, gateway.port)
    assert (dialog.step, dialog.result["menu_options"]) == (
        "empty",
        ["scan_rest", "scan", "finish"],
    )
    assert (await dialog.choose("finish")).result["data"]["modbus_tcp"]


@pytest.mark.parametrize("value", [0, 1])
async def test_a_stranger_behind_mbusd_is_no_pd22(rig, value):
    rig.line.devices.append(GenericDevice(holding=dict.fromkeys(range(9000), value)))
    gateway = await rig.serve(TcpGateway.like_mbusd(rig.line))
    assert list((await add(rig, gateway.port, addresses="1")).fields) == ["unknown"]


async def test_a_device_that_answers_on_every_unit_is_listed_once(rig):
    rig.line.devices += [
        GenericDevice(address=n, holding={0: 5}) for n in range(1, 256)
    ]
    rig.line.real_time = False
    gateway = await rig.serve(TcpGateway(rig.line))
    assert listed(await add(rig, gateway.port)) == [1]


async def test_unit_255_is_among_the_first_to_be_asked(rig):
    rig.line.devices.append(GenericDevice(address=255))
    gateway = await rig.serve(TcpGateway(rig.line))
    dialog = await (await rig.add_hub("network")).submit(host=HOST, port=gateway.port)
    await asyncio.sleep(15)
    assert (await dialog.submit()).placeholders["found"] == "255 (9600 8N2)"
    dialog.close()


@pytest.mark.parametrize("running", [False, True])
async def test_a_port_that_keeps_its_speed_is_noticed(rig, running):
    vrc, other = VRCR2(address=3), GenericDevice(address=5, settings=Settings(19200))
    port = await rig.serve(Rfc2217Port(rig.line))
    port.settings, port.ignores_settings = Settings(19200), True
    rig.line.devices += [vrc, other]
    if running:
        await rig.start(hub={"device": port.url})
        dialog = await (await rig.add_device("scan")).submit(addresses="1-5")
    else:
        dialog = await (await rig.add_hub("serial")).submit(
            device=port.url, addresses="1-5"
        )
    assert listed(await dialog.finished()) == [3, 5]
    assert "keeps its own speed" in await dialog.description()
    await dialog.submit()
    rig.entry = rig.entry or dialog.result["result"]
    await asyncio.sleep(3)
    dialog = await rig.reconfigure_hub("serial")
    await dialog.submit(device=port.url)
    await asyncio.sleep(3)
    assert (rig.entry.data["fixed_settings"], rig.state(vrc, "relay_1")) == (
        True,
        "off",
    )
    assert "move" not in (await rig.settings(vrc)).result["menu_options"]


async def test_a_lost_gateway_raises_a_repair(rig):
    async with TcpGateway(rig.line) as gateway:
        await rig.start(TRS04a(), hub=hub_on(gateway))
    await asyncio.sleep(30)
    assert list(rig.repairs()) == ["gateway_lost"]


async def test_noise_at_other_speeds_does_not_fix_the_settings(rig):
    noise = (
        GenericDevice(settings=Settings(14400)),
        GenericDevice(settings=Settings(57600)),
    )
    for device in noise:
        device.permanent_fault = Fault(corrupt=True)
    dialog = await (
        await scan_with_parity(rig, OM121(), *noise, addresses="1")
    ).finished()
    assert "fixed_settings" not in (await dialog.submit()).result["data"]


async def test_an_added_device_is_not_asked_with_another_parity(rig):
    port = await rig.serve(Rfc2217Port(rig.line))
    await rig.start(om := OM121(), hub={"device": port.url})
    await (await (await rig.add_device("scan")).submit(addresses="1")).finished()
    assert all(exchange.reply for exchange in rig.exchanges(om))


async def test_a_port_that_stops_confirming_settings_is_opened_anew(rig):
    om, vrc = OM121(), VRCR2()
    port = await rig.serve(Rfc2217Port(rig.line))
    await rig.start(om, vrc, hub={"device": port.url})
    rig.line.log.clear()
    await rig.after(lambda: len(rig.exchanges(om)) == 1)
    await asyncio.sleep(0.1)
    port.go_silent()
    om.voltage = 240
    await rig.until(om, "voltage", "240.0", within=30)
    assert port.connections == 2


async def test_the_trial_gives_up_on_a_device_that_falls_silent(rig):
    device = GenericDevice(holding=dict.fromkeys(range(20), 7))

    def power_cut(pdu):
        if pdu == bytes([3, 0, 4, 0, 1]):
            device.power_off()
        return not device.powered

    device.permanent_fault = Fault(lose_request=True, when=power_cut)
    rows = (await tried(rig, device, range(0, 20, 2))).placeholders["rows"]
    assert (rows.count("∅"), "…" in rows) == (4, True)


async def test_a_damaged_ascii_reply_has_its_fault_too(rig):
    om = OM121(settings=Settings(9600, 7, "E", ascii=True))
    port = await rig.serve(Rfc2217Port(rig.line))
    await rig.start(om, hub={"device": port.url})
    om.permanent_fault = Fault(corrupt=True)
    with pytest.raises(HomeAssistantError, match="bad checksum"):
        await rig.act("read_registers", om, address=17, response=True)


async def test_a_device_that_goes_away_while_it_is_asked_ends_no_scan(rig):
    fading, om = GenericDevice(address=1, holding={0: 1}), OM121(address=2)
    fading.faults.append(Fault())
    fading.permanent_fault = Fault(lose_request=True)
    assert listed(await scan(rig, fading, om, addresses="1-2")) == [1, 2]
