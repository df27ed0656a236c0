"""How a background varies where it was not measured. The same weather always gives the same series.

Concentrations in towns are close to lognormal (Larsen 1969). Which days are the high ones is
decided in part by how still the air is, since the modelled sources are then at their worst too.
"""

import math
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtri

from corridor import data
from corridor.emissions.calendar import Calendar
from corridor.inputs.weather import Hours
from corridor.inputs.weather.years import within
from solver.grid import Floats

Estimate = Literal["low", "central", "high"]

# Multiples of these fall evenly between 0 and 1, out of step with weeks, days and whole trains.
_DAY_STEP = math.sqrt(2) - 1
_HOUR_STEP = math.sqrt(7) - 2
_STILLEST_M_S = 1.0


def _normal_scores(values: Floats) -> Floats:
    """Return the normal deviates of the values' ranks. Equal values share one."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - counts / 2
    return np.asarray(ndtri(ranks / len(values))[which])


def _partly_in_order_of(values: Floats, correlation: float, step: float) -> Floats:
    """Return normal deviates, one of each quantile, that have about this correlation with the values."""
    chance = _normal_scores(np.arange(1, len(values) + 1, dtype=np.float64) * step % 1)
    mixed = correlation * _normal_scores(values) + math.sqrt(1 - correlation**2) * chance
    return _normal_scores(mixed)


class Variation:
    """One pollutant's. Arrays cover all the weather's days or hours, modelled or not."""

    def __init__(self, pollutant: str, hours: Hours, calendar: Calendar) -> None:
        table = data.table("backgrounds")
        self._figures = table[table["kinds"][pollutant]]
        self._hours = hours
        self._calendar = calendar
        # Where two years overlap, the first is written last, and so is as it would be alone.
        self._years = calendar.ranked_years[::-1]
        stillness = 1 / np.maximum(hours.speed_m_s, _STILLEST_M_S)
        self._stillness = np.where(hours.modelled, np.round(stillness, 6), 0.0)
        held = np.maximum(np.bincount(hours.day, hours.modelled), 1)
        self._stillness_of_days = np.round(np.bincount(hours.day, self._stillness) / held, 9)

    def _days_with_weather(self, first: int, stop: int) -> np.ndarray:
        days = self._calendar.days
        return np.asarray(days[(days >= first) & (days < stop)])

    def _day_deviates(self, days: np.ndarray) -> Floats:
        correlation = self._figures["with_still_air"]["days"]
        return _partly_in_order_of(self._stillness_of_days[days], correlation, _DAY_STEP)

    def highest_first(self, days: np.ndarray) -> np.ndarray:
        """Return some days in the order that their backgrounds are to have."""
        return np.asarray(days[np.argsort(-self._day_deviates(days), kind="stable")])

    def of_days(self, estimate: Estimate) -> Floats:
        """Return each day's mean over its year's."""
        ratios = np.ones(len(self._stillness_of_days))
        for first, stop in self._years:
            days = self._days_with_weather(first, stop)
            lognormal = np.exp(self._figures["days"][estimate] * self._day_deviates(days))
            ratios[days] = lognormal / lognormal.mean()
        return ratios

    @cached_property
    def _hour_deviates(self) -> Floats:
        hours = self._hours
        correlation = self._figures["with_still_air"]["hours"]
        deviates = np.zeros(len(hours.day))
        for span in self._years:
            held = within(span, hours) & hours.modelled
            stillness = np.round(
                self._stillness[held] / self._stillness_of_days[hours.day[held]], 6
            )
            deviates[held] = _partly_in_order_of(stillness, correlation, _HOUR_STEP)
        return deviates

    def of_hours(self, estimate: Estimate) -> Floats:
        """Return each hour's mean over its day's."""
        day = self._hours.day
        lognormal = np.exp(self._figures["hours"][estimate] * self._hour_deviates)
        return np.asarray(lognormal * np.bincount(day)[day] / np.bincount(day, lognormal)[day])
