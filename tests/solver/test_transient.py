import math

import numpy as np
import pytest

from solver.atmosphere import Similarity
from solver.grid import Grid
from solver.particles import Settling
from solver.release import interpolation_weights
from solver.wind import build_air
from tests.solver.airs import HAMLET, blocks_of, evolve, mass, open_grid, uniform_air


def at(grid, field, *xyz_m):
    floor = np.zeros(grid.shape[:2], np.int64)
    return float((interpolation_weights(grid, floor, np.array([xyz_m], float)) @ field.ravel())[0])


@pytest.mark.parametrize("time_s", [2, 4, 6])
def test_thesis_a1_diffusion_in_a_corner(time_s):
    edges_m = np.arange(161) * 0.1
    grid = Grid(edges_m, edges_m, np.array([0.0, 1.0, 2.0]))
    cloud = evolve(uniform_air(grid, mixing_m2_s=(1, 1, 0)), 1.0, time_s, 0.01)
    exact = 400 * math.erf(1 / (2 * math.sqrt(time_s))) ** 2
    assert 400 * at(grid, cloud.concentration[0], 1, 1, 1) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("time_s", [2, 4, 6])
def test_thesis_a2_diffusion_in_a_corner_of_three_walls(time_s):
    edges_m = np.arange(65) * 0.25
    grid = Grid(edges_m, edges_m, edges_m)
    # A ground at zero is one that takes all that diffuses across the half cell above it.
    absorbing = Settling(0.0, 1 / 0.125)
    cloud = evolve(uniform_air(grid, mixing_m2_s=(1, 1, 1)), 1.0, time_s, 0.01, absorbing)
    exact = 300 * math.erf(1 / (2 * math.sqrt(time_s))) ** 3
    assert 300 * at(grid, cloud.concentration[0], 1, 1, 1) == pytest.approx(exact, rel=0.02)


def puff_error(cell_m, mixing_m2_s):
    edges_m = np.arange(0, 64.001, cell_m)
    grid = Grid(edges_m, edges_m, np.array([0.0, 1.0, 2.0]))
    x_m, y_m, _ = np.meshgrid(*grid.centres_m, indexing="ij")

    def puff(time_s):
        variance_m2 = 16 + 2 * mixing_m2_s * time_s
        distance_m2 = (x_m - 22 - 2 * time_s) ** 2 + (y_m - 26 - time_s) ** 2
        return 16 / variance_m2 * np.exp(-distance_m2 / (2 * variance_m2))

    air = uniform_air(grid, (2, 1, 0), (mixing_m2_s, mixing_m2_s, 0))
    # Diffusion is stepped explicitly, so its step shrinks with the square of the cell.
    step_s = 0.2 * cell_m ** (2 if mixing_m2_s else 1)
    return np.abs(evolve(air, puff(0), 8, step_s).concentration[0] - puff(8)).mean()


@pytest.mark.parametrize("mixing_m2_s", [0, 0.5])
def test_a_smooth_puff_converges_at_second_order(mixing_m2_s):
    errors = [puff_error(cell_m, mixing_m2_s) for cell_m in (0.5, 0.25, 0.125)]
    assert math.log2(errors[0] / errors[2]) / 2 > 1.8


def test_dust_falls_at_its_settling_speed():
    grid = Grid(np.arange(4.0), np.arange(4.0), np.arange(0, 60.1, 0.5))
    z_m = grid.centres_m[2]
    start = np.exp(-((z_m - 40) ** 2) / 18)
    profile = evolve(uniform_air(grid), start, 100, 1, Settling(0.2, 0.2)).concentration[0, 1, 1]
    assert np.average(z_m, weights=profile) == pytest.approx(40 - 0.2 * 100, abs=0.05)


@pytest.fixture(scope="module")
def hamlet_air():
    return build_air(blocks_of(open_grid(), *HAMLET), Similarity(5, 10, 0.3), 0.6)[0]


def specks(air):
    return np.where(air.solid, 0, np.random.default_rng(1).random(air.grid.shape) < 0.02)


def test_mass_is_kept_and_nothing_is_negative_among_buildings(hamlet_air):
    start = specks(hamlet_air)
    cloud = evolve(hamlet_air, start, 15, 1, Settling(0.02, 0.05))
    budget = cloud.budget(mass(hamlet_air.grid, start))
    assert min(budget.airborne, budget.deposited, budget.left) > 0
    # Negative values are cut off at a cost in mass, so this also shows that none arose.
    assert budget.relative_error < 1e-4
    assert not cloud.concentration[0][hamlet_air.solid].any()


def test_wind_round_buildings_does_not_thicken_an_even_haze(hamlet_air):
    assert evolve(hamlet_air, 1.0, 5, 1).concentration.max() < 1.0005


def test_any_number_of_threads_gives_the_same_bits(hamlet_air):
    clouds = [
        evolve(hamlet_air, specks(hamlet_air), 3, 1, Settling(0.01, 0.02), n) for n in (1, 2, 5)
    ]
    for cloud in clouds[1:]:
        assert np.array_equal(cloud.concentration, clouds[0].concentration)
        assert cloud.budget(1.0) == clouds[0].budget(1.0)
