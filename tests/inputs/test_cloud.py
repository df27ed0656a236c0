"""Weather that lacks cloud, in every hour or in some, still has its sunny days and its still nights."""

import numpy as np
import pandas as pd
import pytest

import corridor
from tests.builders import OpenField, at_receptors, track_source, warning_codes

pytestmark = pytest.mark.slow

HOURS = pd.date_range("2021-03-10", periods=96, freq="h")
LATER = np.arange(len(HOURS)) >= 48


def run(field, **columns):
    table = {"time": HOURS, "wind_speed_m_s": np.resize([1.0, 2.5, 4.0], 96), "wind_from_deg": 180}
    pd.DataFrame(table | columns).to_csv(field.folder / "w.csv", index=False)
    return field.run(None, {"file": "w.csv"}, sources=[track_source()])


def series(result):
    return result.hourly["r0 tracer_ug_m3"].to_numpy()


@pytest.mark.parametrize(
    "columns",
    [{}, {"cloud_oktas": np.nan}, {"stability": ""}, {"ALLSKY_SFC_SW_DWN": 0}],
    ids=["no column", "empty cloud", "empty classes", "zeros for sunshine"],
)
def test_a_file_with_no_cloud_is_half_clouded(field, columns):
    result = run(field, **columns)
    assert series(result) == pytest.approx(series(run(field, cloud_oktas=4)))
    assert series(result).max() > 1.2 * series(run(field, stability="D")).max()
    assert "stability-assumed" in warning_codes(result)


@pytest.mark.parametrize(("known", "assumed"), [(0, 0), (8, 4)], ids=["desert", "overcast"])
def test_a_long_gap_has_the_file_s_mean_cloud_but_never_over_half(field, known, assumed):
    with_gap = run(field, cloud_oktas=np.where(LATER, np.nan, known))
    whole = run(field, cloud_oktas=np.where(LATER, assumed, known))
    assert series(with_gap) == pytest.approx(series(whole))


def test_hours_that_lack_their_class_are_half_clouded(field):
    some = run(field, stability=np.where(LATER, "", "D"))
    assert series(some)[LATER] == pytest.approx(series(run(field, cloud_oktas=4))[LATER])


@pytest.mark.parametrize(
    "is_lost",
    [lambda hour: True, lambda hour: hour < 4380, lambda hour: not 6 <= hour % 24 < 18],
    ids=["all year", "six months", "every night"],
)
def test_chicago_without_its_cloud_gives_nearly_what_it_does_with_it(data, tmp_path, is_lost):
    field = OpenField(tmp_path)
    whole = data / "weather" / "chicago_ohare_tmy3.epw"
    lines = whole.read_text().splitlines()
    rows = [line.split(",") for line in lines[8:]]
    for hour, cells in enumerate(rows):
        if is_lost(hour):
            cells[13] = "9999"  # Sunshine.
            cells[22] = "99"  # Cloud.
    (tmp_path / "lost.epw").write_text("\n".join([*lines[:8], *map(",".join, rows)]))
    known, lost = (
        corridor.run(field.scenario(None, {"file": file}, sources=[track_source()]))
        for file in (str(whole), "lost.epw")
    )
    for statistic in ("mean", "max_24h", "max_1h"):
        expected = at_receptors(known, "tracer", statistic)
        assert at_receptors(lost, "tracer", statistic) == pytest.approx(expected, rel=0.05)
