from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import Fault
from tests.models.register_list.pasting import add

TEXT = "switches: [{name: Horn, address: 4}]"
KEY = "switch.Horn"


async def test_its_state_is_recalled_and_not_sent_again(rig):
    device = await add(rig, TEXT, holding={4: 0})
    await rig.set(device, KEY, True)
    await rig.unload()
    await rig.load()
    assert (rig.state(device, KEY), device.writes) == ("on", [(4, 1)])


async def test_its_command_is_not_repeated_after_a_lost_reply(rig):
    device = await add(rig, TEXT, holding={4: 0})
    device.faults.append(Fault(when=lambda pdu: pdu[0] == 6, lose_reply=True))
    with pytest.raises(HomeAssistantError, match="may or may not"):
        await rig.set(device, KEY, True)
    assert (rig.state(device, KEY), device.writes) == ("unknown", [(4, 1)])
