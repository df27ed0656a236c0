"""The walls that each column of the grid has in sight along one direction."""

from typing import NamedTuple

import numpy as np

from solver.grid import Field, Floats, Grid, Indices
from solver.jit import lean_kernel

# Columns of a list of walls: distance, the wall's column, and the lowest layer that it exposes.
DISTANCE, OF_X, OF_Y, FIRST_LAYER = range(4)
_MOST_ON_A_RAY, _COLUMNS_AT_ONCE = 64, 8192


class Walls(NamedTuple):
    """The walls of the n-th flattened column, nearest first, are `rows[starts[n] : starts[n + 1]]`."""

    starts: Indices
    rows: Field


@lean_kernel
def _follow_rays(
    floor: Indices,
    edges_m: tuple[Floats, Floats],
    direction: tuple[float, float],
    reach_m: float,
    felt_m: Floats,
    first_column: int,
    counts: Indices,
    rows: Field,
) -> None:
    east, north = int(direction[0] > 0), int(direction[1] > 0)
    per_x, per_y = 1 / max(abs(direction[0]), 1e-12), 1 / max(abs(direction[1]), 1e-12)
    row = 0
    for column in range(len(counts)):
        i, j = divmod(first_column + column, floor.shape[1])
        x_m, y_m = (edges_m[0][i] + edges_m[0][i + 1]) / 2, (edges_m[1][j] + edges_m[1][j + 1]) / 2
        to_x_m = abs(edges_m[0][i + east] - x_m) * per_x
        to_y_m = abs(edges_m[1][j + north] - y_m) * per_y
        level = hidden = floor[i, j]
        met = 0
        while met < _MOST_ON_A_RAY:
            distance_m = min(to_x_m, to_y_m)
            if distance_m > reach_m:
                break
            # Through a corner, step both ways at once: a mirrored site must give the mirrored wind.
            if to_x_m <= distance_m * (1 + 1e-9):
                i += 2 * east - 1
                if not 0 <= i < floor.shape[0]:
                    break
                to_x_m = abs(edges_m[0][np.uint64(i + east)] - x_m) * per_x
            if to_y_m <= distance_m * (1 + 1e-9):
                j += 2 * north - 1
                if not 0 <= j < floor.shape[1]:
                    break
                to_y_m = abs(edges_m[1][np.uint64(j + north)] - y_m) * per_y
            if floor[i, j] > level:
                met += 1
                if floor[i, j] > hidden or distance_m < felt_m[i, j]:
                    rows[row, DISTANCE], rows[row, FIRST_LAYER] = distance_m, level
                    rows[row, OF_X], rows[row, OF_Y] = i, j
                    row, hidden = row + 1, max(hidden, floor[i, j])
                    counts[column] += 1
            level = floor[i, j]


def walls_along(
    grid: Grid, floor: Indices, direction: tuple[float, float], reach_m: float, felt_m: Floats
) -> Walls:
    """A wall that a nearer one hides is listed only within its column's `felt_m`."""
    counts, parts = np.zeros(floor.size, np.int64), []
    room = np.empty((_MOST_ON_A_RAY * min(_COLUMNS_AT_ONCE, floor.size), 4), np.float32)
    edges_m = grid.x_edges_m, grid.y_edges_m
    for first in range(0, floor.size, _COLUMNS_AT_ONCE):
        own = counts[first : first + _COLUMNS_AT_ONCE]
        _follow_rays(floor, edges_m, direction, reach_m, felt_m, first, own, room)
        parts.append(room[: own.sum()].copy())
    return Walls(np.append(0, np.cumsum(counts)), np.concatenate(parts))
