"""Every statistic of a patch of nodes: the sources' own share, and the totals that are judged."""

from dataclasses import replace
from typing import Literal

from corridor.pollution.statistic_names import PERIOD_STATISTICS
from corridor.results.engine import Engine
from corridor.results.estimates import ESTIMATES, at_estimate, common_factor
from corridor.results.hourly import NodeChunk
from corridor.results.plan import Plan
from solver.grid import Floats

# "own" has no background, and "railway" no roads either. "without" has the existing sources only, and
# "days" counts days over a limit.
Case = Literal["own", "central", "low", "high", "without", "railway", "days"]
Key = tuple[Case, str, str]  # With a pollutant and a statistic.


class Cases:
    """The estimates and the world without the scheme share the run's responses, so nothing is solved again."""

    def __init__(self, plan: Plan, engine: Engine) -> None:
        self._plan, self._engine = plan, engine
        self.engines: dict[Case, Engine] = {
            name: replace(
                engine.with_emitters([at_estimate(e, name) for e in engine.emitters]),
                backgrounds={p: known.at(name) for p, known in engine.backgrounds.items()},
            )
            for name in ESTIMATES
        }
        if plan.scenario.has_scheme:
            self.engines["without"] = engine.with_emitters(
                [e for e in engine.emitters if e.source.existing]
            )
        if not all(e.source.of_railway for e in engine.emitters):
            self.engines["railway"] = engine.with_emitters(
                [e for e in engine.emitters if e.source.of_railway]
            )
        self._factors = {
            (name, pollutant): common_factor(engine.emitters, pollutant, name)
            for name in ESTIMATES
            for pollutant in plan.pollutants
        }

    def _of(self, pollutant: str, patch: NodeChunk) -> dict[Case, dict[str, Floats]]:
        engine, series = self._engine, self._engine.series(pollutant, patch)
        limits = [limit for limit in self._plan.limits if limit.pollutant == pollutant]
        judged = list(dict.fromkeys(limit.judges[1] for limit in limits))
        own = engine.statistics_ug_m3(series, dict.fromkeys([*PERIOD_STATISTICS, *judged]))
        compared = list(own) if "without" in self.engines else judged
        found: dict[Case, dict[str, Floats]] = {
            "own": own,
            "central": engine.totals_ug_m3(series, compared, own),
        }
        for name in ESTIMATES if judged else ():
            other, factor = self.engines[name], self._factors[name, pollutant]
            scaled = (
                None
                if factor is None
                else {statistic: factor * own[statistic] for statistic in judged}
            )
            found[name] = other.totals_ug_m3(
                other.series(pollutant, patch) if factor is None else series.scaled(factor),
                judged,
                scaled,
            )
        if without := self.engines.get("without"):
            found["without"] = without.totals_ug_m3(without.series(pollutant, patch), compared)
        if railway := self.engines.get("railway"):
            names = list(
                dict.fromkeys([*judged, "max_24h" if self._plan.hours.condition else "mean"])
            )
            values = railway.statistics_ug_m3(railway.series(pollutant, patch), names)
            found["railway"] = {name: values[name] for name in names}
        found["days"] = {
            limit.statistic: series.days_over(
                limit.limit_ug_m3, engine.background(pollutant)
            ).astype(float)
            for limit in limits
            if limit.is_daily and not self._plan.hours.condition
        }
        return found

    def at(self, patch: NodeChunk) -> dict[Key, Floats]:
        return {
            (case, pollutant, name): values
            for pollutant in self._plan.pollutants
            for case, by_name in self._of(pollutant, patch).items()
            for name, values in by_name.items()
        }
