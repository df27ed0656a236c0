"""Results read back from their folders, to be compared."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyproj
import rasterio
import rasterio.errors
import rasterio.warp

from corridor.assessment.finding import Finding, confidence_of, worst_first
from corridor.assessment.surfaces import Surface
from corridor.export.released_names import GROUND, as_judged
from corridor.export.summary import Summary
from corridor.pollution.substances import LABELS
from corridor.results.canvas import Canvas
from corridor.runs.stored import StoredRun
from corridor.scenario.background_keys import figures_of
from corridor.support.messages import InputError

MOST_RUNS = 12
_LAYERS = ("route", "corridor", "zones", "buildings", "settlements")


@dataclass(frozen=True)
class Run:
    label: str
    folder: Path
    summary: Summary
    layers: dict[str, gpd.GeoDataFrame]
    # Results that only other runs have, since this one does not emit them, each with such a run.
    zeros: dict[str, "Run"] = field(default_factory=dict)

    @property
    def findings(self) -> dict[str, Finding]:
        return {f.name: f for f in worst_first(self.summary.limits)}

    @property
    def amounts(self) -> list[str]:
        names = [
            Path(name).stem
            for name in self.summary.files or ()
            if name.startswith("rasters/") and name.endswith(".tif")
        ]
        return [
            name
            for name in [*names, *self.zeros]
            if not name.startswith(("hq_", "days_over_", "increment_", GROUND))
            and not name.endswith("_arrival")
        ]

    @property
    def crs(self) -> pyproj.CRS:
        return pyproj.CRS(self.layers["route"].crs)

    @property
    def judged_rasters(self) -> list[str]:
        """The amounts, and the hazard quotients of those that it emits."""
        hq = [f"hq_{name}" for name, own in self.findings.items() if own.base not in self.zeros]
        return [*self.amounts, *hq]

    def raster(self, name: str, canvas: Canvas) -> Surface:
        """Return a raster on a canvas. On the same lattice its pixels are copied unchanged."""
        if name in self.zeros:
            surface = self.zeros[name].raster(name, canvas)
            return replace(surface, values=0 * surface.values)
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


def _read_run(stored: StoredRun, label: str) -> Run:
    layers = stored.layers | {"buildings": as_judged(stored.layers["buildings"])}
    return Run(label, stored.folder, stored.summary, layers)


def read_runs(stored: list[StoredRun], out: Path | None) -> list[Run]:
    folders = [run.folder for run in stored]
    if not 2 <= len(folders) <= MOST_RUNS:
        raise InputError(
            f"compare takes from 2 to {MOST_RUNS} folders of results, the baseline first."
        )
    if out is not None and os.path.lexists(out / "results.gpkg"):
        raise InputError(
            "holds the results of a run. Choose another folder for the comparison.", out
        )
    labels = [folder.resolve().name for folder in folders]
    if len(set(labels)) < len(labels):
        labels = [
            f"{number}: {folder.resolve().parent.name}/{folder.resolve().name}"
            for number, folder in enumerate(folders, 1)
        ]
    runs = [_read_run(run, label) for run, label in zip(stored, labels, strict=True)]
    crs = runs[0].layers["route"].crs
    return [
        replace(run, layers={name: table.to_crs(crs) for name, table in run.layers.items()})
        for run in runs
    ]


def with_zeros(run: Run, other: Run) -> Run:
    """Return a run with zero for each pollutant that only another emits, judged by that one's limits."""
    if (run.summary.hours is None) != (other.summary.hours is None):
        return run
    absent = [
        pollutant
        for pollutant in LABELS
        if f"{pollutant}_max_1h" in other.amounts and f"{pollutant}_max_1h" not in run.amounts
    ]
    zeros = {
        name: other.zeros.get(name, other)
        for name in other.amounts
        if name.startswith(tuple(f"{pollutant}_" for pollutant in absent))
        or (name == "cancer_risk" and "diesel_pm" in absent)
    }
    buildings = run.layers["buildings"].assign(**{f"{name}_ug_m3": 0.0 for name in zeros})
    findings = list(run.summary.limits)
    for name, finding in other.findings.items():
        if finding.pollutant in absent:
            keys = run.summary.scenario
            backgrounds = {str(key): own for key, own in keys.assessment.background_ug_m3.items()}
            background_ug_m3 = figures_of(backgrounds.get(finding.pollutant, 0.0))["mean"]
            if (
                keys.assessment.background
                and keys.assessment.background == other.summary.scenario.assessment.background
            ):
                background_ug_m3 = finding.background_ug_m3
            hq = background_ug_m3 / finding.limit_ug_m3
            buildings = buildings.assign(
                **{f"hq_{name}{ending}": hq for ending in ("", "_low", "_high")}
            )
            findings.append(
                Finding(
                    **vars(replace(finding.limit, background_ug_m3=background_ug_m3)),
                    max_building_hq=hq if len(buildings) else None,
                    buildings=len(buildings) * (hq > 1),
                    buildings_assessed=len(buildings),
                    homes=int((buildings["kind"] == "home").sum()) * (hq > 1),
                    homes_assumed=int((buildings["kind"] == "assumed_home").sum()) * (hq > 1),
                    schools=int((buildings["kind"] == "school").sum()) * (hq > 1),
                    hospitals=int((buildings["kind"] == "hospital").sum()) * (hq > 1),
                    people=None,
                    max_ug_m3=0.0,
                    max_total_ug_m3=background_ug_m3,
                    max_hq=hq,
                    max_hq_low=hq,
                    max_hq_high=hq,
                    confidence=confidence_of(hq, hq, hq, finding.needs),
                    area_m2=run.layers["corridor"].area[0] if hq > 1 else 0.0,
                    setback_m=keys.site.half_width_m if hq > 1 else 0.0,
                    setback_cut_off=hq > 1,
                )
            )
    return replace(
        run,
        summary=replace(run.summary, limits=findings),
        layers=run.layers | {"buildings": buildings},
        zeros=run.zeros | zeros,
    )
