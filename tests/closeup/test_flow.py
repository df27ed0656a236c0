import numpy as np
import pytest

from corridor.closeup import dust
from solver.closeup.obstacles import Board, place_obstacles
from solver.closeup.plume import release_shares, steady_plume
from solver.closeup.potential import potential_flow
from solver.grid import Grid
from solver.projection import outflow_m3_s
from solver.steady import TOLERANCE
from tests.closeup.cases import flat, round_body_error, section_grid, stream_solver

FENCE = Board([(0, 0), (0, 1)])


@pytest.mark.parametrize("body", ["cylinder", "sphere"])
def test_potential_flow_round_a_body_has_the_exact_speeds(body):
    assert round_body_error(body) < 0.05


@pytest.mark.parametrize("method", ["potential", "stream function"])
def test_potential_flow_over_a_thin_fence_has_the_exact_speeds(method):
    obstacles = place_obstacles(section_grid(0.025), flat, [FENCE])
    is_stream = method == "stream function"
    flow = stream_solver(obstacles).potential() if is_stream else potential_flow(obstacles, (1, 0))
    x_m = obstacles.grid.centres_m[0]
    at = x_m + 1.3j
    exact = np.abs(at / np.sqrt(at**2 + 1))
    assert flow.speed_m_s(1.3)[:, 0] == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("wind_m_s", [(10, 0), (6, -8), (1.5, 0)])
def test_a_flat_load_in_uniform_flow_emits_what_the_law_says(wind_m_s):
    grid = Grid(np.linspace(0, 8, 9), np.linspace(0, 5, 6), np.linspace(0, 2, 11))
    flow = potential_flow(place_obstacles(grid, flat), wind_m_s)
    expected_mg_s = 40 * 4.2 * max(np.hypot(*wind_m_s) - 1.58, 0)
    assert dust.lift(flow, grid.column_areas_m2).mg_s.sum() == pytest.approx(expected_mg_s, 1e-6)


@pytest.mark.parametrize("angle_deg", [0, 7, 26.565, 30, 45, 60, 83, 90])
def test_a_closed_frame_of_boards_holds_its_area_at_any_angle(angle_deg):
    corners = 1.5j + np.exp(1j * np.radians(angle_deg + 45 + 90 * np.arange(4))) / np.sqrt(2)
    points_m = [(corner.real, corner.imag) for corner in corners]
    grid = section_grid(0.05, fine_m=2.5)
    obstacles = place_obstacles(grid, flat, [Board([*points_m, points_m[0]])])
    areas_m2 = np.outer(grid.widths_m[0], grid.widths_m[2])
    assert areas_m2[obstacles.sealed[:, 0]].sum() == pytest.approx(1, rel=0.06)


@pytest.mark.parametrize("lean_m", [0, 0.3, 1, 1.7])
def test_nothing_settles_or_diffuses_through_a_board(lean_m):
    grid = Grid(np.linspace(-3, 3, 61), np.array([-0.5, 0.5]), np.linspace(0, 2, 21))
    # Open to the sky on both sides, but the top of a grid passes only what the wind carries.
    obstacles = place_obstacles(grid, flat, [Board([(0, 0), (lean_m, 1), (lean_m, 1.9)])])
    for axis in (0, 2):
        obstacles.openness[axis][:, :, 19:] = 0
    rates = release_shares(obstacles, (-0.2, 0, 1), 0.5) * (np.arange(20) < 19)
    plume = steady_plume(potential_flow(obstacles, (0, 0)), 0.1, 0.05, rates)
    x_m, z_m = np.meshgrid(grid.centres_m[0], grid.centres_m[2], indexing="ij")
    beyond = x_m > np.minimum(z_m, 1) * lean_m + 0.01
    # The iteration may misplace its tolerance. That is no flux through the board.
    assert plume.concentration[:, 0][beyond].sum() < TOLERANCE * plume.concentration.sum()
    assert plume.budget.relative_error < 1e-3


def test_a_fence_sheds_a_wake_only_in_separated_flow():
    obstacles = place_obstacles(section_grid(), flat, [FENCE])
    solver, x_m = stream_solver(obstacles), obstacles.grid.centres_m[0]
    smooth, separated = solver.potential(), solver.separated([(0, 1)], 0.02)
    assert smooth.velocity_m_s(0).min() > 0
    assert separated.convergence.converged
    assert (separated.velocity_m_s(0)[(x_m > 0.5) & (x_m < 5), 0, 0] < 0).all()
    assert np.abs(outflow_m3_s(obstacles.grid, separated.flux_m_s)).max() < 1e-5


def test_shedding_keeps_the_speed_at_an_edge_finite():
    def fastest_m_s(cell_m):
        solver = stream_solver(place_obstacles(section_grid(cell_m, fine_m=1.2), flat, [FENCE]))
        flows = solver.potential(), solver.separated([(0, 1)], 0.05)
        return np.array([flow.flux_m_s[0].max() for flow in flows])

    smooth, separated = fastest_m_s(0.05) / fastest_m_s(0.1)
    assert smooth == pytest.approx(np.sqrt(2), rel=0.05)
    assert separated == pytest.approx(1, abs=0.05)


def test_a_board_that_floats_along_the_wind_changes_nothing():
    solver = stream_solver(place_obstacles(section_grid(), flat, [Board([(-1, 1), (1, 1)])]))
    for flow in (solver.potential(), solver.separated([(-1, 1), (1, 1)], 0.02)):
        assert flow.velocity_m_s(0) == pytest.approx(1, abs=1e-4)


def test_a_jet_adds_its_own_volume():
    obstacles = place_obstacles(section_grid(x_marks_m=(0, 0.2)), flat)
    x_m, (_, _, dz_m) = obstacles.grid.centres_m[0], obstacles.grid.widths_m
    jet_m_s = 3.0 * ((x_m > 0) & (x_m < 0.2))[:, None]
    solver = stream_solver(obstacles, jet_m_s)
    for flow in (solver.potential(), solver.separated([], 0.05)):
        assert (flow.flux_m_s[0][-1, 0] - flow.flux_m_s[0][0, 0]) @ dz_m == pytest.approx(0.6, 1e-3)
    blown = outflow_m3_s(obstacles.grid, potential_flow(obstacles, (0, 0), jet_m_s).flux_m_s)
    assert blown.sum() == pytest.approx(0.6, 5e-3)
