"""The dates on which each of a feed's services runs, and the week that stands for them all."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from corridor.inputs.timetables.files import Feed, Rows
from corridor.support.messages import InputError

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MOST_WEEKS = 106  # Some calendars run on to the year 9999.
# The date that stands for each weekday, from Monday. All lie within the feed's dates.
Week = tuple[date, ...]


@dataclass(frozen=True)
class Days:
    """Dates are ordinals, as `date.toordinal` gives them."""

    weekdays: tuple[bool, ...] = (False,) * 7  # From Monday.
    first: int = 1
    last: int = 0
    added: frozenset[int] = frozenset()
    removed: frozenset[int] = frozenset()

    def include(self, day: int) -> bool:
        is_usual = self.first <= day <= self.last and self.weekdays[(day - 1) % 7]
        return day in self.added or (is_usual and day not in self.removed)

    @property
    def bounds(self) -> list[int]:
        return [*self.added, *((self.first, self.last) if any(self.weekdays) else ())]


def _ordinal(text: str) -> float:
    match = re.fullmatch(r"([0-9]{4})-?([0-9]{2})-?([0-9]{2})", text)
    try:
        return date(*map(int, match.groups())).toordinal() if match else math.nan
    except ValueError:
        return math.nan


def _dates(rows: Rows, column: str) -> list[int]:
    return list(map(int, rows.parsed(column, _ordinal, "Write a date as YYYYMMDD.")))


def _is(rows: Rows, column: str, yes: str, no: str) -> list[bool]:
    rows.refuse((rows[column] != yes) & (rows[column] != no), column, f"Write {yes} or {no}.")
    return list((rows[column] == yes).tolist())


def read_days(feed: Feed, services: Collection[str]) -> dict[str, Days]:
    columns = ["service_id", *_WEEKDAYS, "start_date", "end_date"]
    rows = feed.read("calendar.txt", columns, only=services).unique("service_id")
    flags = zip(*(_is(rows, day, "1", "0") for day in _WEEKDAYS), strict=True)
    firsts = _dates(rows, "start_date")
    lasts = _dates(rows, "end_date")
    rows.refuse(np.greater(firsts, lasts), "end_date", "It must not be before start_date.")
    usual = dict(zip(rows["service_id"], map(Days, flags, firsts, lasts), strict=True))
    rows = feed.read("calendar_dates.txt", ["service_id", "date", "exception_type"], only=services)
    changes: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for service, day, is_removed in zip(
        rows["service_id"], _dates(rows, "date"), _is(rows, "exception_type", "2", "1"), strict=True
    ):
        changes[service][is_removed].append(day)
    return {
        service: replace(
            usual.get(service, Days()),
            added=frozenset(changes[service][0]),
            removed=frozenset(changes[service][1]),
        )
        for service in sorted({*usual, *changes})
    }


def validity(feed: Feed, services: Collection[Days]) -> tuple[date, date]:
    """Return the first and last date of the services, within those that the feed vouches for."""
    bounds = [day for days in services for day in days.bounds]
    if not bounds:
        raise InputError("gives its trains no day to run on. Check its calendar files.", feed.path)
    first = min(bounds)
    last = max(bounds)
    info = feed.read("feed_info.txt", [], ["feed_start_date", "feed_end_date"])
    starts, ends = (_dates(info.only(info[c] != ""), c) for c in info.cells.columns)
    stated = max([first, *starts[:1]]), min([last, *ends[:1]])
    if stated[1] - stated[0] >= 6:
        first, last = stated
    if last - first < 6:
        raise InputError(
            f"covers only {date.fromordinal(first)} to {date.fromordinal(last)}. "
            "Give a feed of a week or more.",
            feed.path,
        )
    return date.fromordinal(first), date.fromordinal(last)


def trains_in(week: Iterable[date], trains: Counter[Days]) -> int:
    """Count the trains that run on some dates, given how many follow each calendar."""
    return sum(
        count * days.include(day.toordinal()) for day in week for days, count in trains.items()
    )


def _week_from(monday: int, first: date, last: date) -> Week:
    start = min(max(monday, first.toordinal()), last.toordinal() - 6)
    return tuple(sorted(map(date.fromordinal, range(start, start + 7)), key=date.weekday))


def usual_week(trains: Counter[Days], first: date, last: date) -> Week:
    """Return the first week that is as busy as that of the median train.

    Weeks count by their trains, because feeds run on with a few services long after the rest have ended.
    """
    first_monday = first.toordinal() + -first.weekday() % 7
    mondays = range(first_monday, last.toordinal() - 5, 7)[:_MOST_WEEKS] or [first_monday]
    weeks = [_week_from(monday, first, last) for monday in mondays]
    counts = [trains_in(week, trains) for week in weeks]
    rising = np.sort(counts)
    usual = rising[
        np.searchsorted(rising.cumsum(), rising.sum() / 2, "right").clip(max=len(rising) - 1)
    ]
    return weeks[counts.index(usual)]


def week_holding(feed: Feed, week_of: date, first: date, last: date) -> Week:
    if not first <= week_of <= last:
        raise InputError(
            f"runs from {first} to {last}, so week_of = {week_of} is outside it. "
            "Choose a date within it. The week is repeated over the weather's dates.",
            feed.path,
        )
    return _week_from(week_of.toordinal() - week_of.weekday(), first, last)
