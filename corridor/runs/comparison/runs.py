"""The runs of a comparison, each with a label and in the first one's UTM zone."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from corridor.export.released_names import OBSTACLE_LAYERS, as_judged
from corridor.export.summary import Summary
from corridor.results.dataset import Statistic
from corridor.runs.stored import Rasters, StoredRun
from corridor.runs.stored.values import points_of, statistics_among
from corridor.support.messages import InputError
from solver.grid import Indices

MOST_RUNS = 12
UNMATCHED = -1
_LAYERS = ("route", "corridor", "zones", "settlements", "sections", *OBSTACLE_LAYERS)
# Two footprints are one building if they share this much of the larger.
_SAME_FOOTPRINT = 0.8
_SAME_POINT_M = 0.5


@dataclass(frozen=True, eq=False)
class Run:
    number: int  # The baseline is 1.
    label: str
    stored: StoredRun
    layers: dict[str, gpd.GeoDataFrame]
    buildings: gpd.GeoDataFrame  # Each one's plain columns are of its worst storey.
    points: gpd.GeoDataFrame  # One row for each.

    @property
    def summary(self) -> Summary:
        return self.stored.summary

    @property
    def corridor(self) -> shapely.Geometry:
        return self.layers["corridor"].geometry[0]

    @cached_property
    def rasters(self) -> Rasters:
        return self.stored.rasters()

    @cached_property
    def statistics(self) -> list[Statistic]:
        return statistics_among(self.rasters)

    def rows_of_buildings(self, buildings: gpd.GeoDataFrame) -> Indices:
        """Return the row that this run has for each of some buildings, or `UNMATCHED`."""
        wanted, found = self.buildings.sindex.query(buildings.geometry, "intersects")
        theirs = shapely.make_valid(buildings.geometry.to_numpy()[wanted])
        ours = shapely.make_valid(self.buildings.geometry.to_numpy()[found])
        larger_m2 = np.maximum(shapely.area(theirs), shapely.area(ours))
        overlap = shapely.area(shapely.intersection(theirs, ours)) / larger_m2
        # The best match is written last. Of footprints that are alike, that has the same id.
        has_same_id = buildings["id"].to_numpy()[wanted] == self.buildings["id"].to_numpy()[found]
        order = np.lexsort((has_same_id, overlap.round(3)))
        order = order[overlap[order] > _SAME_FOOTPRINT]
        rows = np.full(len(buildings), UNMATCHED)
        rows[wanted[order]] = found[order]
        return rows

    def rows_of_points(self, points: gpd.GeoDataFrame) -> Indices:
        """Return the row that this run has at each of some points' place and height, or `UNMATCHED`."""
        wanted, found = self.points.sindex.query(points.geometry, "dwithin", distance=_SAME_POINT_M)
        apart_m = points["height_m"].to_numpy()[wanted] - self.points["height_m"].to_numpy()[found]
        has_same_id = points["id"].to_numpy()[wanted] == self.points["id"].to_numpy()[found]
        order = np.lexsort((has_same_id, -abs(apart_m)))
        order = order[abs(apart_m[order]) < _SAME_POINT_M]
        rows = np.full(len(points), UNMATCHED)
        rows[wanted[order]] = found[order]
        return rows


def _labels(runs: list[StoredRun]) -> list[str]:
    folders = [run.folder.resolve() for run in runs]
    labels = [run.label or folder.name for run, folder in zip(runs, folders, strict=True)]
    if len(set(labels)) == len(labels):
        return labels
    return [
        f"{number}: {run.label or f'{folder.parent.name}/{folder.name}'}"
        for number, (run, folder) in enumerate(zip(runs, folders, strict=True), 1)
    ]


def labelled(runs: list[StoredRun]) -> list[Run]:
    if not 2 <= len(runs) <= MOST_RUNS:
        raise InputError(
            f"compare takes from 2 to {MOST_RUNS} folders of results, the baseline first."
        )
    crs = runs[0].layers["route"].crs
    return [
        Run(
            number=number,
            label=label,
            stored=run,
            layers={name: run.layers[name].to_crs(crs) for name in _LAYERS if name in run.layers},
            buildings=as_judged(run.layers["buildings"]).to_crs(crs),
            points=points_of(run.layers["receptors"], run.summary.limits).to_crs(crs),
        )
        for number, (label, run) in enumerate(zip(_labels(runs), runs, strict=True), 1)
    ]
