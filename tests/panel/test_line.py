import asyncio
from itertools import count

from homeassistant.helpers import device_registry as dr
import pytest

from simulator import OM121, PD22, TR100M, Fault, OtherMaster, TRS04a
from tests.sharing.clients import shared


def every_fifth(**fault):
    requests = count()
    return Fault(when=lambda _: next(requests) % 5 == 0, **fault)


async def test_a_sound_line_shows_each_devices_place_and_share(rig, viewer):
    om, trs = OM121(), TRS04a()
    await rig.start(om, trs, settle=125)
    line = await viewer.call("line")
    meter, module = line["devices"]

    assert meter["place"] == {"address": 1, "baudrate": 9600, "mode": "rtu_8n2"}
    assert meter["registry_id"] == rig.registered(om).id
    assert (meter["state"], meter["advice"], meter["faults"]) == ("online", None, {})
    # A request, 5 ms and a reply, at 9600 bit/s.
    assert 20 < module["reply_ms"] < 40
    assert meter["share"] > module["share"] > 0
    assert meter["share"] + module["share"] == pytest.approx(line["load"], abs=0.2)
    since = [e for e in rig.line.log if e.time > rig.hass.loop.time() - 60]
    on_wire = 100 * sum(e.reply_end - e.time for e in since) / 60
    assert on_wire < line["load"] < 1.3 * on_wire


@pytest.mark.parametrize(
    ("fault", "cause"),
    [({"lose_reply": True}, "silence"), ({"corrupt": True}, "checksum")],
)
async def test_a_device_that_loses_a_fifth_is_named_with_the_cause(
    rig, viewer, fault, cause
):
    om, tr = OM121(), TR100M(address=2)
    await rig.start(om, tr)
    tr.permanent_fault = every_fifth(**fault)
    await asyncio.sleep(130)
    rows = await viewer.devices()
    bad = rows["TR-100M"]

    assert (bad["state"], bad["advice"], list(bad["faults"])) == (
        "unreliable",
        cause,
        [cause],
    )
    assert 15 <= bad["lost_percent"] <= 20
    assert sum(lost for _, lost in bad["last_hour"]) == bad["faults"][cause]
    assert rows["OM-121"]["state"] == "online"

    tr.permanent_fault = None
    await asyncio.sleep(400)
    assert (await viewer.devices())["TR-100M"]["advice"] is None


async def test_the_chart_keeps_one_hour(rig, viewer):
    trs = TRS04a()
    await rig.start(
        trs, options={trs: {"measurement_interval": 30, "state_interval": 30}}
    )
    await asyncio.sleep(4000)
    minutes = (await viewer.devices())["TRS-04a"]["last_hour"]
    assert len(minutes) == 61
    assert all(answered and not lost for answered, lost in minutes[:-1])


async def test_each_reason_to_be_unavailable_has_its_own_advice(rig, viewer):
    om, tr, trs = OM121(), TR100M(address=2), TRS04a()
    om.refused_registers.add(26)
    await rig.start(om, tr, trs, settle=0)

    async def advice():
        return [
            (row["state"], row["advice"]) for row in (await viewer.devices()).values()
        ]

    assert await advice() == [("connecting", None)] * 3
    await asyncio.sleep(10)
    tr.power_off()
    dr.async_get(rig.hass).async_update_device(
        rig.registered(trs).id, disabled_by=dr.DeviceEntryDisabler.USER
    )
    await asyncio.sleep(20)
    assert await advice() == [
        ("online", "refused"),
        ("offline", "absent"),
        ("stopped", "stopped"),
    ]
    rig.line.devices.append(OM121(address=2))
    await asyncio.sleep(40)
    assert (await advice())[1] == ("offline", "other_device")
    rig.port.unplug()
    await asyncio.sleep(20)
    assert (await advice())[0] == ("offline", "link_down")


async def test_what_is_learnt_and_what_is_behind_a_concentrator(rig, viewer):
    slow, inner = TRS04a(address=9, reply_delay=0.4), TRS04a(address=5)
    pd22 = PD22(port1=[inner])
    await rig.start(slow, pd22, inner, options={inner: {"via": "device1"}}, settle=0)
    rig.line.devices.remove(inner)
    await asyncio.sleep(120)
    learner, concentrator, behind = (await viewer.call("line"))["devices"]
    assert 0.4 < learner["learnt"]["timeout"] < 0.7
    assert concentrator["has_line_behind"]
    assert (behind["via"], behind["state"]) == (concentrator["id"], "online")
    assert "share" not in behind


async def test_clients_and_another_master_stand_above(rig, viewer):
    client = await shared(rig, TRS04a())
    await client.ask(254, "03 0001 0001")
    await client.ask(9, "03 0001 0001")
    counts = {"connections": 1, "requests": 2, "refused": 1, "unanswered": 0}
    assert (await viewer.call("line"))["sharing"] == {
        "port": rig.shared_port,
        "clients": {"127.0.0.1": counts},
    }
    with OtherMaster(rig.line, period=1.3):
        await asyncio.sleep(70)
    assert (await viewer.call("line"))["warnings"] == ["other_master"]
