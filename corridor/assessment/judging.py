"""How each limit fares: where it is exceeded, at how many homes, and how far from the track."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import shapely

from corridor.assessment.counts import count_places, receptors_of
from corridor.assessment.exposure import Exposure
from corridor.assessment.finding import GRAVEST_FIRST, Apportioned, Finding, confidence_of
from corridor.assessment.remedy import find_remedy
from corridor.inputs.site import corridor_along
from corridor.inputs.site.frame import LON_LAT
from corridor.pollution import substances
from corridor.pollution.standards import Limit
from corridor.results.concentrations import Concentrations
from corridor.results.estimates import ESTIMATES, most_uncertain
from corridor.results.plan import Plan
from corridor.support.messages import Notices, listed
from solver.grid import Floats, Indices

_APPORTIONED_BUILDINGS = 3
_PLACES_SAMPLED, _STILL_RISING = 2000, 0.98


def _highest(exposure: Exposure, name: str) -> float:
    surface = exposure.surfaces[name]
    return exposure.highest(surface.values, surface.column or name)


def _setback_m(exposure: Exposure, limit: Limit, route: shapely.LineString) -> float:
    outline = shapely.get_coordinates(
        shapely.segmentize(exposure.zones[limit, 1.0], exposure.canvas.cell_m)
    )
    walls_over = exposure.facades.points[exposure.at_walls[f"hq_{limit.name}"] > 1]
    return float(
        max(
            shapely.distance(shapely.points(outline), exposure.segment).max(initial=0),
            shapely.distance(walls_over, route).max(initial=0),
        )
    )


def _substances_in(pollutant: str) -> set[str]:
    return {*substances.parts_of(pollutant), *["nox"] * (pollutant == "no2")}


def _leaves_by_an_end(plan: Plan, exposure: Exposure, limit: Limit) -> bool:
    """Tell whether the zone of a point or a spill is open. That of a line always is."""
    parts = _substances_in(limit.pollutant)
    whole = corridor_along(plan.site.route.segment, plan.scenario.site.half_width_m)
    ends = plan.site.frame.export(whole, exposure.canvas.crs).boundary
    only_points = all(e.release.is_point for e in plan.emitters if parts & set(e.source.shares))
    return only_points and bool(shapely.dwithin(exposure.zones[limit, 1.0], ends, 0.1))


def _as_emitted(plan: Plan, pollutant: str) -> str:
    """NO2 is no sum of parts, so it is shared out as the NOx that it comes from."""
    return "nox" if pollutant == "no2" and "nox" in plan.pollutants else pollutant


def _by_source(
    plan: Plan, solved: Concentrations, pollutant: str, nodes: Indices
) -> dict[str, Floats]:
    emitted = _as_emitted(plan, pollutant)
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(len(nodes)))
    for emitter in plan.emitters:
        totals[emitter.source.name] += solved.engine.mean_ug_m3(emitter, emitted, nodes)
    return totals


def _rising_at_the_edge(plan: Plan, solved: Concentrations, pollutant: str) -> list[str]:
    """Return the point sources whose plume is about as strong at the corridor's edge as anywhere in it."""
    parts, domain = _substances_in(pollutant), plan.domain
    origins_m = {
        e.source.name: e.release.places_m[0]
        for e in plan.emitters
        if e.release.is_point
        and e.release.own_share
        and not e.source.passing
        and parts & set(e.source.shares)
    }
    if not origins_m:
        return []
    nodes = np.flatnonzero(domain.in_corridor[: domain.column_node_count])
    whole = corridor_along(plan.site.route.segment, plan.scenario.site.half_width_m)
    inner = whole.buffer(-1.5 * domain.layout.cell_m)
    is_inner = shapely.contains_xy(inner, *domain.layout.from_grid(domain.places_m[nodes]).T)
    edge, rest = (
        part[:: len(part) // _PLACES_SAMPLED + 1] for part in (nodes[~is_inner], nodes[is_inner])
    )
    totals = _by_source(plan, solved, pollutant, np.append(edge, rest))
    rising = []
    for name, origin_m in origins_m.items():
        values = totals[name]
        if values[: len(edge)].max(initial=0) > _STILL_RISING * values.max(initial=0):
            # A low source that stands at the edge is strongest there, and still only falls.
            strongest_m = domain.places_m[edge[values[: len(edge)].argmax()]]
            rising += [name] * (math.dist(strongest_m, origin_m) > 3 * domain.layout.cell_m)
    return rising


def _sources(
    plan: Plan, solved: Concentrations, exposure: Exposure, limit: Limit
) -> list[Apportioned]:
    """Return each source's share of the mean at the worst wall of the worst buildings."""
    name, walls = f"hq_{limit.name}", exposure.facades.weights
    worst = exposure.buildings.dropna(subset=name).nlargest(_APPORTIONED_BUILDINGS, name)
    if worst.empty or len({emitter.source.name for emitter in plan.emitters}) < 2:
        return []
    weights = walls[
        [exposure.facades.worst_point(row, exposure.at_walls[name]) for row in worst.index]
    ]
    nodes = np.unique(weights.indices)
    parts = {
        source: weights[:, nodes] @ values
        for source, values in _by_source(plan, solved, limit.pollutant, nodes).items()
    }
    totals, places = (
        np.sum(list(parts.values()), axis=0),
        worst.representative_point().to_crs(LON_LAT),
    )
    return [
        Apportioned(
            worst["name"][row] if isinstance(worst["name"][row], str) else None,
            places.x[row],
            places.y[row],
            worst[name][row],
            {source: float(own[at] / totals[at]) for source, own in parts.items() if own[at]},
        )
        for at, row in enumerate(worst.index)
        if totals[at]
    ]


def _most_uncertain(plan: Plan, solved: Concentrations, exposure: Exposure, limit: Limit) -> str:
    """Ask at the worst wall or receptor; with neither, at the worst place."""
    totals, domain = solved.totals_ug_m3["central"][limit.judges], plan.domain
    nodes = np.append(
        exposure.facades.weights.indices,
        domain.column_node_count + np.flatnonzero(domain.points_in_corridor),
    )
    nodes = nodes if len(nodes) else np.flatnonzero(domain.in_corridor)
    worst, emitted = nodes[[totals[nodes].argmax()]], _as_emitted(plan, limit.pollutant)
    means = {e: float(solved.engine.mean_ug_m3(e, emitted, worst)[0]) for e in plan.emitters}
    return most_uncertain(means, emitted)


def _finding(plan: Plan, exposure: Exposure, limit: Limit) -> Finding:
    counts, days = (
        count_places(limit, exposure.buildings, exposure.receptors),
        f"days_over_{limit.name}",
    )
    at_receptors = (
        receptors_of(limit, exposure.receptors)["total_ug_m3"].dropna() / limit.limit_ug_m3
    )
    setback_m, hq = (
        _setback_m(exposure, limit, plan.site.route.segment),
        _highest(exposure, f"hq_{limit.name}"),
    )
    low, high = (exposure.ranges[limit, estimate][0] for estimate in ESTIMATES)
    confidences = {confidence_of(low, hq, high), counts.at_people and counts.at_people.confidence}
    return Finding(
        **vars(limit),
        **vars(counts),
        max_ug_m3=_highest(exposure, limit.base),
        max_total_ug_m3=hq * limit.limit_ug_m3,
        max_hq=hq,
        max_hq_low=low,
        max_hq_high=high,
        confidence=next(own for own in GRAVEST_FIRST if own in confidences),
        max_days_over=round(_highest(exposure, days)) if days in exposure.surfaces else None,
        area_m2=exposure.zones[limit, 1.0].area,
        receptors=int((at_receptors > 1).sum()),
        max_receptor_hq=float(at_receptors.max()) if len(at_receptors) else None,
        setback_m=setback_m,
        setback_cut_off=setback_m > plan.scenario.site.half_width_m - exposure.canvas.cell_m
        or _leaves_by_an_end(plan, exposure, limit),
    )


def _note(findings: list[Finding], notices: Notices) -> None:
    cut = []
    for finding in findings:
        title = finding.title
        if finding.is_by_background:
            notices.add(
                "background-exceeds", f"The background alone exceeds the limit for {title}."
            )
        elif finding.setback_cut_off:
            cut.append(title.replace(",", ""))
    if cut:
        notices.add(
            "zone-cut-off",
            f"The zone over the limit reaches the edge of the corridor ({listed(cut)}), so its area and "
            "setback are larger than reported. Raise half_width_m, or for a point or spill length_m too.",
        )


def judge(plan: Plan, solved: Concentrations, exposure: Exposure) -> list[Finding]:
    """Return one finding for each of the plan's limits."""
    findings, points, walls = [], exposure.judged_points(), exposure.facades.weights
    people = exposure.people_points()
    rising = {
        pollutant: _rising_at_the_edge(plan, solved, pollutant)
        for pollutant in dict.fromkeys(limit.pollutant for limit in plan.limits)
    }
    if names := sorted({name for own in rising.values() for name in own}):
        plan.notices.add(
            "plume-beyond",
            f"The plume of {listed(names)} is strongest at the edge of the results, so higher values may "
            "lie beyond it. Raise half_width_m and length_m, with a larger cell_m.",
        )
    for limit in plan.limits:
        finding = _finding(plan, exposure, limit)
        findings.append(
            replace(
                finding,
                rises_at_edge=bool(rising[limit.pollutant]),
                most_uncertain=_most_uncertain(plan, solved, exposure, limit),
                sources=_sources(plan, solved, exposure, limit),
                remedy=find_remedy(limit, solved, points, walls, plan.scenario.trains)
                if finding.is_exceeded
                else None,
                remedy_at_people=find_remedy(limit, solved, people, walls, plan.scenario.trains)
                if finding.at_people and finding.at_people.places
                else None,
            )
        )
    _note(findings, plan.notices)
    return findings
