"""A solve that stops once the cells that will be read have settled."""

import numpy as np
import pytest

from solver import steady
from solver.atmosphere import Similarity
from solver.multigrid import MultigridLevel
from solver.particles import Settling
from solver.release import column_shares, layer_shares, source_cells
from solver.steady import SteadySolver
from solver.wind import build_air
from tests.solver.airs import HAMLET, blocks_of, open_grid


def hamlet(toward_rad, inverse_obukhov_per_m=0.0):
    """Return the air, a line through it, and the air at head height among the houses."""
    atmosphere = Similarity(3, 10, 0.3, inverse_obukhov_per_m)
    air, _ = build_air(blocks_of(open_grid(), *HAMLET), atmosphere, toward_rad)
    line_m = np.c_[np.full(60, -4.0), np.linspace(-59, 59, 60)]
    columns = column_shares(air.grid, air.floor, line_m, 1.5).sum(axis=0)
    x_m, y_m, _ = air.grid.centres_m
    i, j = np.nonzero((air.floor == 0) & (np.abs(x_m) < 60)[:, None] & (np.abs(y_m) < 60))
    return air, source_cells(air.grid, columns, layer_shares(air.grid, 3, 1.5)), (i, j, 0 * i + 1)


@pytest.mark.parametrize("toward_rad", [0.4, 2.0, 3.6, 5.5])
def test_cells_are_read_as_the_whole_field_has_them_whichever_way_the_wind_blows(toward_rad):
    air, source, _ = hamlet(toward_rad)
    level = MultigridLevel(air.grid)
    SteadySolver(air, Settling(), level).solve(*source, tolerance=0.3)
    everywhere = np.nonzero(np.ones(air.grid.shape, bool))
    assert np.array_equal(level.reader(everywhere)(), level.newest_trial().ravel())


@pytest.mark.parametrize(("toward_rad", "per_m"), [(0.4, 0.0), (1.5, 1 / 20), (3.6, -1 / 10)])
def test_it_takes_fewer_cycles_and_is_within_a_percent_of_a_tight_solve(toward_rad, per_m):
    air, source, goal = hamlet(toward_rad, per_m)
    tight = SteadySolver(air, Settling()).solve(*source, tolerance=1e-4)
    early = SteadySolver(air, Settling(), goal=goal).solve(*source, tolerance=1e-4)
    exact = tight.concentration[goal].astype(float)
    assert early.convergence.converged
    assert early.convergence.cycles < tight.convergence.cycles
    assert early.concentration[goal] == pytest.approx(exact, rel=0.01, abs=0.01 * exact.mean())
    assert early.budget.relative_error < 2e-3


def test_a_solve_that_has_stalled_has_not_settled(monkeypatch):
    air, source, goal = hamlet(0.4)
    cycle, sums = MultigridLevel.cycle, []

    def stalling(level, weights):
        """From the fifth on, a cycle changes nothing."""
        if len(sums) < 4:
            sums.append(cycle(level, weights))
        return sums[-1]

    monkeypatch.setattr(MultigridLevel, "cycle", stalling)
    monkeypatch.setattr(
        steady, "_least_residual_weights", lambda residuals: np.eye(len(residuals))[-1]
    )
    monkeypatch.setattr(steady, "MOST_CYCLES", 8)
    monkeypatch.setattr(steady, "_ROUGH", 10.0)
    monkeypatch.setattr(steady, "_NET", 1.0)
    assert not SteadySolver(air, Settling(), goal=goal).solve(*source).convergence.converged
