"""The years that limits are judged on, and weather for the few days that a year lacks."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from corridor.inputs.weather.hours import Hours
from corridor.support.messages import Notices, counted
from solver.grid import Indices, Mask

YEAR_DAYS = 365
# Nine tenths of a year, which is the data capture that Directive 2008/50/EC, Annex I, asks for.
NEARLY_A_YEAR_DAYS = 330
# A year may be long or short by a leap day, and by the hours between its clock and the site's.
_SLACK_DAYS = 2
_HOUR = pd.Timedelta(hours=1)

Span = tuple[int, int]  # The first local day, and the one after the last.


@dataclass(frozen=True)
class Years:
    """`whole` years have a mean. `parts` are what the file holds of the calendar years round them."""

    whole: list[Span]
    parts: list[Span]


def _calendar_years(hours: Hours) -> list[Span]:
    """Less than a day at either end is only a shift of the clock, and stays with its neighbour."""
    first_hours = np.flatnonzero(np.diff(hours.starts.year)) + 1
    first_hours = first_hours[(first_hours >= 24) & (first_hours <= len(hours.day) - 24)]
    edges = [0, *hours.day[first_hours].tolist(), int(hours.day[-1]) + 1]
    return list(pairwise(edges))


def within(span: Span, hours: Hours) -> Mask:
    """Return which hours fall in a span of days."""
    return (hours.day >= span[0]) & (hours.day < span[1])


def _is_whole(span: Span, hours: Hours) -> bool:
    return bool(within(span, hours).sum() >= 24 * (YEAR_DAYS - _SLACK_DAYS))


def years_of(hours: Hours) -> Years:
    """Return the calendar years. A file with no whole one has its first and its last 365 days."""
    spans = _calendar_years(hours)
    whole = [span for span in spans if _is_whole(span, hours)]
    if whole:
        return Years(whole, [span for span in spans if span not in whole])
    days = spans[-1][1]
    if len(hours.day) <= 24 * (YEAR_DAYS + 1):
        return Years([(0, days)], [])
    return Years([(0, YEAR_DAYS), (days - YEAR_DAYS, days)], [])


def _is_nearly_a_year(span: Span, hours: Hours) -> bool:
    return len(np.unique(hours.day[within(span, hours) & hours.modelled])) >= NEARLY_A_YEAR_DAYS


def _hours_to_add(hours: Hours) -> tuple[int, int]:
    """Return how many hours before the file and after it would complete a year that is nearly whole."""
    spans = _calendar_years(hours)
    if len(spans) > 1 and not any(_is_whole(span, hours) for span in spans):
        is_short = not _is_whole((0, spans[-1][1]), hours)
        if is_short and _is_nearly_a_year((0, spans[-1][1]), hours):
            return 0, 24 * YEAR_DAYS - len(hours.day)
        return 0, 0
    before = after = 0
    if _is_nearly_a_year(spans[0], hours) and not _is_whole(spans[0], hours):
        new_year = pd.Timestamp(year=hours.starts[24].year, month=1, day=1)
        before = max((hours.starts[0] - new_year) // _HOUR, 0)
    if _is_nearly_a_year(spans[-1], hours) and not _is_whole(spans[-1], hours):
        last_hour = pd.Timestamp(year=hours.starts[-25].year, month=12, day=31, hour=23)
        after = max(-((hours.starts[-1] - last_hour) // _HOUR), 0)
    return before, after


def _with_weather_of(hours: Hours, rows: Indices) -> Hours:
    """Give each hour the weather of the hour that `rows` names. Its time and its report stay."""
    return replace(
        hours,
        speed_m_s=hours.speed_m_s[rows],
        from_deg=hours.from_deg[rows],
        inverse_obukhov_per_m=hours.inverse_obukhov_per_m[rows],
        friction_m_s=hours.friction_m_s[rows],
        temperature_c=hours.temperature_c[rows],
        is_light=hours.is_light[rows],
        omitted=hours.omitted[rows],
    )


def _lengthened(hours: Hours, before: int, after: int) -> Hours:
    """Add missing hours at each end."""
    numbers = np.arange(-before, len(hours.day) + after)
    nearest = np.clip(numbers, 0, len(hours.day) - 1)
    is_added = numbers != nearest
    longer = _with_weather_of(hours, nearest)
    return replace(
        longer,
        starts=hours.starts[nearest] + pd.to_timedelta(numbers - nearest, "h"),
        utc_offset_h=hours.utc_offset_h[nearest],
        reported_m_s=np.where(is_added, np.nan, hours.reported_m_s[nearest]),
        speed_m_s=np.where(is_added, np.nan, longer.speed_m_s),
        omitted=longer.omitted & ~is_added,
    )


def _stand_ins(is_wanted: Mask, is_known: Mask) -> Indices:
    """Return the hour that stands in for each: the same time of day, mirrored in the gap's nearer end.

    So a long gap gets as many different days as it has, and they are of its season.
    """
    rows = np.arange(len(is_known))
    for time_of_day in range(24):
        hours = rows[time_of_day::24].copy()
        known = hours[is_known[hours]]
        wanted = hours[is_wanted[hours]]
        if not len(known):
            continue
        following = np.searchsorted(known, wanted)
        far = 2 * len(rows)
        ends = np.concatenate([[-far], known, [far]])
        days_since = (wanted - ends[following]) // 24
        days_until = (ends[following + 1] - wanted) // 24
        mirrored = np.where(
            days_since <= days_until, following - days_since, following + days_until - 1
        )
        rows[wanted] = known[np.clip(mirrored, 0, len(known) - 1)]
    return rows


def with_whole_years(hours: Hours, notices: Notices) -> Hours:
    """Fill the days that a nearly whole year lacks, since their traffic and background are known."""
    before, after = _hours_to_add(hours)
    longer = _lengthened(hours, before, after)
    is_known = longer.modelled | longer.omitted
    has_weather = np.bincount(longer.day, is_known) > 0
    is_wanted = np.zeros(len(is_known), bool)
    for span in years_of(longer).whole:
        if _is_nearly_a_year(span, longer):
            is_wanted |= within(span, longer) & ~has_weather[longer.day]
    is_wanted[:before] = True
    is_wanted[len(is_wanted) - after :] = True
    if not is_wanted.any():
        return hours
    notices.add(
        "days-filled",
        f"The weather lacks {counted(len(np.unique(longer.day[is_wanted])), 'day')} of a year, which "
        "took the weather of the days next to them, with the traffic and background of their dates.",
    )
    return _with_weather_of(longer, _stand_ins(is_wanted, is_known))
