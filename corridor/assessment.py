"""From readings to rasters, zones and exposed buildings, judged against the limits."""

from dataclasses import asdict, dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from corridor.canvas import Canvas, polygons_of
from corridor.domain import Domain
from corridor.facades import Facades
from corridor.messages import Notices, counted, listed
from corridor.simulation import Simulation
from corridor.site import Site
from corridor.standards import Limit, describe
from solver.grid import Field, Floats

ZONE_LEVELS = (0.1, 0.5, 1.0, 2.0, 5.0, 10.0)
_RECEPTOR_COLUMNS = ["name", "lon", "lat", "height_m", "pollutant", "statistic", "ug_m3", "hq"]


@dataclass(frozen=True)
class Surface:
    """One raster, not yet cut by buildings."""

    values: Field
    title: str
    unit: str
    limit: Limit | None = None
    is_hq: bool = False


@dataclass(frozen=True)
class Assessment:
    """All that the exporters see. Geometry is in the canvas's UTM zone."""

    canvas: Canvas
    surfaces: dict[str, Surface]
    layers: dict[str, gpd.GeoDataFrame]  # Those of results.gpkg.
    scenery: dict[str, gpd.GeoSeries | gpd.GeoDataFrame]  # Only drawn.
    findings: list[dict[str, Any]]  # One for each limit.
    summary: dict[str, Any] = field(default_factory=dict)


def hazard_quotient(concentration_ug_m3: Any, limit: Limit) -> Any:
    return (limit.background_ug_m3 + concentration_ug_m3) / limit.limit_ug_m3


class _Assessor:
    def __init__(
        self, site: Site, domain: Domain, simulation: Simulation, limits: list[Limit]
    ) -> None:
        self._site, self._domain, self._simulation, self._limits = site, domain, simulation, limits
        self.canvas, self.facades = Canvas(site, domain), Facades(site, domain)
        self.segment = site.frame.export(site.route.segment, self.canvas.crs)
        self.surfaces: dict[str, Surface] = {}
        self._at_walls: dict[str, Floats] = {}
        by_name = {limit.name: limit for limit in limits}
        for (pollutant, statistic), readings in simulation.concentration_ug_m3.items():
            name, watched = f"{pollutant}_{statistic}", readings[: domain.watched_count]
            title = describe(pollutant, statistic)
            self.surfaces[name] = Surface(
                self.canvas.paint(watched), title, "µg/m³", by_name.get(name)
            )
            self._at_walls[name] = self.facades.at_points(watched)
        for limit in limits:
            own = self.surfaces[limit.name]
            title = (
                f"Hazard quotient: {own.title}, over {limit.limit_ug_m3:g} µg/m³ ({limit.source})"
            )
            self.surfaces[f"hq_{limit.name}"] = Surface(
                hazard_quotient(own.values, limit), title, "1", limit, True
            )
        deposition = self.canvas.paint(simulation.deposition_mg_m2_day)
        self.surfaces["deposition"] = Surface(deposition, "Dust reaching the ground", "mg/m²/day")
        self._zones = {
            (limit, level): self.canvas.zone(self.surfaces[f"hq_{limit.name}"].values, level)
            for limit in limits
            for level in ZONE_LEVELS
        }
        self.buildings, self.receptors = self._buildings(), self._receptors()

    def zones(self) -> gpd.GeoDataFrame:
        rows = [
            (
                limit.pollutant,
                limit.statistic,
                level,
                limit.limit_ug_m3,
                limit.source,
                zone.area,
                zone,
            )
            for (limit, level), zone in self._zones.items()
            if not zone.is_empty
        ]
        columns = [
            "pollutant",
            "statistic",
            "hq_min",
            "limit_ug_m3",
            "source",
            "area_m2",
            "geometry",
        ]
        table = pd.DataFrame(rows, columns=columns).astype(
            dict.fromkeys(["hq_min", "limit_ug_m3", "area_m2"], float)
        )
        return gpd.GeoDataFrame(table, crs=self.canvas.crs)

    def _buildings(self) -> gpd.GeoDataFrame:
        table = self.facades.buildings
        columns = {"distance_m": table.distance(self._site.route.segment)}
        columns |= {
            f"{name}_ug_m3": self.facades.highest(values) for name, values in self._at_walls.items()
        }
        columns |= {
            f"hq_{limit.name}": hazard_quotient(columns[f"{limit.name}_ug_m3"], limit)
            for limit in self._limits
        }
        return table.assign(**columns).to_crs(self.canvas.crs).reset_index(drop=True)

    def _receptors(self) -> gpd.GeoDataFrame:
        points = self._site.receptors.to_crs(self.canvas.crs).reset_index(drop=True)
        by_key = {(limit.pollutant, limit.statistic): limit for limit in self._limits}
        parts = []
        for (pollutant, statistic), readings in self._simulation.concentration_ug_m3.items():
            values = np.where(
                self._domain.receptors_in_reach, readings[self._domain.watched_count :], np.nan
            )
            limit = by_key.get((pollutant, statistic))
            hq = hazard_quotient(values, limit) if limit else np.nan
            parts.append(
                points.assign(pollutant=pollutant, statistic=statistic, ug_m3=values, hq=hq)
            )
        table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
        return table[[*_RECEPTOR_COLUMNS, "geometry"]]

    def settlements(self) -> gpd.GeoDataFrame:
        table = self._site.settlements
        table = (
            table[table.intersects(self._site.corridor)]
            .to_crs(self.canvas.crs)
            .reset_index(drop=True)
        )
        inside = table.make_valid().intersection(self.canvas.corridor)
        ambient = [limit for limit in self._limits if not limit.occupational]
        exposed = shapely.union_all([self._zones[limit, 1.0] for limit in ambient])
        over = self.buildings[
            (self.buildings[[f"hq_{limit.name}" for limit in ambient]] > 1).any(axis=1)
        ]
        deposition = self.canvas.masked(self.surfaces["deposition"].values)
        kg_per_value = 1e-6 * self.canvas.cell_m**2
        columns = {
            "assessed_area_m2": inside.area,
            "exposed_area_m2": inside.intersection(exposed).area if ambient else 0.0,
            "exposed_buildings": np.array(
                [over.representative_point().within(area).sum() for area in table.geometry], int
            ),
            "deposition_kg_day": np.array(
                [
                    np.nansum(deposition[self.canvas.covered(area)], dtype=float) * kg_per_value
                    for area in inside
                ]
            ),
        }
        for limit in self._limits:
            columns[f"exposed_{limit.name}_m2"] = inside.intersection(self._zones[limit, 1.0]).area
        return table.assign(**columns)

    def finding(self, limit: Limit) -> dict[str, Any]:
        zone, at_walls = self._zones[limit, 1.0], self._at_walls[limit.name]
        open_air = self.surfaces[limit.name].values[self.canvas.valid]
        highest_ug_m3 = float(max(open_air.max(initial=0), at_walls.max(initial=0)))
        outline = shapely.points(
            shapely.get_coordinates(shapely.segmentize(zone, self.canvas.cell_m))
        )
        walls_over = self.facades.points[hazard_quotient(at_walls, limit) > 1]
        setback_m = max(
            shapely.distance(outline, self.segment).max(initial=0),
            shapely.distance(walls_over, self._site.route.segment).max(initial=0),
        )
        hq_of_buildings = self.buildings[f"hq_{limit.name}"]
        rows = self.receptors[
            (self.receptors["pollutant"] == limit.pollutant)
            & (self.receptors["statistic"] == limit.statistic)
        ]
        return asdict(limit) | {
            "max_ug_m3": highest_ug_m3,
            "max_hq": hazard_quotient(highest_ug_m3, limit),
            "max_building_hq": float(hq_of_buildings.max())
            if hq_of_buildings.notna().any()
            else None,
            "area_m2": zone.area,
            "buildings": int((hq_of_buildings > 1).sum()),
            "receptors": int((rows["hq"] > 1).sum()),
            "setback_m": float(setback_m),
        }


def _note_findings(
    findings: list[dict[str, Any]], half_width_m: float, cell_m: float, notices: Notices
) -> None:
    for finding in findings:
        title = describe(finding["pollutant"], finding["statistic"])
        finding["setback_cut_off"] = finding["setback_m"] > half_width_m - cell_m
        if finding["background_ug_m3"] > finding["limit_ug_m3"]:
            notices.add(
                "background-exceeds", f"The background alone exceeds the limit for {title}."
            )
    cut = [
        f for f in findings if f["setback_cut_off"] and f["background_ug_m3"] <= f["limit_ug_m3"]
    ]
    if cut:
        titles = listed(f"{f['pollutant']} {f['statistic']}" for f in cut)
        notices.add(
            "zone-cut-off",
            f"The zone over the limit reaches the edge of the corridor ({titles}), so its area and "
            "setback are larger than reported. Raise half_width_m.",
        )


def assess(
    site: Site,
    domain: Domain,
    simulation: Simulation,
    limits: list[Limit],
    half_width_m: float,
    notices: Notices,
) -> Assessment:
    assessor = _Assessor(site, domain, simulation, limits)
    canvas = assessor.canvas
    if enclosed := assessor.facades.enclosed:
        notices.add(
            "buildings-enclosed",
            f"No values for {counted(enclosed, 'building')} with no outer wall in the corridor.",
        )
    findings = [assessor.finding(limit) for limit in limits]
    _note_findings(findings, half_width_m, canvas.cell_m, notices)
    route = gpd.GeoDataFrame(
        {"length_m": [site.route.segment.length]}, geometry=[assessor.segment], crs=canvas.crs
    )
    layers = {
        "route": route,
        "zones": assessor.zones(),
        "buildings": assessor.buildings,
        "settlements": assessor.settlements(),
        "receptors": assessor.receptors,
    }
    open_route, tunnels = site.route.split_at_portals(site.route.start_m, site.route.stop_m)
    scenery = {
        "rail": site.rail.intersection(site.surroundings),
        "open_route": gpd.GeoSeries(open_route, crs=site.frame.crs),
        "tunnels": gpd.GeoSeries(tunnels, crs=site.frame.crs),
        "buildings": site.buildings.geometry.drop(assessor.facades.buildings.index),
        "settlements": site.settlements.set_geometry(
            [polygons_of(g) for g in site.settlements.intersection(site.surroundings)],
            crs=site.frame.crs,
        ),
        "stations": site.stations,
    }
    return Assessment(
        canvas,
        assessor.surfaces,
        layers,
        {k: v.to_crs(canvas.crs) for k, v in scenery.items()},
        findings,
    )
