"""No dialog puts two devices at one place, or writes more than was asked."""

import asyncio

from simulator import OM121, TR100M, Fault, GenericDevice, TcpGateway, TRS04a


async def enrol(rig, *devices):
    rig.line.devices += devices
    return await (await rig.add_device("enrol")).finished()


async def test_two_dialogs_add_a_device_once(rig):
    await rig.start(settle=0)
    rig.line.devices.append(OM121())
    first, second = [
        await (await (await rig.add_device("scan")).submit(addresses="1")).finished()
        for _ in range(2)
    ]
    assert (await first.submit()).created
    assert (await second.submit()).reason == "nothing_added"
    assert len(rig.entry.subentries) == 1


async def test_a_device_is_not_located_at_its_twin(rig):
    one, twin = TR100M(), TR100M(address=2)
    await rig.start(one, twin)
    dialog = await rig.settings(one, "locate")
    assert (
        await dialog.submit(**dialog.fields | {"address": 2})
    ).error == "place_taken"


async def test_behind_a_gateway_an_address_is_taken_at_any_speed(rig):
    om = OM121()
    gateway = await rig.serve(TcpGateway(rig.line, "raw"))
    hub = {"device": f"socket://127.0.0.1:{gateway.port}"}
    await rig.start(om, hub=hub, options={om: {"baudrate": 19200}})
    dialog = await (await rig.add_device("manual")).submit(model="OM-121")
    assert (await dialog.submit(address=1)).error == "place_taken"


async def test_a_move_writes_only_what_changes(rig):
    tr = TR100M()
    await rig.start(tr)
    dialog = await rig.settings(tr, "move")
    await dialog.submit(**dialog.fields | {"address": 5})
    assert tr.writes == [(110, 5)]


async def test_a_move_is_finished_after_the_browser_has_left(rig):
    tr = TR100M()
    await rig.start(tr)
    dialog = await rig.settings(tr, "move")
    moving = asyncio.create_task(
        dialog.submit(**dialog.fields | {"address": 5, "baudrate": "19200"})
    )
    tr.faults.append(Fault(when=lambda pdu: pdu[0] == 6 and moving.cancel()))
    await asyncio.sleep(10)

    stored = rig.subentry(tr).data
    assert moving.cancelled()
    assert (tr.address, tr.settings.baud) == (5, 19200)
    assert (stored["address"], stored["baudrate"]) == (5, 19200)


async def test_enrolment_passes_over_a_device_that_is_switched_off(rig):
    absent, module = TRS04a(address=2), TRS04a(address=255)
    await rig.start(absent)
    absent.power_off()
    await enrol(rig, module)
    assert module.address == 3


async def test_enrolment_passes_over_an_address_that_two_devices_share(rig):
    await rig.start(settle=0)
    module = TRS04a(address=255)
    await enrol(
        rig, module, *(GenericDevice(address=2, holding={0: n}) for n in (1, 2))
    )
    assert module.address == 3


async def test_enrolment_writes_nothing_to_another_model(rig):
    await rig.start(settle=0)
    dialog = await enrol(rig, GenericDevice(address=255, holding={0: 0, 0x20: 0}))
    assert (dialog.error, rig.writes()) == ("no_button", [])


async def test_enrolment_does_not_adopt_another_module(rig):
    await rig.start(settle=0)
    module, other = TRS04a(address=255), TRS04a(address=2)
    other.power_off()

    def the_other_wakes(pdu):
        if pdu[0] == 6:
            other.power_on()
        return pdu[0] == 6

    module.faults.append(Fault(lose_request=True, when=the_other_wakes))
    assert (await enrol(rig, module, other)).error == "enrolment_failed"
