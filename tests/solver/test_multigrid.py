from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from solver.grid import Grid
from solver.multigrid import MultigridLevel, Transport
from solver.steady import iterate


def central_differences(count, velocity, has_floor):
    """Return what unit cells in a row lose, with an exchange of 1 and clean air past the ends."""
    lose = sparse.diags(
        [-1 - velocity / 2, 2.0, velocity / 2 - 1], [-1, 0, 1], (count, count)
    ).tolil()
    lose[0, 0] -= has_floor
    return lose


@pytest.mark.parametrize("shape", [(1, 1, 3), (16, 1, 17), (17, 18, 1), (35, 5, 16), (3, 40, 33)])
def test_every_shape_and_heading_gives_what_a_direct_solve_does(shape):
    grid = Grid(*(np.arange(count + 1.0) for count in shape))
    source, level = np.random.default_rng(0).random(shape), MultigridLevel(grid)
    exchange = [np.ones(grid.face_shape(axis), np.float32) for axis in range(3)]
    for wind in product((1.5, -1.5), (0.5, -0.5), (0.0,)):
        velocity = [np.full(grid.face_shape(a), wind[a], np.float32) for a in range(3)]
        level.load(Transport(grid, velocity, exchange), True)
        x, y, z = (central_differences(shape[a], wind[a], a == 2) for a in range(3))
        exact = spsolve(sparse.kronsum(sparse.kronsum(z, y), x).tocsc(), source.ravel())
        assert iterate(level, source, 1e-5)[0].ravel() == pytest.approx(exact, rel=1e-3)
