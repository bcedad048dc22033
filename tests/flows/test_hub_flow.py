import asyncio
import errno
import os
from pathlib import Path
from unittest.mock import patch

from homeassistant.components import usb
from homeassistant.config_entries import ConfigEntryState
import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    MockModule,
    async_capture_events,
    mock_integration,
)
import serialx

from simulator import (
    OM121,
    TR100M,
    VRCR2,
    Fault,
    GenericDevice,
    Noise,
    Rfc2217Port,
    Settings,
    TRS04a,
)
from tests.rig import DOMAIN, config_of, five_devices


def target_of(link):
    return str(Path(link).readlink())


async def scan(rig, *devices, **options):
    dialog = await rig.add_hub("serial")
    await dialog.submit(device=await rig.wire(*devices), **options)
    return await dialog.finished()


async def accept(rig, dialog, **user_input):
    assert (await dialog.submit(**user_input)).created
    rig.entry = dialog.result["result"]
    await asyncio.sleep(3)
    return [dict(subentry.data) for subentry in rig.entry.subentries.values()]


async def test_the_defaults_find_and_add_all_five(rig):
    om, tr, vrc, trs, pd22 = five_devices()
    progress = async_capture_events(rig.hass, "data_entry_flow_progress_update")
    started = rig.hass.loop.time()
    dialog = await scan(rig, om, tr, vrc, trs, pd22)

    assert rig.hass.loop.time() - started < 40
    assert (rig.writes(), rig.line.short_silences, rig.port.in_use) == ([], 0, False)
    steps = [event.data["progress"] for event in progress]
    assert steps == sorted(steps)
    assert (len(steps) > 80, steps[-1]) == (True, 1)
    assert await accept(rig, dialog) == [config_of(d) for d in (om, tr, trs, vrc, pd22)]
    assert rig.entry.data["device"] == rig.port.path
    assert rig.state(om, "voltage") == "230.0"


async def test_only_ticked_devices_are_added_and_twins_get_their_address(rig):
    dialog = await scan(
        rig, OM121(), TRS04a(address=4), TRS04a(address=5), addresses="1 \u2013 5"
    )
    await accept(rig, dialog, devices=dialog.fields["devices"][1:])
    assert [s.title for s in rig.entry.subentries.values()] == [
        "TRS-04a 4",
        "TRS-04a 5",
    ]


@pytest.mark.parametrize("delay", [300, 450, 550, 700, 800, 850, 999])
@pytest.mark.parametrize("address", [3, 9, 10])
async def test_a_slow_tr100m_is_found(rig, delay, address):
    tr = TR100M(address=address)
    tr.registers[114] = delay
    dialog = await scan(rig, tr, TRS04a(address=6), addresses="1-10")
    assert sorted(dialog.fields["devices"]) == [
        f"TR-100M @ {address} (9600 8N2)",
        "TRS-04a @ 6 (9600 8N1)",
    ]
    assert dialog.error is None


async def test_a_typed_range_limits_the_scan(rig):
    await scan(rig, addresses="1-3, 254")
    asked = {(exchange.settings.baud, exchange.address) for exchange in rig.line.log}
    speeds = (2400, 4800, 9600, 19200, 38400, 115200)
    assert asked == {(speed, address) for speed in speeds for address in (1, 2, 3, 254)}


@pytest.mark.parametrize("text", ["0-5", "256", "9-3", "one", "1-", "1-2-3", "\u0661"])
async def test_a_bad_range_is_refused_and_kept(rig, text):
    dialog = await scan(rig, addresses=text)
    assert (dialog.error, dialog.fields["addresses"]) == ("invalid_addresses", text)
    assert dialog.fields["device"] == rig.port.path


async def test_a_thorough_scan_states_its_duration_and_finds_odd_settings(rig):
    devices = [
        OM121(settings=Settings(1200, 7, "O", ascii=True)),
        TR100M(address=2, settings=Settings(4800, parity="E")),
        VRCR2(address=3, settings=Settings(57600)),
    ]
    rig.line.devices += devices
    port = await rig.serve(Rfc2217Port(rig.line))
    dialog = await rig.add_hub("serial")
    await dialog.submit(device=port.url, addresses="1-3", thorough=True)
    assert (dialog.step, rig.line.log) == ("thorough", [])
    minutes, started = int(dialog.placeholders["minutes"]), rig.hass.loop.time()

    await (await dialog.submit()).finished()
    assert (rig.hass.loop.time() - started) / 60 < minutes
    assert await accept(rig, dialog) == [
        config_of(device) for device in reversed(devices)
    ]


async def test_a_thorough_scan_leaves_out_what_the_adapter_cannot_do(rig):
    dialog = await (await scan(rig, OM121(), addresses="1", thorough=True)).submit()
    assert (await dialog.finished()).fields == {"devices": ["OM-121 @ 1 (9600 8N2)"]}


async def test_closing_the_dialog_stops_the_scan_and_frees_the_port(rig):
    dialog = await rig.add_hub("serial")
    await dialog.submit(device=await rig.wire())
    await asyncio.sleep(2)
    assert rig.port.in_use
    dialog.close()
    await asyncio.sleep(0.1)
    rig.line.log.clear()
    await asyncio.sleep(5)
    assert (rig.line.log, rig.port.in_use) == ([], False)


async def test_lookalikes_are_listed_as_unknown(rig):
    def holding(value):
        return dict.fromkeys(range(200), value)

    dialog = await scan(
        rig,
        GenericDevice(address=1, holding=holding(19)),
        GenericDevice(address=2, holding=holding(4)),
        GenericDevice(address=3, holding=holding(0) | {0: 19, 123: 7, 124: 3}),
        GenericDevice(
            address=4,
            holding=holding(2),
            input={0: 5, 1: 0},
            coils={0: False, 1: False},
        ),
        TRS04a(address=5, identifier=0x76),
        VRCR2(address=6, coils=8),
        GenericDevice(address=7),
        addresses="1-7",
    )
    assert "devices" not in dialog.fields
    assert sorted(place.split()[0] for place in dialog.options("unknown")) == list(
        "1234567"
    )
    assert await accept(rig, dialog) == []


async def test_two_devices_at_one_address_are_reported(rig):
    dialog = await scan(rig, OM121(), TR100M(), addresses="1-5")
    assert (dialog.step, dialog.placeholders["garbled"]) == ("clash", "1 (9600 8N2)")

    rig.line.devices.append(TRS04a(address=2))
    await dialog.choose("scan")
    await (await dialog.submit(addresses="1-5")).finished()
    assert (dialog.error, dialog.fields) == (
        "address_clash",
        {"devices": ["TRS-04a @ 2 (9600 8N1)"]},
    )


@pytest.mark.parametrize("delay", [0.012, 0.02, 0.04, 0.08, 0.2])
async def test_two_devices_that_answer_one_after_the_other_are_reported(rig, delay):
    dialog = await scan(rig, OM121(), TR100M(reply_delay=delay), addresses="1-5")
    assert (dialog.step, dialog.placeholders["garbled"]) == ("clash", "1 (9600 8N2)")


async def test_an_echo_and_padding_hide_no_device(rig):
    devices = five_devices()
    rig.line.echo = True
    for device in devices:
        device.permanent_fault = Fault(prefix=b"\x00", suffix=b"\xff")
    dialog = await scan(rig, *devices, addresses="1-5, 254")
    assert (len(dialog.fields["devices"]), dialog.error) == (5, None)


async def test_noise_is_not_reported_as_devices(rig):
    with Noise(rig.line):
        assert (await scan(rig)).step == "noisy"


async def test_an_empty_scan_offers_an_empty_hub(rig):
    dialog = await scan(rig, TR100M(rs485=False), addresses="1")
    assert (dialog.step, dialog.result["menu_options"]) == ("empty", ["scan", "finish"])
    assert await accept(rig, dialog, next_step_id="finish") == []
    assert rig.entry.state is ConfigEntryState.LOADED


async def test_unplugging_interrupts_a_scan(rig):
    dialog = await rig.add_hub("serial")
    await dialog.submit(device=await rig.wire())
    await asyncio.sleep(1)
    rig.port.unplug()
    assert (await dialog.finished()).step == "interrupted"


async def port_error(rig, port):
    return (await (await rig.add_hub("serial")).submit(device=str(port))).error


async def test_each_port_problem_has_its_message(rig, tmp_path):
    path = await rig.wire()
    (tmp_path / "file").touch()
    assert await port_error(rig, tmp_path / "nothing") == "port_missing"
    assert await port_error(rig, " ") == "port_missing"
    assert await port_error(rig, tmp_path / "file") == "port_unusable"
    async with serialx.async_serial_for_url(path, baudrate=9600):
        assert await port_error(rig, path) == "port_in_use"

    real_open = os.open

    def deny(name, *args, **kwargs):
        if name == path:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(name, *args, **kwargs)

    # No file mode keeps out root, who runs the tests in CI.
    with patch("os.open", deny):
        assert await port_error(rig, path) == "port_forbidden"


async def test_the_integration_that_has_the_port_is_named(rig):
    path = await rig.wire()
    mock_integration(rig.hass, MockModule("zigbee", dependencies=["usb"]))
    other = MockConfigEntry(
        domain="zigbee", title="Stick", data={"device": target_of(path)}
    )
    other.add_to_hass(rig.hass)
    other.mock_state(rig.hass, ConfigEntryState.LOADED)

    dialog = await (await rig.add_hub("serial")).submit(device=path)
    assert (dialog.error, dialog.placeholders["user"]) == (
        "port_used_by",
        "Stick (zigbee)",
    )
    other.mock_state(rig.hass, ConfigEntryState.NOT_LOADED)


async def test_a_configured_port_is_known_under_any_name(rig):
    await rig.start(TRS04a())
    assert await port_error(rig, target_of(rig.port.path)) == "port_configured"


async def test_a_port_taken_by_another_dialog_is_not_added_twice(rig):
    dialog = await scan(rig, OM121(), addresses="1")
    MockConfigEntry(domain=DOMAIN, data={"device": rig.port.path}).add_to_hass(rig.hass)
    assert (await dialog.submit()).reason == "already_configured"


@pytest.mark.parametrize(
    ("twin", "stored"), [(False, "tty"), (True, "by-path/socket-1")]
)
async def test_the_stable_path_is_stored(rig, tmp_path, twin, stored):
    by_id = await rig.wire(OM121())
    real = target_of(by_id)
    (tmp_path / "by-path").mkdir()
    (tmp_path / "by-path/socket-1").symlink_to(real)
    adapters = [
        usb.USBDevice(
            device=device,
            vid="1A86",
            pid="7523",
            serial_number=None,
            manufacturer=None,
            description="USB Serial",
        )
        for device in ([real, "/dev/ttyUSB9"] if twin else [real])
    ]
    with (
        patch.object(usb, "async_scan_serial_ports", return_value=adapters),
        patch.object(usb, "get_serial_by_id", {real: by_id}.get),
        patch("custom_components.rs485_hub.flows.ports.BY_PATH", tmp_path / "by-path"),
    ):
        dialog = await (await rig.add_hub("serial")).submit(device=real, addresses="1")
    await accept(rig, await dialog.finished())
    assert (rig.entry.title, rig.entry.data["device"]) == (
        "USB Serial",
        str(tmp_path / stored),
    )


@pytest.mark.parametrize("name", ["tty", "other"])
async def test_another_port_keeps_every_entity(rig, name):
    om = OM121()
    await rig.start(om)
    before = rig.entities(om)
    dialog = await rig.reconfigure_hub("serial")
    assert dialog.fields == {"device": rig.port.path}
    path = rig.port.path if name == "tty" else await rig.wire(name=name)

    assert (await dialog.submit(device=path)).reason == "reconfigure_successful"
    await asyncio.sleep(3)
    assert (rig.entry.data["device"], rig.port.in_use) == (path, True)
    assert {key: e.id for key, e in rig.entities(om).items()} == {
        key: e.id for key, e in before.items()
    }
    assert rig.state(om, "voltage") == "230.0"


async def test_two_hubs_on_typed_ports_get_different_names(rig):
    titles = []
    for name in ("ttyA", "ttyB"):
        dialog = await rig.add_hub("serial")
        await dialog.submit(device=await rig.wire(name=name), addresses="1")
        await (await dialog.finished()).choose("finish")
        titles.append(dialog.result["title"])
    assert titles == ["RS-485 Hub", "RS-485 Hub (ttyB)"]
