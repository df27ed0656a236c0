"""The air that is there without the modelled sources, as a constant or hour by hour."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from corridor.emissions.calendar import FEWEST_HOURS_A_DAY, Calendar
from corridor.inputs.monitors import Monitor
from corridor.inputs.weather import Hours
from corridor.pollution.statistic_names import rank_of
from corridor.pollution.substances import LABELS
from corridor.scenario import Assessment
from corridor.scenario.background_keys import figures_of
from corridor.support.messages import Notices, counted
from solver.grid import Field, Floats


@dataclass(frozen=True)
class Background:
    """One pollutant's, in µg/m³. A monitor's has a column of values by modelled hour, and one by day."""

    mean_ug_m3: float = 0.0
    hours_ug_m3: Field | None = None
    days_ug_m3: Field | None = None

    def at(self, estimate: Literal["low", "central", "high"]) -> "Background":
        """Return the background at an estimate. What was measured is the same at each."""
        return self

    def adds_simply(self, statistic: str) -> bool:
        """Tell whether the total is just the sources' statistic plus `alone_ug_m3`."""
        return self.hours_ug_m3 is None or rank_of(statistic) is None

    def alone_ug_m3(self, statistic: str, calendar: Calendar) -> float:
        if (
            self.hours_ug_m3 is None
            or self.days_ug_m3 is None
            or not (ranked := rank_of(statistic))
        ):
            return self.mean_ug_m3
        values = self.days_ug_m3 if ranked[1] == "24h" else self.hours_ug_m3
        return float(calendar.ranked(values, *ranked)[0])


def _means(values: Floats, groups: np.ndarray) -> tuple[Floats, Floats]:
    """Return, for each value, the mean of the known ones of its group and how many those are."""
    counts = np.bincount(groups, ~np.isnan(values))
    return (np.bincount(groups, np.nan_to_num(values)) / np.maximum(counts, 1))[groups], counts[
        groups
    ]


def _filled(label: str, values: Floats, hours: Hours, notices: Notices) -> Floats:
    """A day with enough hours keeps its measured mean, as monitoring rules have it."""
    is_gap = np.isnan(values)
    of_day, in_day = _means(values, hours.day)
    of_clock, at_clock = _means(values, hours.starts.hour.to_numpy())
    is_whole_day = in_day >= FEWEST_HOURS_A_DAY
    if is_gap.any():
        poor = len(np.unique(hours.day[is_gap & ~is_whole_day]))
        notices.add(
            "background-filled",
            f"The monitor has no {label} for {counted(int(is_gap.sum()), 'hour')} ({is_gap.mean():.0%}), which took the mean of their day."
            + f" On {counted(poor, 'day')} with under {FEWEST_HOURS_A_DAY} hours they took the usual value for the time of day, so days over a limit may be too few."
            * bool(poor),
            share=is_gap.mean(),
        )
    usual = np.where(at_clock > 0, of_clock, np.nanmean(values))
    return np.where(is_gap, np.where(is_whole_day, of_day, usual), values)


def backgrounds_of(
    keys: Assessment,
    monitor: Monitor | None,
    wanted: list[str],
    hours: Hours,
    calendar: Calendar,
    notices: Notices,
) -> dict[str, Background]:
    """Return those that are known. A monitor's goes before a constant."""
    known = {
        str(name): Background(figures_of(given)["mean"])
        for name, given in keys.background_ug_m3.items()
    }
    for name, values in monitor.ug_m3.items() if monitor else ():
        if name in wanted and not np.isnan(values).all():
            whole = _filled(LABELS.get(name, "ozone"), values, hours, notices)
            days = np.bincount(hours.day, whole) / np.maximum(np.bincount(hours.day), 1)
            known[name] = Background(
                float(whole.mean()),
                whole[hours.modelled, None].astype(np.float32),
                days[calendar.days, None].astype(np.float32),
            )
    return known
