"""Make a register list of the values that were ticked, and store it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from textwrap import indent
from typing import Any

from homeassistant.components.sensor.const import SensorDeviceClass, SensorStateClass
from homeassistant.core import HomeAssistant
import yaml

from .. import register_list as lists
from ..bus.link import Place
from ..bus.registers import BIT_SPACES
from ..config import place_config, place_of
from ..coordinator import DeviceCoordinator
from ..errors import failure, invalid
from ..flows.draft import Draft
from ..flows.line import NewDevice, RunningLine
from ..flows.list_text import ListText
from ..flows.places import require_free
from ..models.model import Model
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

    if device:
        before = device.stored_config
        changes, whole = await hub.hass.async_add_executor_job(_appended, before, picks)
        draft = await _draft(hub.hass, place, device.name, picks)
        draft.config[lists.CONF_READ_LIMIT] = before[lists.CONF_READ_LIMIT]
        await _try(line, draft, whole)
        if device.stored_config != before or device.subentry.is_deleted:
            raise failure("changed_meanwhile", device=device.name)
        device.subentry.update_config(changes)
    else:
        draft = await _draft(hub.hass, place, name.strip(), picks)
        await _try(line, draft)
        require_free(link, place, line.taken())
        for new in line.still_free([NewDevice(draft.title, draft.config)]):
            line.add(new)
    await hub.follow_subentries()
    return hub.device_at(link, place)


async def _draft(
    hass: HomeAssistant, place: Place, title: str, picks: Sequence[Pick]
) -> Draft:
    """Return the device that pasting these values as a list would give."""
    text = ListText({lists.CONF_YAML: _text(place.address, picks)})
    await text.async_parse(hass)
    if text.listing.faults or text.listing.remarks.repeated:
        raise invalid("picks_unusable")
    (listed,) = text.listing.devices
    draft = Draft.new(listed, text, title)
    draft.config |= place_config(place)
    return draft


async def _try(line: RunningLine, draft: Draft, whole: Model | None = None) -> None:
    """Raise unless the values may be read, and are served as a list asks for them."""
    draft.require_values_fit()
    model = lists.model_of(draft.listed, draft.config)
    first = model.points[0].reads[0]
    target = await identify(line.hub, line.link, place_of(draft.config), first)
    # The list that they join may read the gaps up to them.
    require_harmless(draft.listed, whole or model, target.model)
    # No command of a list unlocks a device, so none is waited for.
    client = replace(target.client, is_wanted=None)
    for row in await try_out(client, model, lambda _: None):
        if row.outcome not in (Outcome.READ, Outcome.UNKNOWN):
            raise failure("pick_unreadable", value=row.point.name)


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
