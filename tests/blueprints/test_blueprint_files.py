from homeassistant.components.automation.config import AUTOMATION_BLUEPRINT_SCHEMA
from homeassistant.components.blueprint import Blueprint
from homeassistant.util.yaml import parse_yaml
import pytest

from tests.blueprint_rig import BLUEPRINTS

FILES = sorted(BLUEPRINTS.rglob("*.yaml"))


def load(text):
    return Blueprint(parse_yaml(text), schema=AUTOMATION_BLUEPRINT_SCHEMA)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_an_import_keeps_the_blueprint_whole(path):
    blueprint = load(path.read_text())
    assert load(blueprint.yaml()).data == blueprint.data


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_manual_has_the_address_and_every_input(path):
    manual = (BLUEPRINTS.parent / "docs/blueprints.md").read_text()
    blueprint = load(path.read_text())
    assert blueprint.metadata["source_url"] in manual
    assert [key for key in blueprint.inputs if f"`{key}`" not in manual] == []
