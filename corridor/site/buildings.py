"""Buildings near the route, each with a height and with whether it blocks the wind."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd

from corridor.messages import Notices, counted, listed
from corridor.site.layers import column, names_of, texts
from corridor.site.route import Route

STOREY_M = 3.0
_HEIGHT_COLUMNS = ("height_m", "height", "building:height", "building_h", "bldg_heigh", "hgt")
_STOREY_COLUMNS = (
    *("building:levels", "building_levels", "building_l", "b_levels", "levels"),
    *("storeys", "stories", "floors", "num_floors"),
)
_USE_COLUMNS = ("building", "use", "type")
_OPEN_SIDED = ("roof", "canopy", "carport")
_TALLEST_M = 850.0
_IMPLAUSIBLE_M = 300.0
_METRES_PER_FOOT = 0.3048
_NUMBER = r"(\d+(?:[.,]\d+)?)"


def parse_height_m(text: str) -> float:
    """Read a height as people type it: 12, 12 m, 12,5, 40', 40 ft or 11'6". NaN if it is none."""
    text = text.strip().casefold().replace("′", "'").replace("’", "'").replace("″", '"')
    if match := re.fullmatch(rf"{_NUMBER}\s*(?:m|м|metres?|meters?)?\.?", text):
        return float(match[1].replace(",", "."))
    if match := re.fullmatch(rf"{_NUMBER}\s*(?:'|ft\.?|feet)\s*(?:(\d+)\s*(?:\"|''|in))?", text):
        return (float(match[1].replace(",", ".")) + float(match[2] or 0) / 12) * _METRES_PER_FOOT
    return np.nan


def parse_storeys(text: str) -> float:
    """Read a number of storeys. Of a list or range, such as 4;5 or 4-5, the highest counts."""
    if not re.fullmatch(rf"{_NUMBER}(\s*[;/-]\s*{_NUMBER})*", text.strip()):
        return np.nan
    return max(float(number.replace(",", ".")) for number in re.findall(_NUMBER, text))


def _heights_m(
    table: pd.DataFrame, default_m: float, notices: Notices
) -> tuple[pd.Series, pd.Series]:
    height_m = pd.Series(np.nan, table.index)
    origin = pd.Series("assumed", table.index, dtype=object)
    for name, columns, parse, scale_m in (
        ("height", _HEIGHT_COLUMNS, parse_height_m, 1.0),
        ("storeys", _STOREY_COLUMNS, parse_storeys, STOREY_M),
    ):
        typed = texts(column(table, columns), table.index)[height_m.isna()]
        values_m = typed.map(parse).astype(float) * scale_m
        # Zero is how tables without empty cells say "unknown".
        unusable = typed[(typed != "") & ~(values_m <= _TALLEST_M)]
        if len(unusable):
            notices.add(
                "building-height-unreadable",
                f"The {name} of {counted(len(unusable), 'building')} could not be used "
                f"({listed(map(repr, unusable.unique()), 3)}).",
            )
        usable = values_m.index[(values_m > 0) & (values_m <= _TALLEST_M)]
        height_m[usable], origin[usable] = values_m[usable], name
    if assumed := int(height_m.isna().sum()):
        notices.add(
            "building-height-assumed",
            f"{assumed:,} of {counted(len(table), 'building')} have neither height nor storeys, and "
            f"were given {default_m:g} m. Set building_height_m to suit the place.",
        )
    if height_m.max() > _IMPLAUSIBLE_M:
        notices.add(
            "building-height-implausible",
            f"A building is {height_m.max():g} m high. Check the heights and their unit.",
        )
    return height_m.fillna(default_m), origin


def describe_buildings(
    table: gpd.GeoDataFrame, route: Route, default_height_m: float, notices: Notices
) -> gpd.GeoDataFrame:
    """Return `name`, `use`, `height_m`, `height_from` and `solid` for footprints in the frame."""
    height_m, origin = _heights_m(table, default_height_m, notices)
    use = texts(column(table, _USE_COLUMNS), table.index).replace("yes", "")
    open_sided = use.map(str.casefold).isin(_OPEN_SIDED)
    # A track through a footprint runs under a roof. Merely clipping a corner does not count.
    over_track = table.intersection(route.open_track).length > 2.0
    if over_track.any():
        notices.add(
            "buildings-over-track",
            f"The track runs under {counted(int(over_track.sum()), 'building')}, modelled as open "
            "air. Dust held under a roof or in a hall would be higher than shown.",
        )
    if canopies := int((open_sided & ~over_track).sum()):
        notices.add(
            "buildings-open-sided",
            f"The wind passes freely under {counted(canopies, 'open-sided roof')}.",
        )
    columns = {
        "name": names_of(table),
        "use": use,
        "height_m": height_m,
        "height_from": origin,
        "solid": ~(open_sided | over_track),
    }
    return gpd.GeoDataFrame(columns, geometry=table.geometry).reset_index(drop=True)
