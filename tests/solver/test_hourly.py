import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from solver.hourly import WeightedSums, add_hours, add_whole_trains, highest_by_day, keep_highest


def whole_trains(values, rates, phases):
    """Take values by (train, place), the same in every step."""
    passages = np.repeat(np.array(values, np.float32)[:, None], len(phases), axis=1)
    out = np.zeros(passages.shape[1:], np.float32)
    add_whole_trains(
        passages, np.array(rates, float), np.array(phases), np.empty(out.shape[1]), out
    )
    return out


def test_the_busiest_step_takes_the_worst_trains_at_each_place():
    # 1.75 trains make two. At the first place they are the 9 and the 4; at the second, the 7 twice.
    values, rates = [[9, 1], [4, 7], [2, 3]], [0.25, 1.25, 0.25]
    assert whole_trains(values, rates, [1 - 1e-9]).tolist() == [[13, 14]]


@given(
    st.lists(st.tuples(st.floats(0, 9), st.floats(0, 9), st.floats(0, 3)), min_size=1, max_size=5)
)
def test_even_phases_keep_the_mean(trains):
    values, rates = np.array(trains)[:, :2], np.array(trains)[:, 2]
    steps = whole_trains(values, rates, (np.arange(2000) + 0.5) / 2000)
    assert steps.mean(axis=0, dtype=float) == pytest.approx(rates @ values, abs=0.03)


def test_an_hour_is_its_field_times_its_amount_on_the_turned_track():
    fields, out = np.array([[1, 2], [10, 20]], np.float32), np.zeros((1, 2), np.float32)
    amounts, heading_offsets_rad = (
        np.array([[3, 2]], np.float32),
        np.array([[0.5, -0.25]], np.float32),
    )
    add_hours(fields, amounts, heading_offsets_rad, np.array([[1, 0, 0]], np.int32), False, out)
    assert out.tolist() == [[40, 50]]


@pytest.mark.parametrize("width", [1, 16, 37])
def test_sums_and_ranks_of_rows_are_those_of_numpy(width):
    random = np.random.default_rng(width)
    rows = random.normal(size=(50, width)).astype(np.float32)
    weights = random.normal(size=(9, 50)) * (random.random((9, 50)) < 0.2)
    sums = WeightedSums(sparse.csr_array(weights), least=-1.0) @ rows
    assert sums == pytest.approx(np.maximum(weights @ rows, -1), abs=1e-5)
    added = random.normal(size=50).astype(np.float32)
    total = 2 * rows + added[:, None]
    keep_highest(rows, 2.0, added, highest := np.full((4, width), -np.inf, np.float32))
    assert np.array_equal(highest, np.sort(total, axis=0)[:-5:-1])
    by_day = np.full((5, width), -np.inf, np.float32)
    highest_by_day(rows, 2.0, added, np.arange(50) // 10, by_day)
    assert np.array_equal(by_day, total.reshape(5, 10, width).max(axis=1))


def test_sums_of_logarithms_come_out_as_the_exponential_over_all_of_single_precision():
    powers = np.linspace(-87, 88, 100_003, dtype=np.float32)[None]
    same = WeightedSums(sparse.csr_array(np.ones((1, 1))))
    np.testing.assert_allclose(same.exp_of(powers), np.exp(powers.astype(float)), rtol=4e-7)
    assert 0 <= same.exp_of(np.array([[-500.0]], np.float32)).item() < 2e-38
