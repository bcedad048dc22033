"""What holds for every entity of every model."""

import asyncio
from pathlib import Path
import re

from homeassistant.helpers.translation import async_get_translations
import pytest

from simulator import OM121, TR100M, VRCR2, TRS04a
from tests.rig import DOMAIN, MODEL_NAMES, five_devices

DOCS = Path(__file__).parents[1] / "docs/models"
FIELD_MODELS = [OM121, TR100M, VRCR2, TRS04a]
SHARED = {"connectivity", "response_time", "error_count"}
# The setting that a device must once have had, for its relays to get switches.
CONTROL_MODES = {OM121: (121, 0), TR100M: (109, 2)}
METERS = {
    "kind_1": "water",
    "pulses_per_unit_1": 1000,
    "kind_2": "electricity",
    "pulses_per_unit_2": 1000,
}


async def started(rig, model):
    device = model()
    device.energy_frozen = True
    register, mode = CONTROL_MODES.get(model, (0, None))
    if mode is not None:
        factory, device.registers[register] = device.registers[register], mode
    await rig.start(device, options={device: METERS if model is VRCR2 else {}})
    if mode is not None:
        device.registers[register] = factory
        await rig.unload()
        await rig.load()
    return device


@pytest.mark.parametrize("model", FIELD_MODELS)
async def test_a_whole_device(rig, all_entities, snapshot, model):
    device = await started(rig, model)
    lines = []
    for key, entity in sorted(rig.entities(device).items()):
        state = rig.get(device, key)
        attributes = ", ".join(
            f"{name}={value}" for name, value in sorted(state.attributes.items())
        )
        kind = f"{entity.domain} {key} [{entity.entity_category}]"
        lines.append(f"{kind} = {state.state} ({attributes})")
    assert "\n".join(lines) == snapshot


async def test_every_entity_and_option_has_its_text(rig, all_entities):
    devices = five_devices()
    await rig.start(*devices, options={devices[2]: METERS})
    await asyncio.sleep(15)
    texts = await async_get_translations(rig.hass, "en", "entity", [DOMAIN])
    for device in (None, *devices):
        for key, entity in rig.entities(device).items():
            prefix = (
                f"component.{DOMAIN}.entity.{entity.domain}.{entity.translation_key}"
            )
            assert f"{prefix}.name" in texts, key
            assert "{" not in entity.original_name
            for option in (entity.capabilities or {}).get("options", ()):
                assert option.isdigit() or f"{prefix}.state.{option}" in texts


def entity_table(entities):
    """Return the rows that a model's page must have, numbered entities as one."""
    rows = {}
    for key, entity in entities.items():
        if key not in SHARED:
            family, name = (
                re.sub(r"\d+$", "<n>", key),
                re.sub(r"\b\d\b", "n", entity.original_name),
            )
            enabled = "no" if entity.disabled else "yes"
            rows[family] = f"| `{family}` | {entity.domain} | {name} | {enabled} |"
    return list(rows.values())


@pytest.mark.parametrize("model", FIELD_MODELS)
async def test_the_docs_list_the_entities(rig, model):
    device = await started(rig, model)
    page = (DOCS / f"{MODEL_NAMES[model].lower()}.md").read_text()
    section = page.partition("## Entities")[2].partition("\n## ")[0]
    documented = [line for line in section.splitlines() if line.startswith("| `")]
    assert sorted(documented) == sorted(entity_table(rig.entities(device)))
