"""The walls that each column of the grid has in sight along one direction."""

from typing import NamedTuple

import numpy as np

from solver.grid import Field, Floats, Grid, Indices
from solver.jit import lean_kernel

# Columns of a list of walls: distance, the wall's column, and the lowest layer that it exposes.
DISTANCE, OF_X, OF_Y, FIRST_LAYER = range(4)
_MOST_ON_A_RAY = 64
_COLUMNS_AT_ONCE = 8192


class Walls(NamedTuple):
    """The walls of the n-th flattened column, nearest first, are `rows[starts[n] : starts[n + 1]]`."""

    starts: Indices
    rows: Field


@lean_kernel
def _follow_rays(
    floor: Indices,
    edges_m: tuple[Floats, Floats],
    direction: tuple[float, float],
    search_radius_m: float,
    felt_m: Floats,
    first_column: int,
    counts: Indices,
    rows: Field,
) -> None:
    east = int(direction[0] > 0)
    north = int(direction[1] > 0)
    per_x = 1 / max(abs(direction[0]), 1e-12)
    per_y = 1 / max(abs(direction[1]), 1e-12)
    row = 0
    for column in range(len(counts)):
        i, j = divmod(first_column + column, floor.shape[1])
        x_m = (edges_m[0][i] + edges_m[0][i + 1]) / 2
        y_m = (edges_m[1][j] + edges_m[1][j + 1]) / 2
        to_x_m = abs(edges_m[0][i + east] - x_m) * per_x
        to_y_m = abs(edges_m[1][j + north] - y_m) * per_y
        last_floor = floor[i, j]
        hidden = floor[i, j]
        met = 0
        while met < _MOST_ON_A_RAY:
            distance_m = min(to_x_m, to_y_m)
            if distance_m > search_radius_m:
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
            if floor[i, j] > last_floor:
                met += 1
                if floor[i, j] > hidden or distance_m < felt_m[i, j]:
                    rows[row, DISTANCE] = distance_m
                    rows[row, FIRST_LAYER] = last_floor
                    rows[row, OF_X] = i
                    rows[row, OF_Y] = j
                    row = row + 1
                    hidden = max(hidden, floor[i, j])
                    counts[column] += 1
            last_floor = floor[i, j]


def walls_along(
    grid: Grid,
    floor: Indices,
    direction: tuple[float, float],
    search_radius_m: float,
    felt_m: Floats,
) -> Walls:
    """Return the walls that each column sees along a unit vector.

    `floor` and `felt_m` are (x, y). A wall that a nearer one hides is listed only within its
    column's `felt_m`.
    """
    counts = np.zeros(floor.size, np.int64)
    parts = []
    room = np.empty((_MOST_ON_A_RAY * min(_COLUMNS_AT_ONCE, floor.size), 4), np.float32)
    edges_m = grid.x_edges_m, grid.y_edges_m
    for first in range(0, floor.size, _COLUMNS_AT_ONCE):
        chunk_counts = counts[first : first + _COLUMNS_AT_ONCE]
        _follow_rays(floor, edges_m, direction, search_radius_m, felt_m, first, chunk_counts, room)
        parts.append(room[: chunk_counts.sum()].copy())
    return Walls(np.append(0, np.cumsum(counts)), np.concatenate(parts))
