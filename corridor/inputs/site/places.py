"""Turn a place in the scenario, a position or a station's name, into longitude and latitude."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from corridor.inputs.site.attributes import attribute, column
from corridor.inputs.site.buffer_stops import read_buffer_stops
from corridor.inputs.site.frame import ground_distance_m
from corridor.inputs.site.layers import POINTS, VectorFile
from corridor.inputs.site.read_report import ReadReport
from corridor.inputs.site.schemas import marked
from corridor.scenario import Layer
from corridor.support.messages import InputError, Notices, listed, nearest
from corridor.support.text import plain

# Stations of one name that are this close are platforms of one station.
_SAME_STATION_M = 500.0
_CODE_PAGES = (949, 932, 936, 950, 874, *range(1250, 1259), 866, 852, 850)


@dataclass(frozen=True)
class Place:
    key: str  # Where the scenario gives it.
    lon: float
    lat: float
    name: str | None = None

    def __str__(self) -> str:
        return f"{self.key} = " + (
            repr(self.name) if self.name else f"[{self.lon:g}, {self.lat:g}]"
        )


def station_table(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return points with `name`, every spelling of it in `aliases`, and `minor` if no train stops there."""
    names = attribute(table, "name")
    others = [column(table, [str(c)]) for c in table.columns if "name" in str(c).casefold()]
    aliases = [{plain(name) for name in row if name} for row in zip(names, *others, strict=True)]
    points = shapely.centroid(table.geometry.to_numpy())
    return gpd.GeoDataFrame(
        {"name": names.to_numpy(), "aliases": aliases, "minor": marked(table, "minor").to_numpy()},
        geometry=points,
        crs=table.crs,
    )


def read_stations(layer: Layer, notices: Notices) -> tuple[gpd.GeoDataFrame, ReadReport]:
    with VectorFile.open("stations", layer, POINTS, notices) as file:
        table = file.read()
        buffer_stops = read_buffer_stops(file)
    file.read_report.kept = len(table)
    stations = station_table(table)
    stations.attrs = {
        "buffer_stops": buffer_stops,
        "guessed_encoding": file.guessed_encoding,
        "left_out": list(file.read_report.dropped),
    }
    return stations, file.read_report


def _why_missing(given: str, stations: gpd.GeoDataFrame) -> str:
    """Return what we did to the layer that may have lost a name."""
    if guess := stations.attrs.get("guessed_encoding"):
        names = set().union(*stations["aliases"])
        for page in (f"cp{number}" for number in _CODE_PAGES):
            if plain(given.encode(page, "replace").decode(guess, "replace")) in names:
                return f' It was read as {guess}, a guess. Set encoding = "{page}" for it, in which that name is there.'
        return f" It was read as {guess}, a guess. If the names look wrong, set encoding for it."
    if left_out := stations.attrs.get("left_out"):
        return f" Left out of it: {listed(left_out)}. Naming a kind in where keeps it."
    return ""


def locate(key: str, given: str | tuple[float, float], stations: gpd.GeoDataFrame | None) -> Place:
    if not isinstance(given, str):
        return Place(key, *given)
    if stations is None:
        raise InputError(
            f"{key} = {given!r} is a name, but [site] has no stations layer. "
            "Add one, or give [longitude, latitude]."
        )
    found = stations[np.array([plain(given) in names for names in stations["aliases"]], bool)]
    if found.empty:
        known = sorted(set(stations["name"]) - {""})
        meant = nearest(given, known)
        cure = (
            f"Did you mean {meant!r}?"
            if meant
            else f"Its names are: {listed(known, 12) or 'none'}."
        )
        raise InputError(
            f"{key} = {given!r} is not in the stations layer. {cure}{_why_missing(given, stations)}"
        )
    if not found["minor"].all():
        found = found[~found["minor"]]
    lon, lat = shapely.get_coordinates(found.geometry).T
    if ground_distance_m(lon, lat, lon[0], lat[0]).max() > _SAME_STATION_M:
        positions = listed(f"[{x:.5f}, {y:.5f}]" for x, y in zip(lon, lat, strict=True))
        raise InputError(
            f"{key} = {given!r} fits several stations. Give one position: {positions}."
        )
    return Place(key, float(lon[0]), float(lat[0]), given)
