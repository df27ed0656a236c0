"""Try each measure at a tile's receptors, and find its mildest step that holds at all of them.

Every step is a case that we make up, on fields that are solved. A measure only lowers what a
receptor gets, so those that are under a limit stay under it, and the others are each worked out.
"""

import bisect
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import xarray as xr
from scipy import sparse

from corridor.inputs.site.homes import SENSITIVE
from corridor.pollution.standards import Limit
from corridor.results.case_values import emits
from corridor.results.dataset import totals_of, values_of
from corridor.results.deposition import deposition_mg_m2_day
from corridor.results.engine import Engine
from corridor.results.hourly import NodeChunk
from corridor.results.measures import Ladder, MeasureKind, Measures, Step
from corridor.results.plan import Plan
from corridor.results.receptors import Kind
from corridor.results.variants import Variants
from corridor.scenario.case_keys import Changes
from corridor.support.json_form import only_if_set
from corridor.support.parallel import in_parallel
from solver.grid import Floats, Indices

Scope = Literal["people", "buildings", "everywhere"]
# A step is looked for at this many of the worst receptors, and then checked at all.
_RECEPTORS_SEARCHED = 32
# Keeps round-off in a rerun from tipping a remedy over the limit. A share of the headroom.
_MARGIN = 1e-4
# Slower trains can give more, but not this many times as much.
_MOST_GAIN_WHEN_SLOWER = 2.0


@dataclass(frozen=True)
class Traffic:
    name: str
    per_day: float | None = only_if_set()
    departures: list[str] | None = only_if_set()


@dataclass(frozen=True)
class Measure:
    """Something that is enough by itself."""

    kind: MeasureKind
    sources: list[str]
    figure: float | str  # See `Step`.
    # The same as the `change` of a case. Empty where no key gives it, as for a timetable's trips.
    change: dict[str, Changes] = field(default_factory=dict)
    traffic: list[Traffic] | None = only_if_set()  # With fewer trains: all that would still run.


@dataclass(frozen=True)
class Trial:
    limit: str  # Its name.
    scope: Scope
    ladder: str  # The same in every tile.
    step: int | None  # None: no step is enough.
    measure: Measure | None


class _Search:
    """One limit, at the receptors of one scope that could be over it."""

    def __init__(self, trials: "Trials", limit: Limit, receptors: Indices) -> None:
        self._trials, self._limit = trials, limit
        self._weights = trials.weights[receptors]
        self._totals = totals_of(trials.values, limit)[1, receptors]
        self._allowed = limit.limit_ug_m3 - _MARGIN * limit.headroom_ug_m3
        self._searched = np.argsort(-self._totals)[:_RECEPTORS_SEARCHED]
        self._chunks = self._chunks_for_the_search()
        self.worst = int(receptors[self._searched[0]])

    def _chunks_for_the_search(self) -> list[NodeChunk]:
        return list(self._trials.engine.chunks(np.unique(self._weights[self._searched].indices)))

    def _at_nodes(self, engine: Engine, chunk: NodeChunk) -> tuple[Indices, Floats]:
        limit = self._limit
        if limit.is_dust_fall:
            return chunk.nodes, deposition_mg_m2_day(
                engine, chunk.nodes, 1
            ) + limit.background_ug_m3
        series = engine.series(limit.pollutant, chunk)
        background = engine.background(limit.pollutant)
        return chunk.nodes, engine.total_ug_m3(series, limit.judges[1], background)

    def _excess(self, engine: Engine, chunks: Iterable[NodeChunk], workers: int) -> Floats:
        """Return each receptor's total less what is allowed. It is right where its nodes are given."""
        totals = np.zeros(self._weights.shape[1])
        done = in_parallel(lambda chunk: self._at_nodes(engine, chunk), chunks, workers, workers)
        for nodes, values in done:
            totals[nodes] = values
        return np.asarray(self._weights @ totals - self._allowed)

    def _is_enough_at_the_worst(self, step: Step) -> bool:
        engine = self._trials.engine_with(step, self._limit)
        if engine is None:
            return False
        return bool((self._excess(engine, self._chunks, 1)[self._searched] <= 0).all())

    def _still_over(self, step: Step) -> Indices:
        """Return the receptors that a step leaves over the limit, the worst first."""
        engine = self._trials.engine_with(step, self._limit)
        assert engine
        if len(self._searched) == len(self._totals):
            return np.empty(0, int)
        chunks = engine.chunks(np.unique(self._weights.indices))
        excess = self._excess(engine, chunks, self._trials.workers)
        return np.argsort(-excess)[: int((excess > 0).sum())]

    def _is_in_proportion(self) -> bool:
        limit = self._limit
        background = self._trials.engine.background(limit.pollutant)
        return limit.pollutant != "no2" and background.adds_simply(limit.judges[1])

    def mildest_step(self, ladder: Ladder, first: int) -> int | None:
        """Return the first step from `first` on that is enough at every receptor."""
        if ladder.kind == "cut_all" and self._is_in_proportion():
            added = float(self._totals.max()) - self._limit.background_ug_m3
            cut = 1 - (self._allowed - self._limit.background_ug_m3) / added
            return min(int(np.ceil(cut * ladder.count)), ladder.count) - 1

        def is_enough(number: int) -> bool:
            return self._is_enough_at_the_worst(ladder.step(number))

        last = ladder.count - 1
        while first <= last and is_enough(last):
            first = bisect.bisect_left(range(last), True, lo=first, key=is_enough)
            over = self._still_over(ladder.step(first))
            if not len(over):
                return first
            self._searched = np.union1d(self._searched, over[:_RECEPTORS_SEARCHED])
            self._chunks = self._chunks_for_the_search()
            first += 1
        return None


class Trials:
    """`values` are those of the case `main`, and `weights` are by (receptor, node)."""

    def __init__(
        self,
        plan: Plan,
        engine: Engine,
        variants: Variants,
        values: xr.Dataset,
        weights: sparse.csr_array,
    ) -> None:
        self._plan, self._variants, self._measures = plan, variants, Measures(plan)
        self.engine, self.values, self.weights, self.workers = engine, values, weights, plan.workers
        kind, feature = values["kind"].values, values["feature"].values
        is_facade = kind == Kind.FACADE
        lived_in = np.flatnonzero(plan.site.buildings["kind"].isin(SENSITIVE))
        self._scopes: dict[Scope, np.ndarray] = {
            "people": (is_facade & np.isin(feature, lived_in)) | (kind == Kind.POINT),
            "buildings": is_facade,
            "everywhere": values["is_judged"].values & (kind != Kind.ALOFT),
        }

    def engine_with(self, step: Step, limit: Limit) -> Engine | None:
        emitters = self._variants.applied_to(self.engine.emitters, step.changes)
        if emitters is None:
            return None
        return self.engine.with_emitters([e for e in emitters if emits([e], limit.pollutant)])

    def _shares(self, limit: Limit, receptor: int) -> dict[str, float]:
        pollutant = "tsp" if limit.is_dust_fall else limit.pollutant
        shares: dict[str, float] = {}
        components = {
            emitter.source.name: self._measures.name_of(emitter.source.entry)
            for emitter in self.engine.emitters
            if emits([emitter], limit.pollutant)
        }
        for component, name in components.items():
            given = values_of(self.values, "contribution", component=component, pollutant=pollutant)
            shares[name] = shares.get(name, 0.0) + float(given[receptor])
        return shares

    def _measure(self, ladder: Ladder, step: Step) -> Measure:
        measures = self._measures
        names = [measures.name_of(change.entry) for change in step.changes]
        change = {name: each.keys for name, each in zip(names, step.changes, strict=True)}
        # A name that two entries share cannot give each its own keys.
        is_exact = all(
            each.keys and change[measures.name_of(each.entry)] == each.keys for each in step.changes
        )
        traffic = None
        if ladder.kind == "fewer":
            traffic = [
                Traffic(measures.name_of(entry), per_day, departures)
                for entry, (per_day, departures) in measures.traffic_after(step).items()
            ]
        return Measure(
            ladder.kind,
            list(dict.fromkeys(names)),
            step.figure,
            change if is_exact else {},
            traffic,
        )

    def _ladders(self, limit: Limit, scope: Scope, worst: int, is_over: bool) -> list[Ladder]:
        if scope == "buildings":
            return [self._measures.cut_in_everything()] if is_over else []
        shares = self._shares(limit, worst)
        if is_over:
            return self._measures.ladders(limit, shares)
        return [each for each in self._measures.slower_trains(limit, shares) if each.count]

    def of_limit(self, limit: Limit, is_one_of_many: bool) -> list[Trial]:
        """A tile among many also tries slower trains where it is near the limit, as another may need them."""
        if limit.headroom_ug_m3 <= 0:
            return []
        totals = totals_of(self.values, limit)[1].astype(float)
        near_ug_m3 = limit.background_ug_m3 + limit.headroom_ug_m3 / _MOST_GAIN_WHEN_SLOWER
        trials: list[Trial] = []
        for scope, is_member in self._scopes.items():
            over = np.flatnonzero(is_member & (totals / limit.limit_ug_m3 > 1))
            near = np.flatnonzero(is_member & (totals > near_ug_m3))
            if not len(over) and not (is_one_of_many and len(near)):
                continue
            at_near = _Search(self, limit, near)
            at_over = _Search(self, limit, over) if len(over) else at_near
            for ladder in self._ladders(limit, scope, at_near.worst, bool(len(over))):
                search = at_near if ladder.kind == "slower" else at_over
                trials.append(self._trial(limit, scope, ladder, search, trials))
        return trials

    def _trial(
        self, limit: Limit, scope: Scope, ladder: Ladder, search: _Search, earlier: list[Trial]
    ) -> Trial:
        entries = ",".join(f"{entry.table}{entry.index}" for entry in ladder.entries)
        name = f"{ladder.kind} {ladder.option} {entries}"
        # What is not enough for some of the receptors is not enough for all.
        steps = [each.step for each in earlier if each.ladder == name and scope == "everywhere"]
        step = None
        if None not in steps:
            step = search.mildest_step(ladder, max((each or 0 for each in steps), default=0))
        measure = None if step is None else self._measure(ladder, ladder.step(step))
        return Trial(limit.name, scope, name, step, measure)
