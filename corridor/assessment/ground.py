"""The ground among the results: its raster, its layers, and a section at the worst building."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from corridor.assessment.canvas import Canvas
from corridor.assessment.exposure import Exposure
from corridor.assessment.finding import Finding, worst_first
from corridor.assessment.surfaces import Surface
from corridor.inputs.site import Site
from corridor.pollution.statistic_names import describe
from corridor.results.cross_section import Section, section_through
from corridor.results.plan import Plan

GROUND = "ground"
LAYERS = ("barriers", "trees")


@dataclass(frozen=True)
class WorstSection:
    section: Section
    place: str  # In words.
    title: str  # Of the result that chose the place.
    ug_m3: float  # That result there.
    rank: tuple[bool, float]  # Of several tiles' sections, the highest is shown.


def ground_surfaces(site: Site, canvas: Canvas) -> dict[str, Surface]:
    if site.ground.is_level:
        return {}
    to_frame = pyproj.Transformer.from_crs(canvas.crs, site.frame.crs, always_xy=True)
    values_m = np.full(canvas.shape, np.nan, np.float32)
    local_m = np.stack(to_frame.transform(*canvas.centres_m(canvas.drawn).T), axis=1)
    values_m[canvas.drawn] = site.ground.elevation_m(local_m)
    return {GROUND: Surface(values_m, "Elevation of the ground", "m", "ground")}


def ground_layers(site: Site, canvas: Canvas) -> dict[str, gpd.GeoDataFrame]:
    """Return the barriers and the trees in the corridor, if there are any."""
    layers = {}
    for name, dimension in zip(LAYERS, (1, 2), strict=True):
        if len(table := getattr(site.ground, name)):
            table = table.set_geometry(table.intersection(site.corridor)).explode(ignore_index=True)
            table = table[(shapely.get_dimensions(table.geometry) == dimension) & ~table.is_empty]
            table = table.rename(columns={"leaf_m2_m3": "leaf_area_density"})
            layers[name] = table.drop(columns="on_deck", errors="ignore").to_crs(canvas.crs)
    return {name: table for name, table in layers.items() if len(table)}


def worst_section(
    plan: Plan, exposure: Exposure, findings: Sequence[Finding]
) -> WorstSection | None:
    """Return a section through the most exposed wall. Level, bare ground gets none: it costs a solve."""
    site, domain = plan.site, plan.domain
    if domain.ground.is_plain and not domain.track.decks_m.any():
        return None
    statistic = "max_1h" if plan.hours.condition else "mean"
    ambient = [finding for finding in worst_first(findings) if not finding.occupational]
    pollutant, statistic = ambient[0].judges if ambient else (plan.pollutants[0], statistic)
    at_walls = exposure.at_walls[f"{pollutant}_{statistic}_ug_m3"]
    ug_m3, place = 0.0, "the middle of the route"
    point = site.route.segment.interpolate(0.5, normalized=True)
    # A roof over the track is the most exposed of all, and tells least.
    solid, points = site.buildings[site.buildings["solid"]], exposure.facades.points
    walls = np.unique(solid.sindex.query(points, "dwithin", distance=0.5)[0])
    if len(walls):
        worst = walls[at_walls[walls].argmax()]
        point, ug_m3 = points[worst], float(at_walls[worst])
        place = f"the most exposed building, at {site.frame.describe(point)}"
    section = section_through(plan, point, pollutant, bool(len(walls)))
    weight = ug_m3 / ambient[0].limit_ug_m3 if ambient else ug_m3
    if section is None or not math.isfinite(weight):
        return None
    return WorstSection(
        section, place, describe(pollutant, statistic), ug_m3, (bool(len(walls)), weight)
    )
