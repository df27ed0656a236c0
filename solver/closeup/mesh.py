"""Cell edges that are fine where it matters, and that fall on every wall and board tip."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from solver.grid import Floats

# Metres of cell for each metre from the fine stretch.
_GROWTH = 0.18
SECTION_Y_EDGES_M = np.array([-0.5, 0.5])


def _cells_from_start(at_m: Floats, fine_m: tuple[float, float], cell_m: float) -> Floats:
    within_m = np.clip(at_m, *fine_m)
    beyond_m = at_m - within_m
    outer = np.sign(beyond_m) * np.log1p(_GROWTH * np.abs(beyond_m) / cell_m) / _GROWTH
    return np.asarray((within_m - fine_m[0]) / cell_m + outer)


def _position_m(cells: Floats, fine_m: tuple[float, float], cell_m: float) -> Floats:
    within = np.clip(cells, 0, (fine_m[1] - fine_m[0]) / cell_m)
    beyond = cells - within
    outer = np.sign(beyond) * np.expm1(_GROWTH * np.abs(beyond)) / _GROWTH
    return np.asarray(fine_m[0] + cell_m * (within + outer))


def cell_count(span_m: tuple[float, float], fine_m: tuple[float, float], cell_m: float) -> int:
    """Return about how many cells `fitted_edges_m` would make, without making them."""
    return int(np.diff(_cells_from_start(np.array(span_m), fine_m, cell_m))[0]) + 1


def fitted_edges_m(
    span_m: tuple[float, float],
    fine_m: tuple[float, float],
    cell_m: float,
    marks_m: Sequence[float] = (),
) -> Floats:
    """Return edges about `cell_m` apart over `fine_m`, and ever wider from there to `span_m`.

    Each mark becomes an edge, unless it is within half a cell of an earlier one.
    """
    kept_m = list(span_m)
    for mark_m in marks_m:
        is_clear = min(abs(mark_m - other_m) for other_m in kept_m) > 0.499 * cell_m
        if is_clear and span_m[0] < mark_m < span_m[1]:
            kept_m.append(mark_m)
    edges_m = [span_m[0]]
    for start_m, stop_m in pairwise(sorted(kept_m)):
        first, last = _cells_from_start(np.array([start_m, stop_m]), fine_m, cell_m)
        steps = np.linspace(first, last, max(round(last - first + 1e-6), 1) + 1)
        edges_m += [*_position_m(steps[1:-1], fine_m, cell_m), stop_m]
    return np.array(edges_m)
