"""The steady solver among boards, where air may lie under a ceiling and dust may rest on one."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from solver.air import Budget
from solver.closeup.flow import Flow
from solver.closeup.obstacles import Obstacles, regions
from solver.grid import Field, Floats
from solver.multigrid import MultigridLevel, Transport
from solver.steady import TOLERANCE, Plume, boundary_outflow, iterate

# The steady kernels take a cell with no exchange overhead to be solid. This much tells them
# otherwise, and is 23 orders of magnitude below what a float32 could show as a leak.
_CEILING_M_S = 1e-30


def with_ceilings(obstacles: Obstacles, exchange_m_s: Sequence[Field]) -> list[Field]:
    vertical = exchange_m_s[2].copy()
    overhead = vertical[:, :, 1:-1]
    overhead[obstacles.is_air[:, :, :-1] & (overhead == 0)] = _CEILING_M_S
    return [exchange_m_s[0], exchange_m_s[1], vertical]


def steady_plume(flow: Flow, diffusivity_m2_s: float, settling_m_s: float, rates: Floats) -> Plume:
    """Return the plume of a source that emits `rates` into each cell.

    The steady form of Oladipo (2020, eq. 2.1). Dust lands at its settling speed on whatever faces
    up.
    """
    obstacles = flow.obstacles
    air = flow.air(diffusivity_m2_s)
    grid = air.grid
    falling_m_s = np.float32(settling_m_s) * obstacles.openness[2]
    loss_m_s = np.maximum(np.diff(falling_m_s, axis=2), 0)
    u, v, w = air.velocity_m_s
    velocity_m_s = (u, v, w - falling_m_s)
    exchange = with_ceilings(obstacles, air.exchange_m_s)
    level = MultigridLevel(grid)
    level.load(Transport(grid, velocity_m_s, exchange, loss_m_s), second_order=True)
    emitted = float(rates.sum())
    per_unit, convergence = iterate(level, rates / (emitted or 1.0), TOLERANCE)
    concentration = np.maximum(per_unit, 0) * np.float32(emitted)
    deposition = (loss_m_s * concentration).sum(axis=2, dtype=np.float64)
    deposited = float((deposition * grid.column_areas_m2).sum())
    left = boundary_outflow(grid, velocity_m_s, air.exchange_m_s, concentration)
    budget = Budget(emitted, 0.0, deposited, left)
    return Plume(concentration, np.where(air.floor == 0, deposition, 0), budget, convergence)


def release_shares(
    obstacles: Obstacles, at_m: tuple[float, float, float], spread_m: float
) -> Floats:
    """Share a release among the cells round a point, on its own side of walls and boards.

    All shares are zero if the point is not in the open air.
    """
    grid = obstacles.grid
    x, y, z = (
        np.diff(ndtr(np.clip((edges_m - middle_m) / spread_m, -3, 3)))
        for edges_m, middle_m in zip(grid.edges_m, at_m, strict=True)
    )
    shares = x[:, None, None] * y[None, :, None] * z
    labels = regions(obstacles.openness, obstacles.is_air & (shares > 0))
    cell = tuple(
        int(np.searchsorted(edges_m[1:-1], middle_m, side="right"))
        for edges_m, middle_m in zip(grid.edges_m, at_m, strict=True)
    )
    shares *= (labels == labels[cell]) & (labels > 0)
    return np.asarray(shares / (shares.sum() or 1.0))
