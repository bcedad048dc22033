from tests.models.register_list.pasting import add


async def test_a_switch_is_commanded_even_if_it_shows_that_state(rig):
    text = "switches: [{name: Pump, address: 4, verify: {address: 5}}]"
    device = await add(rig, text, holding={4: 1, 5: 0})
    await rig.set(device, "switch.Pump", False)
    assert device.writes == [(4, 0)]
