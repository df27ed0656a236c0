"""Fill a monitor's gaps from its samples, so that a year has the percentiles that they have."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from corridor.emissions.calendar import Calendar
from corridor.inputs.weather import Hours
from corridor.inputs.weather.years import Span
from corridor.results.variation import Variation
from solver.grid import Floats, Indices, Mask

_FEWEST_HOURS_IN_A_SAMPLE = 6
# A sample speaks for the days this near it, so that one day in six covers a year.
_NEAR_DAYS = 3
ENOUGH_COVERED = 0.75
# Copies of the worst samples are rounded up from a quarter. The 8th highest day is then the sample
# that 40 CFR 50, Appendix N, takes for the 98th percentile, or the one above it.
_ROUNDING = 0.75


@dataclass(frozen=True)
class Samples:
    """A monitor's days. A sample is a day with enough hours for their mean to stand for its gaps."""

    hours_ug_m3: Floats  # By hour, with those gaps filled. NaN in the gaps of other days.
    days_ug_m3: Floats
    is_sample: Mask  # By day.

    def covered(self, span: Span) -> float:
        """Return the share of a span's days that are near a sample."""
        is_near = maximum_filter1d(self.is_sample, 2 * _NEAR_DAYS + 1, mode="constant")
        return float(is_near[span[0] : span[1]].mean())


def samples_of(measured_ug_m3: Floats, hours: Hours) -> Samples:
    """Take a value for every hour of the weather, which is NaN in a gap."""
    is_gap = np.isnan(measured_ug_m3)
    counts = np.bincount(hours.day, ~is_gap)
    days_ug_m3 = np.bincount(hours.day, np.nan_to_num(measured_ug_m3)) / np.maximum(counts, 1)
    # Some monitors report only a few times on any day.
    is_sample = counts >= min(_FEWEST_HOURS_IN_A_SAMPLE, np.median(counts[counts > 0]))
    hours_ug_m3 = np.where(is_gap & is_sample[hours.day], days_ug_m3[hours.day], measured_ug_m3)
    return Samples(hours_ug_m3, days_ug_m3, is_sample)


def _copies(highest_first: Indices, count: int) -> Indices:
    """Return `count` days that are spread evenly through the samples, highest first."""
    shares = np.arange(len(highest_first) + 1) / len(highest_first)
    running_total = np.floor(shares * count + _ROUNDING).astype(int)
    return np.repeat(highest_first, np.diff(running_total))


def filled_from_samples(
    samples: Samples, variation: Variation, hours: Hours, calendar: Calendar
) -> tuple[Floats, Floats]:
    """Return every hour twice: for ranks, with copies of samples in the gaps; for means, with their mean.

    A year that its samples cover draws on those alone. Any other draws on the whole record.
    """
    all_samples = np.flatnonzero(samples.is_sample)
    copied_day = np.arange(len(samples.is_sample))
    usual_ug_m3 = np.full(len(copied_day), samples.days_ug_m3[all_samples].mean())
    for first, stop in calendar.ranked_years[::-1]:
        pool = all_samples
        if samples.covered((first, stop)) >= ENOUGH_COVERED:
            in_year = all_samples[(all_samples >= first) & (all_samples < stop)]
            pool = in_year if len(in_year) else all_samples
        days = calendar.days[(calendar.days >= first) & (calendar.days < stop)]
        gaps = days[~samples.is_sample[days]]
        highest_first = pool[np.argsort(-samples.days_ug_m3[pool], kind="stable")]
        copied_day[variation.highest_first(gaps)] = _copies(highest_first, len(gaps))
        usual_ug_m3[first:stop] = samples.days_ug_m3[pool].mean()

    clock = hours.starts.hour.to_numpy()
    # An hour that a sample lacks, as when the clocks change, has that day's mean.
    by_clock = np.repeat(samples.days_ug_m3[:, None], 24, axis=1)
    by_clock[hours.day, clock] = samples.hours_ug_m3
    copied_ug_m3 = by_clock[copied_day[hours.day], clock]
    is_gap = np.isnan(samples.hours_ug_m3)
    usual_by_hour = usual_ug_m3[hours.day]
    copied_ug_m3 = np.where(np.isnan(copied_ug_m3), usual_by_hour, copied_ug_m3)
    return (
        np.where(is_gap, copied_ug_m3, samples.hours_ug_m3),
        np.where(is_gap, usual_by_hour, samples.hours_ug_m3),
    )
