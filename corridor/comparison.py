"""`corridor compare`: finished runs against the first of them, on the first one's pixels."""

import json
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import rasterio
import rasterio.errors
import rasterio.warp
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

import corridor
from corridor import verdict
from corridor.assessment import Assessment
from corridor.assessment.canvas import Canvas, pixels_round, polygons_of
from corridor.assessment.surfaces import Surface, unbroken
from corridor.messages import InputError, Notices, counted, listed
from corridor.site.datasets import gdal_options
from corridor.standards import Limit, describe
from corridor.summary import FORMAT

MOST_RUNS, _MOST_PIXELS = 12, 25 * 10**6
_LAYERS = ("route", "corridor", "zones", "buildings", "settlements")
_DESCRIPTION = ["name", "use", "kind", "height_m", "height_from", "distance_m", "geometry"]
# Two footprints are one building if they share this much of the larger.
_SAME_FOOTPRINT = 0.8


@dataclass(frozen=True)
class Run:
    label: str
    folder: Path
    summary: dict[str, Any]
    layers: dict[str, gpd.GeoDataFrame]

    @property
    def findings(self) -> dict[str, dict[str, Any]]:
        return {
            f"{f['pollutant']}_{f['statistic']}": f
            for f in verdict.worst_first(self.summary["limits"])
        }

    @property
    def amounts(self) -> list[str]:
        names = [Path(name).stem for name in self.summary["files"] if name.endswith(".tif")]
        return [
            name
            for name in names
            if not name.startswith(("hq_", "days_over_")) and not name.endswith("_arrival")
        ]

    def raster(self, name: str, canvas: Canvas) -> Surface:
        """Return a raster on a canvas. On the same lattice its pixels are copied unchanged."""
        values, path = (
            np.full(canvas.shape, np.nan, np.float32),
            self.folder / "rasters" / f"{name}.tif",
        )
        try:
            with rasterio.open(path, driver="GTiff") as raster:
                same = (
                    raster.res[0] == canvas.cell_m and raster.crs.to_epsg() == canvas.crs.to_epsg()
                )
                rasterio.warp.reproject(
                    rasterio.band(raster, 1),
                    values,
                    dst_transform=canvas.transform,
                    dst_crs=canvas.crs,
                    dst_nodata=np.nan,
                    resampling=rasterio.warp.Resampling["nearest" if same else "bilinear"],
                )
                return Surface(values, raster.descriptions[0], raster.units[0])
        except rasterio.errors.RasterioError:
            raise InputError("is missing or damaged. Run its scenario again.", path) from None


def _read_run(folder: Path, label: str) -> Run:
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
        if summary["format"] > FORMAT:
            raise InputError("was written by a later version. Upgrade Corridor.", folder)
        if "runs" in summary:
            raise InputError("is itself a comparison. Give the folders of the runs.", folder)
        with gdal_options():
            layers = {
                name: pyogrio.read_dataframe(f"GPKG:{folder / 'results.gpkg'}", layer=name)
                for name in _LAYERS
            }
        run = Run(label, folder, summary, layers)
        if (
            run.amounts
            and summary["scenario"]["site"]
            and all(f"hq_{name}" in layers["buildings"] for name in run.findings)
        ):
            return run
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, DataSourceError, DataLayerError):
        pass
    raise InputError(
        "does not hold the whole results of a run. Give a folder that corridor run wrote.", folder
    )


def _read_runs(folders: list[Path], out: Path) -> list[Run]:
    if not 2 <= len(folders) <= MOST_RUNS:
        raise InputError(
            f"compare takes from 2 to {MOST_RUNS} folders of results, the baseline first."
        )
    if os.path.lexists(out / "results.gpkg"):
        raise InputError(
            "holds the results of a run. Choose another folder for the comparison.", out
        )
    labels = [folder.resolve().name for folder in folders]
    if len(set(labels)) < len(labels):
        labels = [
            f"{number}: {folder.resolve().parent.name}/{folder.resolve().name}"
            for number, folder in enumerate(folders, 1)
        ]
    runs = [_read_run(folder, label) for folder, label in zip(folders, labels, strict=True)]
    crs = runs[0].layers["route"].crs
    return [
        replace(run, layers={name: table.to_crs(crs) for name, table in run.layers.items()})
        for run in runs
    ]


def _shared_canvas(runs: list[Run], notices: Notices) -> Canvas:
    first, shared = runs[0], runs[0].layers["corridor"].geometry[0]
    for run in runs[1:]:
        own = run.layers["corridor"].geometry[0]
        shared = polygons_of(shared.intersection(own)) if own.is_valid else shapely.MultiPolygon()
        if shared.area < 4 * first.summary["grid"]["cell_m"] ** 2:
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
    if math.prod(pixels_round(shared, first.summary["grid"]["cell_m"])[0]) > _MOST_PIXELS:
        raise InputError(
            "is too long a route to compare. Run each option on a stretch of up to about 20 km.",
            first.folder,
        )
    footprints = np.concatenate([run.layers["buildings"].geometry.to_numpy() for run in runs])
    return Canvas(first.layers["route"].crs, first.summary["grid"]["cell_m"], shared, footprints)


def _note_differences(first: Run, run: Run, notices: Notices) -> None:
    def settings(of: Run) -> dict[str, Any]:
        keys = of.summary["scenario"]
        return {
            "weather": keys["weather"]
            | {"file": of.summary["inputs"].get("weather", {}).get("sha256")},
            "breathing height": keys["site"]["breathing_height_m"],
            "physics": keys["model"],
            "limits or background": {
                n: (f["limit_ug_m3"], f["background_ug_m3"]) for n, f in of.findings.items()
            },
        }

    if differing := [
        name for name, value in settings(run).items() if value != settings(first)[name]
    ]:
        notices.add(
            "settings-differ", f"{run.label} differs from {first.label} in its {listed(differing)}."
        )
    if any(run.summary["grid"][key] != first.summary["grid"][key] for key in ("cell_m", "crs")):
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
    def __init__(self, runs: list[Run], notices: Notices) -> None:
        self.canvas, self._first, self._notices = _shared_canvas(runs, notices), runs[0], notices
        buildings = runs[0].layers["buildings"]
        self._baseline = buildings[buildings.intersects(self.canvas.corridor)].reset_index(
            drop=True
        )
        self.columns: dict[str, Any] = {}
        self.surfaces: dict[str, Surface] = {}
        self.rows: list[dict[str, Any]] = []

    def _add(self, name: str, surface: Surface, at_buildings: pd.Series | None) -> None:
        if at_buildings is not None:
            self.columns[name] = at_buildings.astype(float)
        self.surfaces[name] = replace(
            surface,
            values=unbroken(surface.values, self.canvas),
            column=name if name in self.columns else None,
        )

    def add_run(self, number: int, run: Run) -> None:
        is_first = run is self._first
        table = self._baseline if is_first else _matched(self._baseline, run, self._notices)
        zones = run.layers["zones"].query("hq_min == 1")
        for name, finding in run.findings.items():
            title = f"{run.label}: {describe(finding['pollutant'], finding['statistic'])}"
            base = "_".join(Limit(finding["pollutant"], finding["statistic"], 1, "").judges)
            amount, hq = replace(run.raster(base, self.canvas), title=title), table[f"hq_{name}"]
            own = zones[
                (zones["pollutant"] == finding["pollutant"])
                & (zones["statistic"] == finding["statistic"])
            ]
            zone = polygons_of(own.make_valid().union_all().intersection(self.canvas.corridor))
            values = (amount.values + finding["background_ug_m3"]) / finding["limit_ug_m3"]
            self._add(f"run{number}_{name}", amount, table[f"{base}_ug_m3"])
            change: dict[str, int | None] = {"brought_under": None, "pushed_over": None}
            if not is_first and name in self._first.findings:
                before = self._baseline[f"hq_{name}"]
                under, over = (before > 1) & (hq <= 1), (before <= 1) & (hq > 1)
                self.columns[f"run{number}_change_{name}"] = np.select(
                    [under, over], ["brought under", "pushed over"], ""
                )
                change = {"brought_under": int(under.sum()), "pushed_over": int(over.sum())}
            self.rows.append({"run": run.label, "number": number} | finding | change)
            self._add(
                f"run{number}_hq_{name}",
                Surface(values, title, "1", "hq", None, f"run{number}_{name}", self.rows[-1], zone),
                hq,
            )
        shared = [] if is_first else [name for name in run.amounts if name in self._first.amounts]
        for name in sorted(shared, key=lambda name: [*self._first.findings, name].index(name)):
            new, old, column = (
                run.raster(name, self.canvas),
                self._first.raster(name, self.canvas),
                f"{name}_ug_m3",
            )
            self._add(
                f"run{number}_minus_run1_{name}",
                Surface(
                    new.values - old.values,
                    f"{run.label} minus {self._first.label}: {new.title}",
                    new.unit,
                    "difference",
                ),
                table[column] - self._baseline[column] if column in table else None,
            )

    def buildings(self) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(
            pd.concat([self._baseline[_DESCRIPTION], pd.DataFrame(self.columns)], axis=1)
        )


def _headline(rows: list[dict[str, Any]], baseline: str) -> str:
    compared = [row for row in rows if row["brought_under"] is not None and not row["occupational"]]
    if not compared:
        return "The runs share no ambient limit, so only their concentrations are compared."
    key = compared[0]["pollutant"], compared[0]["statistic"]
    first, *options = (row for row in rows if (row["pollutant"], row["statistic"]) == key)
    changes = [
        f"{row['run']} {verdict.change_in_words(row).replace('Brings', 'brings', 1)}"
        for row in options
    ]
    return f"{describe(*key)}: {baseline} has {counted(first['buildings'], 'building')} over the limit; {'; '.join(changes)}."


def compare_runs(folders: list[Path], out: Path) -> Assessment:
    runs, notices = _read_runs(folders, out), Notices()
    first, comparer = runs[0], _Comparer(runs, notices)
    for number, run in enumerate(runs, 1):
        _note_differences(first, run, notices)
        comparer.add_run(number, run)
    order = list(dict.fromkeys(name for run in runs for name in run.findings))
    rows = sorted(
        comparer.rows, key=lambda row: order.index(f"{row['pollutant']}_{row['statistic']}")
    )
    for run in runs:
        for warning in run.summary["warnings"]:
            in_all = all(warning in other.summary["warnings"] for other in runs)
            notices.add(
                warning["code"],
                warning["message"] if in_all else f"{run.label}: {warning['message']}",
            )
    summary = {
        "format": FORMAT,
        "name": f"Comparison: {first.summary['name']}",
        "version": corridor.__version__,
        "verdict": _headline(rows, first.label),
        "runs": [
            {"number": number, "label": run.label, "folder": str(run.folder.absolute())}
            | {key: run.summary[key] for key in ("name", "verdict", "trains", "scenario")}
            for number, run in enumerate(runs, 1)
        ],
        "limits": rows,
        "warnings": [vars(notice) for notice in notices],
    }
    canvas, route = comparer.canvas, first.layers["route"]
    settlements = first.layers["settlements"]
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
    return Assessment(
        canvas,
        comparer.surfaces,
        {"route": route, "buildings": comparer.buildings()},
        scenery,
        rows,
        summary,
    )
