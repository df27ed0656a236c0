"""The named points at which a user wants values."""

import re

import geopandas as gpd
import numpy as np
import shapely

from corridor import limits
from corridor.messages import InputError, Notices
from corridor.scenario import Layer
from corridor.site.attributes import attribute, column, parse_height_m
from corridor.site.frame import LON_LAT
from corridor.site.layers import POINTS, Tally, VectorFile
from corridor.tables import heading, parse_number, read_table
from corridor.text import decode, read_bytes

_HIGHEST_M = 500.0
_SPELLINGS: dict[str, tuple[str, ...]] = {
    "name": ("name", "receptor", "label", "receptor_name", "id", "название"),
    "lon": ("lon", "longitude", "long", "lng", "(lon|longitude)_(deg|dd|e|wgs84)", "x", "долгота"),
    "lat": ("lat", "latitude", "(lat|latitude)_(deg|dd|n|wgs84)", "y", "широта"),
    "height_m": ("height_m", "height", "z_m"),
}
_HEIGHT_CURE = f"Give a height above the ground, from 0 to {_HIGHEST_M:g} m, or leave it empty."


def _from_table(layer: Layer, notices: Notices) -> tuple[gpd.GeoDataFrame, Tally]:
    path = layer.path
    if layer.where or layer.layer or layer.crs:
        raise InputError(
            "a CSV of receptors is in degrees, and takes no crs, layer or where.", path
        )
    text = decode(read_bytes(path, limits.RECEPTOR_BYTES), path, notices, layer.encoding)
    named = {
        {"height": "height_m"}.get(key, str(key)): (re.escape(heading(title)),)
        for key, title in layer.columns.items()
    }
    table = read_table(text, path, _SPELLINGS | named, ["lon", "lat", *named])
    degrees = {}
    for name, limit in (("lon", 180), ("lat", 90)):
        degrees[name] = np.array([parse_number(cell.rstrip("°")) for cell in table.columns[name]])
        for row in np.flatnonzero(~(np.abs(degrees[name]) <= limit)).tolist():
            raise table.error(row, name, f"Give decimal degrees, from -{limit} to {limit}.")
    empty = [""] * len(table.lines)
    typed = table.columns.get("height_m", empty)
    for row, cell in enumerate(typed):
        if cell and not parse_height_m(cell) <= _HIGHEST_M:
            raise table.error(row, "height_m", _HEIGHT_CURE)
    columns = {
        "name": table.columns.get("name", empty),
        "height_m": list(map(parse_height_m, typed)),
    }
    points = shapely.points(*(degrees["lon"], degrees["lat"])[:: -1 if layer.swap_axes else 1])
    return gpd.GeoDataFrame(columns, geometry=points, crs=LON_LAT), Tally(path, len(points))


def _from_layer(layer: Layer, notices: Notices) -> tuple[gpd.GeoDataFrame, Tally]:
    with VectorFile.open("receptors", layer, POINTS, notices) as file:
        table = file.read().explode(ignore_index=True)
    typed = column(
        table, [layer.columns["height"]] if "height" in layer.columns else _SPELLINGS["height_m"]
    )
    heights_m = typed.map(parse_height_m).astype(float)
    for row in np.flatnonzero((typed != "") & ~(heights_m <= _HIGHEST_M)):
        raise file.error(f"point {row + 1} has the height {typed[row]!r}. {_HEIGHT_CURE}")
    columns = {"name": attribute(table, "name"), "height_m": heights_m}
    return gpd.GeoDataFrame(columns, geometry=table.geometry), file.tally


def read_receptors(
    layer: Layer, default_height_m: float, notices: Notices
) -> tuple[gpd.GeoDataFrame, Tally]:
    """Return points in longitude and latitude, with `name`, `lon`, `lat` and `height_m`."""
    is_table = layer.path.suffix.lower() in (".csv", ".tsv", ".txt")
    table, tally = (_from_table if is_table else _from_layer)(layer, notices)
    if table.empty:
        notices.add("no-receptors", f"{layer.path.name} holds no receptors.")
    if len(table) > limits.RECEPTORS:
        raise InputError(
            f"is over the limit of {limits.RECEPTORS:,} receptors. Use the rasters instead.",
            layer.path,
        )
    tally.kept = len(table)
    columns = {
        "name": [name or f"Receptor {row + 1}" for row, name in enumerate(table["name"])],
        "lon": table.geometry.x,
        "lat": table.geometry.y,
        "height_m": table["height_m"].astype(float).fillna(default_height_m),
    }
    return gpd.GeoDataFrame(columns, geometry=table.geometry), tally
