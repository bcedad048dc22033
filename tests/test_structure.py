"""What keeps a large catalogue and its dialogs apart."""

import ast
from collections import defaultdict
import re

import pytest

from custom_components.rs485_hub.catalog import MODELS
from custom_components.rs485_hub.config_flow import HubFlow
from custom_components.rs485_hub.flows.device import DeviceFlow
from custom_components.rs485_hub.models.names import SHARED_NAMES
from tests.test_translations import INTEGRATION, defined, keys_by_module

PREFIXES = [*{model.translation_prefix for model in MODELS.values()}]


def test_only_the_catalogue_names_a_device():
    names = [
        *MODELS,
        *PREFIXES,
        *filter(None, (m.manufacturer for m in MODELS.values())),
    ]
    pattern = re.compile("|".join(map(re.escape, names)), re.IGNORECASE)
    assert [
        path.name
        for path in INTEGRATION.rglob("*.py")
        if "catalog" not in path.parts and pattern.search(path.read_text())
    ] == []


def test_no_prefix_begins_another_or_a_shared_name():
    assert all(PREFIXES)
    for prefix in PREFIXES:
        words = [*PREFIXES, *SHARED_NAMES]
        assert [w for w in words if f"{w}_".startswith(f"{prefix}_")] == [prefix]


def test_an_entitys_text_is_shared_or_belongs_to_one_model():
    own = tuple(f"{prefix}_" for prefix in PREFIXES)
    shared = {key for key in defined(r"entity\.\w+") if not key.startswith(own)}
    assert shared == SHARED_NAMES | {"line_load", "error_rate"}


@pytest.mark.parametrize("kind", ["exception", "issue", "step", "selector"])
def test_two_models_share_no_text_of_their_own(kind):
    owners = defaultdict(set)
    for module, key in keys_by_module(kind):
        in_catalogue = re.search(r"\.catalog\.\w+\.(\w+)", module)
        owners[key].add(in_catalogue and in_catalogue[1])
    assert [k for k, used in owners.items() if len(used) > 1 and None not in used] == []


@pytest.mark.parametrize("flow", [HubFlow, DeviceFlow])
def test_a_flow_is_three_classes_deep(flow):
    def depth(cls):
        ours = [b for b in cls.__bases__ if b.__module__.startswith("custom_comp")]
        return 1 + max(map(depth, ours), default=0)

    assert depth(flow) <= 3


def test_a_group_of_steps_uses_nothing_private_of_another():
    users = defaultdict(set)
    for path in [*INTEGRATION.glob("flows/*.py"), INTEGRATION / "config_flow.py"]:
        for cls in ast.parse(path.read_text()).body:
            if isinstance(cls, ast.ClassDef) and cls.name.endswith(("Steps", "Flow")):
                for name in re.findall(r"self\.(_\w+)", ast.unparse(cls)):
                    users[name].add(cls.name)
    assert {name: used for name, used in users.items() if len(used) > 1} == {}
