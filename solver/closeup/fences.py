"""The wakes of plates and curtains of air that stand free on a load, as a first guess of the wind."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.blocks import cavity_length_m
from solver.closeup.obstacles import OfPlan
from solver.grid import Field, Grid
from solver.wakes import wake_wind_m_s


@dataclass(frozen=True)
class Fence:
    """Upright, between two places in plan."""

    start_m: tuple[float, float]
    end_m: tuple[float, float]
    top_m: float


def lost_wind_m_s(
    grid: Grid, deck_m: OfPlan, fences: Sequence[Fence], wind_m_s: tuple[float, float]
) -> Field:
    """Return what fences take from the wind along x and y, at cell centres. The greatest loss wins.

    Each has the cavity and wake of a thin building. These ride on the deck, so that heights are
    counted from it, and take only the wind that crosses the fence.
    """
    x_m, y_m = np.meshgrid(*grid.centres_m[:2], indexing="ij")
    above_m = grid.centres_m[2] - deck_m(x_m, y_m)[:, :, None]
    lost_m_s = np.zeros((2, *grid.shape), np.float32)
    most_m_s = np.zeros(grid.shape)
    wind = complex(*wind_m_s)
    speed_m_s = math.hypot(*wind_m_s)
    for fence in fences:
        start_m = complex(*fence.start_m)
        span_m = complex(*fence.end_m) - complex(*fence.start_m)
        # Turned so that the wind blows along the real axis.
        offset_m = (x_m + 1j * y_m - start_m) * speed_m_s / wind
        turned_m = span_m * speed_m_s / wind
        if (width_m := abs(turned_m.imag)) < 1e-6:
            continue
        along = offset_m.imag / turned_m.imag
        behind_m = offset_m.real - along * turned_m.real
        foot_m = start_m + along * span_m
        height_m = np.asarray(fence.top_m - deck_m(foot_m.real, foot_m.imag))
        shaded = (behind_m > 0) & (along > 0) & (along < 1) & (height_m > 0)
        if not shaded.any():
            continue
        height_shares = above_m[shaded] / height_m[shaded, None]
        height_m = height_m[shaded]
        cavity_m = cavity_length_m(np.zeros(1), np.array([width_m]), height_m)
        cavity_m *= np.sqrt(1 - (2 * along[shaded] - 1) ** 2)
        cavity_at_height_m = cavity_m[:, None] * np.sqrt(1 - np.minimum(height_shares**2, 1))
        left = np.vectorize(wake_wind_m_s, [float])(
            behind_m[shaded, None], cavity_at_height_m * (height_shares > 0), 1.0, 1.0
        )
        normal = 1j * span_m / abs(span_m)
        crossing_m_s = (wind / normal).real
        fence_loss_m_s = np.zeros(grid.shape)
        fence_loss_m_s[shaded] = (1 - left) * abs(crossing_m_s)
        wins = fence_loss_m_s > most_m_s
        most_m_s[wins] = fence_loss_m_s[wins]
        for axis, part in enumerate((normal.real, normal.imag)):
            lost_m_s[axis][wins] = fence_loss_m_s[wins] * part * np.sign(crossing_m_s)
    return lost_m_s
