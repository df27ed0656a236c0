"""Nodes carried to pixels, walls and receptors, and the tables that are made of them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from corridor import data
from corridor.assessment.canvas import Canvas, Painter
from corridor.assessment.counts import with_people
from corridor.assessment.facades import Facades
from corridor.assessment.increments import with_increments
from corridor.assessment.storeys import ground_floor, is_of_the_ground
from corridor.assessment.surfaces import ZONE_LEVELS, Surface
from corridor.inputs.site.homes import SENSITIVE
from corridor.pollution.standards import Limit
from corridor.pollution.statistic_names import describe
from corridor.pollution.substances import LABELS
from corridor.results.concentrations import Concentrations
from corridor.results.estimates import ESTIMATES, Estimate
from corridor.results.plan import Plan
from solver.grid import Field, Floats

CANCER_COLUMN = "cancer_risk_per_million"
RECEPTOR_COLUMNS = ["name", "lon", "lat", "height_m", "pollutant", "statistic", "ug_m3", "hq"]


class Exposure:
    def __init__(self, plan: Plan, solved: Concentrations) -> None:
        site, domain, limits, crs = plan.site, plan.domain, plan.limits, plan.site.results_crs
        self._site, self._domain, self._solved, self._limits = site, domain, solved, limits
        self._by_storey = plan.scenario.assessment.storeys == "all"
        self.canvas = Canvas(
            crs,
            domain.layout.cell_m,
            site.frame.export(site.corridor, crs),
            site.buildings.geometry.to_crs(crs).to_numpy(),
            plan.baseline.railway_land,
        )
        self.painter, self.facades = Painter(self.canvas, site, domain), Facades(site, domain)
        self.segment = site.frame.export(site.route.segment, crs)
        self.surfaces: dict[str, Surface] = {}
        self.at_walls: dict[str, Floats] = {}  # By column of the buildings layer.
        for (pollutant, statistic), nodes in solved.ug_m3.items():
            name = f"{pollutant}_{statistic}"
            self.surfaces[name] = Surface(
                self._spread(f"{name}_ug_m3", nodes),
                describe(pollutant, statistic),
                "µg/m³",
                column=f"{name}_ug_m3",
            )
        # For each limit at its low and its high estimate: the highest HQ, and where that is over 1.
        self.ranges: dict[tuple[Limit, Estimate], tuple[float, shapely.MultiPolygon]] = {}
        for limit in limits:
            self._add_limit(limit)
        self._add_increments()
        for key, nodes in solved.totals_ug_m3.get("railway", {}).items():
            name = "_".join([*key, "railway"])
            values, title = (
                self._spread(f"{name}_ug_m3", nodes),
                f"Without roads: {describe(*key)}",
            )
            self.surfaces[name] = Surface(values, title, "µg/m³", column=f"{name}_ug_m3")
        if (diesel_ug_m3 := solved.ug_m3.get(("diesel_pm", "mean"))) is not None:
            risk = self._spread(
                CANCER_COLUMN, data.table("standards")["cancer"]["per_million"] * diesel_ug_m3
            )
            title = "Lifetime cancer risk from diesel particles"
            self.surfaces["cancer_risk"] = Surface(
                risk, title, "cases in a million", column=CANCER_COLUMN
            )
        self._arrivals_s = solved.engine.clouds.arrivals_s if solved.engine.clouds else {}
        for pollutant, arrival_s in self._arrivals_s.items():
            name, title = (
                f"{pollutant}_arrival",
                f"{LABELS[pollutant]}, time until it first passes its lowest limit",
            )
            seconds = self._spread_times(f"{name}_s", arrival_s)
            self.surfaces[name] = Surface(seconds, title, "s", "time", f"{name}_s")
        column = "deposition_mg_m2_day"
        deposition = self._spread(column, solved.deposition_mg_m2_day)
        self.surfaces["deposition"] = Surface(
            deposition, "Dust reaching the ground", "mg/m²/day", column=column
        )
        self.zones = {
            (limit, level): self.canvas.zone(self.surfaces[f"hq_{limit.name}"].values, level)
            for limit in limits
            for level in ZONE_LEVELS
        }
        self.buildings, self.receptors = self._buildings(), self._receptors()

    def _add_limit(self, limit: Limit) -> None:
        name, totals = f"hq_{limit.name}", self._solved.totals_ug_m3
        hq = self._spread(name, totals["central"][limit.judges] / limit.limit_ug_m3)
        self.surfaces[name] = Surface(hq, limit.title, "1", "hq", name, limit.base)
        for estimate in ESTIMATES:
            column = f"{name}_{estimate}"
            hq = self._spread(column, totals[estimate][limit.judges] / limit.limit_ug_m3)
            self.ranges[limit, estimate] = self.highest(hq, column), self.canvas.zone(hq, 1.0)
        if limit.judges in self._solved.days_over:
            name = f"days_over_{limit.name}"
            days = np.round(self._spread(name, self._solved.days_over[limit.judges]))
            self.at_walls[name] = np.round(self.at_walls[name])
            title = f"{LABELS[limit.pollutant]}, days over {limit.limit_ug_m3:g} µg/m³"
            self.surfaces[name] = Surface(days, title, "days", "days", name)

    def _add_increments(self) -> None:
        totals = self._solved.totals_ug_m3
        for key, without_ug_m3 in totals.get("without", {}).items():
            name = "_".join(key)
            before = self._spread(f"{name}_without_ug_m3", without_ug_m3)
            after = self._spread(f"{name}_with_ug_m3", totals["central"][key])
            title = f"What the scheme adds: {describe(*key)}"
            self.surfaces[f"increment_{name}"] = Surface(
                after - before, title, "µg/m³", "increment", f"increment_{name}_ug_m3"
            )

    def highest(self, values: Field, column: str) -> float:
        """Return the highest value on judged ground or at a wall."""
        return float(
            max(values[self.canvas.judged].max(initial=0), self.at_walls[column].max(initial=0))
        )

    def _spread(self, column: str, nodes: Floats) -> np.ndarray:
        node_columns = nodes[: self._domain.column_node_count]
        # What is known on the ground only is nothing upstairs.
        padded = np.pad(nodes, (0, self._domain.node_count - len(nodes)))
        self.at_walls[column] = self.facades.weights @ padded
        return self.painter.paint(node_columns)

    def _spread_times(self, column: str, times_s: Floats) -> np.ndarray:
        """Average over the neighbours that have a time, so that one with none blanks nothing."""
        known = self._spread(column, np.isfinite(times_s).astype(float))
        known_at_walls, sums_s = self.at_walls[column], self._spread(column, np.nan_to_num(times_s))
        with np.errstate(invalid="ignore", divide="ignore"):
            self.at_walls[column] = np.ceil(self.at_walls[column] / known_at_walls)
            return np.asarray(np.ceil(sums_s / known))

    def judged_points(self) -> sparse.csr_array:
        """Return a matrix from the nodes to every pixel, wall and receptor that is judged."""
        domain, ground = self._domain, self.painter.open_air_weights.copy()
        ground.resize(ground.shape[0], domain.node_count)
        return sparse.csr_array(sparse.vstack([ground, self.facades.weights, self._at_receptors()]))

    def people_points(self) -> sparse.csr_array:
        """Return the same for the receptors and the walls of homes, schools and hospitals alone."""
        is_lived_in = self.facades.buildings["kind"].isin(SENSITIVE).to_numpy()
        walls = self.facades.weights[np.flatnonzero(is_lived_in[self.facades.owners])]
        return sparse.csr_array(sparse.vstack([walls, self._at_receptors()]))

    def _at_receptors(self) -> sparse.csr_array:
        domain = self._domain
        reached = domain.column_node_count + np.flatnonzero(domain.points_in_corridor)
        return sparse.csr_array(sparse.eye_array(domain.node_count, format="csr")[reached])

    def storey_table(self) -> gpd.GeoDataFrame:
        """Return the `facades` layer, in which a `building` is still a row of the buildings."""
        facades, first = self.facades, self.facades.ground_count
        columns = {
            "building": facades.owners[first:],
            "storey": facades.storeys.storeys,
            "height_m": facades.storeys.heights_m,
        } | {name: own[first:] for name, own in self.at_walls.items() if not is_of_the_ground(name)}
        table = gpd.GeoDataFrame(columns, geometry=facades.points[first:], crs=self._site.frame.crs)
        return table.to_crs(self.canvas.crs)

    def zone_table(self) -> gpd.GeoDataFrame:
        rows = [
            (
                limit.pollutant,
                limit.statistic,
                level,
                np.nan if limit.is_dust_fall else limit.limit_ug_m3,
                limit.source,
                zone.area,
                zone,
            )
            for (limit, level), zone in self.zones.items()
            if not zone.is_empty
        ]
        kinds = {
            "pollutant": object,
            "statistic": object,
            "hq_min": float,
            "limit_ug_m3": float,
            "source": object,
            "area_m2": float,
        }
        return gpd.GeoDataFrame(
            pd.DataFrame(rows, columns=[*kinds, "geometry"]).astype(kinds), crs=self.canvas.crs
        )

    def range_table(self) -> gpd.GeoDataFrame:
        zones = {key: zone for key, (_, zone) in self.ranges.items() if not zone.is_empty}
        columns = {
            "pollutant": np.array([limit.pollutant for limit, _ in zones], object),
            "statistic": np.array([limit.statistic for limit, _ in zones], object),
            "estimate": np.array([estimate for _, estimate in zones], object),
            "area_m2": np.array([zone.area for zone in zones.values()], float),
        }
        return gpd.GeoDataFrame(columns, geometry=list(zones.values()), crs=self.canvas.crs)

    def _buildings(self) -> gpd.GeoDataFrame:
        table = self.facades.buildings
        columns = {"distance_m": table.distance(self._site.route.segment)}
        for name, values in self.at_walls.items():
            sign = -1 if name.endswith("_arrival_s") else 1
            columns[name] = sign * self.facades.highest(sign * values)
            if self._by_storey and not is_of_the_ground(name):
                below = values[: self.facades.ground_count]
                columns[ground_floor(name)] = sign * self.facades.highest(sign * below)
        table = gpd.GeoDataFrame(pd.concat([table, pd.DataFrame(columns, table.index)], axis=1))
        return with_increments(table).to_crs(self.canvas.crs).reset_index(drop=True)

    def _receptors(self) -> gpd.GeoDataFrame:
        points = self._site.receptors.to_crs(self.canvas.crs).reset_index(drop=True)
        limits_ug_m3 = {(x.pollutant, x.statistic): x.limit_ug_m3 for x in self._limits}
        solved, totals = self._solved, self._solved.totals_ug_m3

        def at_receptors(nodes: Floats | None) -> Floats:
            own = np.nan if nodes is None else nodes[self._domain.receptor_nodes]
            return np.where(self._domain.points_in_corridor, own, np.nan)

        parts = []
        for key, nodes in solved.ug_m3.items():
            total_ug_m3 = at_receptors(totals.get("central", {}).get(key))
            columns = {
                "ug_m3": at_receptors(nodes),
                "hq": total_ug_m3 / limits_ug_m3.get(key, np.nan),
            }
            if solved.days_over:
                columns["days_over"] = at_receptors(solved.days_over.get(key))
            if self._arrivals_s:
                columns["arrival_s"] = at_receptors(self._arrivals_s.get(key[0]))
            columns["total_ug_m3"] = total_ug_m3
            for estimate in ESTIMATES:
                columns[f"total_{estimate}_ug_m3"] = at_receptors(totals.get(estimate, {}).get(key))
            if "railway" in totals:
                columns["railway_ug_m3"] = at_receptors(totals["railway"].get(key))
            if "without" in totals:
                columns["without_ug_m3"] = at_receptors(totals["without"][key])
            parts.append(points.assign(pollutant=key[0], statistic=key[1], **columns))
        table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
        return table[[*dict.fromkeys([*RECEPTOR_COLUMNS, *columns]), "geometry"]]

    def settlements(self, buildings: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        table = self._site.settlements
        table = (
            table[table.intersects(self._site.corridor)]
            .to_crs(self.canvas.crs)
            .reset_index(drop=True)
        )
        inside = table.make_valid().intersection(self.canvas.corridor)
        ambient = [limit for limit in self._limits if not limit.occupational]
        exposed = shapely.union_all([self.zones[limit, 1.0] for limit in ambient])
        deposition = self.canvas.masked(self.surfaces["deposition"].values)
        kg_per_value = 1e-6 * self.canvas.cell_m**2
        exposed_m2 = inside.intersection(exposed).area if ambient else 0 * inside.area
        columns = {
            "assessed_area_m2": inside.area,
            "exposed_area_m2": exposed_m2,
            "deposition_kg_day": np.array(
                [
                    np.nansum(deposition[self.canvas.covered(area)], dtype=float) * kg_per_value
                    for area in inside
                ]
            ),
        }
        for limit in self._limits:
            columns[f"exposed_{limit.name}_m2"] = inside.intersection(self.zones[limit, 1.0]).area
        return with_people(
            table.assign(**columns), buildings, [f"hq_{limit.name}" for limit in ambient]
        )
