"""What the box and the trial's page tell someone who has only a device's manual."""

from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.translation import async_get_translations
import probatio
import pytest

from custom_components.rs485_hub.register_list.listing import parse
from simulator import OM121, Fault, GenericDevice
from tests.models.register_list.pasting import advice, paste, sensors, table, tried
from tests.rig import DOMAIN


async def trial(rig, text, device):
    await rig.start(settle=0)
    rig.line.devices.append(device)
    return await tried(await paste(rig, text))


async def test_the_box_is_an_editor_that_shows_an_example(rig):
    await rig.start(settle=0)
    dialog = await rig.add_device("yaml")
    (field,) = probatio.to_field_list(
        dialog.result["data_schema"], custom_serializer=cv.custom_serializer
    )

    assert list(field["selector"]) == ["template"]
    assert field["description"] == {"suggested_value": ""}
    assert parse(field["default"]).devices
    assert not advice(dialog)
    assert (await dialog.submit()).error == "yaml_empty"


async def test_the_box_keeps_the_text_as_typed(rig):
    text = "\n  sensors: # {{ {% not Jinja\n    - {name: A, address: 0}\n\n"
    dialog = await trial(rig, text, GenericDevice(holding={0: 1}))
    await dialog.choose("yaml_keep")
    assert [one.data["yaml"] for one in rig.entry.subentries.values()] == [text]


async def test_raw_words_stand_beside_each_value(rig):
    text = """\
sensors:
  - {name: Volts, address: 0, data_type: float32, precision: 1}
  - {name: Text, address: 2, data_type: string, count: 10}
climates: [{name: Hall, address: 2, target_temp_register: 20, hvac_onoff_coil: 0}]
"""
    holding = {0: 0x4366, 1: 0x199A, 20: 21} | dict.fromkeys(range(2, 12), 0x4142)
    rows = table(await trial(rig, text, GenericDevice(holding=holding, coils={0: 0})))

    assert rows["Volts"] == ["holding 0-1", "`4366 199A`", "230.1"]
    assert rows["Text"][1] == f"`{'4142 ' * 8}+2`"
    assert rows["Hall"] == ["coil 0", "`0`", "off"]
    assert rows[r"Hall · target\_temp\_register"] == ["holding 20", "`0015`", "21.0 °C"]


@pytest.mark.parametrize(
    ("address", "tables", "mistake", "keys"),
    [
        (8, {"input": {8: 4321}}, "other_table", "input`, `address: 8"),
        (30009, {"input": {8: 4321}}, "numbering", "input`, `address: 8"),
        (40001, {"holding": {0: 4321}}, "numbering", "holding`, `address: 0"),
        (9, {"holding": {8: 4321}}, "off_by_one", "holding`, `address: 8"),
        (0, {"holding": {1: 4321}}, "off_by_one", "holding`, `address: 1"),
    ],
)
async def test_the_usual_mistakes_are_tried(rig, address, tables, mistake, keys):
    dialog = await trial(rig, sensors(address), GenericDevice(**tables))

    assert advice(dialog) == {
        "illegal_address": "",
        mistake: f"\n- holding {address} → `input_type: {keys}`",
    }
    assert not any(v in str(dialog.placeholders) for v in ("4321", "10E1"))
    assert dialog.result["menu_options"] == ["yaml", "yaml_device", "yaml_keep"]
    assert not rig.writes()


async def test_no_guess_touches_a_known_models_secrets(rig):
    dialog = await trial(rig, sensors(40052), OM121(password="abc"))

    assert "numbering" not in advice(dialog)
    assert "04 9c 74 00 01" in rig.requests()
    assert "03 00 33 00 01" not in rig.requests()


async def test_guesses_that_get_no_reply_are_soon_given_up(rig):
    device = GenericDevice(holding={0: 1})
    await rig.start(settle=0)
    rig.line.devices.append(device)
    device.permanent_fault = Fault(
        lose_request=True, when=lambda pdu: pdu[1:2] == b"\x77" and pdu[2] % 10 != 0
    )
    await tried(await paste(rig, sensors(0, *range(0x7700, 0x77F0, 10))))

    unanswered = [e for e in rig.line.log if not e.reply and e.request[1:2] == b"\x77"]
    assert len(unanswered) == 4


@pytest.mark.parametrize(
    ("code", "topic"),
    [
        (1, "illegal_function"),
        (3, "illegal_value"),
        (6, "busy"),
        (9, "other_exception"),
    ],
)
async def test_an_exception_code_is_explained(rig, code, topic):
    device = GenericDevice(holding={0: 1})
    device.permanent_fault = Fault(exception=code, when=lambda pdu: pdu[1:2] == b"\x77")
    dialog = await trial(rig, sensors(0, 0x7710), device)
    assert advice(dialog) == {topic: ""}


async def test_a_good_trial_gets_no_advice_and_save_comes_first(rig):
    dialog = await trial(rig, sensors(0), GenericDevice(holding={0: 1}))
    assert not advice(dialog)
    assert dialog.result["menu_options"][0] == "yaml_keep"


async def test_every_paragraph_is_in_the_viewers_language(rig):
    """The server speaks English, so a sentence in a placeholder would too."""
    dialog = await trial(rig, sensors(9), GenericDevice(holding={8: 1}))
    pages = {"yaml_trial": dialog.placeholders}
    pages["yaml_faults"] = (await paste(rig, "sensors: [{name: A}]")).placeholders
    texts = await async_get_translations(rig.hass, "uk", "config_subentries", [DOMAIN])

    for step, placeholders in pages.items():
        text = texts[
            f"component.{DOMAIN}.config_subentries.device.step.{step}.description"
        ]
        assert all(f"{{{name}}}" in text for name in placeholders)
    data = "".join(pages["yaml_trial"].values())
    for word in ("Register list", "holding", "input_type", "address"):
        data = data.replace(word, "")
    assert not any(map(str.islower, data))
