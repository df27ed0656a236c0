"""A monitor's valid values, on its own dates and in its own units."""

import datetime
import zoneinfo
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corridor.inputs.monitors import eea, epa, openaq, plain, ukair
from corridor.inputs.monitors.names import GAS_UG_M3_PER_PPB, ug_m3_per
from corridor.inputs.monitors.sheet import Sheet, SheetContent
from corridor.inputs.weather.clocks import offset_text
from corridor.inputs.weather.stamps import parse_offset_h
from corridor.scenario import BackgroundKeys
from corridor.scenario.background_keys import Unit, unit_named
from corridor.support import limits, text
from corridor.support.messages import Notices, counted, listed, nearest
from corridor.support.tables import parse_number

# Each returns None for a file that is not its own. What none of them knows is a plain table.
_FORMATS: tuple[Callable[[SheetContent], Sheet | None], ...] = (
    eea.read_parquet,
    eea.read_csv,
    epa.read_hourly,
    epa.read_daily,
    openaq.read,
    ukair.read,
)
# An instrument's noise goes a little below zero. Loggers write -99, -999 or 9999 for no value.
_LOWEST = -50.0
_NO_VALUE_CODES = (9999.0, 99_999.0, 999_999.0)
_HIGHEST = 1e6


@dataclass(frozen=True)
class ObservedSeries:
    """Values by the start of their hour, or by local date. Hours are in UTC if the index says so."""

    values: pd.Series
    unit: Unit
    ug_m3_per_unit: float
    daily: bool


@dataclass(frozen=True)
class Observations:
    series: dict[str, ObservedSeries]
    format: str
    station: str | None
    lon_lat: tuple[float, float] | None


def _one_station(rows: pd.DataFrame, content: SheetContent) -> tuple[pd.DataFrame, str | None]:
    labels = pd.DataFrame({label: rows.get(label, "") for label in ("station", "name")}, rows.index)
    stations = labels.drop_duplicates("station")
    names = [" ".join(dict.fromkeys(filter(None, pair))) for pair in stations.to_numpy()]
    if wanted := content.keys.station:
        chosen = [text.plain(wanted) in map(text.plain, pair) for pair in stations.to_numpy()]
    else:
        chosen = [True] * len(names)
    if sum(chosen) != 1:
        raise content.error(
            f"holds {counted(len(names), 'station')}: {listed(name[:60] or 'unnamed' for name in names)}. "
            f"Set {content.place} station to one of them."
        )
    at = chosen.index(True)
    return rows[labels["station"] == stations["station"].iloc[at]], names[at][:80] or None


def valid(rows: pd.DataFrame, content: SheetContent) -> pd.DataFrame:
    value = rows["value"]
    sound = value.between(_LOWEST, _HIGHEST) & ~value.isin(_NO_VALUE_CODES)
    if "flagged" in rows:
        sound &= ~rows["flagged"]
    if dropped := int((value.notna() & ~sound).sum()):
        content.notices.add(
            "monitor-values-dropped",
            f"{content.keys.file.name} has {counted(dropped, 'value')} flagged as invalid, or out of range "
            f"as codes for no value are, such as {value[value.notna() & ~sound].iloc[0]:g}. They count as missing.",
        )
    return rows[sound]


def _zone(name: str, content: SheetContent) -> datetime.tzinfo:
    if (offset_h := parse_offset_h(name)) is not None:
        return datetime.timezone(datetime.timedelta(hours=offset_h))
    known = {zone.casefold(): zone for zone in zoneinfo.available_timezones()}
    if name.casefold() not in known:
        meant = nearest(name, (zone for zone in known.values() if "/" in zone)) or "Europe/London"
        raise content.error(
            f'{content.place} timezone = {name!r} is unknown. Write a name such as "{meant}", or "UTC+01:00".'
        )
    return zoneinfo.ZoneInfo(known[name.casefold()])


def hour_starts(
    rows: pd.DataFrame, usual_offset_h: float | None, content: SheetContent
) -> pd.DatetimeIndex:
    """Return each row's hour in UTC, or with no zone where it is taken to be on the site's clock."""
    keys = content.keys
    clock = pd.DatetimeIndex(rows["start"])
    name = keys.file.name
    offset_h = rows["offset_h"].to_numpy(float)
    starts = clock.floor("h")
    unstated = np.isnan(offset_h)
    zone = _zone(keys.timezone, content) if keys.timezone else None
    if not unstated.any():
        if zone:
            content.notices.add(
                "monitor-key-unused",
                f"{name} gives its own time zone, so {content.place} timezone was not used.",
            )
        offsets = pd.to_timedelta(offset_h, "h")
        # Whole hours of UTC stay whole, though a zone such as India's writes them at half past.
        is_whole = ((clock - offsets).floor("h") == clock - offsets).all()
        return ((clock if is_whole else starts) - offsets).tz_localize("UTC")
    if not unstated.all():
        raise content.error(
            f"gives a time zone for some rows and none for others, such as {clock[unstated][0]}. Write all alike."
        )
    if zone:
        # When the clocks go back, an hour comes twice: first in summer time.
        placed = starts.tz_localize(
            zone, ambiguous=~clock.duplicated(), nonexistent="shift_forward"
        )
        return placed.tz_convert("UTC")
    assumed = "the site's clock" if usual_offset_h is None else f"UTC{offset_text(usual_offset_h)}"
    cure = (
        f"Set {content.place} timezone"
        if content.place
        else "Write times as 2024-03-25T06:00+01:00"
    )
    content.notices.add(
        "monitor-timezone-assumed",
        f"{name} names no time zone, so {assumed} was assumed. {cure} if that is wrong.",
    )
    if usual_offset_h is None:
        return starts
    return (starts - pd.Timedelta(hours=usual_offset_h)).tz_localize("UTC")


def _unit(written: str, pollutant: str, content: SheetContent) -> tuple[Unit, float]:
    given = {str(name): unit for name, unit in content.keys.units.items()}.get(pollutant)
    stated = unit_named(written)
    if given and stated and given != stated:
        raise content.error(
            f"gives {pollutant} in {written[:30]!r}, but {content.place} units says {given!r}. Remove that."
        )
    # Particles are measured in nothing else. A gas may be.
    unit = given or stated or (None if written or pollutant in GAS_UG_M3_PER_PPB else "ug/m3")
    if unit is None:
        fault = (
            f"gives {pollutant} in the unknown unit {written[:30]!r}"
            if written
            else f"names no unit for {pollutant}"
        )
        raise content.error(
            f'{fault}. Set {content.place} units = {{ {pollutant} = "ug/m3" }}, or "ppb" or "ppm" for a gas.'
        )
    if (factor := ug_m3_per(unit, pollutant)) is None:
        raise content.error(
            f'cannot give {pollutant} in {unit}, which is a unit for gases. Give it in "ug/m3".'
        )
    return unit, factor


def _series(
    pollutant: str, rows: pd.DataFrame, sheet: Sheet, content: SheetContent
) -> ObservedSeries:
    name = content.keys.file.name
    daily = bool(rows["daily"].all())
    if not daily and rows["daily"].any():
        content.notices.add(
            "monitor-values-dropped",
            f"{name} has both hours and days of {pollutant}. Its {counted(int(rows['daily'].sum()), 'daily value')} were left out.",
        )
        rows = rows[~rows["daily"]]
    units = {written: _unit(written, pollutant, content) for written in rows["unit"].unique()}
    unit, factor = next(iter(units.values()))
    in_first_unit = {written: ug_m3 / factor for written, (_, ug_m3) in units.items()}
    values = rows["value"] * rows["unit"].map(in_first_unit)
    if repeats := int(rows.duplicated(["start", "offset_h"]).sum()):
        content.notices.add(
            "monitor-times-repeated",
            f"{name} has {counted(repeats, 'value')} of {pollutant} for a time that already has one, "
            "as from a second instrument. Values of the same hour or day were averaged.",
        )
    starts = (
        pd.DatetimeIndex(rows["start"]).normalize()
        if daily
        else hour_starts(rows, sheet.usual_offset_h, content)
    )
    return ObservedSeries(
        pd.Series(values.to_numpy(float), starts).groupby(level=0).mean(), unit, factor, daily
    )


def read_observations(keys: BackgroundKeys, notices: Notices) -> Observations:
    content = SheetContent(keys, text.read_bytes(keys.file, limits.MONITOR_BYTES), notices)
    sheet = next(filter(None, (read(content) for read in _FORMATS)), None)
    if sheet and keys.columns:
        notices.add(
            "monitor-key-unused",
            f"{keys.file.name} is a file of {sheet.format}, whose columns are known, so {content.place} columns was not used.",
        )
    sheet = sheet or plain.read(content)
    rows = sheet.rows.dropna(subset="pollutant").reset_index(drop=True)
    station = None
    if len(rows):
        rows, station = _one_station(rows, content)
        rows = valid(rows, content)
    if rows.empty:
        raise content.error(
            "has no valid value of a pollutant that Corridor models. Get a file that has."
        )
    lon, lat = (parse_number(str(rows.iloc[0].get(axis))) for axis in ("lon", "lat"))
    return Observations(
        {str(p): _series(str(p), part, sheet, content) for p, part in rows.groupby("pollutant")},
        sheet.format,
        station,
        (lon, lat) if abs(lon) <= 180 and abs(lat) <= 90 else None,
    )
