"""Settling and deposition: the speeds, and what both solvers make of them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc

from solver.atmosphere import Similarity
from solver.grid import Grid
from solver.particles import Settling, particle_settling, settling_speed_m_s
from tests.solver.airs import evolve, mass, steady_plume, uniform_air

RELEASE_M, MIXING_M2_S, WIND_M_S = 8.0, 0.5, 2.0
LAYERS_M = np.concatenate([np.arange(0, 1, 0.05), np.arange(1, 60, 0.25)])
FALLS = pytest.mark.parametrize(
    "settling",
    [Settling(0, 0.05), Settling(0.06, 0.06), Settling(0.04, 0.12)],
    ids=["deposition", "settling", "both"],
)


@pytest.mark.parametrize(("diameter_um", "speed_cm_s"), [(2.5, 0.020), (10, 0.306), (30, 2.72)])
def test_settling_follows_stokes_and_cunningham(diameter_um, speed_cm_s):
    assert 100 * settling_speed_m_s(diameter_um * 1e-6) == pytest.approx(speed_cm_s, rel=0.01)


def aermod_air_s_m(friction_m_s, roughness_m, obukhov_m):
    height_m = roughness_m + 1
    if obukhov_m > 0:
        return (math.log(height_m / roughness_m) + 5 * height_m / obukhov_m) / (0.4 * friction_m_s)
    p, q = (math.sqrt(1 - 16 * z_m / obukhov_m) for z_m in (height_m, roughness_m))
    return math.log((p - 1) * (q + 1) / ((p + 1) * (q - 1))) / (0.4 * friction_m_s)


@pytest.mark.parametrize("diameter_um", [0.1, 2.5, 10, 30])
@pytest.mark.parametrize(("friction_m_s", "obukhov_m"), [(0.6, math.inf), (0.2, 20), (0.4, -15)])
def test_the_deposition_velocity_is_that_of_aermod(diameter_um, friction_m_s, obukhov_m):
    slip = 1 + 0.13 / diameter_um * (1.257 + 0.4 * math.exp(-0.55 * diameter_um / 0.065))
    settling_m_s = 998.8 * 9.80616 * (1e-6 * diameter_um) ** 2 * slip / (18 * 1.81e-5)
    schmidt = 1.5e-5 / (8.09e-14 * 293 * slip / diameter_um)
    stokes = settling_m_s * friction_m_s**2 / (9.80616 * 1.5e-5)
    surface_s_m = 1 / (friction_m_s * (schmidt ** (-2 / 3) + 10 ** (-3 / stokes)))
    air_s_m = aermod_air_s_m(friction_m_s, 0.01, obukhov_m)
    air = Similarity(5, 10, 0.01, 1 / obukhov_m, friction_m_s)
    settling = particle_settling(1e-6 * diameter_um, air, 1.0)
    assert settling.settling_m_s == pytest.approx(settling_m_s)
    # Settling is taken off, or it would hide the resistances of coarse dust.
    assert settling.deposition_m_s - settling_m_s == pytest.approx(
        1 / (air_s_m + surface_s_m + air_s_m * surface_s_m * settling_m_s), rel=0.01
    )


def ermak_per_m(z_m, time_s, settling):
    """Return the share of a release per metre of height, by Ermak (1977) integrated across the wind."""
    spread_m = math.sqrt(2 * MIXING_M2_S * time_s)
    sinking_per_m = settling.settling_m_s / (2 * MIXING_M2_S)
    uptake_per_m = settling.deposition_m_s / MIXING_M2_S - sinking_per_m
    direct_m, image_m = z_m - RELEASE_M, z_m + RELEASE_M
    reflected = sum(np.exp(-((gap_m / spread_m) ** 2) / 2) for gap_m in (direct_m, image_m))
    taken = np.exp(uptake_per_m * image_m + (uptake_per_m * spread_m) ** 2 / 2) * erfc(
        (uptake_per_m * spread_m + image_m / spread_m) / math.sqrt(2)
    )
    tilt = np.exp(-sinking_per_m * direct_m - (sinking_per_m * spread_m) ** 2 / 2)
    return tilt * (reflected / (math.sqrt(2 * math.pi) * spread_m) - uptake_per_m * taken)


def landed_share(time_s, settling):
    return 1 - quad(ermak_per_m, 0, 100, (time_s, settling))[0]


def steady_strip(settling, decay_per_s=0.0):
    """Return a grid 3 m wide that ends 201 m from the source, and the plume on it."""
    grid = Grid(np.arange(-5, 202, 2.0), np.array([-1.5, 1.5]), LAYERS_M)
    air = replace(uniform_air(grid, (WIND_M_S, 0, 0), (0, 0, MIXING_M2_S)), decay_per_s=decay_per_s)
    return grid, steady_plume(air, [(0, 0)], RELEASE_M, 0.1, settling)


def cloud_after_100_s(settling, decay_per_s=0.0):
    """Start from the exact cloud at 2 s, which has not yet reached the ground. Return its mass too."""
    grid = Grid(np.arange(0, 7, 2.0), np.arange(0, 10, 3.0), LAYERS_M)
    air = replace(uniform_air(grid, mixing_m2_s=(0, 0, MIXING_M2_S)), decay_per_s=decay_per_s)
    start = ermak_per_m(grid.centres_m[2], 2, settling)
    return evolve(air, start, 98, 0.1, settling), mass(grid, start)


@FALLS
def test_a_steady_plume_settles_and_deposits_as_ermak_found(settling):
    grid, plume = steady_strip(settling)
    column, z_m = np.searchsorted(grid.centres_m[0], 160), grid.centres_m[2]
    time_s, flow_m2_s = 160 / WIND_M_S, 3 * WIND_M_S
    assert flow_m2_s * plume.concentration[column, 0, z_m < 20] == pytest.approx(
        ermak_per_m(z_m[z_m < 20], time_s, settling), rel=0.02
    )
    assert flow_m2_s * plume.ground_deposition[column, 0] == pytest.approx(
        settling.deposition_m_s * ermak_per_m(0, time_s, settling), rel=0.02
    )
    assert plume.budget.deposited == pytest.approx(landed_share(201 / WIND_M_S, settling), rel=0.02)


@FALLS
def test_a_cloud_settles_and_deposits_as_ermak_found(settling):
    cloud, released = cloud_after_100_s(settling)
    z_m = cloud.grid.centres_m[2]
    assert cloud.concentration[0, 1, 1, z_m < 20] == pytest.approx(
        ermak_per_m(z_m[z_m < 20], 100, settling), rel=0.02
    )
    assert cloud.budget(released).deposited / released == pytest.approx(
        landed_share(100, settling), rel=0.02
    )


def test_decay_is_exponential_in_both_solvers():
    cloud, released = cloud_after_100_s(Settling(), 0.01)
    assert cloud.budget(released).airborne / released == pytest.approx(math.exp(-0.98), rel=0.01)
    left = steady_strip(Settling(), 0.01)[1].budget.left
    assert left == pytest.approx(math.exp(-0.01 * 201 / WIND_M_S), rel=0.01)
