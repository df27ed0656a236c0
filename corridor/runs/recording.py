"""Fill in the summary of a run on one grid."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import astuple, replace
from pathlib import Path

import geopandas as gpd

import corridor
from corridor import data
from corridor.assessment import Assessment
from corridor.assessment.finding import Finding
from corridor.emissions.source import UncertaintyFactors
from corridor.export.summary import (
    CancerRisk,
    GridRecord,
    InputRecord,
    MassBalance,
    RouteRecord,
    Row,
    SolverRecord,
    Summary,
)
from corridor.export.words.headline import headline
from corridor.inputs.reading import Inputs
from corridor.inputs.site.datasets import files_of
from corridor.inputs.site.frame import LON_LAT
from corridor.results.concentrations import Concentrations
from corridor.results.plan import Plan
from corridor.support.ranking import gravest_first

_MOST_SUMMED_BYTES = 500 * 10**6


def sha256(path: Path) -> str:
    if path.is_dir():
        return hashlib.sha256("".join(map(sha256, files_of(path))).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def record_inputs(inputs: Inputs) -> dict[str, InputRecord]:
    records = {
        key: InputRecord(
            str(read_report.file),
            sha256(read_report.file),
            {part.name: sha256(part) for part in read_report.parts if part != read_report.file},
            read_report.features,
            read_report.kept,
            dict(read_report.dropped),
            dict(read_report.repaired),
        )
        for key, read_report in inputs.railway.read_reports.items()
    }
    monitor = inputs.scenario.assessment.background
    if terrain := inputs.scenario.site.terrain:
        # Only a window of it is read, and a checksum of a country's raster would take minutes.
        is_small = sum(path.stat().st_size for path in terrain.path) < _MOST_SUMMED_BYTES
        first, *others = (
            sha256(path) if is_small and path.is_file() else "not taken" for path in terrain.path
        )
        names = (path.name for path in terrain.path[1:])
        records["terrain"] = InputRecord(
            str(terrain.path[0]), first, dict(zip(names, others, strict=True))
        )
    for key, file in (
        ("background", monitor and monitor.file),
        ("weather", inputs.scenario.weather.file),
        *((f"timetable {n}", own.gtfs) for n, own in enumerate(inputs.scenario.timetables, 1)),
        ("scenario", inputs.scenario._file),
    ):
        if file:
            records[key] = InputRecord(str(file.absolute()), sha256(file))
    return records


def rows_of(table: gpd.GeoDataFrame) -> list[Row]:
    return list(
        json.loads(table.drop(columns="geometry").to_json(orient="records", double_precision=15))
    )


def _cancer_risk(findings: Sequence[Finding]) -> CancerRisk | None:
    diesel = next((own for own in findings if own.name == "diesel_pm_mean"), None)
    if diesel is None or diesel.at_people is None:
        return None
    table, people = data.table("standards")["cancer"], diesel.at_people
    low, central, high = (
        max(hq * diesel.limit_ug_m3 - diesel.background_ug_m3, 1e-30)
        for hq in (people.max_hq_low, people.max_hq, people.max_hq_high)
    )
    least, most = (own / table["per_million"] for own in table["range"])
    uncertainty = UncertaintyFactors("", low / central, high / central).together_with(
        UncertaintyFactors("", least, most)
    )
    risk = table["per_million"] * central
    return CancerRisk(risk, risk * uncertainty.low, risk * uncertainty.high, table["source"])


def with_findings(summary: Summary, findings: Sequence[Finding]) -> Summary:
    """Put in the findings, and all that is said of them."""
    summary = replace(
        summary,
        limits=[own for own in findings if not own.is_dust_fall],
        dust_fall=next((own for own in findings if own.is_dust_fall), None),
        cancer_risk=_cancer_risk(findings),
        warnings=gravest_first(summary.warnings),
    )
    return replace(summary, verdict=headline(summary))


def summarise(plan: Plan, solved: Concentrations, assessment: Assessment) -> Summary:
    segment, layout, budget = plan.site.route.segment, plan.domain.layout, solved.budget_kg
    ends, is_period = plan.site.frame.export(segment, LON_LAT).coords, not plan.hours.condition
    emitting_m = layout.emitting_m[1] - layout.emitting_m[0]
    sources = dict.fromkeys(e.source.record for e in plan.emitters if e.source.record)
    summary = Summary(
        name=plan.scenario.name,
        version=corridor.__version__,
        verdict="",
        warnings=list(plan.notices),
        route=RouteRecord(round(segment.length, 3), 1, ends[0], ends[-1], emitting_m),
        limits=[],
        settlements=rows_of(assessment.layers["settlements"]),
        trains=plan.trains,
        sources=sorted(sources, key=lambda record: record.plume_height_m is None),
        mass_balance=MassBalance(*[1e3 * kg for kg in astuple(budget)] + [budget.relative_error]),
        grid=GridRecord(
            layout.cell_m,
            layout.shape,
            layout.grid.cells,
            float(layout.grid.z_edges_m[-1]),
            assessment.canvas.crs.to_string(),
        ),
        solver=SolverRecord(**vars(solved.solver_statistics), workers=plan.workers),
        scenario=plan.scenario,
        hours=plan.hours.counts if is_period else None,
        weather=plan.hours.describe() if is_period else None,
        worst_hour=solved.worst_hour,
        worst_day=solved.worst_day,
    )
    return with_findings(summary, assessment.findings)
