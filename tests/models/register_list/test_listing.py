"""Text as people paste it, and text that is wrong."""

import re
from textwrap import indent

from homeassistant.exceptions import ServiceValidationError
from hypothesis import given, settings, strategies as st
import pytest

from custom_components.rs485_hub.bus.registers import Image
from custom_components.rs485_hub.register_list.listing import parse

LISTS = """\
sensors:
  - name: Flow rate
    slave: 7
    address: 16
    scale: 0.5
    precision: 1
switches:
  - name: Pump
    slave: 7
    address: 3
"""
HUBS = "- name: !secret hub\n  host: !secret host\n  baudrate: !include b\n" + indent(
    LISTS, "  "
)
ANCHORED = """\
sensors:
  - <<: [&unit {slave: 7}, {slave: 9, address: 1, precision: 1}]
    name: Flow rate
    address: 16
    scale: 5e-1
switches: {<<: *unit, name: Pump, address: 3}
"""
WORDS = (0x4321, 2, 3, 4)


def meaning(text):
    (device,) = parse(text).devices
    points = [
        (p.key, p.reads, p.value(Image({s: WORDS[: s.size] for s in p.reads})))
        for p in device.points.values()
    ]
    return device.slave, points


def refusal(text):
    with pytest.raises(ServiceValidationError) as caught:
        parse(text)
    return caught.value.translation_key, caught.value.translation_placeholders


def faults(text):
    return [(fault.problem, fault.line) for fault in parse(text).faults]


def entry(keys, kind="sensors"):
    return f"{kind}:\n  - name: A\n    address: 1\n" + indent(keys, "    ")


@pytest.mark.parametrize(
    "text",
    [
        HUBS,
        ANCHORED,
        "modbus:\n" + indent(HUBS, "  "),
        "modbus pumps:\n" + indent(LISTS, "  "),
        indent(HUBS, "    "),
        LISTS.replace("\n", "\r\n"),
        LISTS.replace("\n", "\r"),
        "\ufeff" + LISTS,
        LISTS.replace(" ", "\u00a0"),
        LISTS.replace("\n", " # note\n\n"),
        LISTS.replace("16", "0x10"),
        LISTS.replace("16", '"0x10"').replace("0.5", "'0.5'").replace("7", '"7"'),
        f"```yaml\n{LISTS}```\n",
        f"---\n{LISTS}---\n",
        "packages:\n modbus:\n  modbus:\n" + indent(HUBS, "    "),
        "heating:\n  modbus:\n" + indent(HUBS, "    "),
        "homeassistant:\n packages:\n  heating:\n   modbus:\n" + indent(HUBS, "    "),
        LISTS.replace("sensors", "sensor").replace("switches", "switch pumps"),
    ],
)
def test_the_same_list_in_other_forms(text):
    assert meaning(text) == meaning(LISTS)
    assert parse(text).devices[0].entries == parse(LISTS).devices[0].entries
    assert not any(vars(parse(text).remarks).values())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("data_type: float", "data_type: float32"),
        ("data_type: uint\ncount: 4", "data_type: uint64"),
        ("data_type: int", ""),
        ("data_type: int32\ncount: 2\nswap: none", "data_type: int32"),
        ("data_type: int32\nreverse_order: true", "data_type: int32\nswap: word"),
        ("register_type: input", "input_type: input"),
        ("slave_count: 2\nslave: 4", "virtual_count: 2\ndevice_address: 4"),
    ],
)
def test_old_spellings(old, new):
    assert meaning(entry(old).replace("address: 1", "register: 1")) == meaning(
        entry(new)
    )


@pytest.mark.parametrize(
    ("text", "problem", "line"),
    [
        (LISTS.replace("  - name: Flow", "    - name: Flow"), "broken", 2),
        (LISTS + "   - name: B\n    address: 1\n", "broken", 11),
        (LISTS.replace("    scale", "      scale"), "broken", 5),
        (LISTS.replace("Flow", '"Flow'), "broken", 2),
        (LISTS.replace("scale: ", "scale:"), "broken", 5),
        (LISTS.replace("0.5", "*nowhere"), "alias", 5),
        ("sensors: [", "broken", 1),
        (LISTS.replace("    scale", "\tscale"), "tab", 5),
        (LISTS.replace("Pump", "Pu\x07mp"), "character", 8),
        (LISTS.replace("Pump", "\ud800"), "character", 8),
    ],
)
def test_a_text_that_is_no_yaml_has_its_line_quoted(text, problem, line):
    key, placeholders = refusal(text)
    assert (key, placeholders["line"]) == (f"yaml_{problem}", str(line))
    quoted = text.split("\n")[line - 1].strip()
    assert placeholders["quote"] == re.sub("[\x07\ud800]", "·", quoted)


def test_an_undefined_alias_is_named():
    assert refusal(entry("scan_interval: *slow"))[1]["alias"] == "slow"


def climate(keys):
    return entry(f"{keys}\ntarget_temp_register: 2", "climates")


@pytest.mark.parametrize(
    ("text", "problem", "line"),
    [
        ("just words", "shape", 1),
        ("sensors: [Flow]", "shape", 1),
        ("- {name: Flow, slave: 2}", "missing", 1),
        ("sensors:\n  - {name: '', address: 1}", "missing", 2),
        (entry("unique_id: !secret id"), "tag", 4),
        (entry("<<: !include common.yaml"), "tag", 4),
        (entry("write_type:", "switches"), "empty", 4),
        (entry("data_type:"), "empty", 4),
        (entry("scale:"), "number", 4),
        (entry("bitmask: 4", "switches"), "unknown", 4),
        (entry("input_type: coil", "fans"), "unknown", 4),
        (entry("mask: 4", "binary_sensors"), "unknown", 4),
        (entry("bits: 8-16"), "bits", 4),
        (entry("bits: low"), "bits", 4),
        (entry("bits: 1\ndata_type: float32"), "conflict", 4),
        (entry("bit: 16", "binary_sensors"), "whole", 4),
        (entry("bit: 1\ninput_type: coil", "binary_sensors"), "conflict", 4),
        (entry("bit: 1\nwrite_type: coil", "switches"), "conflict", 4),
        (entry("bit: 1\ncommand_on: 2", "switches"), "whole", 5),
        (entry("options: [a, b]"), "options", 4),
        (entry("options: {1: a, 0x1: b}"), "options", 4),
        (entry("options: {1: }"), "options", 4),
        (entry("options: {4: a}\nbits: 0-1"), "whole", 4),
        (entry("options: {1: a}\nscale: 2"), "conflict", 5),
        (entry("options: {1: a}\ndata_type: float32"), "conflict", 4),
        (entry("", "selects"), "missing", 2),
        (entry("", "buttons"), "missing", 2),
        (entry("value: []", "buttons"), "count", 4),
        (entry("always_write: often", "numbers"), "choice", 4),
        (entry("write_only: true\nbits: 1-2", "numbers"), "conflict", 5),
        (entry("verify: {address: 5}\nvirtual_count: 1", "numbers"), "conflict", 4),
        (entry("min_temp: 7000", "lights"), "conflict", 4),
        (entry("", "climates"), "missing", 2),
        (entry("target_temp_register: [1, 2]", "climates"), "count", 4),
        (climate("min_temp: 40"), "conflict", 4),
        (climate("data_type: string\ncount: 1"), "conflict", 4),
        (climate("target_temp_scale: 2\nscale: 2"), "conflict", 4),
        (climate("hvac_onoff_coil: 1\nhvac_onoff_register: 1"), "conflict", 4),
        (climate("hvac_mode_register: {address: 1, values: }"), "empty", 4),
        (
            climate("hvac_mode_register: {address: 1, values: {state_off: }}"),
            "empty",
            4,
        ),
        (climate("fan_mode_register: {address: 1, values: {fast: 1}}"), "unknown", 4),
        ("? [a]\n: b", "shape", 1),
        ("sensors:\n  - address: 1", "missing", 2),
        ("sensors:\n  - name: A", "missing", 2),
        ("sensors:\n  - {name: [A], address: 1}", "text", 2),
        (entry("unique_id: " + "x" * 256), "text", 4),
        (entry("unique_id: !!python/name:os.system ''"), "text", 4),
        (entry("scale: 0,1"), "number", 4),
        (entry("scale: .inf"), "number", 4),
        (entry("nan_value: none"), "number", 4),
        (entry("scale: 0"), "zero", 4),
        (entry("scan_interval: -1"), "negative", 4),
        (entry("slave: 256"), "whole", 4),
        (entry("slave: 1.5"), "whole", 4),
        (entry("precision: 999999999"), "whole", 4),
        (entry("command_on: 65536", "switches"), "whole", 4),
        (entry("data_type: int32").replace(": 1", ": 65535"), "whole", 3),
        (entry("virtual_count: 1").replace(": 1", ": 65535", 1), "conflict", 3),
        (entry("data_type: int8"), "choice", 4),
        (entry("input_type: coil"), "choice", 4),
        (entry("input_type: input", "numbers"), "choice", 4),
        (entry("slave: 1\ndevice_address: 2"), "conflict", 5),
        (entry("count: 2"), "conflict", 4),
        (entry("data_type: int\ncount: 3"), "conflict", 5),
        (entry("structure: '>h'"), "conflict", 4),
        (entry("data_type: string\ncount: 1\nvirtual_count: 1"), "conflict", 4),
        (entry("data_type: string\ncount: 1", "numbers"), "conflict", 4),
        (entry("min: 2\nmax: 1", "numbers"), "conflict", 4),
        (entry("step: 0", "numbers"), "zero", 4),
        (entry("data_type: string"), "missing", 2),
        (entry("data_type: custom\nstructure: '>B'"), "structure", 5),
        (entry("data_type: custom\nstructure: é"), "structure", 5),
        (entry("data_type: custom\nstructure: 9999999998s"), "structure", 5),
    ],
)
def test_a_mistake_is_named_with_its_line(text, problem, line):
    assert faults(text) == [(problem, line)]
    assert not parse(text).devices


def test_every_fault_of_an_entry_is_found():
    text = entry("data_type: int8\nscale: none\nbitmask: 1\nslave: 999", "numbers")
    assert faults(text) == [("choice", 4), ("number", 5), ("unknown", 6), ("whole", 7)]


@pytest.mark.parametrize(
    ("text", "tag"),
    [
        ("modbus: !include modbus.yaml", "!include modbus.yaml"),
        ("sensors: !include_dir_list parts", "!include_dir_list parts"),
    ],
)
def test_a_text_that_only_includes_another_is_told_so(text, tag):
    key, placeholders = refusal(text)
    assert (key, placeholders["tag"]) == ("yaml_tag", tag)


LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(30)
)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("#" + "é" * 2**19, "too_large"),
        (entry("virtual_count: 2000"), "too_many"),
        ("sensors: [&a {name: A, address: 1}" + ", *a" * 2000 + "]", "too_many"),
        (LAUGHS, "runaway"),
        ("sensors: &a [*a]", "runaway"),
        ("[" * 500_000, "runaway"),
        ("- " * 400_000, "runaway"),
        ("", "empty"),
        ("pumps: [{name: Hall}]", "empty"),
    ],
    ids=range(9),
)
def test_too_much_or_nothing(text, problem):
    assert refusal(text)[0] == f"yaml_{problem}"


def test_accents_stored_apart_make_the_same_entity():
    assert meaning(LISTS.replace("u", "u\u0308")) == meaning(LISTS.replace("u", "ü"))


def test_accents_stored_apart_make_the_same_option():
    (device,) = parse(entry("options: {1: Zu\u0308ge}")).devices
    assert device.points["sensor.A"].options == ["Züge"]


def test_all_that_takes_no_effect_is_listed():
    listing = parse(
        """\
sensor: [{platform: mqtt}]
covers: !include covers.yaml
colour: red
sensors:
  - {name: A, address: 1, lazy_error_count: 2, device_class: power}
  - {name: A, address: 2}
  - {name: A, address: 3, address: 4, unique_id: other, device_class: nonsense}
  - {name: B, address: 5, device_class: timestamp, state_class: measurement_angle}
switches:
  - {name: A, address: 1, verify: {retries: 1}}
"""
    )
    remarks = listing.remarks
    assert sorted(remarks.unsupported) == [
        ("colour", 3),
        ("lazy_error_count", 5),
        ("platform: mqtt", 1),
        ("retries", 10),
    ]
    assert remarks.included == [("!include covers.yaml", 2)]
    assert sorted(remarks.repeated) == [("A", 6), ("address", 7)]
    assert sorted(remarks.unfit) == [
        *(("device_class", line) for line in (5, 7, 8)),
        ("state_class", 8),
    ]
    points = listing.devices[0].points
    assert list(points) == ["sensor.A", "sensor.other", "sensor.B", "switch.A"]


@pytest.mark.parametrize(
    ("keys", "suggested"),
    [
        ("baudrate: 19200\nparity: E\nstopbits: 2", "19200 8E1"),
        ("baudrate: '2400'\nstopbits: 2", "2400 8N2"),
        ("baudrate: 9600\nmethod: ascii\nbytesize: 7\nparity: O", "9600 7O1 ASCII"),
        ("baudrate: 4800\nbytesize: 5", "4800 8N2"),
        ("baudrate: 19200\nmethod: ascii\nbytesize: 8\nparity: E", "19200 8E1 ASCII"),
    ],
)
def test_serial_settings(keys, suggested):
    (device,) = parse(f"{keys}\n{LISTS}").devices
    assert str(device.connection.settings) == suggested


@pytest.mark.parametrize(
    ("keys", "pause"),
    [
        ("type: serial", 30),
        ("type: serial\nmessage_wait_milliseconds: 0", 0),
        ("type: tcp", 0),
    ],
)
def test_the_pause_is_that_of_the_built_in_integration(keys, pause):
    (device,) = parse(f"{keys}\n{LISTS}").devices
    assert device.connection.pause_milliseconds == pause


@pytest.mark.parametrize(
    ("keys", "kind"),
    [
        ("", "sensors"),
        ("input_type: discrete_input", "binary_sensors"),
        ("write_type: coil", "switches"),
        ("max: 5", "numbers"),
        ("target_temp_register: 5", "climates"),
    ],
)
def test_the_kind_of_a_bare_list_is_suggested_by_its_keys(keys, kind):
    assert parse(entry(keys).removeprefix("sensors:")).unheaded == kind


EVERY_KIND = """\
selects: [{name: A, address: 1, bits: 0-1, options: {0: a}, verify: {delay: 1}}]
buttons: [{name: A, address: 1, value: [1, 2]}]
lights: [{name: A, address: 1, bit: 2, brightness_address: 2, min_temp: 3000}]
covers: [{name: A, address: 1, status_register: 2}]
switch: [{platform: modbus, registers: [{name: B, register: 1, state_on: 2}]}]
climates:
  - {name: A, address: 1, target_temp_register: [1, 2, 3, 4, 5, 6, 7], scale: 10,
     hvac_mode_register: {address: 2, values: {state_off: 0}}, hvac_onoff_coil: 1,
     fan_mode_register: {address: [3], values: {state_fan_on: 1}}}
"""


@settings(max_examples=400)
@given(
    st.integers(0, len(ANCHORED + HUBS + EVERY_KIND)),
    st.integers(0, 6),
    st.text(" \n\t:-[]{}&*!<'\"#%|>?,0x.\x85\u2028", max_size=6),
)
def test_a_damaged_text_is_read_or_explained(start, length, damage):
    text = f"{ANCHORED}---\n{HUBS}---\n{EVERY_KIND}"
    try:
        listing = parse(text[:start] + damage + text[start + length :])
        outcome = listing.devices or listing.faults
    except ServiceValidationError as err:
        outcome = err.translation_key
    assert outcome
