"""Short pieces of the track, each of which stands for the ground beside it."""

import math
from functools import cached_property
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from scipy.spatial import KDTree
from shapely.ops import substring

from corridor.results.canvas import Canvas
from solver.grid import Field, Floats, Indices

SECTION_M = 100.0


def cut_at(line: shapely.LineString, edges_m: Floats, crs: pyproj.CRS) -> gpd.GeoSeries:
    return gpd.GeoSeries([substring(line, a, b) for a, b in pairwise(edges_m)], crs=crs)


def sections_along(route: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Cut up a route that no tiles have cut."""
    line = route.geometry.iloc[0]
    length_m = route["length_m"].iloc[0]
    shares = np.linspace(0, 1, math.ceil(length_m / SECTION_M) + 1)
    lines = cut_at(line, shares * line.length, route.crs)
    km = shares * length_m / 1000
    return gpd.GeoDataFrame({"from_km": km[:-1], "to_km": km[1:], "place": ""}, geometry=lines)


class Sections:
    def __init__(self, lines: gpd.GeoSeries, canvas: Canvas) -> None:
        self.count = len(lines)
        self._canvas = canvas
        track_m, self._of_track = shapely.get_coordinates(
            lines.segmentize(canvas.cell_m / 2), return_index=True
        )
        self._tree = KDTree(track_m)

    def nearest(self, places_m: Floats) -> Indices:
        if self.count == 1:
            return np.zeros(len(places_m), int)
        return np.asarray(self._of_track[self._tree.query(places_m)[1]])

    @cached_property
    def of_judged_pixels(self) -> Indices:
        return self.nearest(self._canvas.centres_m(self._canvas.judged))

    def highest(self, surface: Field) -> Floats:
        result = np.full(self.count, np.nan)
        np.fmax.at(result, self.of_judged_pixels, surface[self._canvas.judged].astype(float))
        return result
