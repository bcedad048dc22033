"""What hassfest and the HACS action would refuse. Both run only on GitHub."""

import ast
from collections.abc import Iterator
import json
from pathlib import Path
import re
from string import Formatter
import tomllib
from typing import Any

from homeassistant import const as core
from homeassistant.helpers import config_validation as cv, selector
from packaging.requirements import Requirement
from PIL import Image
import pytest
import voluptuous as vol
import yaml

REPOSITORY = Path(__file__).parents[1]
INTEGRATION = REPOSITORY / "custom_components" / "rs485_hub"
PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]

KEY = vol.Match(r"[a-z0-9]+([_-][a-z0-9]+)*$")
ICON = vol.Match(r"mdi:[a-z0-9]+(-[a-z0-9]+)*$")
ADDRESS = vol.Match("https://")
PLATFORM = vol.In([platform.value for platform in core.Platform])

MANIFEST = {
    vol.Required("domain"): INTEGRATION.name,
    vol.Required("name"): str,
    "after_dependencies": [str],
    vol.Required("codeowners"): [vol.Match("@")],
    vol.Required("config_flow"): True,
    "dependencies": [str],
    vol.Required("documentation"): ADDRESS,
    vol.Required("integration_type"): "hub",
    vol.Required("iot_class"): "local_polling",
    vol.Required("issue_tracker"): ADDRESS,
    "loggers": [str],
    "quality_scale": vol.In(["custom", "bronze", "silver", "gold", "platinum"]),
    vol.Required("requirements"): [vol.Match(r"\S+$")],
    vol.Required("version"): vol.Match(r"\d+\.\d+\.\d+((a|b|rc)\d+)?$"),
}

TEXTS = {str: str}
FORM = {"description": str, "data": TEXTS, "data_description": TEXTS}
STEP = FORM | {
    "title": str,
    "menu_options": TEXTS,
    "menu_option_descriptions": TEXTS,
    "sections": {str: FORM | {"name": str}},
    "submit": str,
}
FLOW = {
    vol.Required("step"): {str: STEP},
    "flow_title": str,
    **dict.fromkeys(("abort", "create_entry", "error", "progress"), TEXTS),
}
FLOW_BUTTONS = {vol.Required("user"): str, str: str}
SUBENTRY_FLOW = FLOW | {
    vol.Required("entry_type"): str,
    vol.Required("initiate_flow"): FLOW_BUTTONS,
}
PLAIN_TEXT = vol.Match(r"[^{}]*$", msg="takes no placeholder")
ENTITY = {
    "name": str,
    "state": {KEY: PLAIN_TEXT},
    "state_attributes": {KEY: {"name": PLAIN_TEXT, "state": {KEY: PLAIN_TEXT}}},
    "unit_of_measurement": PLAIN_TEXT,
}
NAMED = {vol.Required("name"): str, vol.Required("description"): str}
TRANSLATION = {
    "title": str,
    "config": FLOW | {"initiate_flow": FLOW_BUTTONS},
    "config_panel": {cv.slug: {cv.slug: str}},
    "config_subentries": {KEY: SUBENTRY_FLOW},
    "device": {KEY: {"name": str}},
    "entity": {PLATFORM: {KEY: ENTITY}},
    "exceptions": {cv.slug: {vol.Required("message"): str}},
    "issues": {
        str: vol.Any(
            {vol.Required("title"): str, vol.Required("description"): str},
            {vol.Required("title"): str, vol.Required("fix_flow"): FLOW},
        )
    },
    "options": FLOW,
    "selector": {
        cv.slug: {
            "options": {KEY: str},
            "unit_of_measurement": {KEY: str},
            "fields": {KEY: {"name": str, "description": str}},
        }
    },
    "services": {KEY: NAMED | {"fields": {KEY: NAMED | {"example": str}}}},
}
FORBIDDEN_IN_TEXT = {
    "HTML": r"<[a-zA-Z/][^>]*>",
    "a URL, which belongs in a placeholder": r"(://|www\.)[\w-]+(\.[\w-]+)*\.[a-z]{2}",
    "a placeholder in single quotes": r"'\{\w+\}'",
    "a reference, which only core resolves": r"\[%",
    "space at either end": r"\A\s|\s\Z",
}

STATE_ICONS = {"default": ICON, "state": {KEY: ICON}, "range": {str: ICON}}
FLOW_ICONS = {"step": {str: {"sections": {str: ICON}}}}
ICONS = {
    "config": FLOW_ICONS,
    "entity": {PLATFORM: {KEY: STATE_ICONS | {"state_attributes": {KEY: STATE_ICONS}}}},
    "options": FLOW_ICONS,
    "services": {KEY: {vol.Required("service"): ICON}},
}

ACTION_FIELD = {
    "advanced": bool,
    "default": object,
    "example": object,
    "required": bool,
    vol.Required("selector"): selector.validate_selector,
}
ACTION = {
    "target": vol.Any(None, selector.TargetSelector.CONFIG_SCHEMA),
    "fields": {KEY: ACTION_FIELD},
}

# An integration may import these without declaring a dependency.
ALWAYS_AVAILABLE = {*core.Platform, "diagnostics", "persistent_notification", "repairs"}

every_language = pytest.mark.parametrize(
    "language", sorted(path.stem for path in INTEGRATION.glob("translations/*.json"))
)


def read(name: str) -> Any:
    return json.loads((INTEGRATION / name).read_bytes())


def read_actions() -> dict[str, Any]:
    return yaml.safe_load((INTEGRATION / "services.yaml").read_bytes())


def violations(schema: dict[Any, Any], document: Any) -> list[str]:
    try:
        vol.Schema(schema)(document)
    except vol.MultipleInvalid as invalid:
        return [str(error) for error in invalid.errors]
    return []


def walk(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield everything in a JSON document, with its dotted path."""
    yield path, node
    if isinstance(node, dict):
        for key, child in node.items():
            yield from walk(child, f"{path}.{key}")


def imported_modules() -> Iterator[str]:
    for path in INTEGRATION.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


def test_manifest_has_the_keys_that_both_validators_want() -> None:
    assert violations(MANIFEST, read("manifest.json")) == []


def test_manifest_keys_are_in_order() -> None:
    keys = list(read("manifest.json"))

    assert keys == ["domain", "name", *sorted(keys[2:])]


def test_manifest_agrees_with_pyproject() -> None:
    manifest = read("manifest.json")

    assert manifest["version"] == PROJECT["version"]
    assert manifest["requirements"] == PROJECT["dependencies"]
    assert manifest["documentation"].startswith(PROJECT["urls"]["Homepage"])


def test_requirements_leave_the_version_to_core() -> None:
    operators = {
        specifier.operator
        for requirement in read("manifest.json")["requirements"]
        for specifier in Requirement(requirement).specifier
    }

    assert operators == {">="}


def test_imported_integrations_are_declared() -> None:
    manifest = read("manifest.json")
    declared = {*manifest["dependencies"], *manifest.get("after_dependencies", ())}
    imported = {
        module.split(".")[2]
        for module in imported_modules()
        if module.startswith("homeassistant.components.")
    }

    assert imported - ALWAYS_AVAILABLE - declared == set()


def test_hacs_json_names_the_oldest_release_that_is_tested() -> None:
    hacs = json.loads((REPOSITORY / "hacs.json").read_bytes())

    assert hacs == {
        "name": read("manifest.json")["name"],
        "homeassistant": f"{core.MAJOR_VERSION}.{core.MINOR_VERSION}.0",
    }


def test_the_repository_holds_one_integration() -> None:
    assert list(INTEGRATION.parent.glob("*/manifest.json")) == [
        INTEGRATION / "manifest.json"
    ]


def test_the_repository_has_a_readme_and_an_open_licence() -> None:
    assert "RS-485 Hub" in (REPOSITORY / "README.md").read_text()
    assert (REPOSITORY / "LICENSE").read_text().startswith("MIT License")
    assert PROJECT["license"] == "MIT"


@pytest.mark.parametrize(("name", "side"), [("icon.png", 256), ("icon@2x.png", 512)])
def test_brand_icon_is_a_square_png(name: str, side: int) -> None:
    with Image.open(INTEGRATION / "brand" / name) as icon:
        assert (icon.format, icon.size) == ("PNG", (side, side))


@every_language
def test_translation_has_the_expected_shape(language: str) -> None:
    assert violations(TRANSLATION, read(f"translations/{language}.json")) == []


@every_language
def test_translation_describes_only_fields_that_it_names(language: str) -> None:
    unnamed = [
        f"{path}.{field}"
        for path, form in walk(read(f"translations/{language}.json"))
        if isinstance(form, dict)
        for field in form.get("data_description", ())
        if field not in form.get("data", ())
    ]

    assert unnamed == []


@every_language
def test_translated_texts_follow_the_rules(language: str) -> None:
    document = read(f"translations/{language}.json")
    texts = {path: text for path, text in walk(document) if isinstance(text, str)}
    forbidden = [
        f"{path} has {what}"
        for path, text in texts.items()
        for what, pattern in FORBIDDEN_IN_TEXT.items()
        if re.search(pattern, text)
    ]
    misnamed_placeholders = [
        f"{path} has {{{name}}}"
        for path, text in texts.items()
        for _, name, _, _ in Formatter().parse(text)
        if name is not None and not name.isidentifier()
    ]

    assert forbidden == []
    assert misnamed_placeholders == []


def test_icons_have_the_expected_shape() -> None:
    assert violations(ICONS, read("icons.json")) == []


def test_no_state_icon_repeats_the_default() -> None:
    repeated = [
        path
        for path, icons in walk(read("icons.json"))
        if isinstance(icons, dict)
        and "default" in icons
        and icons["default"] in icons.get("state", {}).values()
    ]

    assert repeated == []


def test_every_entity_icon_belongs_to_a_translated_entity() -> None:
    translated = read("translations/en.json")["entity"]
    strays = [
        f"{platform}.{key}"
        for platform, icons in read("icons.json")["entity"].items()
        for key in icons
        if key not in translated.get(platform, ())
    ]

    assert strays == []


def test_actions_have_the_expected_shape() -> None:
    assert violations({cv.slug: ACTION}, read_actions()) == []


def test_every_action_has_an_icon() -> None:
    assert read("icons.json")["services"].keys() == read_actions().keys()


def test_every_action_and_field_is_translated() -> None:
    def fields(actions: dict[str, Any]) -> dict[str, set[str]]:
        return {name: set(action.get("fields", ())) for name, action in actions.items()}

    assert fields(read("translations/en.json")["services"]) == fields(read_actions())


def test_every_selector_of_an_action_is_translated() -> None:
    translated = read("translations/en.json").get("selector", {})
    used = {
        key for path, key in walk(read_actions()) if path.endswith(".translation_key")
    }

    assert used <= translated.keys()
