"""The ground that compared runs share: one canvas, or for a long route its sections and windows."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from corridor.assessment.mosaic import Mosaic, Piece
from corridor.assessment.sections import Sections, sections_along
from corridor.assessment.surfaces import Surface, unbroken
from corridor.results.canvas import Canvas, overview_canvas, pixel_at, pixels_round, polygons_of
from corridor.runs.finished_runs import Run
from solver.grid import Field

_MOST_PIXELS, _WINDOW_PIXELS = 25 * 10**6, 512
Differences = dict[str, tuple[Run, str]]  # By the name of each: a run, and the raster of it.


class WholeGround:
    def __init__(self, runs: list[Run], shared: shapely.Geometry) -> None:
        footprints = np.concatenate([run.layers["buildings"].geometry.to_numpy() for run in runs])
        self.canvas = Canvas(runs[0].crs, runs[0].summary.grid.cell_m, shared, footprints)

    def surface(self, run: Run, name: str) -> Surface:
        return run.raster(name, self.canvas)

    def drawn(self, values: Field) -> Field:
        return unbroken(values, self.canvas)

    def layers(self, surfaces: dict[str, Surface]) -> dict[str, gpd.GeoDataFrame]:
        return {}

    def mosaic(self, differences: Differences) -> Mosaic | None:
        return None


def _cut_up(area: shapely.Geometry, side_m: float) -> Iterator[shapely.MultiPolygon]:
    west, south, east, north = np.divide(area.bounds, side_m)
    for x_m in side_m * np.arange(math.floor(west), math.ceil(east)):
        strip = area.intersection(shapely.box(x_m, south * side_m, x_m + side_m, north * side_m))
        for part in polygons_of(strip).geoms:
            rows = range(math.floor(part.bounds[1] / side_m), math.ceil(part.bounds[3] / side_m))
            for y_m in side_m * np.array(rows):
                own = polygons_of(
                    part.intersection(shapely.box(x_m, y_m, x_m + side_m, y_m + side_m))
                )
                if not own.is_empty:
                    yield own


class GroundBySection:
    """A surface holds the highest value beside each section. Rasters are read window by window."""

    def __init__(self, runs: list[Run], shared: shapely.Geometry) -> None:
        self._first, self._cell_m = first, cell_m = runs[0], runs[0].summary.grid.cell_m
        self.canvas = overview_canvas(first.crs, cell_m, shared)
        layers = first.layers
        table = layers["sections"] if "sections" in layers else sections_along(layers["route"])
        self._table = table.loc[table.intersects(shared), ["from_km", "to_km", "place", "geometry"]]
        self._areas = list(_cut_up(shared, _WINDOW_PIXELS * cell_m))
        self._highest = {
            (run.label, name): np.full(len(self._table), np.nan, np.float32)
            for run in runs
            for name in run.judged_rasters
        }
        self._surfaces: dict[tuple[str, str], Surface] = {}
        for area in self._areas:
            self._take_in(runs, area)

    def _window(self, area: shapely.Geometry) -> Canvas:
        return Canvas(self._first.crs, self._cell_m, area, np.empty(0, object))

    def _take_in(self, runs: list[Run], area: shapely.Geometry) -> None:
        reach_m = self._first.summary.scenario.site.half_width_m + 2 * self._cell_m
        near = self._table.sindex.query(area.envelope, "dwithin", distance=reach_m)
        window = self._window(area)
        if not (len(near) and window.judged.any()):
            return
        sections = Sections(self._table.geometry.iloc[near], window)
        for run in runs:
            for name in run.judged_rasters:
                surface, highest = run.raster(name, window), self._highest[run.label, name]
                highest[near] = np.fmax(highest[near], sections.highest(surface.values))
                self._surfaces[run.label, name] = replace(surface, values=highest)

    def surface(self, run: Run, name: str) -> Surface:
        return self._surfaces[run.label, name]

    def drawn(self, values: Field) -> Field:
        return values

    def layers(self, surfaces: dict[str, Surface]) -> dict[str, gpd.GeoDataFrame]:
        columns = pd.DataFrame({name: own.values for name, own in surfaces.items()}, dtype=float)
        table = pd.concat([self._table.reset_index(drop=True), columns], axis=1)
        return {"sections": gpd.GeoDataFrame(table)}

    def _differences(self, wanted: Differences, area: shapely.Geometry) -> dict[str, Field]:
        window, rasters = self._window(area), {}
        for title, (run, name) in wanted.items():
            new, old = (own.raster(name, window).values for own in (run, self._first))
            rasters[title] = window.masked(new - old)
        return rasters

    def mosaic(self, differences: Differences) -> Mosaic | None:
        cell_m, pieces = self._cell_m, []
        shape, whole = pixels_round(self.canvas.corridor.buffer(2 * cell_m), cell_m)
        for area in self._areas:
            own_shape, own = pixels_round(area.buffer(2 * cell_m), cell_m)
            place = pixel_at(whole, (own.c, own.f))
            pieces.append(Piece(*place, own_shape, partial(self._differences, differences, area)))
        return Mosaic(self._first.crs, shape, whole, list(differences), pieces)


def ground_of(runs: list[Run], shared: shapely.Geometry) -> WholeGround | GroundBySection:
    is_long = math.prod(pixels_round(shared, runs[0].summary.grid.cell_m)[0]) > _MOST_PIXELS
    return (GroundBySection if is_long else WholeGround)(runs, shared)
