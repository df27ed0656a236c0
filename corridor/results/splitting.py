"""Split each judged statistic into columns that a reader of the map can weigh again.

A mean is the sum of its parts, and so is the day of one condition. Other statistics are not, so for
each part we keep the extremes from which page/bounds.js hems them in.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from corridor.dispersion.emitters import Emitter
from corridor.emissions.spill import Spill
from corridor.pollution.standards import Limit
from corridor.pollution.statistic_names import rank_of
from corridor.pollution.substances import REACTING
from corridor.results.case_values import CaseValues
from corridor.results.deposition import deposition_mg_m2_day
from corridor.results.engine import Engine
from corridor.results.hourly import NodeChunk
from corridor.results.parts import ONE_AN_HOUR, Part, adjustable_trains, owner_of, parts_of
from corridor.results.plan import Plan
from corridor.results.variants import Variants
from solver.grid import Field

# "day" is that of one condition. "whole" is a statistic that cannot be split.
Method = Literal["mean", "day", "days", "hours", "whole"]
# Of a part: all that it adds, or bounds on that. Of the whole: the statistic at each estimate, and
# on each rung, where all that the controls can change is scaled by one factor.
Measure = Literal["exact", "least", "most", "low", "central", "high", "rung"]
_RUNGS = (0.0, 0.05, 0.125, 0.25, 0.5, 0.75, 1.5, 2.0)
OF_THE_WHOLE: tuple[Literal["low", "central", "high"], ...] = ("low", "central", "high")
# The least NO2 of a train is that among this many times the run's own trains.
CROWDING = 2
# With less ozone, light undoes NO2 so fast that its share rises with NOx, and our bounds fail.
_LEAST_OZONE_UG_M3 = 2.0
_MONITOR = Part(half=-1)  # Equal to no part that is made of sources.


@dataclass(frozen=True)
class Column:
    measure: Measure
    part: Part | None = None
    factor: float = 1.0  # Of a rung.


@dataclass(frozen=True)
class Split:
    """How one limit's statistic was split. A monitor's hours or days are a part; other backgrounds are left out."""

    method: Method
    parts: list[Part]
    columns: list[Column]
    is_monitored: bool

    @property
    def holds_background(self) -> bool:
        return _MONITOR in self.parts

    @property
    def adds(self) -> bool:
        return any(column.measure == "exact" for column in self.columns)


@dataclass(frozen=True)
class _Built:
    """One part at a patch, for one train a day. Only NO2 has two of each, the least and the most."""

    means: list[Field]
    days: list[Field]
    highest_hours: list[Field]


class Splitter:
    """Fills a table of (node, column) for each limit."""

    def __init__(self, plan: Plan, engine: Engine, variants: Variants) -> None:
        self._plan, self._engine = plan, engine
        # Those of `main` come first among the study's.
        self._trains = plan.scenario.trains[: len(plan.trains)]
        self._adjustable = adjustable_trains(self._trains)
        has_ozone = engine.reactions.ozone_ug_m3.mean() >= _LEAST_OZONE_UG_M3
        limits = [limit for limit in plan.limits if limit.pollutant != "no2" or has_ozone]
        self._engines = {
            pollutant: {
                part: engine.with_emitters(emitters)
                for part, emitters in parts_of(
                    pollutant, engine.emitters, self._trains, variants
                ).items()
            }
            for pollutant in dict.fromkeys(limit.pollutant for limit in limits)
        }
        self.splits = {limit: self._split(limit) for limit in limits}
        self.tables = {
            limit: np.zeros((plan.domain.node_count, len(split.columns)), np.float32)
            for limit, split in self.splits.items()
        }

    def _is_regular(self, emitter: Emitter, kind: str) -> bool:
        """Tell whether each hour or day holds a number of its events that the page can bound."""
        timing, owner = emitter.source.timing, owner_of(emitter, self._adjustable)
        untimed_per_day = self._engine.calendar.events(timing).untimed_per_day
        if not untimed_per_day:
            return not isinstance(emitter.source, Spill)
        if owner is None:
            return kind == "24h" and not untimed_per_day % 1
        return self._trains[owner].departures is None and (kind == "24h" or timing.lasts_h <= 1)

    def _method(self, limit: Limit) -> Method:
        if limit.statistic == "mean":
            return "mean"
        ranked, engines = rank_of(limit.judges[1]), self._engines[limit.pollutant].values()
        emitters = (emitter for engine in engines for emitter in engine.emitters)
        if ranked is None or not all(self._is_regular(emitter, ranked[1]) for emitter in emitters):
            return "whole"
        if ranked[1] != "24h":
            return "hours"
        return "day" if self._plan.hours.condition else "days"

    def _split(self, limit: Limit) -> Split:
        method = self._method(limit)
        is_monitored = self._engine.background(limit.pollutant).hours_ug_m3 is not None
        parts = [*self._engines[limit.pollutant], *[_MONITOR] * (is_monitored and method != "mean")]
        measures: list[Measure] = ["least", "most"]
        if method in ("mean", "day") and limit.pollutant != "no2":
            measures = ["exact"]
        elif method == "whole":
            measures = []
        elif method == "hours" and not limit.judges[1].startswith("max"):
            measures = ["most"]
        columns = [Column(measure, part) for measure in measures for part in parts]
        if method != "mean" or limit.pollutant == "no2":
            columns += map(Column, OF_THE_WHOLE)
        is_mixed = len({part.train is None for part in parts}) == 2
        if method == "days" and is_mixed and limit.pollutant != "no2":
            columns += (Column("rung", None, factor) for factor in _RUNGS)
        return Split(method, parts, columns, is_monitored)

    def _per_day(self, part: Part) -> float | None:
        train = None if part.train is None else self._trains[part.train]
        return train.per_day if train and train.departures is None else None

    def _unit(self, part: Part) -> float:
        return 1.0 if self._per_day(part) is None else 1 / ONE_AN_HOUR

    def _is_known(self, limit: Limit) -> bool:
        """Tell whether the run's own result gives the columns, so that nothing need be built."""
        split = self.splits[limit]
        if split.method == "whole" or not split.parts:
            return True
        if len(split.parts) > 1 or limit.pollutant == "no2" or split.method == "hours":
            return False
        return split.method == "mean" or not (self._per_day(split.parts[0]) or 0) % 1

    def _nox_round_them(self, patch: NodeChunk) -> list[Field]:
        """Return the most and the least NOx that a passage may share the ozone with."""
        fixed = np.zeros(patch.shape, np.float32)
        for part, engine in self._engines["no2"].items():
            if part.train is None:
                fixed += patch.emitted_ug_m3(engine.activity.even, REACTING)
        now = patch.emitted_ug_m3(self._engine.activity.even, REACTING)
        return [fixed + CROWDING * (now - fixed), fixed]

    def _built(self, pollutant: str, patch: NodeChunk, methods: set[Method]) -> dict[Part, _Built]:
        built = {}
        crowds = self._nox_round_them(patch) if pollutant == "no2" else [None]
        for part, engine in self._engines[pollutant].items():
            ends, unit = [engine.series(pollutant, patch, nox) for nox in crowds], self._unit(part)
            built[part] = _Built(
                [unit * own.mean() for own in ends if "mean" in methods],
                [unit * own.days(False) for own in ends if methods & {"day", "days"}],
                [own.even().max(axis=0) for own in ends if "hours" in methods],
            )
        return built

    def _of_days(self, limit: Limit, days: dict[Part, list[Field]]) -> dict[Column, Field]:
        """Enough days reach the ranked one, and few enough pass it, to bound it under any weights."""
        ranked, calendar, found = rank_of(limit.judges[1]), self._engine.calendar, {}
        assert ranked
        now = {part: (self._per_day(part) or 1) * own[-1] for part, own in days.items()}
        fixed = np.asarray(sum(own for part, own in now.items() if part.train is None))
        free = np.asarray(sum(own for part, own in now.items() if part.train is not None))
        for column in self.splits[limit].columns:
            if column.measure == "rung":
                found[column] = calendar.ranked(fixed + column.factor * free, *ranked)
        whole = fixed + free
        level = calendar.ranked(whole, *ranked)
        above, below = whole >= level, whole <= level
        for part, own in days.items():
            found[Column("least", part)] = np.where(above, own[0], np.inf).min(axis=0)
            found[Column("most", part)] = found[Column("exact", part)] = (below * own[-1]).max(0)
        return found

    def _columns(self, limit: Limit, built: dict[Part, _Built]) -> dict[Column, Field | float]:
        method, monitor = self.splits[limit].method, self._engine.background(limit.pollutant)
        if method in ("mean", "hours"):
            ends: dict[Measure, int] = {"least": 0, "exact": 0, "most": -1}
            found: dict[Column, Field | float] = {
                Column(measure, part): (own.means if method == "mean" else own.highest_hours)[end]
                for part, own in built.items()
                for measure, end in ends.items()
            }
            return found | {Column(measure, _MONITOR): limit.background_ug_m3 for measure in ends}
        days = {part: own.days for part, own in built.items()}
        if monitor.days_ug_m3 is not None:
            days[_MONITOR] = [monitor.days_ug_m3]
        return {**self._of_days(limit, days)}

    def fill(self, patch: NodeChunk) -> None:
        wanted = [x for x in self.splits if not x.is_dust_fall and not self._is_known(x)]
        for pollutant in dict.fromkeys(limit.pollutant for limit in wanted):
            limits = [limit for limit in wanted if limit.pollutant == pollutant]
            built = self._built(pollutant, patch, {self.splits[x].method for x in limits})
            for limit in limits:
                found = self._columns(limit, built)
                for at, column in enumerate(self.splits[limit].columns):
                    if column.measure not in OF_THE_WHOLE:
                        self.tables[limit][patch.nodes, at] = found[column]

    def finish(self, main: CaseValues) -> None:
        """Add the columns that come from the run's own results, and those of dust fall."""
        for limit, split in self.splits.items():
            table, left_out = self.tables[limit], limit.background_ug_m3
            own: dict[Measure, np.ndarray] = {
                name: np.nan_to_num(main.at_nodes["deposition", name])
                if limit.is_dust_fall
                else main.at_nodes[("total", name, *limit.judges)]
                - left_out * (not split.holds_background)
                for name in OF_THE_WHOLE
            }
            for at, column in enumerate(split.columns):
                if column.part is None:
                    table[:, at] = own.get(column.measure, table[:, at])
                elif self._is_known(limit):
                    table[:, at] = own["central"] / (self._per_day(column.part) or 1)
                elif limit.is_dust_fall:
                    columns = np.arange(self._plan.domain.column_node_count)
                    engine = self._engines[limit.pollutant][column.part]
                    fall = deposition_mg_m2_day(engine, columns, self._plan.workers)
                    table[: len(fall), at] = self._unit(column.part) * fall
            np.maximum(table, 0, out=table)
