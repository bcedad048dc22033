import asyncio

from homeassistant.helpers import device_registry as dr

from simulator import OM121


async def test_a_disabled_device_keeps_the_name_that_was_chosen_last(rig, viewer):
    om = OM121()
    await rig.start(om)
    registry, device_id = dr.async_get(rig.hass), rig.registered(om).id
    registry.async_update_device(device_id, disabled_by=dr.DeviceEntryDisabler.USER)
    for name in ("Shed", "Barn"):
        registry.async_update_device(device_id, name_by_user=name)
        await asyncio.sleep(1)
        assert [*await viewer.devices()] == [name] == [rig.subentry(om).title]

    rig.hass.config_entries.async_update_subentry(
        rig.entry, rig.subentry(om), title="Yard"
    )
    await asyncio.sleep(1)
    assert (rig.registered(om).name_by_user, rig.registered(om).name) == (None, "Yard")
