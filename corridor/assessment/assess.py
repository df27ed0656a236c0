"""Put together all that is known of a solved plan."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import shapely.ops

from corridor.assessment.breakdown import Breakdown, break_down
from corridor.assessment.canvas import Canvas, Painter, polygons_of
from corridor.assessment.exposure import Exposure
from corridor.assessment.finding import Finding
from corridor.assessment.ground import WorstSection, ground_layers, ground_surfaces, worst_section
from corridor.assessment.increments import graded
from corridor.assessment.judging import judge
from corridor.assessment.labels import with_labels
from corridor.assessment.mosaic import Mosaic
from corridor.assessment.storeys import counted_by_storey, with_storeys
from corridor.assessment.surfaces import Surface
from corridor.assessment.traffic import traffic_layers
from corridor.dispersion.clouds.film import Film
from corridor.inputs.site import Site
from corridor.inputs.site.frame import Frame
from corridor.results.concentrations import Concentrations
from corridor.results.plan import Plan
from corridor.scenario import Scenario
from corridor.support.messages import counted


@dataclass(frozen=True)
class Passage:
    """A film, placed on the canvas."""

    film: Film
    painter: Painter
    trains: gpd.GeoSeries  # By frame; empty for a spill.
    traced_place: str


@dataclass(frozen=True)
class Assessment:
    """Geometry is in the canvas's UTM zone."""

    canvas: Canvas
    surfaces: dict[str, Surface]
    layers: dict[str, gpd.GeoDataFrame]  # Those of results.gpkg.
    scenery: dict[str, gpd.GeoSeries | gpd.GeoDataFrame]  # Only drawn.
    findings: Sequence[Finding]  # One for each limit.
    passage: Passage | None = None
    series: pd.DataFrame | None = None  # Hours at the receptors.
    # Of a tiled route: its rasters piece by piece, and its ranked kilometres.
    mosaic: Mosaic | None = None
    hotspots: pd.DataFrame | None = None
    increments: pd.DataFrame | None = None  # Where there is a scheme to judge.
    section: WorstSection | None = None
    breakdowns: dict[str, Breakdown] = field(default_factory=dict)  # For the map's what-if.

    @property
    def is_overview(self) -> bool:
        """Tell whether the route is too long for one canvas. Surfaces then hold one value a section."""
        return self.mosaic is not None and self.mosaic.cell_m != self.canvas.cell_m


def _passage(plan: Plan, film: Film, exposure: Exposure) -> Passage:
    site, domain = plan.site, plan.domain
    track = site.lines[film.line].track
    spans_m = (
        np.empty((0, 2))
        if film.train_spans_m is None
        else np.clip(film.train_spans_m, 0, track.length)
    )
    trains = gpd.GeoSeries(
        [shapely.ops.substring(track, *span) for span in spans_m], crs=site.frame.crs
    )
    if film.traced_node >= domain.column_node_count:
        place = site.receptors["name"].iloc[film.traced_node - domain.column_node_count]
    else:
        point = shapely.Point(domain.layout.from_grid(domain.places_m[film.traced_node]))
        what = "wall" if domain.blocks.count else "place"
        place = f"the most exposed {what}, {point.distance(site.route.segment):.0f} m from the track at {site.frame.describe(point)}"
    return Passage(film, exposure.painter, trains.to_crs(exposure.canvas.crs), place)


def named_sources(
    scenario: Scenario, points: dict[int, shapely.Point], frame: Frame
) -> gpd.GeoDataFrame:
    names = [scenario.sources[index].label(index) for index in points]
    return gpd.GeoDataFrame({"name": names}, geometry=list(points.values()), crs=frame.crs)


def _scenery(site: Site, assessed: pd.Index) -> dict[str, gpd.GeoSeries | gpd.GeoDataFrame]:
    open_route, tunnels = site.route.split_at_portals(site.route.start_m, site.route.stop_m)
    return {
        "rail": site.rail.intersection(site.surroundings),
        "open_route": gpd.GeoSeries(open_route, crs=site.frame.crs),
        "tunnels": gpd.GeoSeries(tunnels, crs=site.frame.crs),
        "buildings": site.buildings.geometry.drop(assessed),
        "settlements": site.settlements.set_geometry(
            [polygons_of(g) for g in site.settlements.intersection(site.surroundings)],
            crs=site.frame.crs,
        ),
        "stations": site.stations,
    }


def assess(plan: Plan, solved: Concentrations) -> Assessment:
    site = plan.site
    exposure = Exposure(plan, solved)
    canvas, surfaces = exposure.canvas, dict(exposure.surfaces)
    if enclosed := exposure.facades.enclosed:
        plan.notices.add(
            "buildings-enclosed",
            f"No values for {counted(enclosed, 'building')} with no outer wall in the corridor.",
        )
    route = gpd.GeoDataFrame(
        {"length_m": [site.route.segment.length]}, geometry=[exposure.segment], crs=canvas.crs
    )
    places = {"buildings": with_labels(exposure.buildings, route), "receptors": exposure.receptors}
    if plan.scenario.assessment.storeys == "all":
        places["buildings"], places["facades"] = with_storeys(
            places["buildings"], exposure.storey_table(), plan.limits
        )
    findings = [counted_by_storey(own, places) for own in judge(plan, solved, exposure)]
    findings, increments = graded(findings, places, solved.compared, plan.scenario)
    for limit, finding in zip(plan.limits, findings, strict=True):
        name = f"hq_{limit.name}"
        surfaces[name] = replace(surfaces[name], finding=finding, zone=exposure.zones[limit, 1.0])
    layers = {
        "route": route,
        "zones": exposure.zone_table(),
        "zones_range": exposure.range_table(),
        "buildings": places["buildings"],
        "settlements": exposure.settlements(places["buildings"]),
        "receptors": exposure.receptors,
        "corridor": gpd.GeoDataFrame(
            {"half_width_m": [plan.scenario.site.half_width_m]},
            geometry=[canvas.corridor],
            crs=canvas.crs,
        ),
    }
    scenery = _scenery(site, exposure.facades.buildings.index)
    scenery["sources"] = named_sources(plan.scenario, site.source_points, site.frame)
    scenery |= traffic_layers(plan.scenario, site, site.surroundings, canvas.crs)
    scenery["railway_land"] = gpd.GeoSeries(
        [polygons_of(plan.baseline.railway_land)], crs=canvas.crs
    )
    film = solved.engine.clouds and solved.engine.clouds.film
    return Assessment(
        canvas,
        surfaces | ground_surfaces(site, canvas),
        layers | places | ground_layers(site, canvas),
        {name: shapes.to_crs(canvas.crs) for name, shapes in scenery.items()},
        findings,
        passage=_passage(plan, film, exposure) if film else None,
        series=solved.series,
        increments=increments,
        section=worst_section(plan, exposure, findings),
        breakdowns=break_down(plan, solved.splitter, exposure) if solved.splitter else {},
    )
