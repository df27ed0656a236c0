import numpy as np
import pytest

from corridor.pollution.significance import grade_names, grades_of


def grade(method, result, without, with_, limit):
    return grade_names(grades_of(method, result, np.array([without]), np.array([with_]), limit))[0]


@pytest.mark.parametrize(
    ("without", "with_", "expected"),
    [
        (44.0, 44.19, "negligible"),  # Under half a percent, however bad the air.
        (44.0, 44.21, "moderate"),
        (28.0, 30.0, "negligible"),  # 5% of the limit, to a total of 75%.
        (27.6, 30.0, "slight"),
        (29.0, 30.4, "slight"),
        (20.0, 24.4, "moderate"),
        (39.6, 40.0, "slight"),
        (38.0, 41.2, "substantial"),
        (41.2, 38.0, "substantial"),  # A fall is graded by the total before it.
    ],
)
def test_the_iaqm_matrix_for_a_limit_of_40(without, with_, expected):
    assert grade("iaqm", ("no2", "mean"), without, with_, 40) == expected


def test_the_iaqm_grades_annual_means_only():
    assert grade("iaqm", ("pm10", "rank36_24h"), 20, 50, 50) == ""


@pytest.mark.parametrize(
    ("result", "level"),
    [(("pm2_5", "mean"), 0.13), (("pm10", "rank2_24h"), 5), (("no2", "rank8_daily_max_1h"), 7.5)],
)
def test_the_us_levels(result, level):
    grades = [grade("us-sil", result, 10, 10 + level * share, None) for share in (0.99, 1.01)]
    assert grades == ["not significant", "significant"]
