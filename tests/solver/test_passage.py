import numpy as np
import pytest

from solver.atmosphere import Similarity
from solver.particles import Settling
from solver.passage import MovingLine, Watch, run_passage
from solver.release import column_shares, interpolation_weights, layer_shares
from solver.wind import build_air
from tests.solver.airs import blocks_of, open_grid, steady_plume

FALL = Settling(0.01, 0.03)
POINTS_M = np.array([[0, 8, 1.7], [10, 28, 1.7], [30, 50, 1.7], [-20, 45, 6.0]])
TRACK_M = np.c_[np.arange(-99.5, 100), np.zeros(200)]


@pytest.fixture(scope="module")
def air():
    blocks = blocks_of(open_grid(cell_m=3), (-6, 12, 15, 21, 8), (-30, -21, -9, -9, 12))
    return build_air(blocks, Similarity(3, 10, 0.3), 1.1)[0]


@pytest.fixture(scope="module")
def steady(air):
    """What one unit a second from each metre of the track sustains at the points."""
    field = steady_plume(air, TRACK_M, 3.8, 1.5, FALL).concentration
    return interpolation_weights(air.grid, air.floor, POINTS_M) @ field.ravel()


def pass_by(air, length_m, speed_m_s):
    columns = column_shares(air.grid, air.floor, TRACK_M, 1.5)
    layers = layer_shares(air.grid, 3.8, 1.5)
    line = MovingLine(np.arange(201.0), np.ones(200), columns, layers, length_m, speed_m_s)
    watch = Watch(1.7, interpolation_weights(air.grid, air.floor, POINTS_M), np.ones((1, 1)))
    return run_passage(air, line, [(FALL, 1.0)], watch, 2, may_remain=0.01)


@pytest.mark.parametrize(("length_m", "speed_m_s"), [(140, 5), (14, 30)])
def test_the_time_integral_of_a_passage_is_the_steady_line_source(air, steady, length_m, speed_m_s):
    passage = pass_by(air, length_m, speed_m_s)
    assert passage.point_dose_kg_s_m3[0] == pytest.approx(steady * length_m / speed_m_s, rel=0.05)
    assert passage.budget_kg.emitted == pytest.approx(200 * length_m / speed_m_s)
    assert passage.budget_kg.relative_error < 1e-3


def test_the_peak_of_a_very_long_train_is_the_steady_value(air, steady):
    assert pass_by(air, 3000, 15).point_peak_kg_m3[0] == pytest.approx(steady, rel=0.1)
