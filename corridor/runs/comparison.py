"""`corridor compare`: finished runs against the first of them, on the first one's pixels."""

from dataclasses import replace
from functools import reduce
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import corridor
from corridor.assessment.finding import Compared
from corridor.assessment.labels import with_labels
from corridor.assessment.surfaces import Surface
from corridor.export.folder.comparison import write_comparison
from corridor.export.released_names import OBSTACLE_LAYERS
from corridor.export.summary import Comparison, Outcome, RunRecord
from corridor.export.words.choice import comparison_headline
from corridor.results.canvas import polygons_of
from corridor.runs.compared_ground import Differences, GroundBySection, WholeGround, ground_of
from corridor.runs.finished_runs import Run, read_runs, with_zeros
from corridor.runs.stored import StoredRun
from corridor.support.messages import InputError, Notices, counted, listed
from corridor.support.ranking import gravest_first

_DESCRIPTION = ["name", "use", "kind", "height_m", "height_from", "distance_m", "geometry"]
# Two footprints are one building if they share this much of the larger.
_SAME_FOOTPRINT = 0.8


def _shared_area(runs: list[Run], notices: Notices) -> shapely.Geometry:
    first, shared = runs[0], runs[0].layers["corridor"].geometry[0]
    for run in runs[1:]:
        own = run.layers["corridor"].geometry[0]
        shared = polygons_of(shared.intersection(own)) if own.is_valid else shapely.MultiPolygon()
        if shared.area < 4 * first.summary.grid.cell_m**2:
            raise InputError(
                f"covers none of the ground of {first.folder}. Compare runs of one place.",
                run.folder,
            )
        if not set(run.amounts) & set(first.amounts) - {"deposition"}:
            raise InputError(
                f"shares no pollutant with {first.folder}. Compare runs of like sources.",
                run.folder,
            )
    if any(shared.area < 0.99 * run.layers["corridor"].area[0] for run in runs):
        notices.add(
            "extent-differs",
            "The runs cover different ground. The map and the changes are for the part that they share, "
            "but each run's area and count of buildings are for all of its own.",
        )
    return shared


def _note_differences(first: Run, run: Run, notices: Notices) -> None:
    def settings(of: Run) -> dict[str, object]:
        keys, file = of.summary.scenario, of.summary.inputs.get("weather")
        return {
            "weather": (keys.weather.model_dump(exclude={"file"}), file and file.sha256),
            "breathing height": keys.site.breathing_height_m,
            "storeys": "earlier-release" in first.summary.codes or keys.assessment.storeys,
            "physics": keys.model,
            "limits or background": {
                name: (f.limit_ug_m3, f.background_ug_m3) for name, f in of.findings.items()
            },
        }

    if differing := [
        name for name, value in settings(run).items() if value != settings(first)[name]
    ]:
        notices.add(
            "settings-differ", f"{run.label} differs from {first.label} in its {listed(differing)}."
        )
    if len({(own.summary.grid.cell_m, own.summary.grid.crs) for own in (first, run)}) > 1:
        notices.add(
            "resampled",
            f"{run.label} was resampled onto the pixels of {first.label}. Near walls and the track, part of the difference is due to the grids.",
        )
    if unshared := sorted(set(run.amounts) ^ set(first.amounts)):
        notices.add(
            "results-unshared",
            f"Only one of {first.label} and {run.label} has {listed(unshared)}, so there is no difference to show.",
        )


def _matched(buildings: gpd.GeoDataFrame, run: Run, notices: Notices) -> pd.DataFrame:
    """Return a run's rows for the baseline's buildings, empty where it lacks one."""
    theirs = run.layers["buildings"]
    ours_at, theirs_at = theirs.sindex.query(buildings.geometry, "intersects")
    a, b = (
        shapely.make_valid(table.geometry.to_numpy()[at])
        for table, at in ((buildings, ours_at), (theirs, theirs_at))
    )
    overlap = shapely.area(shapely.intersection(a, b)) / np.maximum(
        shapely.area(a), shapely.area(b)
    )
    order = np.argsort(overlap)
    partner = {ours_at[pair]: theirs_at[pair] for pair in order[overlap[order] > _SAME_FOOTPRINT]}
    if lacking := len(buildings) - len(partner):
        notices.add(
            "buildings-unmatched",
            f"{run.label} lacks {counted(lacking, 'building')} of the baseline, which are left out of its changes.",
        )
    rows = [partner.get(row, -1) for row in range(len(buildings))]
    return pd.DataFrame(theirs.drop(columns="geometry")).reindex(rows).reset_index(drop=True)


class _Comparer:
    def __init__(self, first: Run, ground: WholeGround | GroundBySection, notices: Notices) -> None:
        self._ground, self.canvas, self._first, self._notices = (
            ground,
            ground.canvas,
            first,
            notices,
        )
        buildings = with_labels(first.layers["buildings"], first.layers["route"])
        self._baseline = buildings[buildings.intersects(self.canvas.corridor)].reset_index(
            drop=True
        )
        self.columns: dict[str, pd.Series | np.ndarray] = {}
        self.surfaces: dict[str, Surface] = {}
        self.differences: Differences = {}
        self.rows: list[Compared] = []

    def _add(self, name: str, surface: Surface, at_buildings: pd.Series | None) -> None:
        if at_buildings is not None:
            self.columns[name] = at_buildings.astype(float)
        self.surfaces[name] = replace(
            surface,
            values=self._ground.drawn(surface.values),
            column=name if name in self.columns else None,
        )

    def add_run(self, number: int, run: Run) -> None:
        is_first = run is self._first
        table = self._baseline if is_first else _matched(self._baseline, run, self._notices)
        zones = run.layers["zones"].query("hq_min == 1")
        for name, finding in run.findings.items():
            title = f"{run.label}: {finding.title}"
            base = finding.base
            amount, hq = replace(self._ground.surface(run, base), title=title), table[f"hq_{name}"]
            own = zones[
                (zones["pollutant"] == finding.pollutant)
                & (zones["statistic"] == finding.statistic)
            ]
            zone = polygons_of(own.make_valid().union_all().intersection(self.canvas.corridor))
            values = amount.values + np.float32(finding.max_hq)
            if base not in run.zeros:
                values = self._ground.surface(run, f"hq_{name}").values
            self._add(f"run{number}_{name}", amount, table[f"{base}_ug_m3"])
            brought_under = pushed_over = None
            if not is_first and name in self._first.findings:
                before = self._baseline[f"hq_{name}"]
                under, over = (before > 1) & (hq <= 1), (before <= 1) & (hq > 1)
                self.columns[f"run{number}_change_{name}"] = np.select(
                    [under, over], ["brought under", "pushed over"], ""
                )
                brought_under, pushed_over = int(under.sum()), int(over.sum())
            self.rows.append(
                Compared(
                    **vars(finding),
                    run=run.label,
                    number=number,
                    brought_under=brought_under,
                    pushed_over=pushed_over,
                )
            )
            self._add(
                f"run{number}_hq_{name}",
                Surface(values, title, "1", "hq", None, f"run{number}_{name}", self.rows[-1], zone),
                hq,
            )
        shared = [] if is_first else [name for name in run.amounts if name in self._first.amounts]
        for name in sorted(shared, key=lambda name: [*self._first.findings, name].index(name)):
            new, old = (self._ground.surface(own, name) for own in (run, self._first))
            column, title = f"{name}_ug_m3", f"run{number}_minus_run1_{name}"
            self.differences[title] = run, name
            self._add(
                title,
                Surface(
                    new.values - old.values,
                    f"{run.label} minus {self._first.label}: {new.title}",
                    new.unit,
                    "difference",
                ),
                table[column] - self._baseline[column] if column in table else None,
            )

    def buildings(self) -> gpd.GeoDataFrame:
        described = self._baseline[[*_DESCRIPTION, "number", "label"]]
        return gpd.GeoDataFrame(pd.concat([described, pd.DataFrame(self.columns)], axis=1))


def compare_runs(runs: list[StoredRun], out: Path | None) -> Comparison:
    """Compare runs with the first of them, and write the comparison to `out` if it is given."""
    outcome = _compared(read_runs(runs, out))
    assert isinstance(outcome.summary, Comparison)
    return outcome.summary if out is None else write_comparison(outcome, out)


def _compared(runs: list[Run]) -> Outcome:
    notices = Notices()
    shared, runs = _shared_area(runs, notices), [reduce(with_zeros, runs, run) for run in runs]
    first, ground = runs[0], ground_of(runs, shared)
    canvas, comparer = ground.canvas, _Comparer(first, ground, notices)
    for number, run in enumerate(runs, 1):
        _note_differences(first, run, notices)
        comparer.add_run(number, run)
    order = list(dict.fromkeys(name for run in runs for name in run.findings))
    rows = sorted(comparer.rows, key=lambda row: order.index(row.name))
    for run in runs:
        for warning in run.summary.warnings:
            in_all = all(warning in other.summary.warnings for other in runs)
            notices.include(warning if in_all else warning.prefixed(run.label))
    summary = Comparison(
        name=f"Comparison: {first.summary.name}",
        version=corridor.__version__,
        verdict=comparison_headline(rows),
        warnings=gravest_first(notices),
        runs=[
            RunRecord(
                number,
                run.label,
                str(run.folder.absolute()),
                own.name,
                own.verdict,
                own.trains,
                own.scenario,
                own.dust_fall,
                own.cancer_risk,
            )
            for number, (run, own) in enumerate(((run, run.summary) for run in runs), 1)
        ],
        limits=rows,
    )
    route, settlements = first.layers["route"], first.layers["settlements"]
    scenery = {
        "open_route": route.geometry,
        "settlements": settlements.set_geometry(
            [
                polygons_of(g)
                for g in settlements.make_valid().intersection(canvas.corridor.buffer(40))
            ],
            crs=canvas.crs,
        ),
    }
    obstacles = {
        name: pd.concat(parts, ignore_index=True)
        for name in OBSTACLE_LAYERS
        if (parts := [r.layers[name].assign(run=r.label) for r in runs if name in r.layers])
    }
    return Outcome(
        canvas=canvas,
        surfaces=comparer.surfaces,
        layers={"route": route, "buildings": comparer.buildings()}
        | obstacles
        | ground.layers(comparer.surfaces),
        scenery=scenery,
        findings=rows,
        mosaic=ground.mosaic(comparer.differences),
        summary=summary,
    )
