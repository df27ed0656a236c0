"""Which of the weather's days a train or a yard works on, by the local calendar."""

import numpy as np
import pandas as pd

from corridor.emissions.source import Setting
from corridor.inputs.weather.hours import Hours
from corridor.scenario.calendar_keys import WEEKDAYS
from corridor.support.units import DAY_S, HOUR_S
from solver.grid import Floats, Mask

Season = tuple[str | None, str | None]  # From and to, as "MM-DD".


def _in_season(dates: pd.DatetimeIndex, season: Season) -> Mask:
    if season[0] is None or season[1] is None:
        return np.ones(len(dates), bool)
    first, last = (int(date.replace("-", "")) for date in (season[0], season[1]))
    month_day = np.asarray(100 * dates.month + dates.day)
    begun = month_day >= first
    unended = month_day <= last
    return np.asarray(begun & unended if first <= last else begun | unended)


def share_of_days(weekdays: list[str] | None, season: Season) -> float:
    """Return the share of all days that are worked, over the years."""
    year = pd.date_range("2001-01-01", "2001-12-31")
    return len(weekdays or WEEKDAYS) / 7 * float(_in_season(year, season).mean())


def working_days(
    name: str, weekdays: list[str] | None, season: Season, setting: Setting
) -> Mask | None:
    """Return a flag for the day before the weather, and then for each of its days. None: all."""
    hours = setting.hours
    if share_of_days(weekdays, season) == 1:
        return None
    if hours.condition:
        setting.notices.add(
            "calendar-unused", f"One condition has no date, so it is a day on which {name} works."
        )
        return None
    dates = pd.date_range(hours.starts[0].date() - pd.Timedelta(days=1), periods=hours.day[-1] + 2)
    numbers = [WEEKDAYS.index(day) for day in weekdays or WEEKDAYS]
    works = np.isin(dates.day_of_week, numbers) & _in_season(dates, season)
    if not works[1:][hours.day[hours.modelled]].any():
        setting.notices.add(
            "calendar-empty",
            f"{name} works on no day that has weather, and so adds nothing. Use a longer weather file.",
        )
    return works


def by_day_and_clock(times_s: Floats, hours: Hours) -> Floats:
    """Count times, which are from the start of the first hour, in each hour of each local day."""
    hour = np.clip(times_s // HOUR_S, 0, len(hours.day) - 1).astype(int)
    shift_h = hours.starts[0].hour + hours.utc_offset_h[hour] - hours.utc_offset_h[0]
    local_s = times_s + HOUR_S * shift_h + 60 * hours.starts[0].minute
    days = int(hours.day[-1]) + 1
    held_s = local_s[(local_s >= 0) & (local_s < days * DAY_S)]
    return (
        np.bincount((held_s // HOUR_S).astype(int), None, 24 * days).reshape(days, 24).astype(float)
    )
