"""What it would take to meet a limit."""

import pytest
import shapely

import corridor
from tests import weather_files
from tests.builders import Town, train

pytestmark = pytest.mark.slow

SITE = {"length_m": 60, "half_width_m": 40}


def hamlet(folder):
    town = Town(folder)
    town.layer("rail", [shapely.LineString([(-300, 0), (300, 0)])])
    town.layer(
        "buildings",
        [shapely.box(-20, 8, 0, 20), shapely.box(0, -35, 20, -25)],
        name=["Near", "Upwind"],
    )
    return town


@pytest.mark.parametrize("period", [False, True], ids=["one wind", "hours"])
def test_a_rerun_with_the_remedy_passes_and_with_one_more_train_fails(tmp_path, period):
    town = hamlet(tmp_path)
    (tmp_path / "w.csv").write_text(
        weather_files.own_csv(weather_files.made_up_hours(2).assign(deg=180, speed=3.0))
    )

    def finding(limit_ug_m3, **keys):
        assessment = {
            "background_ug_m3": {"pm10": {"mean": 5, "max_24h": 5}},
            "limits": [{"pollutant": "pm10", "statistic": "max_24h", "limit_ug_m3": limit_ug_m3}],
        }
        scenario = town.scenario(
            SITE,
            {"file": "w.csv"} if period else None,
            trains=[train(**{"per_day": 20} | keys)],
            assessment=assessment,
        )
        return next(
            f for f in corridor.run(scenario).summary["limits"] if f["source"] == "Own limit"
        )

    hopeless = finding(4)
    assert hopeless["remedy"] == {"background_alone": True}
    limit_ug_m3 = 5 + 0.825 * hopeless["max_ug_m3"]
    remedy = finding(limit_ug_m3)["remedy"]
    assert remedy["reduction"] == pytest.approx(0.175, abs=0.0015)
    assert (remedy["protections"], remedy["most_trains_per_day"]) == (
        ["wing", "inner_wing", "veneer", "cover"],
        16,
    )
    assert finding(limit_ug_m3, protection="wing")["max_hq"] <= 1
    assert (
        finding(limit_ug_m3, per_day=16)["max_hq"] <= 1 < finding(limit_ug_m3, per_day=17)["max_hq"]
    )
