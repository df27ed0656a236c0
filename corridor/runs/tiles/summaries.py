"""One summary from those of the tiles."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, replace
from typing import TypeVar

import geopandas as gpd

from corridor.assessment.counts import count_places
from corridor.assessment.finding import GRAVEST_FIRST, Finding, Hopeless, Remedy
from corridor.export.summary import MassBalance, RouteRecord, SolverRecord, Summary
from corridor.inputs.reading import Inputs
from corridor.inputs.site.frame import LON_LAT
from corridor.inputs.site.railway import note_faults
from corridor.inputs.site.source_layers import POINT_REACH_M
from corridor.results.train_records import TrainRecord
from corridor.results.worst_times import WorstDay, WorstHour
from corridor.runs.recording import rows_of, with_findings
from corridor.runs.tiles.store import Head
from corridor.support.messages import Notice, Notices, counted

# These are news only if they hold for the whole route.
_OF_EVERY_TILE = ("no-buildings", "no-settlements", "no-barriers", "no-trees", "zero-emission")
Worst = TypeVar("Worst", WorstHour, WorstDay)


def _remedy(by_tile: Sequence[Remedy | Hopeless | None]) -> Remedy | Hopeless | None:
    """Return what would do for every tile."""
    remedies = [own for own in by_tile if isinstance(own, Remedy)]
    if not remedies:
        return next(filter(None, by_tile), None)
    strictest = min(
        remedies, key=lambda r: -1 if r.most_trains_per_day is None else r.most_trains_per_day
    )
    return replace(
        strictest,
        reduction=max(r.reduction for r in remedies),
        reduction_at_buildings=max(r.reduction_at_buildings for r in remedies),
        protections=[n for n in strictest.protections if all(n in r.protections for r in remedies)],
    )


def merge_findings(
    by_tile: list[Sequence[Finding]], layers: dict[str, gpd.GeoDataFrame]
) -> list[Finding]:
    merged, zones = [], layers["zones"].query("hq_min == 1")
    for own in zip(*by_tile, strict=True):
        worst = max(own, key=lambda finding: finding.max_hq)
        is_own = (zones["pollutant"] == worst.pollutant) & (zones["statistic"] == worst.statistic)
        places = {
            (round(p.lon, 6), round(p.lat, 6)): p
            for p in sorted((p for f in own for p in f.sources), key=lambda p: p.hq)
        }
        merged.append(
            replace(
                worst,
                **vars(count_places(worst, layers["buildings"], layers["receptors"])),
                area_m2=float(zones["area_m2"][is_own].sum()),
                max_days_over=max(
                    (f.max_days_over for f in own if f.max_days_over is not None), default=None
                ),
                receptors=sum(f.receptors for f in own),
                setback_m=max(f.setback_m for f in own),
                setback_cut_off=any(f.setback_cut_off for f in own),
                rises_at_edge=any(f.rises_at_edge for f in own),
                max_receptor_hq=max(
                    (f.max_receptor_hq for f in own if f.max_receptor_hq is not None), default=None
                ),
                max_ug_m3=max(f.max_ug_m3 for f in own),
                max_hq_low=max(f.max_hq_low or 0 for f in own),
                max_hq_high=max(f.max_hq_high or 0 for f in own),
                confidence=min((f.confidence or "met" for f in own), key=GRAVEST_FIRST.index),
                most_uncertain=max(
                    own, key=lambda f: (f.at_people.max_hq if f.at_people else 0, f.max_hq)
                ).most_uncertain,
                remedy=_remedy([f.remedy for f in own]),
                remedy_at_people=_remedy([f.remedy_at_people for f in own]),
                sources=sorted(places.values(), key=lambda p: -p.hq)[:3],
            )
        )
    return merged


def _warnings(inputs: Inputs, summaries: list[Summary]) -> Notices:
    notices, count = Notices(inputs.notices), len(summaries)
    tiles_of: dict[str, dict[Notice, list[int]]] = defaultdict(lambda: defaultdict(list))
    for tile, summary in enumerate(summaries, 1):
        for warning in summary.warnings:
            tiles_of[warning.code][warning].append(tile)
    for code, by_warning in tiles_of.items():
        partial = {warning: tiles for warning, tiles in by_warning.items() if len(tiles) < count}
        notices.extend(warning for warning in by_warning if warning not in partial)
        if partial and code not in _OF_EVERY_TILE:
            worst = max(partial, key=lambda warning: warning.share or 0)
            alike = len(set().union(*partial.values())) - 1
            others = f", and likewise in {counted(alike, 'other')}" if alike else ""
            notices.include(worst.prefixed(f"In tile {partial[worst][0]} of {count}{others}"))
    railway = inputs.railway
    if railway.source_points or railway.source_shapes or any(own.stops for own in railway.services):
        notices.add(
            "points-tiled",
            f"A point, a stop, a yard, an area or a road adds nothing to tiles more than {POINT_REACH_M / 1000:g} km from it.",
        )
    return notices


def _train(by_tile: Sequence[TrainRecord], lengths_m: list[float]) -> TrainRecord:
    def along_open_track(values: Iterable[float | None]) -> float | None:
        dusty = [(g_km, m) for g_km, m in zip(values, lengths_m, strict=True) if g_km is not None]
        return (
            sum(g_km * m for g_km, m in dusty) / (sum(m for g_km, m in dusty if g_km) or 1)
            if dusty
            else None
        )

    return replace(
        by_tile[0],
        dust_g_km_wagon=along_open_track(t.dust_g_km_wagon for t in by_tile) or 0.0,
        laboratory_g_km_wagon=along_open_track(t.laboratory_g_km_wagon for t in by_tile),
        field_g_km_wagon=along_open_track(t.field_g_km_wagon for t in by_tile),
        highest_air_speed_m_s=max(t.highest_air_speed_m_s for t in by_tile),
        slowest_kmh=min(
            (t.slowest_kmh for t in by_tile if t.slowest_kmh is not None), default=None
        ),
        fastest_kmh=max(
            (t.fastest_kmh for t in by_tile if t.fastest_kmh is not None), default=None
        ),
        nox_g_km=along_open_track(t.nox_g_km for t in by_tile),
    )


def _worst(times: Iterable[Worst | None], findings: list[Finding]) -> Worst | None:
    leading = [
        f.pollutant
        for f in sorted(findings, key=lambda f: (f.is_dust_fall, -f.max_ug_m3 / f.limit_ug_m3))[:1]
    ]
    return max(
        filter(None, times), key=lambda own: (own.pollutant in leading, own.ug_m3), default=None
    )


def _effort(efforts: list[SolverRecord]) -> SolverRecord:
    counts = ("wind_fields", "steady_solves", "passages", "fields_reused", "not_converged")
    return SolverRecord(
        **{name: sum(getattr(own, name) for own in efforts) for name in counts},
        worst_imbalance=max(own.worst_imbalance for own in efforts),
    )


def merge_summaries(
    inputs: Inputs, heads: list[Head], findings: list[Finding], layers: dict[str, gpd.GeoDataFrame]
) -> Summary:
    summaries, lengths_m = [head.summary for head in heads], [head.own_length_m for head in heads]
    *terms_g, errors = zip(*(astuple(s.mass_balance) for s in summaries), strict=True)
    balance = MassBalance(*[*map(sum, terms_g), max(errors)])
    for key, file in inputs.railway.files.items():
        file.read_report.kept = len(layers[key])
    note_faults(inputs.railway.read_reports, inputs.notices)
    ends = layers["route"].to_crs(LON_LAT).geometry[0].coords
    length_m = float(layers["route"]["length_m"][0])
    largest = max((s.grid for s in summaries), key=lambda grid: grid.cells)
    summary = replace(
        summaries[0],
        name=inputs.scenario.name,
        warnings=list(_warnings(inputs, summaries)),
        route=RouteRecord(round(length_m, 3), len(summaries), ends[0], ends[-1], length_m),
        settlements=rows_of(layers["settlements"]),
        trains=[_train(own, lengths_m) for own in zip(*(s.trains for s in summaries), strict=True)],
        mass_balance=balance,
        grid=replace(largest, cells=sum(s.grid.cells for s in summaries)),
        solver=_effort([s.solver for s in summaries]),
        scenario=inputs.scenario,
        worst_hour=_worst([s.worst_hour for s in summaries], findings),
        worst_day=_worst([s.worst_day for s in summaries], findings),
    )
    return with_findings(summary, findings)
