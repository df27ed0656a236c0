"""An hour's NO2 is the sum of its passages'. The transient solver, which reacts in every cell, is the judge."""

import numpy as np
import pytest
import shapely

import corridor
from corridor.dispersion.clouds.passages import carried, moving_line
from corridor.dispersion.responses import SolverStatistics
from solver.passage import run_passage
from tests.builders import OpenField, at_receptors, diesel, make_plan, track_source
from tests.weather_files import steady_hours

pytestmark = pytest.mark.slow

# None but the first is among the cases that the constants were fitted to.
CASES = {
    "across": ({}, 40, 3000, 80),
    "oblique, stable": (
        {"wind_speed_m_s": 2.5, "wind_from_deg": 140, "stability": "E"},
        70,
        2000,
        50,
    ),
    "sunny, small engine": (
        {"wind_speed_m_s": 3, "wind_from_deg": 215, "stability": "C"},
        30,
        500,
        110,
    ),
    "along": ({"wind_speed_m_s": 6, "wind_from_deg": 260}, 90, 4000, 70),
}


def passage_share(plan):
    """Return NO2 over NOx in the dose of one passage, over the wind's meander."""
    doses, emitter = 0, plan.emitters[0]
    fields, watch, reaction = carried(
        emitter.source.shares,
        plan.domain,
        plan.winds.atmosphere,
        ["nox", "no2"],
        plan.cases[0].reactions,
    )
    for meander_rad, weight in plan.winds.directions(0.7):
        air, line = (
            plan.winds.air(meander_rad, SolverStatistics()),
            moving_line(emitter, plan.domain, meander_rad),
        )
        doses += (
            weight
            * run_passage(air, line, fields, watch, 1, None, 0.005, reaction).point_dose_kg_s_m3
        )
    nox, no2 = doses[:, : len(plan.site.receptors)]  # Points on walls and aloft come after them.
    return no2 / nox


def hour_share(result):
    return at_receptors(result, "no2", "max_1h") / at_receptors(result, "nox", "max_1h")


@pytest.fixture
def town(tmp_path):
    town = OpenField(tmp_path)
    town.site["half_width_m"] = 90
    town.receptors([(0, 15), (0, 30), (0, 80)])
    return town


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("houses", [False, True], ids=["open", "houses"])
def test_the_hours_no2_is_that_of_its_passage(town, case, houses):
    weather, speed_kmh, power_kw, ozone = CASES[case]
    if houses:
        town.layer("buildings", [shapely.box(-20, 40, 10, 56)], height=[9])
    entry = diesel(speed_kmh=speed_kmh, per_day=24, locomotive={"tier": 1, "power_kw": power_kw})
    path = town.scenario(
        None, weather, trains=[entry], assessment={"background_ug_m3": {"o3": ozone}}
    )
    assert hour_share(corridor.run(path)) == pytest.approx(passage_share(make_plan(path)), rel=0.2)


def test_a_period_reacts_passage_by_passage_too(town):
    three, one = (
        town.run(steady_hours(1), trains=[diesel(per_day=None, departures=times)])
        for times in (["02:10", "02:30", "02:50"], ["02:30"])
    )
    assert hour_share(three) == pytest.approx(hour_share(one), rel=1e-4)
    assert hour_share(one) == pytest.approx(
        passage_share(make_plan(town.scenario(trains=[diesel()]))), rel=0.2
    )


def test_trains_so_close_that_their_plumes_overlap_share_their_ozone(town):
    crowded = town.run(None, trains=3 * [diesel(per_day=1440)] * 10)
    rate_g_s_km = crowded.summary["trains"][0]["nox_g_s"] * 30 * 60 / 36
    steady = town.run(
        None, sources=[track_source(pollutant="nox", height_m=4.6, rate_g_s_km=rate_g_s_km)]
    )
    assert np.array(hour_share(crowded)) == pytest.approx(hour_share(steady), rel=0.03)
