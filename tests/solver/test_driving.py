from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from corridor.emissions.vehicles import vehicle_of
from solver.driving import Stalled, Vehicle, drive

FREE = Vehicle(1e5, 1e12, 30.0, 0.0, 0.0, 0.0, 0.0, 0.5, 0.8)
REAL = Vehicle(4e5, 2e6, 30.0, 0.0, 8000.0, 120.0, 13.0, 0.6, 0.5, 0.8)
EDGES_M = np.arange(0, 4001.0, 2)


def test_a_constant_force_gives_the_square_root_law_from_the_first_piece():
    run = drive(FREE, EDGES_M[:400], stops_m=[0])
    assert run.time_s == pytest.approx(np.diff(np.sqrt(2 * EDGES_M[:400] / 0.5)), rel=1e-9)
    assert run.engine_j == pytest.approx(1e5 * 0.5 * 2)


def test_constant_power_gives_the_cube_root_law_once_adhesion_allows():
    # 2 W/kg reach the rails, so power takes over at 4 m/s, after 16 m and 8 s.
    run = drive(replace(FREE, power_w=2.5e5, efficiency=0.8), EDGES_M, stops_m=[0])
    speed_m_s = np.cbrt(4**3 + 3 * 2 * (EDGES_M[8:] - 16))
    assert run.speed_m_s[8:] == pytest.approx(speed_m_s, rel=1e-4)
    assert np.cumsum(run.time_s)[7:] == pytest.approx(8 + (speed_m_s**2 - 16) / 4, rel=1e-4)
    assert run.engine_j[8:] / run.time_s[8:] == pytest.approx(2.5e5, rel=1e-4)


def test_braking_takes_its_distance_and_the_kinetic_energy():
    run = drive(FREE, EDGES_M, stops_m=[4000])
    assert EDGES_M[np.argmax(run.brake_j > 1)] == 2 * ((4000 - 30**2 / 1.6) // 2)
    assert run.brake_j.sum() == pytest.approx(1e5 * 30**2 / 2)
    assert run.time_s[-1] == pytest.approx(np.sqrt(2 * 2 / 0.8))


@pytest.mark.parametrize("edges_m", [EDGES_M, [0, 4000]])
def test_a_stop_inside_a_piece_costs_the_textbook_time(edges_m):
    run = drive(FREE, edges_m, stops_m=[2000.7])
    assert run.time_s.sum() == pytest.approx(4000 / 30 + 30 / 1.6 + 30 / 1.0, rel=1e-9)


def test_two_stops_within_one_piece():
    run = drive(FREE, [0, 2], stops_m=[0, 2])
    assert run.time_s[0] == pytest.approx(np.sqrt(2 * 2 * (1 / 0.5 + 1 / 0.8)))


def test_a_limit_holds_from_the_head_until_the_tail_has_left():
    limits_m_s = np.where((EDGES_M[:-1] >= 1000) & (EDGES_M[:-1] < 1200), 10, np.inf)
    run = drive(replace(FREE, length_m=300), EDGES_M, limits_m_s)
    assert EDGES_M[run.speed_m_s < 10.001][[0, -1]].tolist() == [1000, 1500]
    assert run.speed_m_s[[0, -1]] == pytest.approx(30)


def test_pulling_away_against_resistance_matches_quadrature():
    def rate_m_s2(v):
        return (min(4e5 * 0.6 + 8000, 1.6e6 / v) - 8000 - 120 * v - 13 * v * v) / 4e5 - 0.0981

    run = drive(REAL, EDGES_M, gradients=0.01, stops_m=[0])
    span = {"a": 0, "b": run.speed_m_s[-1], "points": [1.6e6 / 248e3]}
    assert quad(lambda v: v / rate_m_s2(v), **span)[0] == pytest.approx(4000, rel=1e-4)
    assert quad(lambda v: 1 / rate_m_s2(v), **span)[0] == pytest.approx(run.time_s.sum(), rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_energy_is_conserved_and_power_is_never_exceeded(seed):
    random = np.random.default_rng(seed)
    gradients = random.uniform(-0.03, 0.03, 20).repeat(100)
    limits_m_s = random.uniform(5, 40, 10).repeat(200)
    run = drive(REAL, EDGES_M, limits_m_s, gradients, random.uniform(0, 4000, 3))
    v = run.speed_m_s
    lost_j = np.trapezoid(8000 + 120 * v + 13 * v**2, EDGES_M)
    gained_j = 4e5 * ((v[-1] ** 2 - v[0] ** 2) / 2 + 9.81 * 2 * gradients.sum())
    net_j = 0.8 * run.engine_j.sum() - run.brake_j.sum()
    assert net_j == pytest.approx(lost_j + gained_j, abs=1e-4 * lost_j)
    assert (run.engine_j <= 2e6 * 1.001 * run.time_s).all()
    assert (v[1:] <= limits_m_s + 1e-9).all()


@pytest.mark.parametrize("power_w", [4e4, 1e5])
def test_a_climb_slows_the_train_to_where_power_balances_it(power_w):
    run = drive(replace(FREE, power_w=power_w, top_speed_m_s=10), EDGES_M, gradients=0.04)
    assert 2 / run.time_s[-100:] == pytest.approx(power_w / (1e5 * 9.81 * 0.04), rel=1e-4)


def test_a_long_train_feels_the_mean_gradient_under_it():
    gradients = np.where(EDGES_M[:-1] == 1000, 0.5, 0)  # A step of 1 m.
    run = drive(replace(FREE, length_m=500), EDGES_M, gradients=gradients)
    assert run.engine_j[502:749] == pytest.approx(1e5 * 9.81 * 2 / 500)


def test_a_train_that_cannot_climb_is_reported_where_it_stalls():
    with pytest.raises(Stalled) as stall:
        drive(FREE, EDGES_M, gradients=0.1)
    assert stall.value.at_m == pytest.approx(30**2 / 2 / (0.981 - 0.5), abs=0.2)
    with pytest.raises(Stalled, match="at 0 m"):
        drive(replace(REAL, power_w=1.0), EDGES_M, stops_m=[0])


@pytest.mark.parametrize(
    "keys", [{"edges_m": [0, 0]}, {"limits_m_s": 0}, {"gradients": np.nan}, {"stops_m": [5000]}]
)
def test_nonsense_is_refused(keys):
    with pytest.raises(ValueError, match="must"):
        drive(FREE, **{"edges_m": EDGES_M} | keys)


def test_vehicles_have_the_published_figures():
    railcar = vehicle_of(72, 485, 120, 46, is_freight=False)
    assert railcar == Vehicle(72e3, 485e3, 120 / 3.6, 46, 1290, 47, 5.7, 0.8, 0.5, 0.82)
    assert vehicle_of(852, 4000, 160, 300, is_freight=False).davis_a_n == 2 * 8430
    coal = vehicle_of(4000, 3300, 80, 50 * 13.9, is_freight=True)
    assert coal.davis_a_n == pytest.approx(50 * (7.36 * 80 + 80.6 * 4))
    empty = vehicle_of(1100, 3300, 80, 50 * 13.9, is_freight=True, empty_share=1)
    assert empty.davis_c_n_s2_m2 - coal.davis_c_n_s2_m2 == pytest.approx(50 * 0.24 * 10)
