import numpy as np
import pytest
from scipy.integrate import solve_ivp

from solver.chemistry import add_steady_no2, react

K, J = 0.00039, 0.0045
STARTS = [
    (95.0, 5.0, 40.0),
    (2000.0, 100.0, 30.0),
    (0.0, 50.0, 0.0),
    (40.0, 0.0, 40.0),
    (0.0, 0.0, 0.0),
]


def reacted(start, light, time_s, steps=1):
    parts = [np.array([ppb]) for ppb in start]
    for _ in range(steps):
        react(*parts, light, time_s / steps)
    return np.concatenate(parts)


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("light", [0.0, J])
@pytest.mark.parametrize("steps", [1, 70])
def test_any_step_follows_the_rate_equations_and_keeps_both_sums(start, light, steps):
    def rates(_, ppb):
        return (K * ppb[0] * ppb[2] - light * ppb[1]) * np.array([-1, 1, -1])

    no, no2, o3 = result = reacted(start, light, 60.0, steps)
    assert result == pytest.approx(
        solve_ivp(rates, (0, 60), start, rtol=1e-10, atol=1e-10).y[:, -1], abs=1e-6
    )
    assert (no + no2, no2 + o3) == pytest.approx(
        (start[0] + start[1], start[1] + start[2]), rel=1e-13
    )


@pytest.mark.parametrize("start", STARTS)
def test_a_closed_box_reaches_the_photostationary_state(start):
    no, no2, o3 = reacted(start, J, 1e6)
    assert K * no * o3 == pytest.approx(J * no2, rel=1e-10)


@pytest.mark.parametrize("light", [0.0, J])
def test_steady_plumes_react_as_a_closed_box_does(light):
    nox_ppb, age_s = (
        grid.ravel() for grid in np.meshgrid([1e-3, 1, 42.1, 300, 1e5], [0.5, 20, 300, 1e5])
    )
    nox_ug_m3 = np.array([1.88 * nox_ppb], np.float32)
    out, air = np.zeros_like(nox_ug_m3), np.array([[2.0, 40.0, light]], np.float32)
    add_steady_no2(
        nox_ug_m3,
        np.float32(0.05) * nox_ug_m3,
        (nox_ug_m3 * age_s / 2).astype(np.float32),
        air,
        out,
    )
    exact = [
        reacted((0.95 * n, 0.05 * n, 40.0), light, t)[1] / n
        for n, t in zip(nox_ppb, age_s, strict=True)
    ]
    assert (out / nox_ug_m3)[0] == pytest.approx(exact, abs=3e-4)
