"""What a case changes against another, point by point, and the grade of that."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import xarray as xr

from corridor.assessment.finding import Increment
from corridor.assessment.worst_points import taken, worst_of_each
from corridor.pollution.significance import GRADES, NO_GRADE, grades_of
from corridor.results.dataset import CaseResults, Statistic, statistic_of
from solver.grid import Floats, Indices, Mask

CHANGES = ("before", "after", "increment")
_ROUND_OFF = 1e-5  # As a share of the total.


@dataclass(frozen=True)
class Grading:
    """How the changes of one case are graded."""

    method: str | None
    case: CaseResults
    statistics: list[Statistic]

    def grades(self, case_values: xr.Dataset, statistic: Statistic) -> Indices:
        """Return each receptor's place in `GRADES`, or `NO_GRADE`."""
        limits = {(limit.pollutant, limit.statistic): limit for limit in self.case.limits}
        limit_ug_m3 = limits[statistic].limit_ug_m3 if statistic in limits else None
        before = statistic_of(case_values, "before", statistic).astype(float)
        after = statistic_of(case_values, "after", statistic).astype(float)
        return grades_of(self.method, statistic, before, after, limit_ug_m3)

    def gravity(self, case_values: xr.Dataset, statistic: Statistic) -> Floats:
        """Return a score by receptor: a rise goes before a fall, then the grade, then the size."""
        change = statistic_of(case_values, "increment", statistic).astype(float)
        rises = change > _ROUND_OFF * statistic_of(case_values, "before", statistic)
        severity = NO_GRADE - self.grades(case_values, statistic)
        return np.asarray(rises * (NO_GRADE + 1) + severity + abs(change) / (1 + abs(change)))

    def at_worst_points(self, case_values: xr.Dataset, groups: Indices, count: int) -> xr.Dataset:
        """Return the variables of `CHANGES` by group, each statistic's at the group's worst point."""
        changes = {}
        for name in CHANGES:
            variable = case_values.variables[name]
            unknown = np.full((*variable.shape[:-1], count), np.nan, np.float32)
            changes[name] = variable.dims, unknown
        result = xr.Dataset(
            changes, {name: case_values[name] for name in ("pollutant", "statistic")}
        )
        for statistic in self.statistics:
            worst = worst_of_each(self.gravity(case_values, statistic), groups, count)
            for name in CHANGES:
                at_points = taken(statistic_of(case_values, name, statistic), worst)
                statistic_of(result, name, statistic)[:] = at_points
        return result

    def increment_at(
        self, places: list[tuple[xr.Dataset, Mask]], statistic: Statistic
    ) -> Increment | None:
        """Sum up the change at some places: the chosen receptors of each of some datasets."""
        changes = np.concatenate([statistic_of(at, "increment", statistic)[m] for at, m in places])
        grades = np.concatenate([self.grades(at, statistic)[chosen] for at, chosen in places])
        is_known = ~np.isnan(changes)
        if not is_known.any():
            return None
        changes = changes[is_known].astype(float)
        grades = grades[is_known]

        def counted(chosen: Mask) -> dict[str, int]:
            counts = Counter(grades[chosen].tolist())
            return {name: counts[place] for place, name in enumerate(GRADES) if counts[place]}

        return Increment(
            max_ug_m3=float(changes.max()),
            grades=counted(np.ones(len(changes), bool)),
            min_ug_m3=float(changes.min()),
            grades_of_falls=counted(changes < 0),
        )
