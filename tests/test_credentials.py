"""Where a line's address and a device's code must not be seen."""

from homeassistant.loader import async_get_integration

from simulator import PD22, Rfc2217Port, TRS04a
from tests.rig import DOMAIN


async def test_diagnostics_do_not_hold_the_url(rig):
    port = await rig.serve(Rfc2217Port(rig.line))
    await rig.start(TRS04a(), hub={"device": port.url})
    integration = await async_get_integration(rig.hass, DOMAIN)
    platform = await integration.async_get_platform("diagnostics")
    diagnostics = await platform.async_get_config_entry_diagnostics(rig.hass, rig.entry)
    assert diagnostics["line"]["kind"] == "rfc2217"
    assert "127.0.0.1" not in str(diagnostics)


async def test_a_hub_is_not_named_after_its_credentials(rig):
    rig.line.devices.append(TRS04a(address=1))
    port = await rig.serve(Rfc2217Port(rig.line))
    dialog = await rig.add_hub("serial")
    await dialog.submit(device=port.url.replace("//", "//me:hush@"), addresses="1")
    assert (await (await dialog.finished()).submit()).created
    assert "hush" not in dialog.result["title"]


async def test_the_security_code_is_typed_unseen(rig):
    pd22 = PD22()
    await rig.start(pd22, options={pd22: {"security_code": 31337}}, settle=1)
    dialog = await rig.settings(pd22, "security_code")
    assert dialog.fields == {"security_code": None}
    assert (
        dialog.result["data_schema"].schema["security_code"].config["type"]
        == "password"
    )
