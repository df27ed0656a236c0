import math

import numpy as np
import pytest

from solver.atmosphere import Published, Similarity
from solver.projection import outflow_m3_s
from solver.wind import build_air
from tests.solver.airs import HAMLET, blocks_of, open_grid, steady_plume

NEUTRAL = Similarity(5, 10, 0.3)


def along_x(air, x_m, y_m, z_m):
    grid = air.grid
    cell = [np.searchsorted(e, v) - 1 for e, v in zip(grid.edges_m, (x_m, y_m, z_m), strict=True)]
    return air.velocity_m_s[0][tuple(cell)]


@pytest.mark.parametrize("atmosphere", [NEUTRAL, Published(5, 10)], ids=["wakes", "potential"])
@pytest.mark.parametrize("toward_deg", [0, 45, 200])
def test_no_divergence_and_no_flow_through_walls(atmosphere, toward_deg):
    grid = open_grid()
    air, convergence = build_air(blocks_of(grid, *HAMLET), atmosphere, math.radians(toward_deg))
    face_flow_m3_s = 5 * grid.widths_m[2] * np.sqrt(grid.column_areas_m2)[:, :, None]
    assert convergence.converged
    assert np.abs(outflow_m3_s(grid, air.velocity_m_s) / face_flow_m3_s).max() < 1e-4
    for axis, velocity in enumerate(air.velocity_m_s):
        for side in (0, 1):
            assert not np.delete(velocity, -side, axis)[air.solid].any()


def test_a_house_has_a_wake_that_potential_flow_lacks():
    blocks = blocks_of(open_grid(), (-10, -10, 0, 10, 10))
    wakes, potential = (build_air(blocks, air, 0.0)[0] for air in (NEUTRAL, Published(5, 10)))
    assert along_x(wakes, 7, 1, 2) < 0 < along_x(potential, 7, 1, 2)
    # Potential flow is the same in front and behind. The faces are at -14 m and 4 m.
    assert along_x(potential, -13, 1, 2) == pytest.approx(along_x(potential, 5, 1, 2), rel=0.01)


def test_a_street_across_the_wind_is_dirtier_on_its_lee_wall():
    grid = open_grid()
    air, _ = build_air(blocks_of(grid, (-18, -50, -8, 50, 16), (8, -50, 18, 50, 16)), NEUTRAL, 0.0)
    field = steady_plume(air, [(0, y) for y in range(-40, 41, 2)], 0.5, 1).concentration
    lee, facing = field[np.searchsorted(grid.centres_m[0], [-7.1, 6.9]), grid.shape[1] // 2, 2]
    assert along_x(air, 1, 1, 2) < 0
    assert lee > 1.5 * facing


def test_a_mirrored_site_gives_the_mirrored_result():
    grid = open_grid()
    mirrored = [(west, -north, east, -south, h) for west, south, east, north, h in HAMLET]
    fields = [
        steady_plume(
            build_air(blocks_of(grid, *boxes), NEUTRAL, sign * math.pi / 4)[0], [(-4, sign * -20)]
        ).concentration[:, ::sign]
        for sign, boxes in ((1, HAMLET), (-1, mirrored))
    ]
    assert np.allclose(*fields, rtol=0.01, atol=1e-4 * fields[0].max())


def test_a_wall_blocks_flat_eddies_up_to_its_own_height():
    grid = open_grid()
    blocks = blocks_of(grid, (-10, -10, 0, 10, 6))
    i, j = np.searchsorted(grid.centres_m[0], 12.9), grid.shape[1] // 2
    z_m, roof_m = grid.centres_m[2], grid.z_edges_m[blocks.floor.max()]
    shares, below = blocks.unblocked_share(0.0)[i, j], z_m < roof_m
    assert shares[below] == pytest.approx(np.minimum(13 / (8 * z_m[below]), 1), rel=1e-5)
    assert set(shares[z_m > 2 * roof_m]) == {1}
