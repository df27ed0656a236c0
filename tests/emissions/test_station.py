"""Paths, driving and calendars."""

import numpy as np
import pytest
import shapely

from corridor.emissions.exhaust import Exhaust, Idling
from corridor.support.messages import InputError
from tests.builders import (
    OpenField,
    at_receptors,
    command,
    diesel,
    make_plan,
    solved_at_nodes,
    train,
    warning_codes,
)
from tests.weather_files import own_csv, steady_hours

pytestmark = pytest.mark.slow

OWN = {"power_kw": 2000, "nox_g_kwh": 10, "pm_g_kwh": 0.2}
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
FORTNIGHT = steady_hours(14)  # From Wednesday, 10 March 2021.
EITHER = pytest.mark.parametrize("hours", [None, steady_hours(2)], ids=["condition", "period"])


def lines(*places):
    return [shapely.LineString(each) for each in places]


@pytest.fixture
def double(tmp_path):
    """The route, and a second track 30 m upwind of it."""
    site = OpenField(tmp_path)
    site.layer("rail", lines([(-300, 0), (300, 0)], [(-300, -30), (300, -30)]))
    site.far = [site.lon_lat(-290, -30), site.lon_lat(290, -30)]
    return site


@pytest.fixture
def platform(tmp_path):
    site = OpenField(tmp_path)
    site.layer("rail", lines([(-2000, 0), (2000, 0)]))
    site.stop = {"stop_at": site.lon_lat(0, 0), "stop_min": 2}
    return site


def day(result, pollutant="pm10"):
    return at_receptors(result, pollutant, "max_24h")


def emitted_kg(plan, kind, substance, edges_m):
    """Return what one train leaves between places along the x axis, in one condition."""
    return sum(
        np.histogram(e.release.places_m[:, 0], edges_m, weights=e.pieces_kg(0.0))[0]
        * e.source.shares[substance]
        for e in plan.emitters
        if isinstance(e.source, kind) and substance in e.source.shares
    )


@EITHER
def test_trains_on_parallel_tracks_are_the_sum_of_two_runs(double, hours):
    near, far = train(), train(path=double.far, wagons=9)
    both, *each = (day(double.run(hours, trains=trains)) for trains in ([near, far], [near], [far]))
    assert both == pytest.approx(sum(each), rel=0.03)
    # The same train on a site whose only track is that far one.
    double.layer("rail", lines([(-300, 0), (300, 0)]))
    double.receptors([(0, 60)])
    double.site["half_width_m"] = 64
    assert each[1] == pytest.approx(day(double.run(hours, trains=[train(wagons=9)])), rel=0.03)


@EITHER
def test_a_path_against_the_route_is_a_train_that_runs_backward(double, hours):
    oblique = {"wind_from_deg": 215} if hours is None else None
    hours = hours if hours is None else hours.assign(deg=215)
    path = [double.lon_lat(290, 0), double.lon_lat(-290, 0)]
    on_path, backward, forward = (
        day(double.run(hours, oblique, trains=[train(**keys)]))
        for keys in ({"path": path}, {"direction": "backward"}, {})
    )
    assert on_path == pytest.approx(backward, rel=0.01) and backward > 1.2 * forward


def test_a_path_across_the_route_meets_the_wind_on_its_own_heading(double):
    double.layer("rail", lines([(-300, 0), (300, 0)], [(-20, -300), (-20, 300)]))
    north = [double.lon_lat(-20, -290), double.lon_lat(-20, 290)]
    hours, values = steady_hours(1).assign(deg=215), []
    for path in (north, north[::-1]):
        runs = (hours, None), (None, {"wind_from_deg": 215})
        values.append([day(double.run(*each, trains=[train(path=path)]))[0] for each in runs])
    (with_wind, against), conditions = np.transpose(values)
    assert [with_wind, against] == pytest.approx(conditions, rel=0.1) and against > 1.5 * with_wind


def test_a_branch_that_no_train_uses_changes_nothing(double):
    before = day(double.run(None, trains=[train(), train(path=double.far)]))
    branch = [(-100, -30), (-40, -36), (60, -90)]
    double.layer("rail", lines([(-300, 0), (300, 0)], [(-300, -30), branch[0], (300, -30)], branch))
    assert day(double.run(None, trains=[train(), train(path=double.far)])) == pytest.approx(
        before, rel=1e-3
    )


def test_trains_on_the_same_rails_share_their_solves_and_others_do_not(double):
    same = [double.lon_lat(290, 0), double.lon_lat(-290, 0)]
    (double.folder / "w.csv").write_text(own_csv(steady_hours(1).assign(speed=7.7, deg=100)))
    cold = {"compute": {"cache_mb": 0}}
    solves = [
        make_plan(
            double.scenario({"track_beyond": "ends"}, {"file": "w.csv"}, trains=trains, **cold)
        ).solver.work_left()[1]
        for trains in ([train()], [train(), train(path=same)], [train(), train(path=double.far)])
    ]
    assert solves[0] > 0 and solves[1:] == [solves[0], 2 * solves[0]]


def test_a_stop_burns_the_fuel_for_the_energy_that_the_brakes_took(platform):
    """Resistance is small beside inertia here, so the extra work is close to m v² / 2."""
    keys = {"locomotive": OWN, "mass_t": 400, "speed_kmh": 36}
    through, stopping = (
        make_plan(platform.scenario(trains=[diesel(**keys, **stop)]))
        for stop in ({}, platform.stop)
    )
    edges_m = [-110, 0, 150]
    passing, pulling = (emitted_kg(plan, Exhaust, "nox", edges_m) for plan in (through, stopping))
    kinetic_kwh = 400e3 * 10**2 / 2 / 3.6e6
    assert pulling[1] - passing[1] == pytest.approx(1e-3 * 10 * kinetic_kwh / 0.82, rel=0.05)
    # For two minutes at 2% of 2,000 kW.
    idling = emitted_kg(stopping, Idling, "nox", [-15, 15])
    assert idling == pytest.approx([1e-3 * 10 * 40 / 30], rel=1e-3)
    assert stopping.trains[0].nox_g_km > 5 * through.trains[0].nox_g_km
    assert (stopping.trains[0].slowest_kmh, through.trains[0].slowest_kmh) == (0, pytest.approx(36))


def test_under_the_field_law_a_stop_lowers_the_dust_and_adds_brake_wear(platform):
    keys = {"mass_t": 400, "power_kw": 2000, "speed_kmh": 72, "dust_law": "field", "wear": 1.0}
    through, stopping = (
        make_plan(platform.scenario(None, {"wind_speed_m_s": 0.01}, trains=[train(**keys, **stop)]))
        for stop in ({}, platform.stop)
    )
    # Braking at 0.3 m/s², v² is 0.6 times the distance left. The train's middle is 35 m behind its head.
    shares = [emitted_kg(plan, object, "large", [-300, -200]) for plan in (stopping, through)]
    assert shares[0] / shares[1] == pytest.approx([0.6 * (250 - 35) / 20**2], rel=0.03)
    wear_kg = [
        plan.emitters[-1].pieces_kg(0.0)
        @ (abs(plan.emitters[-1].release.places_m[:, 0] + 250) < 50)
        for plan in (stopping, through)
    ]
    # One stop from 100 km/h is worth 3 km, and resistance does a tenth of the braking.
    assert wear_kg[0] / wear_kg[1] - 1 == pytest.approx(3000 * 0.3 / (27.78**2 / 2), rel=0.15)


def test_a_driven_train_keeps_to_the_layers_speed_limit(platform):
    platform.layer("rail", lines([(-2000, 0), (2000, 0)]), maxspeed=["25 mph"])
    keys = {"mass_t": 400, "power_kw": 4000, "speed_kmh": 120, "dust_law": "field"}
    limited = day(platform.run(None, trains=[train(**keys)]))
    steady = day(platform.run(None, trains=[train(speed_kmh=25 * 1.609344, dust_law="field")]))
    assert limited == pytest.approx(steady, rel=0.01)


def test_a_train_too_heavy_to_move_is_refused(platform):
    heavy = train(mass_t=100_000, power_kw=1, **platform.stop)
    with pytest.raises(InputError, match=r"number 1 stalls at .* Lower its mass_t"):
        make_plan(platform.scenario(trains=[heavy]))


def test_exhaust_rises_from_a_slow_engine_and_not_from_a_fast_one(platform):
    keys = {"locomotive": OWN, "mass_t": 200, "speed_kmh": 100} | platform.stop
    plan = make_plan(platform.scenario(trains=[diesel(**keys)]))
    release, z_m = plan.emitters[0].release, plan.domain.grid.centres_m[2]
    tier_of_piece = release.columns.argmax(axis=1) // plan.domain.blocks.floor.size
    heights_m = (release.layers @ z_m)[tier_of_piece]
    at = {x_m: heights_m[abs(release.places_m[:, 0] - x_m).argmin()] for x_m in (8, 90, -90)}
    outlet_m = 4.6
    assert at[90] == pytest.approx(outlet_m, abs=1) and at[8] > max(1.5 * outlet_m, at[-90])


def test_a_driven_train_gives_one_answer_for_a_condition_and_for_a_steady_file(platform):
    keys = {"locomotive": OWN, "mass_t": 400, "speed_kmh": 60, "wagons": 5, "dust_law": "field"}
    trains = [diesel(**keys, **platform.stop)]
    condition, period = (platform.run(hours, trains=trains) for hours in (None, steady_hours(1)))
    for pollutant in ("nox", "tsp"):
        assert day(period, pollutant) == pytest.approx(day(condition, pollutant), rel=0.06)
    assert abs(condition.summary["mass_balance"]["relative_error"]) < 1e-3


def test_the_film_shows_the_train_slow_and_stand(platform):
    keys = {"mass_t": 400, "power_kw": 2000, "dust_law": "field"} | platform.stop
    film = solved_at_nodes(
        make_plan(platform.scenario({"track_beyond": "ends"}, trains=[train(**keys)])),
    ).engine.clouds.film
    speeds_m_s = np.diff(film.train_spans_m[:, 1]) / np.diff(film.times_s)
    slowest = speeds_m_s.argmin()
    # It enters 30 m before its stop, at the speed from which 0.3 m/s² halts it there.
    assert speeds_m_s[0] == pytest.approx((2 * 0.3 * 30) ** 0.5, rel=0.15)
    assert speeds_m_s[slowest] < 0.2 and film.train_spans_m[slowest, 1] == pytest.approx(
        2000, abs=3
    )


@pytest.mark.parametrize(
    "times", [{"per_day": 6}, {"per_day": None, "departures": ["07:10", "23:50"]}]
)
def test_weekdays_give_five_sevenths_of_the_mean_and_the_same_highest_day(field, times):
    daily, weekdays = (
        field.run(FORTNIGHT, trains=[diesel(wagons=5, **times, **days)])
        for days in ({}, {"days": WEEKDAYS})
    )
    for pollutant in ("pm10", "no2"):
        for statistic, share in (("mean", 5 / 7), ("max_24h", 1), ("max_1h", 1)):
            full, less = (at_receptors(run, pollutant, statistic) for run in (daily, weekdays))
            assert less == pytest.approx(share * full, rel=2e-3)
    record = weekdays.summary["trains"][0]
    assert record["per_week"] == 5 * record["per_day"] > 0


def test_weekdays_and_seasons_are_those_of_the_local_clock(field):
    sunday = train(
        per_day=None, departures=["00:20"], days=["sun"], from_date="12-01", to_date="03-15"
    )
    hourly = field.run(FORTNIGHT, trains=[sunday]).hourly
    assert list(hourly["time"][hourly["r0 pm10_ug_m3"] > 0]) == ["2021-03-14T00:00+01:00"]


def test_trains_of_different_days_never_share_one(field):
    one = day(field.run(FORTNIGHT, trains=[train(days=["sat"])]))
    two = day(field.run(FORTNIGHT, trains=[train(days=["sat"]), train(days=["sun"])]))
    assert two == pytest.approx(one, rel=1e-4)


@pytest.mark.parametrize("times", [{"per_day": 6}, {"per_day": None, "departures": ["07:10"]}])
def test_a_weekend_without_weather_leaves_the_weekdays_mean_as_it_is(field, times):
    trains, gappy = [train(days=WEEKDAYS, **times)], FORTNIGHT.drop(FORTNIGHT.index[72:120])
    whole, with_gap = (
        at_receptors(field.run(h, trains=trains), "pm10", "mean") for h in (FORTNIGHT, gappy)
    )
    assert with_gap == pytest.approx(whole, rel=1e-3)


def test_a_calendar_that_cannot_count_is_warned_of(field):
    summer = [train(from_date="06-01", to_date="08-31")]
    assert "calendar-unused" in warning_codes(field.run(None, trains=summer))
    result = field.run(FORTNIGHT, trains=summer)
    assert "calendar-empty" in warning_codes(result) and day(result) == [0]


def test_check_says_which_train_runs_where(double, capsys):
    trains = [train(name="Near"), train(name="Far", path=double.far, days=["sat", "sun"])]
    status, out, _ = command(
        capsys, "check", double.scenario(trains=trains), "--picture", double.folder / "p.png"
    )
    text = " ".join(out.split())
    assert status == 0 and "Far: 6 a day on Sat, Sun" in text
    assert (
        text.index("on the site's route")
        < text.index("580 m of its own path")
        < text.index("passing 30 m")
    )


def test_tiles_give_what_one_grid_does(tmp_path, in_this_process):
    site = OpenField(tmp_path)
    site.site |= {"length_m": 240, "cell_m": 8}
    site.layer("rail", lines([(-600, 0), (600, 0)], [(-600, -20), (600, -20)]))
    site.layer("buildings", [shapely.box(-12, 20, 12, 36)], levels=[3], people=[9])
    site.receptors([(-70, 30), (70, 30)])
    path = [site.lon_lat(590, -20), site.lon_lat(-590, -20)]
    keys = {
        "locomotive": OWN,
        "mass_t": 200,
        "path": path,
        "stop_at": site.lon_lat(40, -20),
        "stop_min": 1,
    }
    road = site.source(
        "road", lines([(-500, -32), (500, -32)]), vehicles_per_day=500, g_km_vehicle={"nox": 0.3}
    )
    tables = {
        "trains": [diesel(**keys, per_day=60)],
        "sources": [road],
        "assessment": {"storeys": "all"},
    }
    whole, tiled = (
        site.run(steady_hours(1), compute=each, **tables) for each in ({}, {"tile_m": 120})
    )
    assert tiled.summary["route"]["tiles"] == 2
    assert day(tiled, "nox") == pytest.approx(day(whole, "nox"), rel=0.03)
    assert len(tiled.facades) == len(whole.facades) > 0
    for column in ("nox_mean_any_storey_ug_m3", "nox_mean_ug_m3", "no2_mean_railway_ug_m3"):
        assert list(tiled.buildings[column]) == pytest.approx(
            list(whole.buildings[column]), rel=0.05
        )
