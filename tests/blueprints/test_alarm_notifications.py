import asyncio

from homeassistant.components import persistent_notification
from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from simulator import OM121, PD22, TR100M, VRCR2, Condition, EventEntry, TRS04a
from tests.blueprint_rig import MEMORY, Automation
from tests.rig import five_devices

FLOODED = "TRS-04a: alarm started (Flooded)"
DRY = "TRS-04a: alarm cleared (Flooded)"


class Notifier(Automation):
    def __init__(self, rig, tmp_path):
        super().__init__(rig.hass, tmp_path, "alarm_notifications")
        self._rig = rig
        self.calls = async_mock_service(rig.hass, "notify", "phone")

    async def watch(self, *devices, **inputs):
        data = {key: f"{{{{ {key} }}}}" for key in ("message", "kind", "device")}
        await self.create(
            devices=[self._rig.registered(device).id for device in devices],
            memory=MEMORY,
            notify_actions=[{"action": "notify.phone", "data": data}],
            **inputs,
        )

    async def news(self, after=3):
        await asyncio.sleep(after)
        messages = [call.data["message"] for call in self.calls]
        self.calls.clear()
        return messages


@pytest.fixture
async def notifier(rig, tmp_path):
    notifier = Notifier(rig, tmp_path)
    yield notifier
    await notifier.stop()


async def test_one_fault_makes_one_message_with_its_cause(rig, notifier):
    om, *_ = devices = five_devices()
    await rig.start(*devices, settle=8)
    await notifier.watch(*devices)
    assert await notifier.news() == []

    om.forced_status = 1 << 2
    assert await notifier.news() == ["OM-121: alarm started (Alarm, Overvoltage)"]
    om.forced_status |= 1 << 6
    assert await notifier.news() == ["OM-121: alarm started (Overcurrent)"]
    om.forced_status = 0
    assert await notifier.news() == [
        "OM-121: alarm cleared (Alarm, Overvoltage, Overcurrent)"
    ]


async def test_only_chosen_devices_and_flags_are_reported(rig, notifier):
    om, vrc, trs = OM121(), VRCR2(address=3), TRS04a()
    await rig.start(om, vrc, trs)
    await notifier.watch(
        om,
        vrc,
        extra_alarms=[rig.entity_id(vrc, "input_2")],
        ignored_alarms=[rig.entity_id(om, "alarm")],
        started_text="awaria",
    )
    om.forced_status, vrc.inputs, trs.flooded = 1 << 2, [True, True], True
    assert sorted(await notifier.news()) == [
        "OM-121: awaria (Overvoltage)",
        "VRC-R2: awaria (Input 2)",
    ]


async def test_a_sensor_fault_says_which_kind(rig, notifier):
    tr = TR100M()
    await rig.start(tr)
    await notifier.watch(tr)
    tr.sensors[1] = "open"
    assert await notifier.news(10) == [
        "TR-100M: alarm started (Alarm, Sensor fault 2: Open circuit)"
    ]


async def test_overheating_names_the_channel(all_entities, rig, notifier):
    tr = TR100M()
    await rig.start(tr)
    await notifier.watch(
        tr,
        ignored_alarms=[
            rig.entity_id(tr, key)
            for key in ("alarm_relay", "trip_relay", "above_alarm", "above_trip")
        ],
    )
    tr.temperatures[0] = tr.registers[100] + 1
    assert await notifier.news(10) == [
        "TR-100M: alarm started (Alarm, Channel 1 above alarm threshold)"
    ]
    tr.temperatures[0] = tr.registers[102] + 1
    assert await notifier.news(10) == [
        "TR-100M: alarm started (Channel 1 above trip threshold)"
    ]


async def test_a_trip_after_an_alarm_is_reported_by_default(rig, notifier):
    tr = TR100M()
    await rig.start(tr)
    await notifier.watch(tr, ignored_alarms=[rig.entity_id(tr, "alarm")])
    for degrees, name in ((150, "alarm"), (160, "trip")):
        tr.temperatures[0] = degrees
        assert await notifier.news(10) == [
            f"TR-100M: alarm started (Above {name} threshold)",
            f"TR-100M: alarm started ({name.title()} relay)",
        ]


@pytest.mark.parametrize("ignored", [False, True])
async def test_each_step_is_reported_under_remote_control(rig, notifier, ignored):
    tr = TR100M()
    tr.registers[109] = 2
    await rig.start(tr)
    await notifier.watch(tr, ignored_alarms=[rig.entity_id(tr, "alarm")] * ignored)
    news, summary = [], "" if ignored else "Alarm, "
    for degrees in (131, 150, 200):
        tr.temperatures[0] = degrees
        news.append(await notifier.news(10))
    assert news == [
        [],
        [f"TR-100M: alarm started ({summary}Above alarm threshold)"],
        ["TR-100M: alarm started (Above trip threshold)"],
    ]


async def test_a_full_archive_is_no_alarm(rig, notifier):
    pd22 = PD22(data_capacity=2, event_capacity=2)
    await rig.start(pd22)
    await notifier.watch(pd22)
    for archive in (pd22.data_archive, pd22.event_archive):
        archive.extend((1, 1000 + n, 1) for n in range(3))
    assert await notifier.news() == []
    assert rig.state(pd22, "data_archive_full") == "on"
    assert rig.state(pd22, "event_archive_full") == "on"


async def test_any_binary_sensor_can_be_an_alarm(rig, notifier):
    vrc = VRCR2()
    await rig.start(vrc)
    await notifier.watch(vrc, extra_alarms=[rig.entity_id(vrc, "input_1")])
    vrc.inputs[0] = True
    assert await notifier.news() == ["VRC-R2: alarm started (Input 1)"]


async def test_a_pd22_event_is_reported(rig, notifier):
    pd22 = PD22()
    pd22.channels[1] = 10
    pd22.event_table[3] = EventEntry(1, Condition.ABOVE, 50)
    await rig.start(pd22, settle=15)
    await notifier.watch(pd22)
    pd22.channels[1] = 60
    assert await notifier.news() == ["PD22: alarm started (Channel 1 above 50)"]


@pytest.mark.parametrize("outage", ["reconnect", "reload", "restart"])
@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (False, False, []),
        (True, True, []),
        (False, True, [FLOODED]),
        (True, False, [DRY]),
    ],
)
async def test_an_outage_reports_only_what_changed(
    rig, notifier, outage, before, after, expected
):
    trs = TRS04a()
    trs.flooded = before
    await rig.start(trs)
    await notifier.watch(trs)
    assert await notifier.news() == [FLOODED] * before

    if outage == "reconnect":
        trs.power_off()
        await rig.until(trs, "connectivity", "off", within=20)
        trs.flooded = after
        trs.power_on()
        await rig.until(trs, "connectivity", "on", within=40)
    else:
        if outage == "restart":
            await notifier.stop()
        await rig.unload()
        trs.flooded = after
        await rig.load()
        if outage == "restart":
            await notifier.start()
    assert await notifier.news() == expected


async def test_a_device_that_stays_away_and_its_return(rig, notifier):
    trs = TRS04a()
    await rig.start(trs)
    await notifier.watch(trs, unreachable_after=10)
    connectivity = rig.entity_id(trs, "connectivity")
    trs.power_off()
    await rig.until(trs, "connectivity", "off", within=20)

    await notifier.age(connectivity, minutes=8)
    assert await notifier.news() == []
    await notifier.age(connectivity, minutes=2)
    assert await notifier.news() == ["TRS-04a: unreachable"]
    await rig.unload()
    await rig.load(settle=10)
    await notifier.age(connectivity, minutes=20)
    assert await notifier.news() == []

    trs.power_on()
    await rig.until(trs, "connectivity", "on", within=40)
    assert await notifier.news() == ["TRS-04a: reachable again"]


async def test_a_hub_that_is_not_loaded_is_unreachable(rig, notifier):
    trs = TRS04a()
    await rig.start(trs)
    await notifier.watch(trs)
    await rig.unload()
    await notifier.age(rig.entity_id(trs, "connectivity"), minutes=5)
    assert await notifier.news() == ["TRS-04a: unreachable"]


async def test_a_new_entity_is_quiet_until_its_alarm(rig, notifier):
    trs = TRS04a()
    await rig.start(trs)
    registry, flooded = er.async_get(rig.hass), rig.entity_id(trs, "flooded")
    registry.async_update_entity(flooded, disabled_by=er.RegistryEntryDisabler.USER)
    await notifier.watch(trs)

    registry.async_update_entity(flooded, disabled_by=None)
    assert await notifier.news(40) == []
    trs.flooded = True
    assert await notifier.news() == [FLOODED]


async def test_a_helper_of_the_default_length_is_pointed_out(rig, notifier):
    trs = TRS04a()
    await rig.start(trs)
    await notifier.watch(trs, helper={})
    (notice,) = notifier.notices
    assert notice == (
        "The memory of `automation.tested`, the Text helper `input_text.memory`, has"
        " a maximum length of 100. Set that to 255 under **Settings → Devices &"
        " services → Helpers**. Alarms that do not fit are still reported, but again"
        " after each restart."
    )
    persistent_notification.async_dismiss_all(rig.hass)
    trs.flooded = True
    await notifier.next_minute()
    assert await notifier.news() == [FLOODED]
    assert notifier.notices == []

    await notifier.stop()
    await notifier.start()
    assert len(notifier.notices) == 1
    await notifier.resize_memory(255)
    assert notifier.notices == []
    assert await notifier.news() == []


@pytest.mark.parametrize(
    ("helper", "notice"),
    [({"max": 5}, "length of 5."), ({"max": 6}, "length of 6."), (None, "is missing")],
)
async def test_a_full_memory_neither_loses_nor_repeats(rig, notifier, helper, notice):
    om, trs = OM121(), TRS04a()
    await rig.start(om, trs)
    await notifier.watch(om, trs, helper=helper)
    om.forced_status = 1 << 2
    assert await notifier.news() == ["OM-121: alarm started (Alarm, Overvoltage)"]
    assert [notice in text for text in notifier.notices] == [True]

    for flooded in (True, False, True, False):
        trs.flooded = flooded
        assert await notifier.news() == [FLOODED if flooded else DRY]
        await notifier.next_minute()
    om.forced_status = 0
    assert await notifier.news() == ["OM-121: alarm cleared (Alarm, Overvoltage)"]
    trs.flooded = True
    assert await notifier.news() == [FLOODED]


async def test_a_full_memory_still_reports_a_silent_device(rig, notifier):
    trs = TRS04a()
    trs.flooded = True
    await rig.start(trs)
    await notifier.watch(trs, helper={"max": 5})
    trs.power_off()
    await rig.until(trs, "connectivity", "off", within=20)
    await notifier.age(rig.entity_id(trs, "connectivity"), minutes=5)
    await notifier.next_minute()
    assert await notifier.news() == [FLOODED, "TRS-04a: unreachable"]


@pytest.mark.parametrize("lengthened", [False, True])
async def test_a_restart_repeats_only_what_has_no_room(rig, notifier, lengthened):
    trs = TRS04a()
    trs.flooded = True
    await rig.start(trs)
    await notifier.watch(trs, helper={"max": 5})
    assert await notifier.news() == [FLOODED]
    if lengthened:
        await notifier.resize_memory(255)
        assert notifier.notices == []
    await notifier.stop()
    await notifier.start()
    assert await notifier.news() == ([] if lengthened else [FLOODED])


async def test_the_longest_memory_says_when_it_is_full(rig, notifier):
    pd22 = PD22()
    pd22.channels[1] = 10
    pd22.event_table.update(
        {n: EventEntry(1, Condition.ABOVE, n) for n in range(20, 63)}
    )
    await rig.start(pd22, settle=15)
    await notifier.watch(pd22)
    for value, notices in ((61.5, []), (62.5, [True]), (61.5, [])):
        pd22.channels[1] = value
        assert len(await notifier.news()) == 1
        assert ["is full" in text for text in notifier.notices] == notices


async def test_a_memory_cut_below_its_text_loses_no_alarm(rig, notifier):
    om, trs = OM121(), TRS04a()
    om.forced_status, trs.flooded = 1 << 2, True
    await rig.start(om, trs)
    await notifier.watch(om, trs)
    assert FLOODED in await notifier.news()
    await notifier.cut_memory_below_its_text()
    for flooded in (False, True, False):
        trs.flooded = flooded
        assert await notifier.news() == [FLOODED if flooded else DRY]


async def test_a_minimum_length_loses_no_alarm(rig, notifier):
    trs = TRS04a()
    await rig.start(trs)
    await notifier.watch(trs, helper={"min": 1, "max": 255})
    for flooded in (True, False, True):
        trs.flooded = flooded
        assert await notifier.news() == [FLOODED if flooded else DRY]


async def test_names_are_the_users_and_stay_text(rig, notifier):
    trs = TRS04a()
    await rig.start(trs)
    device_id = rig.registered(trs).id
    dr.async_get(rig.hass).async_update_device(
        device_id, name_by_user="[a](b) {{ 1 }} <i>"
    )
    er.async_get(rig.hass).async_update_entity(
        rig.entity_id(trs, "flooded"), name="Zalanie", new_entity_id="binary_sensor.x"
    )
    await notifier.create(devices=[device_id], memory=MEMORY)
    trs.flooded = True
    await asyncio.sleep(3)
    assert notifier.notices == [
        r"\[a\]\(b\) \{\{ 1 \}\} \<i\>\: alarm started \(Zalanie\)"
    ]
