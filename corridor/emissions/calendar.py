"""The days and years of the modelled hours, and how they stand in for the hours without weather."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from corridor.emissions.source import Timing
from corridor.inputs.weather import Hours
from corridor.support.digest import digest
from solver.grid import Field, Floats, Indices
from solver.hourly import WeightedSums, keep_highest

# As in AERMOD, a day with gaps is the mean of its hours, but of no fewer than these.
FEWEST_HOURS_A_DAY = 18
_YEAR_DAYS = 365.25
# A leap day, and a local clock that cuts a year of UTC into one more day.
_SLACK_DAYS = 2


@dataclass(frozen=True)
class EmissionEvents:
    """A source's events in each modelled hour. For days and means, those of the other hours are shared in."""

    of_hours: Floats
    of_days: Floats
    of_mean: Floats
    untimed_per_day: float  # On the days that it runs.
    runs: Floats  # 1 in the hours of those days.
    untimed_gain: float  # Makes their mean right where gaps fall more on some days than on others.
    share_of_time: float

    @cached_property
    def even(self) -> Floats:
        return self.share_of_time * self.of_hours + self.untimed_per_day / 24 * self.runs

    @cached_property
    def overall(self) -> Floats:
        return self.of_mean + self.untimed_gain * self.untimed_per_day / 24 * self.runs


@dataclass(frozen=True, eq=False)
class Summing:
    """Adds hours into rows, such as their days, each with a weight."""

    row_of_hour: Indices
    weights: Floats

    @cached_property
    def count(self) -> int:
        return int(self.row_of_hour[-1]) + 1

    @cached_property
    def matrix(self) -> WeightedSums:
        places = self.row_of_hour, np.arange(len(self.weights))
        return WeightedSums(sparse.csr_array((self.weights, places)))


def _year_spans(days: int) -> list[tuple[int, int]]:
    """Return the first and stop day of whole years. A last, part year reaches back to be whole."""
    count = max(round(days / _YEAR_DAYS), 1)
    if days <= count * _YEAR_DAYS + _SLACK_DAYS and (
        count == 1 or days >= count * _YEAR_DAYS - _SLACK_DAYS - count
    ):
        return list(pairwise(round(days * year / count) for year in range(count + 1)))
    whole = pairwise(round(_YEAR_DAYS * year) for year in range(int(days / _YEAR_DAYS) + 1))
    return [*whole, (days - 365, days)]


def _nth_highest(values: Field, rank: int) -> Field:
    if rank > len(values):
        return np.zeros(values.shape[1], np.float32)
    if rank == 1:
        return np.asarray(values.max(axis=0))
    highest = np.full((rank, values.shape[1]), -np.inf, np.float32)
    keep_highest(np.ascontiguousarray(values, np.float32), highest)
    return np.asarray(highest[-1])


class Calendar:
    """Arrays by hour cover the modelled hours, and arrays by day the days that have any."""

    def __init__(self, hours: Hours) -> None:
        self._hours, modelled = hours, hours.modelled
        self._events: dict[str, EmissionEvents] = {}
        self.hour_numbers = np.flatnonzero(modelled)
        self.days, self.first_hours, self._day_of_hour, self._held = np.unique(
            hours.day[modelled], True, True, True
        )
        self.short_days = int((self._held < FEWEST_HOURS_A_DAY).sum())
        self._all_clocks = hours.starts.hour.to_numpy()
        self._clock = self._all_clocks[modelled]
        self._jumps_h = np.diff(hours.utc_offset_h, prepend=hours.utc_offset_h[0])

        # Each hour of the clock counts in a mean as often as it comes, however often it has weather.
        due, held = (np.bincount(self._all_clocks, m, 24) for m in (~hours.omitted, modelled))
        weights = due[self._clock] / held[self._clock]
        self.mean_weights = weights / weights.sum()
        of_days = 1 / np.maximum(self._held, FEWEST_HOURS_A_DAY)[self._day_of_hour]
        self.for_days = self.for_mean = Summing(self._day_of_hour, of_days)
        self.in_one_row = Summing(0 * self._day_of_hour, 1 + 0 * of_days)
        # With no gaps the mean is that of the days, and one set of sums serves both.
        self._mean_gain = 1 / len(self.days)
        if not np.allclose(self.mean_weights, self._mean_gain * of_days, 1e-9, 0):
            self.for_mean, self._mean_gain = Summing(self._day_of_hour, self.mean_weights), 1.0
        missing = np.bincount(hours.day, ~modelled & ~hours.omitted)[self.days]
        lacking = np.clip(FEWEST_HOURS_A_DAY - self._held, 0, missing)
        self._share_of_mean = (lacking / FEWEST_HOURS_A_DAY).astype(np.float32)

        years = np.searchsorted(self.days, _year_spans(int(hours.day[-1]) + 1))
        self.days_of_years = years[years[:, 0] < years[:, 1]]
        self.hours_of_years = np.append(self.first_hours, len(weights))[self.days_of_years]
        self.length_days = min(len(modelled) / 24, self.count("24h"))  # Of the fullest year.

    @property
    def weights_by_year(self) -> Floats:
        """Return each modelled hour's weight in each year's mean, by (year, hour). Rows sum to 1."""
        return self.mean_weights[None]

    def count(self, kind: str) -> int:
        """Return how many values there are to rank in the fullest year."""
        return int(np.diff(self.hours_of_years if kind == "1h" else self.days_of_years).max())

    def mean(self, sums: Field) -> Field:
        """Take the sums of `for_mean`."""
        return np.asarray(self._mean_gain * sums.sum(axis=0, dtype=np.float64), np.float32)

    def daily(self, sums: Field, mean: Field) -> Field:
        """Take the sums of `for_days`. A day that gaps leave too short is made up with the period's mean."""
        return sums + self._share_of_mean[:, None] * mean if self._share_of_mean.any() else sums

    def ranked(self, values: Field, rank: int, kind: str) -> Field:
        """Take days for the kind "24h", and else hours. Over several years, return the worst year's."""
        if kind == "daily_max_1h":
            values = np.maximum.reduceat(values, self.first_hours)
        years = self.hours_of_years if kind == "1h" else self.days_of_years
        return np.max([_nth_highest(values[a:b], rank) for a, b in years], axis=0)

    def _on_the_clock(self, by_clock_hour: Floats) -> Floats:
        """When clocks change, a repeated hour's trains run once, and a skipped hour's run in the next."""
        own, before = (by_clock_hour[self._hours.day, self._all_clocks - n] for n in (0, 1))
        return np.asarray(own * (self._jumps_h != -1) + before * (self._jumps_h == 1))[
            self._hours.modelled
        ]

    def never_has_weather(self, timing: Timing) -> Floats:
        """Return, by hour of the clock, the events that fall in no modelled hour."""
        has_weather = np.zeros(24, bool)
        has_weather[self._clock] = True
        has_weather[self._clock[self._jumps_h[self._hours.modelled] == 1] - 1] = True
        return np.where(has_weather, 0.0, np.atleast_2d(timing.by_clock_hour).mean(axis=0))

    def _gains(self, due: Floats, groups: Indices) -> Floats:
        """Return, for each modelled hour, its group's mean over all hours over that over the modelled ones."""
        hours = self._hours
        of_all, of_held = (
            np.bincount(groups, due * own) / np.maximum(np.bincount(groups, own), 1)
            for own in (~hours.omitted, hours.modelled)
        )
        return np.asarray(of_all / np.where(of_held > 0, of_held, np.inf))[groups[hours.modelled]]

    def events(self, timing: Timing) -> EmissionEvents:
        """The many parts of a train share a timing, and a what-if changes few of them."""
        if (key := digest(timing)) not in self._events:
            self._events[key] = self._events_of(timing)
        return self._events[key]

    def _events_of(self, timing: Timing) -> EmissionEvents:
        """An event whose hour never has weather may come in any. One whose hour lacks it today counts in its day."""
        homeless = self.never_has_weather(timing)
        by_clock_hour = np.where(homeless > 0, 0.0, timing.by_clock_hour)
        by_clock_hour = np.broadcast_to(by_clock_hour, (self._hours.day[-1] + 1, 24))
        timed, held = self._on_the_clock(by_clock_hour), self._held[self._day_of_hour]
        lost = by_clock_hour.sum(axis=1)[self.days] - np.bincount(self._day_of_hour, timed)
        length_h = 24 - np.bincount(self._hours.day, self._jumps_h)[self.days][self._day_of_hour]
        of_days = (timed + np.maximum(lost, 0)[self._day_of_hour] / held) * held / length_h
        due = np.bincount(self._all_clocks, minlength=24)[self._clock] / len(self._all_clocks)
        of_mean = timed * due / np.bincount(self._clock, self.mean_weights)[self._clock]
        if timing.by_clock_hour.ndim > 1:
            of_mean *= self._gains(
                by_clock_hour[self._hours.day, self._all_clocks], self._all_clocks
            )
        runs, gain = 1 + 0 * timed, 1.0
        if timing.on_days is not None:
            on = timing.on_days[self._hours.day].astype(float)
            runs, gain = on[self._hours.modelled], float(self._gains(on, 0 * self._all_clocks)[0])
        # Rounded, so that spans that are the same but for round-off are seen to be, and built once.
        timed, of_days, of_mean = np.round(timing.by_hour + np.array([timed, of_days, of_mean]), 10)
        share, untimed_per_day = (
            timing.share_of_time,
            timing.untimed_per_day + float(homeless.sum()),
        )
        return EmissionEvents(
            timed, share * of_days, share * of_mean, untimed_per_day, runs, gain, share
        )
