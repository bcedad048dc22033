"""The types that a model is written in, used as the docs say."""

import asyncio
from dataclasses import replace
from pathlib import Path
import re
from unittest.mock import patch

import pytest

from custom_components.rs485_hub import sensor
from custom_components.rs485_hub.bus.link import Place
from custom_components.rs485_hub.bus.planner import Layout
from custom_components.rs485_hub.bus.registers import Space, holding
from custom_components.rs485_hub.bus.settings import LineSettings, Mode
from custom_components.rs485_hub.catalog import MODELS
from custom_components.rs485_hub.models import encoding, quantities as q
from custom_components.rs485_hub.models.encoding import INT16
from custom_components.rs485_hub.models.model import Identity, Model
from custom_components.rs485_hub.models.points import SensorPoint
from custom_components.rs485_hub.models.rows import flag, measurement, number_setting
from simulator import GenericDevice
from tests.rig import MODEL_NAMES

PAGE = Path(__file__).parents[2] / "docs/adding-a-model.md"


async def _identify(client):
    await client.read(holding(0))
    return Identity(client.place.address, client.place.settings)


def documented_model():
    names = {
        value.__name__: value
        for value in (
            Model,
            Place,
            LineSettings,
            Mode,
            Layout,
            Space,
            SensorPoint,
            holding,
            flag,
            measurement,
            number_setting,
            _identify,
        )
    } | {"INT16": INT16, "q": q}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], names)
    return names["MODEL"]


@pytest.fixture
def run(rig):
    async def run(words, *points):
        model = documented_model()
        MODELS["LS-1"] = replace(model, points=points or model.points)
        device = GenericDevice(holding=dict(enumerate([*words, *[0] * 8])))
        await rig.start(device)
        return device

    with patch.dict(MODELS), patch.dict(MODEL_NAMES, {GenericDevice: "LS-1"}):
        yield run


async def test_the_documented_model_runs(rig, run):
    device = await run([0xFFFF, 1, 215, 0, 50])
    keys = ("level", "alarm", "temperature", "alarm_threshold")
    assert [rig.state(device, key) for key in keys] == ["-1", "on", "21.5", "50"]
    assert rig.entities(device)["level"].translation_key == "level"


@pytest.mark.parametrize(
    ("data_type", "words", "scale", "state", "precision"),
    [
        ("INT16", [0xFF9C], 0.1, "-10.0", 1),
        ("UINT16", [3], 0.1, "0.3", 1),
        ("UINT16", [0xFF9C], 10, "654360", 0),
        ("INT32", [0xFFFF, 0xFFFE], 0.001, "-0.002", 2),
        ("UINT32", [1, 2], 1, "65538", 0),
        ("INT64", [0xFFFF, 0xFFFF, 0xFFFF, 0], 1, "-65536", 0),
        ("UINT64", [1, 0, 0, 1], 1, str(2**48 + 1), 0),
        ("FLOAT32", [0x4366, 0x199A], 1, "230.1", 2),
        ("FLOAT32", [0x3DCC, 0xCCCD], 1000, "100.0", 2),
        ("FLOAT32", [0x7FC0, 0], 1, "unknown", 2),
    ],
)
@pytest.mark.parametrize("low_first", [False, True])
async def test_a_measurement(
    rig, run, data_type, words, scale, state, precision, low_first
):
    point = measurement(
        "current",
        holding(0),
        getattr(encoding, data_type),
        scale,
        q.CURRENT,
        low_word_first=low_first,
    )
    device = await run(words[::-1] if low_first else words, point)
    shown = rig.get(device, "current")
    assert (shown.state, shown.attributes["unit_of_measurement"]) == (state, "A")
    options = rig.entities(device)["current"].options["sensor"]
    assert options["suggested_display_precision"] == precision


class SensorWithParts(sensor.PointSensor):
    @property
    def extra_state_attributes(self):
        return {part.key: self.value_of(part.key) for part in self.point.parts}


async def test_an_entity_shows_several_points_and_shares_one(rig, run):
    voltage, current, power = (
        measurement(key, holding(n), INT16, 1, q.COUNT)
        for n, key in enumerate(("voltage", "current", "active_power"))
    )
    with patch.object(sensor, "PointSensor", SensorWithParts):
        device = await run([1, 2, 3], voltage, replace(power, parts=(voltage, current)))
    assert "current" not in rig.entities(device)
    seen = rig.watch(device, "active_power")

    device.holding.update({0: 10, 1: 20, 2: 30})
    await asyncio.sleep(5)
    assert rig.state(device, "voltage") == "10"
    await rig.keep_only(device, "active_power")
    device.holding[0] = 11
    await asyncio.sleep(5)
    assert [
        (s.state, s.attributes["voltage"], s.attributes["current"]) for s in seen
    ] == [("30", 10, 20), ("30", 11, 20)]
