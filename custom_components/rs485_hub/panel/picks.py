"""Make a register list of the values that were ticked, and store it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from textwrap import indent
from typing import Any

from homeassistant.components.sensor.const import SensorDeviceClass, SensorStateClass
from homeassistant.const import CONF_MODEL, CONF_TIMEOUT
import yaml

from .. import register_list as lists
from ..bus.link import Place
from ..bus.protocol import MAX_REGISTERS
from ..bus.registers import BIT_SPACES
from ..config import place_config
from ..const import CONF_PAUSE
from ..coordinator import DeviceCoordinator
from ..errors import failure, invalid
from ..flows.line import NewDevice, RunningLine
from ..flows.places import require_free
from ..models.model import Model
from ..register_list.listing import parse
from ..register_list.search import ADD_TO_HUB
from ..register_list.trial import Outcome, require_harmless, try_out
from .target import identify

type Pick = Mapping[str, Any]

DATA_TYPES = ("uint16", "int16", "uint32", "int32", "float32")

_FLOAT_DIGITS = 3
# The units that leave no doubt about what is measured.
_CLASSES = {
    "V": SensorDeviceClass.VOLTAGE,
    "A": SensorDeviceClass.CURRENT,
    "W": SensorDeviceClass.POWER,
    "kW": SensorDeviceClass.POWER,
    "Wh": SensorDeviceClass.ENERGY,
    "kWh": SensorDeviceClass.ENERGY,
    "Hz": SensorDeviceClass.FREQUENCY,
    "°C": SensorDeviceClass.TEMPERATURE,
    "bar": SensorDeviceClass.PRESSURE,
}


async def save(
    line: RunningLine, place: Place, name: str, picks: Sequence[Pick]
) -> DeviceCoordinator | None:
    """Add a device with these values, or append them to the list of the one there."""
    hub, link = line.hub, line.link
    if not all(pick["name"].strip() for pick in picks):
        raise invalid("name_missing")
    if device := hub.device_at(link, place):
        if device.model.name != lists.NAME:
            raise invalid("has_no_list", device=device.name)
    elif not name.strip():
        raise invalid("name_missing")
    config = _new_config(place, picks)

    if device:
        before = device.stored_config
        changes, whole = await hub.hass.async_add_executor_job(_appended, before, picks)
        config[lists.CONF_READ_LIMIT] = before[lists.CONF_READ_LIMIT]
        await _try(line, place, config, whole)
        if device.stored_config != before or device.subentry.is_deleted:
            raise failure("changed_meanwhile", device=device.name)
        device.subentry.update_config(changes)
    else:
        await _try(line, place, config)
        require_free(link, place, line.taken())
        for new in line.still_free([NewDevice(name.strip(), config)]):
            line.add(new)
    await hub.follow_subentries()
    return hub.device_at(link, place)


async def _try(
    line: RunningLine,
    place: Place,
    config: Mapping[str, Any],
    whole: Model | None = None,
) -> None:
    """Raise unless the values may be read, and are served as a list asks for them."""
    hub, link = line.hub, line.link
    listing = await hub.hass.async_add_executor_job(parse, config[lists.CONF_YAML])
    if listing.faults or listing.remarks.repeated:
        raise invalid("picks_unusable")
    (listed,) = listing.devices
    model = lists.model_of(listed, config)
    spans = [span for point in model.points for span in point.reads]
    if (size := max(span.size for span in spans)) > config[lists.CONF_READ_LIMIT]:
        raise invalid("read_limit_too_low", size=size)
    target = await identify(hub, link, place, spans[0])
    # The list that they join may read the gaps up to them.
    require_harmless(listed, whole or model, target.model)
    # No command of a list unlocks a device, so none is waited for.
    client = replace(target.client, is_wanted=None)
    for row in await try_out(client, model, lambda _: None):
        if row.outcome not in (Outcome.READ, Outcome.UNKNOWN):
            raise failure("pick_unreadable", value=row.point.name)


def _new_config(place: Place, picks: Sequence[Pick]) -> dict[str, Any]:
    return {
        CONF_MODEL: lists.NAME,
        **place_config(place),
        lists.CONF_YAML: _text(place.address, picks),
        lists.CONF_YAML_HUB: 0,
        lists.CONF_YAML_SLAVE: place.address,
        lists.CONF_YAML_LEFT_OUT: [],
        lists.CONF_READ_LIMIT: MAX_REGISTERS,
        lists.CONF_ALLOW_GAPS: False,
        CONF_TIMEOUT: round(1000 * lists.TIMEOUT),
        CONF_PAUSE: 0,
    }


def _appended(
    config: Mapping[str, Any], picks: Sequence[Pick]
) -> tuple[dict[str, Any], Model]:
    """Return a device's text with a further document, and the model that it gives."""
    hub, slave = config[lists.CONF_YAML_HUB], config[lists.CONF_YAML_SLAVE]
    text = config[lists.CONF_YAML].rstrip()
    changes = {
        lists.CONF_YAML: f"{text}\n---\n{ADD_TO_HUB}: {hub + 1}\n{_text(slave, picks)}"
    }
    before, after = map(lists.stored_model, (config, {**config, **changes}))
    if len(after.points) != len(before.points) + len(picks):
        raise invalid("picks_unusable")
    return changes, after


def _text(slave: int | str, picks: Sequence[Pick]) -> str:
    text = ""
    for heading, are_bits in (("sensors", False), ("binary_sensors", True)):
        if own := [p for p in picks if (p["table"] in BIT_SPACES) is are_bits]:
            text += f"{heading}:\n"
        for pick in own:
            keys = yaml.safe_dump(_entry(pick), allow_unicode=True, sort_keys=False)
            # By hand, as a slave may be a `!secret`.
            text += f"  - slave: {slave}\n{indent(keys, '    ')}"
    return text


def _entry(pick: Pick) -> dict[str, Any]:
    table, address = pick["table"], pick["address"]
    entry = {
        "name": " ".join(pick["name"].split()),
        # So that renaming the entry keeps its history.
        "unique_id": f"{table}_{address}",
        "input_type": table.value,
        "address": address,
    }
    if table in BIT_SPACES:
        return entry
    data_type, scale, unit = pick["data_type"], pick["scale"], pick["unit"].strip()
    digits = max(-int(Decimal(str(scale)).normalize().as_tuple().exponent), 0)
    device_class = _CLASSES.get(unit)
    is_total = device_class is SensorDeviceClass.ENERGY
    state_class = (
        SensorStateClass.TOTAL_INCREASING if is_total else SensorStateClass.MEASUREMENT
    )
    optional = {
        "swap": pick["swap"] and "word",
        "scale": scale != 1 and scale,
        "unit_of_measurement": unit,
        "device_class": device_class and device_class.value,
        "state_class": device_class and state_class.value,
    }
    return entry | {
        "unique_id": f"{entry['unique_id']}_{data_type}",
        "data_type": data_type,
        "precision": digits + (_FLOAT_DIGITS if data_type == "float32" else 0),
        **{key: value for key, value in optional.items() if value},
    }
