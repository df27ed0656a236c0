"""UK-AIR's site files: GMT, hour ending, with a status and a unit after each pollutant."""

import csv
import re

import pandas as pd

from corridor.inputs.monitors.names import POLLUTANTS, pollutant_named
from corridor.inputs.monitors.sheet import Sheet, SheetContent
from corridor.support.text import plain

_HEADER = re.compile(r'^[ "]*(?:end )?date[ "]*([,;\t]).*\bstatus[ "]*\1[ "]*unit.*$', re.I | re.M)


def _our_headings(cells: list[str]) -> list[str]:
    ours = []
    pollutant = None
    for cell in (plain(cell).strip('"') for cell in cells):
        if cell in ("status", "unit"):
            ours.append(f"{pollutant} {cell}")
        else:
            name = re.sub(r"</?sub>| particulate matter| \(hourly measured\)", "", cell)
            pollutant = pollutant_named(name)
            ours.append(pollutant or re.sub(r"\W", " ", cell))
    return ours


def read(content: SheetContent) -> Sheet | None:
    header = content.has_headings("(end_)?date", "status", "unit") and _HEADER.search(
        content.text[:50_000]
    )
    if not header or not re.search(
        "uk-air|gmt hour ending|<sub>", content.text[: header.end()], re.I
    ):
        return None
    above = content.text[: header.start()]
    delimiter = header[1]
    ours = _our_headings(next(csv.reader([header[0]], delimiter=delimiter)))
    below = re.sub(r"\n\W*end\W*$", "", content.text[header.end() :], flags=re.I)
    spellings = {name: [name] for p in POLLUTANTS for name in (p, f"{p}_unit")}
    table = content.table(
        spellings | {"date": ["(end_)?date"], "time": ["(end_)?time"]},
        ["date"],
        above + delimiter.join(ours) + below,
    )
    times = content.times(table, "dmy", ending=True)
    # The site's name stands over its first column.
    site = re.search(r'^[,;\t]{1,2}"?([^,;\t"\n]+)', above, re.M)
    parts = [
        times.assign(
            pollutant=p, value=content.numbers(table, p), unit=table.columns.get(f"{p}_unit", "")
        )
        for p in POLLUTANTS
        if p in table.columns
    ]
    if not parts:
        raise content.error(
            "has hourly values of no pollutant that Corridor models. Get another file."
        )
    return Sheet("UK-AIR", pd.concat(parts).assign(offset_h=0.0, station=site[1] if site else ""))
