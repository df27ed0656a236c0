"""Short gaps in the weather, filled so that no train vanishes with its hour."""

import numpy as np
import pandas as pd

from solver.grid import Indices

# Then no hour is over three from a report, and reports every sixth hour make a whole file.
LONGEST_FILLED_H = 5
_MOSTLY = 0.8


def _reported(hourly: pd.DataFrame) -> Indices:
    return np.flatnonzero(hourly["speed_m_s"].notna())


def with_last_interval(hourly: pd.DataFrame) -> pd.DataFrame:
    """Where reports come every few hours, let the last stand for as many hours as the others."""
    known = _reported(hourly)
    steps_h = np.diff(known)
    usual_h = int(np.median(steps_h)) if len(steps_h) > 1 else 1
    if not 1 < usual_h <= LONGEST_FILLED_H + 1 or (steps_h == usual_h).mean() < _MOSTLY:
        return hourly
    count = max(len(hourly), known[-1] + usual_h)
    return hourly.reindex(pd.date_range(hourly.index[0], periods=count, freq="h"))


def filled(hourly: pd.DataFrame) -> pd.DataFrame:
    """Give each hour of a short gap the nearest report. Unlike a mean of two, that is real weather."""
    known = _reported(hourly)
    hours = np.arange(len(hourly))
    if not len(known):
        return hourly
    place = np.searchsorted(known, hours)
    gap_h = np.diff(np.concatenate([[-1], known, [len(hours)]]))[place] - 1
    before = known[np.maximum(place - 1, 0)]
    after = known[np.minimum(place, len(known) - 1)]
    nearest = np.where(np.abs(hours - before) <= np.abs(after - hours), before, after)
    source = np.where(gap_h <= LONGEST_FILLED_H, nearest, hours)
    wind = [
        "speed_m_s",
        "from_deg",
        "inverse_obukhov_per_m",
        "friction_m_s",
        "anemometer_m",
        "roughness_m",
    ]
    # What an hour without a wind does report is kept. Cloud has its own way over gaps.
    others = ["pasquill", "temperature_c"]
    borrowed = hourly.iloc[source].set_axis(hourly.index)
    return hourly.assign(**borrowed[wind], **hourly[others].fillna(borrowed[others]))
