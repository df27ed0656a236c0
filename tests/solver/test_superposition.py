"""A line made of Gaussian plumes, against the integral along it."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from solver.superposition import Rings, on_rings, plume_grid

CELL_M, REACH_M = 2.0, 600.0
# The line lies along neither axis, so that no swap of the two goes unseen.
ALONG = np.array([0.8, 0.6])


def plume(down_m, aside_m):
    """Return a level of a plume that carries one unit across each line downwind."""
    width_m = 4 + 0.2 * abs(down_m)
    across = np.exp(-((aside_m / width_m) ** 2) / 2) / (math.sqrt(2 * math.pi) * width_m)
    return across * (down_m > 0)


@pytest.mark.parametrize("toward_deg", [100.0, 170.5, 290.0])
def test_a_line_gives_the_integral_of_its_plumes(toward_deg):
    cos, sin = math.cos(math.radians(toward_deg)), math.sin(math.radians(toward_deg))
    places_m = np.array(
        [[60 * cos, 60 * sin], [50 * cos + 90, 50 * sin + 70], [-40 * cos, -40 * sin]]
    )

    def from_piece(along_m, place_m):
        east_m, north_m = place_m - along_m * ALONG
        # The source grows stronger along the line.
        return (200 + along_m) * plume(east_m * cos + north_m * sin, north_m * cos - east_m * sin)

    exact = [quad(from_piece, -150, 150, (place_m,), limit=200)[0] for place_m in places_m]
    grid = plume_grid(CELL_M, REACH_M, np.array([0.0, 1.0]))
    level = plume(grid.centres_m[0][:, None], grid.centres_m[1]).astype(np.float32)
    rings = on_rings(grid, level, CELL_M, REACH_M)
    along_m = np.arange(-149.5, 150)
    pieces_m, toward = np.outer(along_m, ALONG), np.array([toward_deg])
    result = Rings([rings, 2 * rings], CELL_M).superposed(
        pieces_m, 200 + along_m, places_m, toward, np.array([2])
    )
    assert result[0] == pytest.approx(np.outer([1, 2], exact), rel=0.02, abs=1e-3 * max(exact))
