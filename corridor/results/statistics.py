"""From sources' hours to the statistics that limits are set on, for a condition and a period alike.

Trains with no times are spread evenly for a mean. The highest hour or day gets as many whole trains
as any can. For ranks and counts, only as many hours or days get the extra train as really do.
"""

import copy
import math
from functools import cached_property

import numpy as np

from corridor.emissions.calendar import Calendar, Summing
from corridor.pollution.statistic_names import rank_of
from corridor.pollution.substances import REACTING
from corridor.results.activity import Activity
from corridor.results.background import Background
from corridor.results.hourly import NodeChunk, SourceGroup
from solver.grid import Field, Floats, Indices
from solver.hourly import add_whole_trains

# Multiples of this fall evenly between 0 and 1, in time with no clock or week.
_GOLDEN = (math.sqrt(5) - 1) / 2
_ROUND_OFF = 1e-9
_CLEAN = Background()


def _with_whole_trains(
    certain: Field, passages: Field, rates: Floats, steps: Indices, busiest: bool
) -> Field:
    """`certain` is added to in place."""
    if len(rates):
        phases = np.ones(len(steps)) if busiest else steps * _GOLDEN % 1
        phases = np.clip(phases, _ROUND_OFF, 1 - _ROUND_OFF)
        add_whole_trains(passages, rates, phases, np.empty(certain.shape[1]), certain)
    return certain


class Series:
    """One pollutant at a patch of nodes, in µg/m³ by (hour or day, node). Nothing is built twice."""

    def __init__(
        self,
        pollutant: str,
        patch: NodeChunk,
        activity: Activity,
        calendar: Calendar,
        all_nox_ug_m3: Field | None = None,
    ) -> None:
        """`all_nox_ug_m3` is what shares the ozone, if that is not this traffic's own."""
        self._given_nox = all_nox_ug_m3
        self._factor = 1.0
        self.pollutant, self.patch, self._activity, self._calendar = (
            pollutant,
            patch,
            activity,
            calendar,
        )
        self._untimed = [kind for kind in activity.untimed if kind.passage.emits(pollutant)]
        self._per_day = np.array([kind.per_day for kind in self._untimed], float)
        self._built: dict[SourceGroup, Field] = {}
        self._sums: dict[tuple[SourceGroup, Summing], Field] = {}
        self._means: dict[SourceGroup, Field] = {}
        self._hours: dict[bool, Field] = {}
        self._days: dict[bool, Field] = {}

    @cached_property
    def _all_nox(self) -> Field:
        if self._given_nox is not None:
            return self._given_nox
        return self.patch.emitted_ug_m3(self._activity.even, REACTING)

    def _add(self, group: SourceGroup, out_ug_m3: Field) -> None:
        if self.pollutant != "no2":
            self.patch.add_emitted(group, self.pollutant, out_ug_m3)
        elif group.emits("no2"):
            self.patch.add_no2(group, self._all_nox, out_ug_m3)

    def of(self, group: SourceGroup) -> Field:
        if group not in self._built:
            self._built[group] = np.zeros(self.patch.shape, np.float32)
            self._add(group, self._built[group])
        return self._built[group]

    def _summed(self, group: SourceGroup, summing: Summing) -> Field:
        """Only what reacts needs its hours built first."""
        if (group, summing) not in self._sums:
            self._sums[group, summing] = (
                summing.matrix @ self.of(group)
                if self.pollutant == "no2" and group.emits("no2")
                else self.patch.emitted_ug_m3(group, self.pollutant, summing)
            )
        return self._sums[group, summing]

    def even(self) -> Field:
        return self.of(self._activity.even)

    def _mean_of(self, group: SourceGroup) -> Field:
        if group not in self._means:
            self._means[group] = self._calendar.mean(self._summed(group, self._calendar.for_mean))
        return self._means[group]

    def _days_of(self, group: SourceGroup, for_mean: SourceGroup) -> Field:
        sums = self._summed(group, self._calendar.for_days)
        return self._calendar.daily(sums, self._mean_of(for_mean))

    def scaled(self, factor: float) -> "Series":
        """Return the same sources with all emission times a factor. Not for NO2, which reacts."""
        other = copy.copy(self)
        other._factor = self._factor * factor
        return other

    def mean(self) -> Field:
        """Return the mean of each node's worst year."""
        return np.asarray(self.means_by_year().max(axis=0))

    def means_by_year(self) -> Field:
        """Return the mean by (year, node)."""
        spread = (
            kind.gain * kind.per_day / 24 * self._mean_of(kind.passage) for kind in self._untimed
        )
        return self._factor * sum(spread, self._mean_of(self._activity.certain["mean"]))[None]

    @cached_property
    def _passages(self) -> Field:
        passages = np.zeros((len(self._untimed), *self.patch.shape), np.float32)
        for kind, own in zip(self._untimed, passages, strict=True):
            if kind.in_an_hour in self._built:
                own[:] = self._built[kind.in_an_hour]
            else:
                self._add(kind.in_an_hour, own)
            self._built[kind.in_an_hour] = own
        return passages

    def hours(self, busiest: bool) -> Field:
        if busiest not in self._hours:
            certain = self._activity.certain["hours"]
            if not certain.emits(self.pollutant):
                start = np.zeros(self.patch.shape, np.float32)
            else:
                start = self.of(certain).copy() if self._untimed else self.of(certain)
            self._hours[busiest] = _with_whole_trains(
                start,
                self._passages,
                self._per_day * [kind.lasts_h / 24 for kind in self._untimed],
                self._calendar.hour_numbers,
                busiest,
            )
        return self._hours[busiest]

    @cached_property
    def _daily_parts(self) -> tuple[Field, Field]:
        certain = self._activity.certain
        passages = [self._days_of(kind.passage, kind.passage) / 24 for kind in self._untimed]
        return self._days_of(certain["days"], certain["mean"]), np.array(passages, np.float32)

    def days(self, busiest: bool) -> Field:
        if busiest not in self._days:
            certain, passages = self._daily_parts
            self._days[busiest] = _with_whole_trains(
                certain.copy(), passages, self._per_day, self._calendar.days, busiest
            )
        return self._days[busiest]

    def _highest_hour_of_one_load(self) -> Field | None:
        certain = self._activity.certain["hours"]
        groups = [(certain, 1.0)] * certain.emits(self.pollutant)
        groups += ((kind.in_an_hour, kind.per_day * kind.lasts_h / 24) for kind in self._untimed)
        if len(groups) != 1 or self.pollutant == "no2":
            return None
        highest = self.patch.highest_hour_ug_m3(groups[0][0], self.pollutant, self._calendar)
        return highest if highest is None else math.floor(1 - _ROUND_OFF + groups[0][1]) * highest

    def statistic(self, name: str, background: Background = _CLEAN) -> Floats:
        """A monitor's background is added hour by hour or day by day, before anything is ranked."""
        ranked, added = rank_of(name), background.mean_ug_m3
        if ranked is None:
            return self.mean().astype(float) + added
        rank, kind = ranked
        varying = background.days_ug_m3 if kind == "24h" else background.hours_ug_m3
        if ranked == (1, "1h") and varying is None:
            highest = self._highest_hour_of_one_load()
            if highest is not None:
                return self._factor * highest.astype(float) + added
        values = self._factor * (self.days if kind == "24h" else self.hours)(rank == 1)
        if varying is not None:
            values, added = values + varying, 0.0
        return self._calendar.ranked(values, rank, kind).astype(float) + added

    def days_over(self, limit_ug_m3: float, background: Background) -> Indices:
        """Count the worst year's days. It is at least one wherever the highest day is over."""
        added = background.mean_ug_m3 if background.days_ug_m3 is None else background.days_ug_m3
        usual, busiest = (
            self._factor * self.days(own) > limit_ug_m3 - added for own in (False, True)
        )
        counts = [usual[a:b].sum(axis=0) for a, b in self._calendar.days_of_years]
        return np.max([*counts, busiest.any(axis=0)], axis=0)
