"""The record of sensors that stand at receptors: a row for each value, or a column for each sensor."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from corridor.inputs.monitors import plain
from corridor.inputs.monitors.monitor import times_like, values_at
from corridor.inputs.monitors.names import POLLUTANTS, pollutant_named
from corridor.inputs.monitors.observations import hour_starts, valid
from corridor.inputs.monitors.sheet import SheetContent
from corridor.inputs.weather.hours import Hours
from corridor.scenario import BackgroundKeys
from corridor.scenario.background_keys import unit_named
from corridor.support import limits, text
from corridor.support.messages import Notices, counted, listed, nearest
from corridor.support.tables import Table, heading
from solver.grid import Floats

_SIZES = ("pm10", "tsp", "pm2_5")  # In the order that they are preferred.
_LONG = {
    "sensor": ["name", "receptor", "sensor"],
    "pollutant": ["pollutant", "parameter"],
    "value": ["ug_m3", "[μµ]g_m3", "value"],
    "unit": ["units?"],
}


@dataclass(frozen=True)
class Measured:
    pollutant: str
    ug_m3: dict[str, Floats]  # By receptor, for every hour of the weather; NaN where there is none.


def _sizes(table: Table) -> list[str | None] | str:
    cells = table.columns.get("pollutant")
    names = {cell: pollutant_named(cell) for cell in set(cells or ())}
    return "" if cells is None else [names[cell] for cell in cells]


def _long(content: SheetContent, table: Table, titles: list[str]) -> pd.DataFrame:
    known = {text.plain(title): title for title in titles} | {title: title for title in titles}
    cells = table.columns["sensor"]
    sensors = {
        cell: known.get(cell) or known.get(text.plain(cell)) for cell in dict.fromkeys(cells)
    }
    for cell in (cell for cell, title in sensors.items() if title is None):
        meant = nearest(cell, titles)
        cure = f"Did you mean {meant!r}?" if meant else f"Those are {listed(titles)}."
        raise table.error(
            cells.index(cell), "sensor", f"That is no receptor of the scenario. {cure}"
        )
    return plain.timed(content, table).assign(
        sensor=[sensors[cell] for cell in cells],
        pollutant=_sizes(table),
        value=content.numbers(table, "value"),
    )


def _wide(content: SheetContent, first: Table, titles: list[str]) -> pd.DataFrame:
    header = " ".join(map(heading, first.header))
    endings = {"": ""} | {size: f"_({POLLUTANTS[size]})" for size in _SIZES}
    wanted = {
        f"{size}:{title}": [f"{re.escape(heading(title))}{ending}(_[uμ]g_m3)?"]
        for title in titles
        if heading(title)[:20] in header
        for size, ending in endings.items()
    }
    table = content.table(plain.TIME | wanted, [])
    times = plain.timed(content, first)
    columns = [key for key in wanted if key in table.columns]
    if not columns or len({table.headings[key] for key in columns}) < len(columns):
        raise content.error(
            f"needs the columns time, name, pollutant and ug_m3, or a column for each sensor that names "
            f"one receptor ({listed(titles)}). It names {listed(map(repr, first.header), 10)}."
        )
    read = {title[:40] for title in (*table.headings.values(), *first.headings.values())}
    if unread := [repr(title) for title in table.header if title and title not in read]:
        content.notices.add(
            "monitor-values-dropped",
            f"These columns of {table.path.name} are not the dust at a receptor, and were not used: {listed(unread)}.",
        )
    return pd.concat(
        times.assign(
            sensor=title, pollutant=size or _sizes(first), value=content.numbers(table, key)
        )
        for key in columns
        for size, _, title in [key.partition(":")]
    )


def _of_one_size(rows: pd.DataFrame, content: SheetContent) -> tuple[str, pd.DataFrame]:
    name = content.keys.file.name
    if (rows["pollutant"] == "").any():
        content.notices.add(
            "measured-pollutant-assumed",
            f"{name} does not name its pollutant, which was taken to be PM10. Add a pollutant column if that is wrong.",
        )
    sizes = rows["pollutant"].where(rows["pollutant"] != "", "pm10")
    size = next((size for size in _SIZES if (sizes == size).any()), None)
    if size is None:
        raise content.error(
            "has no valid value of pm10, tsp or pm2_5. Only dust can be calibrated."
        )
    if others := int((sizes != size).sum()):
        content.notices.add(
            "monitor-values-dropped",
            f"Only {size} was fitted, so {counted(others, 'value')} of other pollutants in {name} went unused.",
        )
    return size, rows[sizes == size]


def read_measured(path: Path, titles: list[str], hours: Hours, notices: Notices) -> Measured:
    """Values are matched to the very hours of the weather, and never to those of another year."""
    keys = BackgroundKeys.model_construct(file=path)
    content = SheetContent(keys, text.read_bytes(path, limits.MONITOR_BYTES), notices, place="")
    table = content.table(plain.TIME | _LONG, [])
    plain.note_flags(content, table)
    for row, unit in enumerate(table.columns.get("unit", [])):
        if unit and unit_named(unit) != "ug/m3":
            raise table.error(row, "unit", "Give every value in µg/m³.")
    read = _long if {"sensor", "value"} <= set(table.columns) else _wide
    rows = valid(read(content, table, titles).reset_index(drop=True), content)
    pollutant, rows = _of_one_size(rows, content)
    if rows["daily"].any():
        raise content.error(
            "has one value a day, which cannot tell trains from the background. Give hours."
        )
    ug_m3 = {}
    outside = 0
    for sensor, its_rows in rows.groupby("sensor", sort=False):
        values = (
            pd.Series(its_rows["value"].to_numpy(), hour_starts(its_rows, None, content))
            .groupby(level=0)
            .mean()
        )
        found = values_at(values, times_like(values.index, hours))
        ug_m3[str(sensor)] = found
        outside += max(len(values) - int((~np.isnan(found)).sum()), 0)
    if np.isnan(list(ug_m3.values())).all():
        raise content.error(
            f"has no date and hour in common with the weather: it runs from {rows['start'].min():%Y-%m-%d} to "
            f"{rows['start'].max():%Y-%m-%d}, and the weather from {hours.starts[0]:%Y-%m-%d} to "
            f"{hours.starts[-1]:%Y-%m-%d}. Give the weather of the very days that were measured."
        )
    if outside:
        notices.add(
            "monitor-values-dropped",
            f"The weather file does not cover {counted(outside, 'hourly value')} of {path.name}, which went unused.",
        )
    return Measured(pollutant, ug_m3)
