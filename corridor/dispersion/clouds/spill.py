"""Follow a spill through time: its peak, its highest running means, and when it arrives."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from corridor.dispersion.clouds.film import Camera
from corridor.dispersion.domain import Domain
from corridor.dispersion.releases import Release
from corridor.emissions.spill import Spill
from corridor.pollution.statistic_names import SPILL_WINDOWS_S
from corridor.support.messages import Progress
from corridor.support.units import DAY_S
from solver.air import Air, Budget
from solver.grid import Floats, Indices
from solver.particles import Settling
from solver.passage import MovingLine, Watch, run_passage
from solver.transient import Cloud

_SNAPSHOT_S = 30
# A longer release is followed for this long only: by then its plume is steady.
_LONGEST_S = 2 * 3600.0
_MAY_REMAIN = 0.02
_FAINT = 0.05
_GRAZED = 0.7
DOSE = "dose"


@dataclass(frozen=True)
class SpillCourse:
    """Vectors of nodes."""

    kg_m3: dict[str, Floats]  # By statistic; and under DOSE, times seconds.
    arrival_s: Floats  # NaN where the threshold is never passed.
    budget_kg: Budget
    cleared: bool


class _Exposure:
    def __init__(self, domain: Domain, threshold_kg_m3: float) -> None:
        self._domain = domain
        self._threshold_kg_m3 = threshold_kg_m3
        self.dose = np.zeros(domain.node_count)
        self._next_s = 0.0
        self._doses: deque[Floats] = deque(maxlen=max(SPILL_WINDOWS_S.values()) // _SNAPSHOT_S + 1)
        self.highest = {name: np.zeros(domain.node_count) for name in ("peak", *SPILL_WINDOWS_S)}
        self.arrival_s = np.full(domain.node_count, np.nan)

    def snapshot(self, dose: Floats) -> None:
        self._doses.append(dose)
        for name, window_s in SPILL_WINDOWS_S.items():
            earlier = self._doses[max(len(self._doses) - 1 - window_s // _SNAPSHOT_S, 0)]
            np.maximum(self.highest[name], (dose - earlier) / window_s, out=self.highest[name])

    def add(self, time_s: float, cloud: Cloud, unit_kg_m3: float) -> None:
        now_kg_m3 = unit_kg_m3 * self._domain.read(cloud.concentration[0])
        np.maximum(self.highest["peak"], now_kg_m3, out=self.highest["peak"])
        self.arrival_s[np.isnan(self.arrival_s) & (now_kg_m3 > self._threshold_kg_m3)] = time_s
        if time_s + cloud.step_s > self._next_s:
            self.snapshot(self.dose + now_kg_m3 * (self._next_s - time_s))
            self._next_s += _SNAPSHOT_S
        self.dose += now_kg_m3 * cloud.step_s

    def finish(self) -> None:
        self.snapshot(self.dose)


def followed_s(spill: Spill) -> float:
    return min(spill.duration_s, _LONGEST_S)


def follow_spill(
    domain: Domain,
    air: Air,
    spill: Spill,
    release: Release,
    threshold_kg_m3: float,
    camera: Camera | None,
    workers: int,
    progress: Progress,
) -> SpillCourse:
    lasts_s = followed_s(spill)
    exposure = _Exposure(domain, threshold_kg_m3)
    line = MovingLine.standing(
        spill.mass_kg / spill.duration_s, lasts_s, release.columns, release.layers
    )

    def observe(time_s: float, cloud: Cloud, unit_kg_m3: float) -> None:
        exposure.add(time_s, cloud, unit_kg_m3)
        if camera:
            camera(time_s, cloud, unit_kg_m3)
        progress("Following the spill", time_s / (time_s + max(lasts_s, 300) / 3))

    watch = Watch(domain.breathing_height_m, domain.point_weights, np.ones((1, 1)))
    passage = run_passage(
        air,
        line,
        substances=[(Settling(), 1.0)],
        watch=watch,
        workers=workers,
        observer=observe,
        may_remain=_MAY_REMAIN,
    )
    exposure.finish()
    return SpillCourse(
        exposure.highest | {DOSE: exposure.dose},
        exposure.arrival_s,
        passage.budget_kg,
        passage.cleared,
    )


def _rings(domain: Domain, release: Release) -> Indices:
    distances_m = np.hypot(*(domain.places_m - release.places_m[0]).T)
    return np.asarray(distances_m // (2 * domain.layout.cell_m), np.int64)


def _steady_dose(spill: Spill, totals: dict[str, Floats]) -> Floats:
    return totals["max_24h"] * DAY_S * followed_s(spill) / min(spill.duration_s, DAY_S)


def between_directions(
    domain: Domain, spill: Spill, release: Release, totals: dict[str, Floats]
) -> dict[str, Floats]:
    """Return a spill's statistics with no gaps between the few directions that were followed.

    The steady dose is solved in many more. A statistic over its dose is one over a time, which
    changes slowly; where no followed cloud came, it is that of other places as far away.
    """
    ring = _rings(domain, release)
    followed = totals[DOSE]
    dose = _steady_dose(spill, totals)
    in_ring = np.bincount(ring, followed)
    reached = np.flatnonzero(in_ring)
    if not len(reached):
        return {}
    faint = _FAINT * in_ring[ring] / np.bincount(ring)[ring] + 1e-100
    results = {}
    for name in ("peak", *SPILL_WINDOWS_S):
        usual_per_s = np.interp(
            ring, reached, np.bincount(ring, totals[name])[reached] / in_ring[reached]
        )
        results[name] = dose * (totals[name] + faint * usual_per_s) / (followed + faint)
    return results


def arrivals_between(
    domain: Domain,
    spill: Spill,
    release: Release,
    totals: dict[str, Floats],
    arrival_s: Floats,
    threshold_kg_m3: float,
) -> Floats:
    """Give exposed places that the followed clouds miss or graze the first time of any as far away."""
    ring = _rings(domain, release)
    first_s = np.full(ring.max() + 1, np.nan)
    np.fmin.at(first_s, ring, arrival_s)
    reached = np.flatnonzero(~np.isnan(first_s))
    if not len(reached):
        return arrival_s
    is_grazed = np.isnan(arrival_s) | (totals[DOSE] < _GRAZED * _steady_dose(spill, totals))
    earliest_s = np.fmin(arrival_s, np.interp(ring, reached, first_s[reached]))
    return np.where(is_grazed & (totals["peak"] > threshold_kg_m3), earliest_s, arrival_s)
