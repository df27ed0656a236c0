"""What it would take to meet a limit. Fields are linear in emission, so nothing is solved again."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from corridor import data
from corridor.assessment.finding import Hopeless, Remedy, Timetable
from corridor.pollution.standards import Limit
from corridor.results.concentrations import Concentrations
from corridor.scenario import Train

# Options are tried at the most exposed points only. The track is common to all the trains, so a
# change in their mix moves the worst point very little.
_POINTS_TRIED = 120
# Keeps round-off in a rerun from tipping a suggestion over the limit.
_MARGIN = 1e-4


def _first_not_over(excess: Callable[[int], float], last: int, ends: tuple[float, float]) -> int:
    """Return the least whole number up to `last` at which a falling excess is no longer positive.

    The excess is nearly linear and dear to work out, so this is false position in the Illinois form
    (Dowell and Jarratt 1971). `ends` are guesses at its first and last values, and only steer it.
    """
    over, under, (above, below), was_over = -1, last, ends, None
    while under - over > 1:
        share = max(above, 0) / (max(above, 0) - below or 1)
        tried = min(max(math.ceil(over + share * (under - over)), over + 1), under - 1)
        is_over = (value := excess(tried)) > 0
        weight = 0.5 if is_over == was_over else 1.0
        if is_over:
            over, above, below = tried, value, weight * below
        else:
            under, below, above = tried, min(value, -1e-9 * abs(above)), weight * above
        was_over = is_over
    return under


class _Trial:
    """The most exposed of some points, under other traffic."""

    def __init__(self, limit: Limit, solved: Concentrations, points: sparse.csr_array) -> None:
        self._limit, self._engine = limit, solved.engine
        now_ug_m3 = points @ solved.totals_ug_m3["central"][limit.judges]
        self._highest_ug_m3 = float(now_ug_m3.max(initial=0)) - limit.background_ug_m3
        # The excess with all of the emission, and about that with none.
        self._now = self._highest_ug_m3 - limit.headroom_ug_m3, -limit.headroom_ug_m3
        worst = points[np.argsort(-now_ug_m3)[:_POINTS_TRIED]]
        self._patches = list(solved.engine.patches(np.unique(worst.indices)))
        self._worst = worst[:, [at for patch in self._patches for at in patch.nodes]]

    def _excess_ug_m3(self, timetable: list[Train], scale: float) -> float:
        values_ug_m3 = self._engine.under(timetable, scale).judged_ug_m3(self._limit, self._patches)
        highest_ug_m3 = (self._worst @ values_ug_m3).max(initial=0) - self._limit.background_ug_m3
        return float(highest_ug_m3 - self._limit.headroom_ug_m3 * (1 - _MARGIN))

    def passes(self, timetable: list[Train]) -> bool:
        return self._excess_ug_m3(timetable, 1.0) <= 0

    def fullest_timetable(self, timetable: list[Train]) -> list[Train]:
        """Take a timetable that fails, and would pass with no trains."""
        most = sum(math.floor(train.mean_per_day) for train in timetable)
        cut = _first_not_over(
            lambda cut: self._excess_ug_m3(_thinned(timetable, most - cut), 1.0), most, self._now
        )
        return _thinned(timetable, most - cut)

    def reduction(self, timetable: list[Train]) -> float:
        """Return the share of all emission that must go, rounded up to a thousandth."""
        if self._highest_ug_m3 <= self._limit.headroom_ug_m3:
            return 0.0
        least = min(
            math.ceil(1000 * (1 - self._limit.headroom_ug_m3 / self._highest_ug_m3 + _MARGIN)), 1000
        )
        pollutant = self._limit.pollutant
        if pollutant == "no2" or self._engine.background(pollutant).hours_ug_m3 is not None:
            # NO2 falls more slowly than its emission where ozone runs short, and as the railway's
            # share of a total falls, other days become the worst.
            least = _first_not_over(
                lambda cut: self._excess_ug_m3(timetable, 1 - cut / 1000), 1000, self._now
            )
        return least / 1000


def _protected(train: Train, protection: str) -> Train:
    fitted = train.model_copy(update={"protection": protection})
    return max(train, fitted, key=lambda own: own.share_removed)


def _thinned(timetable: list[Train], total: int) -> list[Train]:
    """Return a timetable of `total` whole trains a day, as near to the present mix as can be."""
    events = sorted(
        ((place + 0.5) / train.mean_per_day, index)
        for index, train in enumerate(timetable)
        for place in range(math.floor(train.mean_per_day))
    )
    counts = np.bincount([index for _, index in events[:total]], minlength=len(timetable))
    thinned = []
    for train, count in zip(timetable, map(int, counts), strict=True):
        times = sorted(train.departures or [])
        kept = [times[place * len(times) // count] for place in range(count)] if times else []
        key, value = ("per_day", count) if train.departures is None else ("departures", kept)
        thinned.append(train.model_copy(update={key: value}))
    return thinned


def find_remedy(
    limit: Limit,
    solved: Concentrations,
    points: sparse.csr_array,
    walls: sparse.csr_array,
    timetable: list[Train],
) -> Remedy | Hopeless:
    """Return the remedy for an exceeded limit. The matrices take nodes to all judged points, and to walls."""
    if limit.headroom_ug_m3 <= 0:
        return Hopeless()
    trial = _Trial(limit, solved, points)
    remedy = Remedy(
        reduction=trial.reduction(timetable),
        reduction_at_buildings=_Trial(limit, solved, walls).reduction(timetable),
        has_trains=bool(timetable),
    )
    if limit.is_dust_fall:
        return replace(remedy, has_trains=False)
    if not trial.passes(_thinned(timetable, 0)):
        return remedy
    has_coal = any(train.wagons or train.empty_wagons for train in timetable)
    known = data.table("coal_dust")["protections"]
    fullest = trial.fullest_timetable(timetable)
    return replace(
        remedy,
        protections=[
            name
            for name in sorted(known, key=lambda name: known[name]["removed"])
            if has_coal and trial.passes([_protected(train, name) for train in timetable])
        ],
        most_trains_per_day=round(sum(train.mean_per_day for train in fullest)),
        trains=[
            Timetable(t.label(index), t.per_day, t.departures) for index, t in enumerate(fullest)
        ],
    )
