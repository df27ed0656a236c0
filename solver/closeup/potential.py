"""Potential flow in three dimensions, on the steady solver's multigrid."""

import math

import numpy as np

from solver.air import on_faces
from solver.closeup.flow import Flow
from solver.closeup.obstacles import Obstacles
from solver.closeup.plume import with_ceilings
from solver.grid import Field, Floats, along, lower, upper
from solver.multigrid import MultigridLevel, Transport
from solver.projection import outflow_m3_s
from solver.steady import iterate

_TOLERANCE = 1e-3
# Over the wind at the roof, as measured behind the first of the EPA's array of cubes.
_CAVITY_GUSTS = 0.34


def potential_flow(
    obstacles: Obstacles,
    wind_m_s: tuple[float, float],
    jet_m_s: Floats | None = None,
    lost_m_s: Field | None = None,
) -> Flow:
    """Bend a uniform wind round the obstacles. The sides and the top are open.

    `jet_m_s` is the air blown from each column's floor, as a mean over the column. `lost_m_s` is
    what wakes take from the wind along x and y before it is bent, as in the method of Roeckle (1990).

    Laplace's equation for the velocity potential, as in Oladipo (2020, eqs. 2.9 to 2.11).
    """
    grid = obstacles.grid
    openness = obstacles.openness
    flux = [
        np.float32(speed) * share for speed, share in zip((*wind_m_s, 0), openness, strict=True)
    ]
    if lost_m_s is not None:
        for axis in range(2):
            flux[axis] -= on_faces(lost_m_s[axis], axis) * openness[axis]
    per_gap = [share * along(axis, 1 / grid.gaps_m[axis]) for axis, share in enumerate(openness)]
    surplus_m3_s = outflow_m3_s(grid, flux)
    if jet_m_s is not None:
        x, y = np.nonzero(jet_m_s)
        surplus_m3_s[x, y, obstacles.floor[x, y]] -= (jet_m_s * grid.column_areas_m2)[x, y]
    level = MultigridLevel(grid)
    level.load(Transport(grid, None, with_ceilings(obstacles, per_gap)), second_order=False)
    potential, convergence = iterate(level, surplus_m3_s, _TOLERANCE)
    for axis in range(3):
        rise = np.zeros_like(flux[axis])
        rise[lower(axis)] = potential
        rise[upper(axis)] -= potential
        flux[axis] += rise * per_gap[axis]
    if lost_m_s is None:
        return Flow(obstacles, flux, convergence)
    gusts_m_s = _CAVITY_GUSTS * np.minimum(np.hypot(*lost_m_s), math.hypot(*wind_m_s))
    return Flow(obstacles, flux, convergence, gusts_m_s=gusts_m_s)
