"""The dust that a flow lifts from a load, patch by patch, and where it goes."""

from dataclasses import dataclass

import numpy as np

from corridor import data
from corridor.support.messages import InputError, Notices
from solver.closeup.flow import Flow, at_height
from solver.closeup.obstacles import Obstacles, OfPlan, column_samples
from solver.closeup.plume import steady_plume
from solver.grid import Floats, Indices
from solver.steady import Plume

# Potential flow is infinitely fast at a sharp edge, so the law is given the speed at a fixed height.
SPEED_HEIGHT_M = 0.3
BREATHING_HEIGHT_M = 1.7
DISTANCES_M = (0.5, 1, 2, 3, 4, 6, 8, 10)
# Diffusivity over air speed.
MIXING_LENGTH_M = 0.1


@dataclass(frozen=True)
class Lift:
    """Each array has the shape (x, y) of the grid's columns."""

    coal_m2: Floats
    speed_m_s: Floats
    mg_m2_s: Floats

    @property
    def mg_s(self) -> Floats:
        return self.coal_m2 * self.mg_m2_s


def _release_layers(obstacles: Obstacles) -> Indices:
    lowest = np.searchsorted(obstacles.grid.centres_m[2], obstacles.surface_m)
    return np.asarray(np.maximum(lowest, obstacles.floor))


def coal_m2(obstacles: Obstacles, per_plan_area: OfPlan, cover: str, notices: Notices) -> Floats:
    """Return the coal in each column (x, y). `cover` names the boards, should they shut it in."""
    grid = obstacles.grid
    area_m2 = column_samples(grid, per_plan_area).mean(axis=2) * grid.column_areas_m2
    x, y = np.nonzero(area_m2)
    layers = _release_layers(obstacles)[x, y]
    sealed = obstacles.sealed[x, y, layers]
    if sealed.any():
        raise InputError(
            f"{cover}: the load is shut in near x = {grid.centres_m[0][x[sealed][0]]:.2f} m, so no "
            "air reaches it. Leave an opening wider than a cell, or lower cell_m."
        )
    above_m = grid.z_edges_m - obstacles.surface_m[x, y, None]
    if (obstacles.boarded[2][x, y] & (above_m > 0) & (above_m < SPEED_HEIGHT_M)).any():
        notices.add(
            "board-near-load",
            f"{cover}: a board passes less than {SPEED_HEIGHT_M} m over the coal. The coal under it "
            "is given the air speed above the board, so the reduction is understated.",
        )
    return area_m2


def lift(flow: Flow, area_m2: Floats) -> Lift:
    """Return the emission, which rises in step with the air speed above a threshold.

    `area_m2` is the coal in each column (x, y). Oladipo (2020), section 4.1.
    Taking the speed at `SPEED_HEIGHT_M` is our own choice.
    """
    law = data.table("coal_dust")["law"]
    air_m_s = flow.speed_m_s(flow.obstacles.surface_m + SPEED_HEIGHT_M)
    speed_m_s = np.where(area_m2 > 0, air_m_s, 0)
    mg_m2_s = law["slope_mg_m2_per_m"] * np.maximum(speed_m_s - law["threshold_m_s"], 0)
    return Lift(area_m2, speed_m_s, mg_m2_s)


def carry(flow: Flow, lifted: Lift, diffusivity_m2_s: float) -> Plume:
    """Return the steady cloud, in mg/m³, with the one settling speed of Oladipo (2020)."""
    rates_mg_s = np.zeros(flow.obstacles.grid.shape)
    layers = _release_layers(flow.obstacles)[:, :, None]
    np.put_along_axis(rates_mg_s, layers, lifted.mg_s[:, :, None], axis=2)
    settling_m_s = data.table("coal_dust")["published"]["settling_m_s"]
    return steady_plume(flow, diffusivity_m2_s, settling_m_s, rates_mg_s)


def breathed_mg_m3(flow: Flow, plume: Plume) -> Floats:
    """Return each column's value (x, y) at breathing height, or NaN where that is inside a body."""
    values = at_height(flow.obstacles.grid, plume.concentration, BREATHING_HEIGHT_M)
    return np.where(flow.obstacles.surface_m < BREATHING_HEIGHT_M, values, np.nan)
