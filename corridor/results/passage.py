"""The film of a train or a spill, placed on the canvas."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
import shapely.ops
from scipy import sparse

from corridor.dispersion.clouds.film import Film
from corridor.results.canvas import Canvas
from corridor.results.plan import Plan
from solver.grid import Field


@dataclass(frozen=True)
class Passage:
    film: Film
    canvas: Canvas
    weights: sparse.csr_array  # (drawn pixel, node column)
    trains: gpd.GeoSeries  # By frame; empty for a spill.
    traced_place: str

    def frame_ug_m3(self, frame: int) -> Field:
        return self.canvas.painted(self.weights @ self.film.frames_ug_m3[frame])


def _traced_place(plan: Plan, node: int) -> str:
    site, domain = plan.site, plan.domain
    if node >= domain.column_node_count:
        return str(site.receptors["name"].iloc[node - domain.column_node_count])
    point = shapely.Point(domain.layout.from_grid(domain.places_m[node]))
    what = "wall" if domain.blocks.count else "place"
    distance_m = point.distance(site.route.segment)
    return f"the most exposed {what}, {distance_m:.0f} m from the track at {site.frame.describe(point)}"


def passage_of(plan: Plan, film: Film, canvas: Canvas, weights: sparse.csr_array) -> Passage:
    """`weights` are by (receptor, node), and the first receptors are the canvas's drawn pixels."""
    track = plan.site.lines[film.line].track
    spans_m = (
        np.empty((0, 2))
        if film.train_spans_m is None
        else np.clip(film.train_spans_m, 0, track.length)
    )
    trains = [shapely.ops.substring(track, *span_m) for span_m in spans_m]
    return Passage(
        film=film,
        canvas=canvas,
        weights=weights[: int(canvas.drawn.sum()), : plan.domain.column_node_count],
        trains=gpd.GeoSeries(trains, crs=plan.site.frame.crs).to_crs(canvas.crs),
        traced_place=_traced_place(plan, film.traced_node),
    )
