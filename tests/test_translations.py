"""The four languages agree with each other, and English with the code."""

import ast
from collections.abc import Iterator
from functools import cache
from importlib import import_module
import json
from pathlib import Path
import re
from typing import Any

import pytest

from custom_components.rs485_hub.bus.errors import Fault, PortProblem

REPOSITORY = Path(__file__).parents[1]
INTEGRATION = REPOSITORY / "custom_components" / "rs485_hub"

NAME_OR_CODE = re.compile(
    r"YAML|Modbus TCP|(RTU|ASCII) [78][NEO][12]|(Pt|PTC|PM)[\d.]+|pH|\d+ (Wh|A)"
)
SPELLED_AS_IN_ENGLISH = {
    "pl": {"Format", "Host", "Model", "Port", "Radon", "Start", "{value} ms"},
}
PLACEHOLDER = re.compile(r"\{\w+\}")
MARKDOWN = re.compile(r"`[^`]+`|\*\*|\n(?:- )?|\|")
QUOTED = re.compile(r"(?:[“„«]|\*\*)(.+?)(?:[”»]|\*\*)")

# For each kind of key: the functions that take one, and at which position.
POSITIONS = {
    "exception": {"failure": 0, "invalid": 0, "error": 0},
    "issue": {"report": 0},
    "abort": {"AbortFlow": 0},
    "step": {"async_ask": 1, "_show_nothing_found": 0},
    "selector": {"choice": 1},
    "progress": {"show_work": 0},
}
# The keyword arguments and class attributes that hold one.
KEYWORDS = {"abort": "reason", "step": "step_id"}
# The keys that end in the name of a fault, with the faults that they are not used for.
BY_FAULT = {
    "reply_": {Fault.SILENCE, Fault.REFUSAL},
    "unconfirmed_": {Fault.SILENCE, Fault.REFUSAL},
    "losses_": {Fault.REFUSAL},
}
# Calls that only share their name with one of those functions.
NAMESAKES = re.compile(r"_?LOGGER\.error|(?!fields\.).+\.choice")

each_translation = pytest.mark.parametrize("language", ["pl", "uk", "ru"])


def _flatten(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@cache
def texts(language: str) -> dict[str, str]:
    """Return the texts of a language by their dotted keys."""
    path = INTEGRATION / "translations" / f"{language}.json"
    return dict(_flatten(json.loads(path.read_text(encoding="utf-8"))))


def pairs(language: str) -> list[tuple[str, str, str]]:
    """Return each key with its English text and its translation."""
    own = texts(language)
    return [(key, text, own[key]) for key, text in texts("en").items() if key in own]


def defined(section: str) -> set[str]:
    """Return the English keys right under the sections that a pattern matches."""
    pattern = re.compile(rf"(?:{section})\.(\w+)")
    return {found[1] for key in texts("en") if (found := pattern.match(key))}


@cache
def _nodes() -> list[tuple[str, ast.AST]]:
    return [
        (".".join(path.relative_to(REPOSITORY).with_suffix("").parts), node)
        for path in INTEGRATION.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    ]


def _strings(module: str, node: ast.expr) -> set[str]:
    """Return what an expression can be. A key that is only passed on gives nothing."""
    match node:
        case ast.Constant(str(value)):
            return {value}
        case ast.IfExp(_, body, orelse):
            return _strings(module, body) | _strings(module, orelse)
        case ast.Name(name) if name.isupper():
            return {getattr(import_module(module.removesuffix(".__init__")), name)}
        case ast.JoinedStr([ast.Constant(str(prefix)), _]) if prefix in BY_FAULT:
            return {prefix + fault for fault in set(Fault) - BY_FAULT[prefix]}
        case ast.JoinedStr():
            pytest.fail(f"{module} builds a key on line {node.lineno}")
    return set()


def _arguments(kind: str, node: ast.AST) -> list[ast.expr]:
    """Return the expressions that a node uses as keys of one kind."""
    match node:
        case ast.keyword(name, value) | ast.Assign([ast.Name(name)], value):
            return [value] if name and name == KEYWORDS.get(kind) else []
        case ast.Call(ast.Name("ConfigEntryError"), _, keywords) if kind == "exception":
            return [k.value for k in keywords if k.arg == "translation_key"]
        case ast.Assign([ast.Subscript(ast.Name("errors"))], value):
            return [value] if kind == "form_error" else []
        case ast.Call(ast.Name(name) | ast.Attribute(_, name) as function, args):
            position = POSITIONS.get(kind, {}).get(name)
            if position is not None and not NAMESAKES.fullmatch(ast.unparse(function)):
                return args[position : position + 1]
    return []


def keys_by_module(kind: str) -> set[tuple[str, str]]:
    """Return the keys of one kind, each with a module that names it."""
    return {
        (module, key)
        for module, node in _nodes()
        for argument in _arguments(kind, node)
        for key in _strings(module, argument)
    }


def used(kind: str) -> set[str]:
    """Return the keys of one kind that the code names."""
    keys = {key for _, key in keys_by_module(kind)}
    assert keys, f"the code no longer names any {kind} in a way that is known here"
    return keys | set(PortProblem) if kind == "exception" else keys


@each_translation
def test_keys_are_the_english_ones_in_their_order(language: str) -> None:
    assert list(texts(language)) == list(texts("en"))


@each_translation
def test_placeholders_are_the_english_ones(language: str) -> None:
    for key, english, text in pairs(language):
        assert set(PLACEHOLDER.findall(text)) == set(PLACEHOLDER.findall(english)), key


@each_translation
def test_markdown_and_code_are_kept(language: str) -> None:
    for key, english, text in pairs(language):
        assert MARKDOWN.findall(text) == MARKDOWN.findall(english), key


@pytest.mark.parametrize("language", ["en", "pl", "uk", "ru"])
def test_no_apostrophe_escapes_a_placeholder(language: str) -> None:
    for key, text in texts(language).items():
        assert not re.search(r"'[{}]|[{}]'", text), key


@each_translation
def test_only_names_and_codes_are_left_in_english(language: str) -> None:
    left = {
        text
        for _, english, text in pairs(language)
        if text == english and not NAME_OR_CODE.fullmatch(text)
    }
    assert left <= SPELLED_AS_IN_ENGLISH.get(language, set())


@each_translation
def test_a_quoted_label_is_quoted_as_it_is_translated(language: str) -> None:
    labels = {english: text for _, english, text in pairs(language)}
    for key, english, text in pairs(language):
        quoted = {labels[name] for name in QUOTED.findall(english) if name in labels}
        assert quoted <= set(QUOTED.findall(text)), key


@pytest.mark.parametrize(
    ("kind", "section"),
    [
        ("exception", "exceptions"),
        ("issue", "issues"),
        ("abort", r"(?:config|issues)[\w.]*\.abort"),
        ("form_error", r"config[\w.]*\.error"),
        ("progress", r"config[\w.]*\.progress"),
        ("step", r"(?:config|issues)[\w.]*\.step"),
        ("selector", "selector"),
    ],
)
def test_every_key_in_the_code_has_a_text(kind: str, section: str) -> None:
    assert used(kind) - defined(section) == set()


@pytest.mark.parametrize(
    ("kind", "section"), [("exception", "exceptions"), ("issue", "issues")]
)
def test_no_exception_or_repair_text_is_unused(kind: str, section: str) -> None:
    assert defined(section) - used(kind) == set()


def test_every_error_of_a_form_can_be_raised() -> None:
    raised = used("exception") | used("form_error")
    assert defined(r"(?:config|issues)[\w.]*\.error") - raised == set()
