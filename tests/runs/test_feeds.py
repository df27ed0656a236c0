"""A timetable's feed, from the file to the results."""

import io
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import corridor
from corridor.inputs.reading import opened_inputs
from corridor.results.plan import plan_whole
from tests.builders import OpenField, at_receptors, command, diesel, warning_codes
from tests.weather_files import own_csv, steady_hours

pytestmark = pytest.mark.slow

ENGINE = {
    "locomotive": {"tier": 2, "power_kw": 1500, "spread_m": "wake"},
    "mass_t": 150,
    "speed_kmh": 80,
}
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
TRIPS = {
    "stopping": [
        ("West", "07:10:00", ""),
        ("Mitte", "07:13:00", "07:15:00"),
        ("Ost", "07:18:00", ""),
    ],
    "late": [("Ost", "25:10:00", ""), ("West", "25:14:00", "")],
}


@pytest.fixture
def site(tmp_path):
    site = OpenField(tmp_path)
    site.layer("rail", [shapely.LineString([(-3000, 0), (3000, 0)])])
    return site


def write_feed(site, route_type=2, north_m=5):
    stops = {"West": -2900, "Mitte": 0, "Ost": 2900}
    files = {
        "agency": ["agency_name,agency_timezone", "Rail,Africa/Lagos"],
        "routes": ["route_id,route_short_name,route_type", f"r,S1,{route_type}"],
        "stops": ["stop_id,stop_name,stop_lon,stop_lat"]
        + [
            "{0},{0},{1},{2}".format(name, *site.lon_lat(x_m, north_m))
            for name, x_m in stops.items()
        ],
        "trips": ["route_id,service_id,trip_id", *(f"r,s,{trip}" for trip in TRIPS)],
        "stop_times": ["trip_id,stop_id,arrival_time,departure_time,stop_sequence"]
        + [
            f"{trip},{stop},{came},{left or came},{number}"
            for trip, calls in TRIPS.items()
            for number, (stop, came, left) in enumerate(calls)
        ],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "s,1,1,1,1,1,0,0,20240101,20240630",
        ],
    }
    with zipfile.ZipFile(site.folder / "feed.zip", "w") as archive:
        for name, rows in files.items():
            archive.writestr(f"{name}.txt", "\n".join(rows))
    return {"gtfs": "feed.zip", "train": ENGINE}


def test_a_feed_of_other_dates_gives_what_its_week_does_when_typed_in(site):
    week = steady_hours(7)
    fed = site.run(week, trains=[], timetables=[write_feed(site)])
    stopping = {
        "departures": ["07:15"],
        "days": WEEKDAYS,
        "stop_at": site.lon_lat(0, 0),
        "stop_min": 2,
    }
    late = {"departures": ["01:12"], "days": [*WEEKDAYS[1:], "sat"], "direction": "backward"}
    typed = site.run(
        week, trains=[diesel(per_day=None, **ENGINE, **keys) for keys in (stopping, late)]
    )
    for column in ("r0 nox_ug_m3", "r0 no2_ug_m3"):
        assert list(fed.hourly[column]) == pytest.approx(list(typed.hourly[column]), rel=0.02)
    assert (fed.hourly["r0 nox_ug_m3"] > 0).sum() == 10
    (record,) = fed.summary["timetables"]
    assert (record["per_week"], record["stopping_per_week"]) == (10, 5)


def test_one_condition_gets_the_feeds_busiest_day(site):
    timetables = [write_feed(site)]
    condition, week = (
        site.run(h, trains=[], timetables=timetables) for h in (None, steady_hours(7))
    )
    one, other = (at_receptors(run, "nox", "max_24h") for run in (condition, week))
    assert one == pytest.approx(other, rel=0.06) and "calendar-unused" in warning_codes(condition)


@pytest.mark.parametrize("keys", [{"route_type": 3}, {"north_m": 9000}], ids=["buses", "far"])
def test_a_feed_with_no_train_here_is_refused_with_its_nearest_stop(site, capsys, keys):
    scenario = site.scenario(trains=[], timetables=[write_feed(site, **keys)])
    status, _, error = command(capsys, "check", scenario)
    assert status == 2 and "feed.zip" in error and "Mitte" in error


def test_init_writes_a_timetable_that_runs(site, capsys):
    write_feed(site)
    files = "--rail", site.folder / "rail.shp", "--gtfs", site.folder / "feed.zip"
    status, out, _ = command(capsys, "init", *files, "--out", site.folder / "new" / "s.toml")
    assert status == 0 and "runs 10 trains" in " ".join(out.split())
    scenario = corridor.Scenario.load(site.folder / "new" / "s.toml")
    assert not scenario.trains and scenario.timetables[0].gtfs.samefile(site.folder / "feed.zip")


@pytest.mark.parametrize(
    ("name", "shape", "place", "stopping", "passing"),
    [
        ("caltrain", "cal_sf_gil", (-122.3449, 37.5802), (58, 24, 20), (34, 4, 4)),
        ("caltrain", "cal_sf_gil", (-122.3627, 37.5876), (0, 24, 20), (92, 4, 4)),
        ("trensurb", "LINHA1-1", (-51.2094, -30.0065), (287, 202, 150), (0, 0, 0)),
    ],
)
def test_real_feeds_put_their_known_week_on_the_track(
    data, tmp_path, name, shape, place, stopping, passing
):
    """The counts are those of a weekday, a Saturday and a Sunday."""
    path = data / "timetables" / f"{name}.zip"
    with zipfile.ZipFile(path) as archive:
        points = pd.read_csv(io.BytesIO(archive.read("shapes.txt"))).query("shape_id == @shape")
    points = points.sort_values("shape_pt_sequence")[["shape_pt_lon", "shape_pt_lat"]]
    gpd.GeoSeries([shapely.LineString(points)], crs=4326).to_file(tmp_path / "rail.shp")
    # A week in which California's clocks do not change.
    (tmp_path / "w.csv").write_text(own_csv(steady_hours(7).shift(7, "D")))
    scenario = corridor.Scenario(
        site={"rail": tmp_path / "rail.shp", "around": place, "cell_m": 20},
        weather={"file": tmp_path / "w.csv"},
        timetables=[{"gtfs": path, "train": ENGINE}],
    )
    with opened_inputs(scenario) as inputs:
        (record,), plan = inputs.timetables, plan_whole(inputs)
    stops, passes = np.dot([stopping, passing], [5, 1, 1])
    assert (record.stopping_per_week, record.per_week) == (stops, stops + passes)
    firsts = [emitter.source for emitter in plan.emitters if emitter.source.part == 0]
    in_a_week = sum(plan.calendar.events(source.timing).of_hours.sum() for source in firsts)
    assert in_a_week == pytest.approx(stops + passes, abs=len(firsts) / 4)
