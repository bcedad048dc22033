"""Put hours into the recorder's long-term statistics, where it has none."""

from collections.abc import Callable, Mapping

from homeassistant.components.recorder import statistics
from homeassistant.components.recorder.const import DOMAIN as RECORDER
from homeassistant.components.recorder.db_schema import (
    StatisticsRuns,
    StatisticsShortTerm,
)
from homeassistant.components.recorder.entity_options import is_entity_recorded
from homeassistant.components.recorder.models import (
    StatisticData,
    StatisticMeanType,
    StatisticMetaData,
    process_timestamp,
)
from homeassistant.components.sensor.const import UNIT_CONVERTERS
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance, session_scope
from homeassistant.util import dt as dt_util
from sqlalchemy import func

from ....const import LOGGER
from .hours import HOUR, Summary
from .options import ChannelOptions


def has_recorder(hass: HomeAssistant) -> bool:
    """Tell whether there are statistics to fill."""
    return RECORDER in hass.config.components


async def compiled_until(hass: HomeAssistant) -> float:
    """Return the time before which the recorder will compile no more hours.

    A row of ours in its way would make it drop that hour for every entity.
    """

    def query() -> float:
        with session_scope(hass=hass, read_only=True) as session:
            last_run = session.query(func.max(StatisticsRuns.start)).scalar()
        if last_run is None:
            return 0.0
        end = process_timestamp(last_run) + StatisticsShortTerm.duration
        return float(end.timestamp())

    recorder = get_instance(hass)
    await recorder.async_recorder_ready.wait()
    return await recorder.async_add_executor_job(query)


async def fill(
    hass: HomeAssistant,
    entity_id: str,
    options: ChannelOptions,
    hours: Mapping[int, Summary],
) -> None:
    """Queue those of a sensor's hours, by their start, that are not recorded."""
    state = hass.states.get(entity_id)
    if state is None or not is_entity_recorded(hass, entity_id):
        return
    metadata, recorded = await get_instance(hass).async_add_executor_job(
        _existing, hass, entity_id, min(hours), max(hours) + HOUR
    )
    if not (missing := sorted(hours.keys() - recorded)):
        return
    metadata = metadata or _new_metadata(
        entity_id, options, state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    )
    if (convert := _conversion(options.unit or None, metadata)) is None:
        LOGGER.warning(
            "Archived hours of %s are left out, as its statistics are of another kind "
            "or unit. Fix that in the developer tools, then import the archive again",
            entity_id,
        )
        return

    rows: list[StatisticData] = []
    for start in missing:
        sums = hours[start]
        raw = (sums.integral / sums.seconds, sums.lowest, sums.highest)
        mean, one, other = (convert(value * options.scale) for value in raw)
        if mean is not None and one is not None and other is not None:
            rows.append(
                StatisticData(
                    start=dt_util.utc_from_timestamp(start),
                    mean=mean,
                    min=min(one, other),
                    max=max(one, other),
                )
            )
    statistics.async_import_statistics(hass, metadata, rows)


async def written(hass: HomeAssistant) -> None:
    """Wait for the recorder to take what is queued."""
    await get_instance(hass).async_block_till_done()


def _existing(
    hass: HomeAssistant, entity_id: str, start: float, end: float
) -> tuple[StatisticMetaData | None, set[float]]:
    known = statistics.get_metadata(hass, statistic_ids={entity_id})
    rows = statistics.statistics_during_period(
        hass,
        dt_util.utc_from_timestamp(start),
        dt_util.utc_from_timestamp(end),
        {entity_id},
        "hour",
        None,
        {"mean"},
    )
    metadata = known[entity_id][1] if entity_id in known else None
    return metadata, {row["start"] for row in rows.get(entity_id, ())}


def _new_metadata(
    entity_id: str, options: ChannelOptions, shown_unit: str | None
) -> StatisticMetaData:
    """Return the metadata that the recorder itself would give the sensor."""
    converter = UNIT_CONVERTERS.get(options.sensor_device_class)
    if converter is None or shown_unit not in converter.VALID_UNITS:
        converter = statistics.STATISTIC_UNIT_TO_UNIT_CONVERTER.get(shown_unit)
    return StatisticMetaData(
        mean_type=StatisticMeanType.ARITHMETIC,
        has_sum=False,
        name=None,
        source=RECORDER,
        statistic_id=entity_id,
        unit_class=converter.UNIT_CLASS if converter else None,
        unit_of_measurement=shown_unit,
    )


def _conversion(
    unit: str | None, metadata: StatisticMetaData
) -> Callable[[float], float | None] | None:
    """Return what turns a channel's values into its statistics', if anything does."""
    if metadata["mean_type"] is not StatisticMeanType.ARITHMETIC:
        return None
    if unit == (target := metadata["unit_of_measurement"]):
        return float
    converter = statistics.UNIT_CLASS_TO_UNIT_CONVERTER.get(metadata["unit_class"])
    if converter is None or not {unit, target} <= converter.VALID_UNITS:
        return None
    return converter.converter_factory_allow_none(unit, target)
