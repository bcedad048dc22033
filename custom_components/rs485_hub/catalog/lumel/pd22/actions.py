"""Administrators' actions on the tables and the archive."""

from collections.abc import Mapping, Sequence
from functools import partial
import math
from typing import Any

from homeassistant.core import ServiceResponse, SupportsResponse
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util
import voluptuous as vol

from ....errors import invalid
from ....fields import whole_number
from ....models.model import Action
from .driver import Pd22Driver
from .entries import (
    CHANNELS,
    CONDITIONS,
    DATA_TYPES,
    ENTRY_TYPES,
    INDEXES,
    READ_FUNCTIONS,
    WRITE_FUNCTIONS,
    Table,
)

_LARGEST_FLOAT = 3.4e38
_LONGEST_PERIOD = 64000


def _threshold(value: Any) -> float:
    number: float = vol.Coerce(float)(value)
    if math.isnan(number) or abs(number) > _LARGEST_FLOAT:
        raise vol.Invalid("expected a number that fits a 32-bit float")
    return number


def _function(codes: Sequence[int]) -> Any:
    return vol.All(whole_number(0, 255), vol.In(codes))


_TABLE: dict[vol.Marker, Any] = {vol.Required("table"): vol.Coerce(Table)}
_INDEX: dict[vol.Marker, Any] = {vol.Required("index"): whole_number(0, INDEXES[-1])}
_ENTRY = _INDEX | {
    vol.Required("channel"): whole_number(CHANNELS[0], CHANNELS[-1]),
    vol.Optional("enabled", default=True): cv.boolean,
    vol.Optional("replace", default=False): cv.boolean,
}
_FIELDS: dict[Table, dict[vol.Marker, Any]] = {
    Table.SCAN: {
        vol.Required("address"): whole_number(1, 255),
        vol.Required("register"): whole_number(0, 0xFFFF),
        vol.Optional("channels", default=1): whole_number(1, 20),
        vol.Required("data_type"): vol.In(DATA_TYPES),
        vol.Optional("read_function", default=3): _function(READ_FUNCTIONS),
        vol.Optional("write_function", default=16): _function(WRITE_FUNCTIONS),
        vol.Required("period"): whole_number(1, _LONGEST_PERIOD),
    },
    Table.ARCHIVE: {
        vol.Required("period"): whole_number(0, _LONGEST_PERIOD),
        vol.Optional("condition", default="always"): vol.In(CONDITIONS),
        vol.Optional("threshold"): _threshold,
    },
    Table.EVENT: {
        vol.Required("condition"): vol.In(CONDITIONS[1:]),
        vol.Required("threshold"): _threshold,
    },
}


async def _list_table(driver: Pd22Driver, data: Mapping[str, Any]) -> ServiceResponse:
    await driver.tables.read(data["table"])
    entries = driver.tables.entries(data["table"]).items()
    return {
        "entries": [{"index": index, **entry._asdict()} for index, entry in entries]
    }


async def _set_entry(table: Table, driver: Pd22Driver, data: Mapping[str, Any]) -> None:
    if data["channel"] + data.get("channels", 1) - 1 not in CHANNELS:
        raise invalid("past_last_channel")
    if data.get("condition", "always") != "always" and "threshold" not in data:
        raise invalid("threshold_missing")
    entry_type = ENTRY_TYPES[table]
    entry = entry_type._make(data.get(field) for field in entry_type._fields)
    await driver.tables.set(table, data["index"], entry, replace=data["replace"])


async def _delete_entry(driver: Pd22Driver, data: Mapping[str, Any]) -> None:
    await driver.tables.delete(data["table"], data["index"])


async def _import_archive(driver: Pd22Driver, data: Mapping[str, Any]) -> None:
    start = data.get("start")
    await driver.history.request(start and dt_util.as_utc(start))


ACTIONS = (
    Action(
        name="list_table",
        fields=_TABLE,
        run=_list_table,
        response=SupportsResponse.ONLY,
    ),
    *(
        Action(
            name=f"set_{table}_entry",
            fields=_ENTRY | fields,
            run=partial(_set_entry, table),
        )
        for table, fields in _FIELDS.items()
    ),
    Action(name="delete_table_entry", fields=_TABLE | _INDEX, run=_delete_entry),
    Action(
        name="import_archive",
        fields={vol.Optional("start"): cv.datetime},
        run=_import_archive,
    ),
)
