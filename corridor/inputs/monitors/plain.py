"""Any table with a time, and a column or a row for each pollutant. openair's files are such."""

import re

import pandas as pd

from corridor.inputs.monitors.names import GAS_UG_M3_PER_PPB, POLLUTANTS, pollutant_named
from corridor.inputs.monitors.sheet import POSITION, Sheet, SheetContent, station_columns
from corridor.scenario.background_keys import unit_named
from corridor.support.messages import listed
from corridor.support.tables import Table, heading

TIME = {
    "time": [r"(date_?time|time_?stamp|time|start(_time)?)(_?(utc|gmt|local))?", "hour"],
    "date": [r"(date|day)(_?(utc|gmt|local))?"],
}
_LONG = {
    "pollutant": ["pollutant", "parameter", "species", "variable"],
    "value": ["ug_m3", "value", "concentration"],
    "unit": ["units?"],
}
_STATION = {"station": ["station(_id)?", "code", "site"], "name": ["site"]}
_FLAG = r"flag|status|valid|qual|(^|_)q[ac]($|_)"
_NOT_A_VALUE = r"(?!.*(flag|status|valid|unit|qc|qual|aqi|index|count|max|min))"


def timed(content: SheetContent, table: Table) -> pd.DataFrame:
    """Return a plain table's times, in UTC where their heading says so."""
    headings = [table.headings[name] for name in TIME if name in table.columns]
    if not headings:
        raise content.error(
            f"has no column for the time: it names {listed(map(repr, table.header), 10)}. Head one 'time'."
        )
    times = content.times(table)
    return (
        times.fillna({"offset_h": 0.0}) if re.search("utc|gmt", " ".join(headings), re.I) else times
    )


def note_flags(content: SheetContent, table: Table) -> None:
    """Each logger has flags of its own, whose meaning we cannot know."""
    if flags := [title for title in table.header if re.search(_FLAG, heading(title))]:
        content.notices.add(
            "monitor-flags-unread",
            f"The flags of {table.path.name} ({listed(map(repr, flags))}) were not read, so every number "
            "counts. Empty the cells of invalid values.",
        )


def unit_in_heading(text: str) -> str:
    """Return what follows a column's name, if it is a unit or stands where one would."""
    words = heading(text).split("_")
    tails = ("_".join(words[n:]) for n in range(len(words)))
    bracketed = re.search(r"[(\[](.*(?:/|pp|%|-3).*)[)\]]", text)
    return next(filter(unit_named, tails), bracketed[1] if bracketed else "")


def _openair_unit(content: SheetContent, table: Table, gases: list[str]) -> str:
    """openair's files name no units: its sample has gases in ppb, and its imports in µg/m³."""
    unit = "ug/m3" if "station" in table.columns else "ppb"
    if gases:
        content.notices.add(
            "monitor-units-assumed",
            f"{table.path.name} names no units, so {listed(gases)} were read as {unit}, as in openair's "
            f"{'sample data' if unit == 'ppb' else 'imports'}. Set {content.place} units if that is wrong.",
        )
    return unit


def read(content: SheetContent) -> Sheet:
    keys = content.keys
    named = {str(ours): [re.escape(heading(theirs))] for ours, theirs in keys.columns.items()}
    taken = "".join(f"(?!{pattern}$)" for (pattern,) in named.values())
    usual = TIME | _LONG | _STATION | POSITION
    usual |= {p: [known, f"({known})_{_NOT_A_VALUE}.*"] for p, known in POLLUTANTS.items()}
    usual = {name: [f"{taken}(?:{p})" for p in patterns] for name, patterns in usual.items()}
    table = content.table(usual | named, list(named))
    times = timed(content, table)
    note_flags(content, table)
    if {"pollutant", "value"} <= set(table.columns):
        rows = content.long_rows(table, times, pollutant_named)
        return Sheet(
            "CSV",
            rows.assign(unit=table.columns.get("unit", unit_in_heading(table.headings["value"]))),
        )
    units = {p: unit_in_heading(table.headings[p]) for p in POLLUTANTS if p in table.columns}
    if not units:
        raise content.error(
            f"has no column for a pollutant: it names {listed(map(repr, table.header), 10)}. "
            f'Set {content.place} columns, such as {{ pm10 = "Dust" }}.'
        )
    is_openair = "time" not in table.columns and (
        content.has_headings("date", "ws", "wd") or content.has_headings("date", "site", "code")
    )
    bare = [p for p in units if p in GAS_UG_M3_PER_PPB and not units[p] and p not in keys.units]
    if is_openair:
        units |= dict.fromkeys(bare, _openair_unit(content, table, bare))
    elif set(named) & set(units) and (unasked := [p for p in bare if p not in named]):
        units = {p: unit for p, unit in units.items() if p not in unasked}
        content.notices.add(
            "monitor-values-dropped",
            f"{table.path.name} names no unit for {listed(unasked)}, which were left out. Set {content.place} units to use them.",
        )
    shared = table.columns.get("unit", "") if len(units) == 1 else ""
    parts = [
        times.assign(
            pollutant=p,
            value=content.numbers(table, p),
            unit=unit or shared,
            **station_columns(table),
        )
        for p, unit in units.items()
    ]
    return Sheet("openair", pd.concat(parts), 0) if is_openair else Sheet("CSV", pd.concat(parts))
