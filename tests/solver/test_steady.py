import math
from dataclasses import replace

import numpy as np
import pytest

from solver import steady
from solver.atmosphere import Published, Similarity
from solver.grid import Grid
from solver.multigrid import Transport
from solver.particles import Settling
from solver.release import interpolation_weights
from solver.steady import SteadySolver
from solver.wind import build_air
from tests.solver.airs import HAMLET, blocks_of, open_grid, steady_plume, uniform_air


def sample(air, plume, points_m):
    weights = interpolation_weights(air.grid, air.floor, np.array(points_m, float))
    return weights @ plume.concentration.ravel()


def test_thesis_a3_plume_from_a_stack():
    grid = Grid(np.arange(-110, 4500, 20.0), np.arange(-4020, 4021, 40.0), np.arange(0, 481, 6.0))
    air = uniform_air(grid, (4, 0, 0), (0, 500, 5))
    x_m = np.array([1000, 2000, 3000, 4000])
    exact = 1e6 / (4 * np.pi * x_m * math.sqrt(500 * 5)) * (1 + np.exp(-4 * 240**2 / (20 * x_m)))
    plume = steady_plume(air, [(0, 0)], 120, 1)
    assert 1e6 * sample(air, plume, [(x, 0, 120) for x in x_m]) == pytest.approx(exact, rel=0.02)


def test_a_plume_oblique_to_the_grid_is_not_smeared():
    edges_m, mixing_m2_s = np.arange(-30, 170.0), 0.4
    grid = Grid(edges_m, edges_m, np.array([0.0, 1.0, 2.0]))
    air = uniform_air(grid, (2.4, 1.8, 0), (mixing_m2_s, mixing_m2_s, 1))
    variance_m2 = 2.0**2 + 2 * mixing_m2_s * 150 / 3
    exact = 1 / (3 * 2 * math.sqrt(2 * math.pi * variance_m2))
    # First-order upwind gives two thirds of this.
    assert sample(air, steady_plume(air, [(0, 0)], 1, 2), [(120, 90, 1)]) == pytest.approx(
        exact, rel=0.05
    )


@pytest.mark.parametrize(
    "atmosphere",
    [
        Similarity(4, 10, 0.3),
        Similarity(0, 10, 0.3),
        Similarity(0, 10, 0.3, 1 / 2),
        Similarity(1, 10, 0.03, 1 / 2),
        Similarity(1, 10, 1.0, -1 / 2),
        Similarity(30, 10, 0.001),
        Published(4, 10),
    ],
    ids=str,
)
def test_converges_and_balances_in_recirculating_flow(atmosphere):
    air, _ = build_air(blocks_of(open_grid(), *HAMLET), atmosphere, 0.4)
    plume = steady_plume(air, [(-24, -24), (14, -10)], settling=Settling(0.001, 0.002))
    assert plume.convergence.converged
    assert plume.budget.relative_error < 1e-3
    assert not plume.concentration[air.solid].any()


def test_says_so_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(steady, "MOST_CYCLES", 1)
    air, _ = build_air(blocks_of(open_grid(), *HAMLET), Similarity(4, 10, 0.3), 0.4)
    assert not steady_plume(air, [(-24, -24)]).convergence.converged


def test_the_downwind_flux_equals_the_emission():
    atmosphere, grid = Similarity(3, 10, 0.1), open_grid(apron_m=400, top_m=400)
    air, _ = build_air(blocks_of(grid), atmosphere, 0.0)
    plane = steady_plume(air, [(-59, 0)]).concentration[np.searchsorted(grid.centres_m[0], 55)]
    flux = plane * atmosphere.wind_m_s(grid.centres_m[2]) * np.outer(*grid.widths_m[1:])
    assert flux.sum() == pytest.approx(1, rel=0.02)


def small_air(wind_m_s, mixing_m2_s):
    """Return air on uneven cells, so near its boundaries that every open one takes a share."""
    grid = Grid(*(np.cumsum([start_m, *1.05 ** np.arange(14)]) for start_m in (-9, -7, 0)))
    air = uniform_air(grid, wind_m_s, mixing_m2_s)
    air.velocity_m_s[2][:, :, 0] = 0
    return air


@pytest.mark.parametrize(
    ("wind_m_s", "mixing_m2_s"),
    [((0, 0, 0), 1), ((0.3, -0.2, 0.2), 1), ((-3, 2, 4), 0.3), ((2, -3, 0), 0.3)],
    ids=["diffusion", "both", "through the top", "wind"],
)
def test_what_crosses_the_boundaries_closes_the_balance(wind_m_s, mixing_m2_s):
    air = replace(small_air(wind_m_s, [mixing_m2_s] * 3), decay_per_s=0.01)
    budget = steady_plume(air, [(0, 0)], 5, settling=Settling(0.02, 0.05)).budget
    assert min(budget.left, budget.deposited, budget.decayed) > 0
    assert budget.relative_error < 1e-3


@pytest.mark.parametrize(
    "fault",
    [
        lambda transport: replace(transport, loss_m_s=2 * transport.loss_m_s),
        lambda transport: replace(transport, loss_m_s=transport.loss_m_s + np.float32(0.01)),
        lambda transport: replace(
            transport, velocity_m_s=[2 * part for part in transport.velocity_m_s]
        ),
        lambda transport: replace(
            transport, exchange_m_s=[2 * part for part in transport.exchange_m_s]
        ),
    ],
    ids=["deposition doubled", "cells leak", "wind doubled", "mixing doubled"],
)
def test_a_fault_in_the_matrix_shows_in_the_balance(monkeypatch, fault):
    monkeypatch.setattr(steady, "Transport", lambda **parts: fault(Transport(**parts)))
    plume = steady_plume(
        small_air((0.5, 0.2, 0), (1, 1, 1)), [(0, 0)], settling=Settling(0.02, 0.05)
    )
    assert plume.convergence.converged
    assert plume.budget.relative_error > 0.02


def test_the_age_of_a_plume_is_its_distance_over_the_wind():
    grid = Grid(np.arange(-5, 202, 2.0), np.array([-1.5, 1.5]), np.array([0, 0.5, 2, 5, 12]))
    air = uniform_air(grid, (4, 0, 0), (0, 0, 1))
    plume = steady_plume(air, [(0, 0)])
    aged = SteadySolver(air, Settling()).aged(plume)
    points_m = [(160, 0, 1), (160, 0, 6)]
    assert sample(air, aged, points_m) / sample(air, plume, points_m) == pytest.approx(40, rel=0.02)
