"""Solve a plan, and build every result at every node."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from corridor.dispersion.clouds.follow import Follower
from corridor.dispersion.emitters import Emitter, pollutants_of
from corridor.dispersion.responses import SolverStatistics, UnitField
from corridor.results.cases import Case, Cases, Key
from corridor.results.engine import Engine
from corridor.results.estimates import ESTIMATES
from corridor.results.hourly import Mixture
from corridor.results.plan import Plan
from corridor.results.splitting import Splitter
from corridor.results.worst_times import WorstDay, WorstHour, worst_times
from corridor.support.messages import Progress, counted
from corridor.support.parallel import in_parallel
from corridor.support.units import DAY_S, UG_PER_KG
from solver.air import Budget
from solver.grid import Floats, Indices

_MOST_SERIES_VALUES = 10**7
Values = dict[tuple[str, str], Floats]  # By pollutant and statistic.


@dataclass(frozen=True)
class Concentrations:
    """Vectors of nodes (see `Domain`), and the engine that can make them again for a what-if."""

    ug_m3: Values  # From the modelled sources alone.
    totals_ug_m3: dict[
        Case, Values
    ]  # With the background: of what is judged, and with a scheme of all.
    days_over: Values  # For each daily limit of a period.
    deposition_mg_m2_day: Floats  # Node columns only.
    budget_kg: Budget
    solver_statistics: SolverStatistics
    engine: Engine
    # Only a weather file gives these.
    series: pd.DataFrame | None = None
    worst_hour: WorstHour | None = None
    worst_day: WorstDay | None = None
    splitter: Splitter | None = None  # Only for a run that writes a map.

    @property
    def compared(self) -> list[tuple[str, str]]:
        """The statistics that are given with and without the scheme."""
        return list(self.totals_ug_m3.get("without", {}))


def _with_clouds(
    plan: Plan, engine: Engine, solver_statistics: SolverStatistics, progress: Progress
) -> Engine:
    if plan.winds is None:
        return engine

    def day_kg_m3(emitter: Emitter) -> Floats:
        nodes, pollutant = np.arange(plan.domain.node_count), pollutants_of([emitter])[0]
        return engine.mean_ug_m3(emitter, pollutant, nodes) / UG_PER_KG

    follower = Follower(
        plan.domain,
        plan.emitters,
        plan.winds,
        plan.reactions,
        plan.limits,
        day_kg_m3,
        plan.workers,
        solver_statistics,
        plan.notices,
    )
    return replace(engine, clouds=follower.follow(progress))


def _statistics(
    plan: Plan, engine: Engine, cases: Cases, splitter: Splitter | None, progress: Progress
) -> dict[Case, Values]:
    def at(chunk: Indices) -> dict[Key, Floats]:
        patch = engine.patch(chunk)
        if splitter:
            splitter.fill(patch)
        return cases.at(patch)

    count = plan.domain.node_count
    values: dict[Case, Values] = defaultdict(dict)
    chunks = engine.chunks(np.arange(count))
    parts = in_parallel(at, chunks, plan.workers)
    for done, (chunk, part) in enumerate(zip(chunks, parts, strict=True), 1):
        for (case, pollutant, name), own in part.items():
            if (pollutant, name) not in values[case]:
                values[case][pollutant, name] = np.zeros(count)
            values[case][pollutant, name][chunk] = own
        progress("Building the hours", done / len(chunks))
    return values


def _dust_fall(plan: Plan, cases: Cases, central: Floats, values: dict[Case, Values]) -> None:
    """Add the totals that a limit on dust fall is set on. Receptors have none, being off the ground."""
    for limit in filter(lambda limit: limit.is_dust_fall, plan.limits):
        by_case: dict[Case, Floats] = {"central": central}
        for name in ESTIMATES:
            by_case[name] = deposition_mg_m2_day(cases.engines[name], len(central), plan.workers)
        for case, own in by_case.items():
            padded = np.pad(own, (0, plan.domain.node_count - len(own)))
            values[case][limit.judges] = padded + limit.background_ug_m3


def deposition_mg_m2_day(engine: Engine, column_node_count: int, workers: int) -> Floats:
    responses, result = engine.responses, np.zeros(column_node_count)

    @cache
    def by_state(heading_rad: float) -> dict[tuple[UnitField, Mixture], Floats]:
        sums: dict[tuple[UnitField, Mixture], Floats] = {}
        for part in engine.activity.overall.parts:
            emitter, events = part.emitter, part.events * engine.calendar.mean_weights
            amounts = responses.amounts(emitter, events, heading_rad)
            own = np.stack([responses.by_state(own) for own in amounts.T], axis=1)
            key = responses.fields[emitter.index], tuple(emitter.source.shares.items())
            sums[key] = sums.get(key, 0) + own
        return sums

    def fill(chunk: Indices) -> None:
        heading_rad, heading_offsets_rad = responses.headings.beside(chunk)
        for (field, shares), amounts in by_state(heading_rad).items():
            result[chunk] += (
                1e-3 * DAY_S * field.deposition(dict(shares), amounts, chunk, heading_offsets_rad)
            )

    chunks = responses.chunks(np.arange(len(result)), int(responses.state_of_hour.max()) // 2 + 1)
    list(in_parallel(fill, chunks, workers))
    return result


def _budget_kg(engine: Engine) -> Budget:
    """Return that of the whole period; or of one event of each source, from its cloud if it was followed."""
    responses, clouds = engine.responses, engine.clouds
    total = clouds.budget_kg if clouds else Budget()
    for part in engine.activity.even.parts:
        emitter = part.emitter
        if not clouds or emitter.index not in clouds.peaks_kg_m3:
            kg = (
                emitter.event_kg[:1]
                if clouds
                else responses.by_state(emitter.event_kg * part.events)
            )
            own = responses.fields[emitter.index].budget(emitter.source.shares, kg)
            total = total.plus(own, emitter.release.own_share)
    return total


def _series(plan: Plan, engine: Engine) -> pd.DataFrame | None:
    """Return every hour at the receptors, a column for each receptor and pollutant."""
    names, hours, pollutants = list(plan.site.receptors["title"]), plan.hours, plan.pollutants
    if not names:
        return None
    count, first = len(hours.modelled), plan.domain.column_node_count
    kept = min(len(names), max(_MOST_SERIES_VALUES // (count * len(pollutants)), 1))
    if kept < len(names):
        plan.notices.add(
            "series-cut",
            f"Hourly series are written for the first {kept:,} of {counted(len(names), 'receptor')} only.",
        )
    values = np.full((count, kept, len(pollutants)), np.nan, np.float32)
    for patch in engine.patches(first + np.flatnonzero(plan.domain.points_in_corridor[:kept])):
        values[np.ix_(hours.modelled, patch.nodes - first)] = np.stack(
            [engine.series(pollutant, patch).even() for pollutant in pollutants], axis=2
        )
    titles = [f"{name} {pollutant}_ug_m3" for name in names[:kept] for pollutant in pollutants]
    return pd.concat(
        [hours.as_table(), pd.DataFrame(values.reshape(count, -1), columns=titles)], axis=1
    )


def solve(plan: Plan, progress: Progress, for_map: bool = False) -> Concentrations:
    solver_statistics = SolverStatistics()
    responses = plan.solver.solve(plan.workers, solver_statistics, plan.notices, progress)
    engine = Engine(plan.emitters, plan.calendar, plan.reactions, responses, plan.backgrounds)
    engine = _with_clouds(plan, engine, solver_statistics, progress)
    solver_statistics.note(plan.notices)
    progress("Building the hours", 0.0)
    cases = Cases(plan, engine)
    splitter = Splitter(plan, engine) if for_map else None
    totals = _statistics(plan, engine, cases, splitter, progress)
    values, days_over = totals.pop("own"), totals.pop("days", {})
    deposition = deposition_mg_m2_day(engine, plan.domain.column_node_count, plan.workers)
    _dust_fall(plan, cases, deposition, totals)
    if splitter:
        splitter.finish(
            totals, lambda own: deposition_mg_m2_day(own, len(deposition), plan.workers)
        )
    result = Concentrations(
        values,
        dict(totals),
        days_over,
        deposition,
        _budget_kg(engine),
        solver_statistics,
        engine,
        splitter=splitter,
    )
    if plan.hours.condition:
        return result
    # The worst times are those of the pollutant that is nearest to its limit.
    in_air = [limit for limit in plan.limits if not limit.is_dust_fall]
    leading = max(in_air, key=lambda x: values[x.judges].max() / x.limit_ug_m3, default=None)
    pollutant, inside = (
        leading.pollutant if leading else plan.pollutants[0],
        plan.domain.in_corridor,
    )
    highest = (values[pollutant, name] * inside for name in ("max_1h", "max_24h"))
    hour, day = worst_times(engine, plan.hours, pollutant, *highest)
    return replace(result, series=_series(plan, engine), worst_hour=hour, worst_day=day)
