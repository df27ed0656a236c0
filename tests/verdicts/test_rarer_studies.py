"""Verdicts on less usual studies: feeds, dust fall at receptors, cases and comparisons that lack something."""

import numpy as np
import pytest
import shapely

import corridor
from tests.builders import OpenField, command, track_source, train
from tests.runs.test_feeds import write_feed
from tests.verdicts.reruns import user_limit
from tests.verdicts.test_wording import MET, Said, tracer_limits
from tests.weather_files import steady_hours

pytestmark = pytest.mark.slow

CLEAN_AIR = {"pm10": 1, "pm2_5": 1}


@pytest.fixture
def site(tmp_path):
    return OpenField(tmp_path)


def test_a_feed_that_does_not_say_what_its_trains_are_is_asked_for_that(site, capsys):
    site.layer("rail", [shapely.LineString([(-3000, 0), (3000, 0)])])
    feed = {"gtfs": write_feed(site)["gtfs"]}
    limits = [user_limit(name, "max_24h", 500) for name in CLEAN_AIR]
    assessment = {"limits": limits, "background_ug_m3": CLEAN_AIR}
    said = Said(site, capsys, trains=[], timetables=[feed], assessment=assessment)
    for text in (said.verdict, said.printed, said.first_page):
        assert "that needs a description of the timetable's trains" in text
        assert not MET.search(text)


def test_a_receptor_has_the_dust_fall_of_the_ground_under_it(site):
    site.receptors([(0, 20), (0, 20, 12)])
    assessment = {"dust_fall_limit_mg_m2_day": 1e-3, "background_dust_fall_mg_m2_day": 0}
    result = site.run(steady_hours(1), assessment=assessment)
    rows = result.table[result.table["pollutant"] == "deposition"]
    x_m, y_m = (
        site.placed([shapely.Point(0, 20)]).to_crs(result.summary["grid"]["crs"]).iloc[0].coords[0]
    )
    on_the_ground = float(result.raster("deposition").interp(x=x_m, y=y_m))
    np.testing.assert_allclose(rows["total"], [on_the_ground] * 2, rtol=0.1)
    assert result.summary["verdict"].startswith("The dust fall limit is")
    assert "exceeded at 2 receptors" in result.summary["verdict"]
    assert "no values" not in result.summary["verdict"]


def test_fewer_trains_bring_a_receptors_dust_fall_under_its_limit(site):
    def run(limit_mg_m2_day, per_day):
        assessment = {"dust_fall_limit_mg_m2_day": limit_mg_m2_day}
        result = site.run(None, trains=[train(per_day=per_day)], assessment=assessment)
        return result.summary["dust_fall"]

    limit_mg_m2_day = 0.55 * run(1, per_day=10)["max_receptor_hq"]
    assert run(limit_mg_m2_day, per_day=10)["remedy_at_people"]["most_trains_per_day"] == 5


def test_a_cases_line_does_not_pass_over_a_receptor_with_no_value(site, capsys):
    site.receptors([(0, 30), (0, 300)])
    cases = [{"name": "More", "sources": [track_source(name="Second")]}]
    said = Said(site, capsys, cases=cases, **tracer_limits(max_1h=1e6))
    line = said.printed.rpartition("More: ")[2]
    assert "is met at the receptor" in line and "1 receptor has no values" in line


def test_a_comparison_says_all_that_it_did_not_judge(site):
    site.receptors([(0, 30), (0, 300)])
    assessment = {"limits": [user_limit("pm10", "max_24h", 0.05)]}
    runs = [
        site.run(None, out=site.folder / name, trains=[train(per_day=count)], assessment=assessment)
        for name, count in (("many", 20), ("few", 10))
    ]
    verdict = corridor.compare(runs).summary["verdict"]
    assert verdict.startswith("In the baseline, “many”, the daily PM10 limit is")
    assert "To judge the daily PM2.5 limit needs a background and a year of weather" in verdict
    assert "The annual limits are not judged" in verdict
    assert "1 receptor has no values" in verdict


def test_a_corridor_with_no_open_ground_is_not_judged(site, capsys):
    site.layer("buildings", [shapely.box(-100, -100, 100, 100)], use=["house"])
    site.receptors([(0, 300)])
    said = Said(site, capsys, **tracer_limits(max_1h=1))
    assert "have no values" in said.verdict
    assert not MET.search(said.printed)


def test_a_spill_in_another_case_does_not_excuse_a_missing_background(site):
    spill = {"kind": "spill", "pollutant": "so2", "mass_kg": 1, "duration_s": 60}
    cases = [{"name": "Spill", "sources": [spill | {"at": site.lon_lat(0, 0)}]}]
    assessment = {"limits": [user_limit("so2", "max_1h", 1e6)]}
    limits = site.run(None, cases=cases, assessment=assessment).summary["limits"]
    hourly = next(each for each in limits if each["statistic"] == "max_1h")
    assert (hourly["confidence"], hourly["needs"]) == ("unjudged", ["background"])


def test_a_limit_that_is_met_on_the_ground_floor_alone_says_so(site, capsys):
    site.layer("buildings", [shapely.box(-24, 16, -8, 32)], use=["apartments"], levels=[5])
    tables = tracer_limits(max_1h=1e6)
    tables["assessment"]["storeys"] = "ground"
    said = Said(site, capsys, **tables)
    assert "Upper storeys are not judged" in said.verdict
    assert "No change is needed at ground level." in said.printed


def test_a_case_that_replaces_a_train_with_one_of_its_name_says_both(site, capsys):
    cases = [{"name": "New", "without": "Coal", "trains": [train(name="Coal", wagons=9)]}]
    _, printed, _ = command(
        capsys, "check", site.scenario(trains=[train(name="Coal")], cases=cases)
    )
    assert "New: without “Coal”; adds “Coal”" in printed
