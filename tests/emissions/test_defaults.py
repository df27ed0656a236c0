"""What a train, a yard and a road emit when their keys are left out. No builder fills these in."""

from typing import NamedTuple

import pytest
import shapely

import corridor
from corridor.emissions import exhaust
from tests.builders import OpenField, at_receptors, make_plan
from tests.weather_files import made_up_hours, own_csv, steady_hours

pytestmark = pytest.mark.slow

ENGINE = {"tier": 2, "power_kw": 3000}
COAL = {"wagons": 30, "speed_kmh": 50, "per_day": 24}
FIGURES = {"power_kw": 3000, "nox_g_kwh": 10, "pm_g_kwh": 0.3}
KW_PER_BHP = 0.7457


def day(result, pollutant):
    return at_receptors(result, pollutant, "max_24h")


class Range(NamedTuple):
    low: float
    central: float
    high: float


def hq_range(result, pollutant):
    finding = next(each for each in result.summary["limits"] if each["pollutant"] == pollutant)
    return Range(finding["max_hq_low"], finding["max_hq"], finding["max_hq_high"])


def yard(site, **keys):
    return site.source("yard", [shapely.box(-40, -5, 20, 5)], **keys)


def test_a_train_follows_the_field_law_and_its_wake(field):
    plain = COAL | {"locomotive": ENGINE}
    named = COAL | {"dust_law": "field", "spread_m": "wake"}
    named["locomotive"] = ENGINE | {"spread_m": "wake"}
    by_default, by_name = (field.run(None, trains=[keys]) for keys in (plain, named))
    for pollutant in ("tsp", "nox"):
        assert day(by_default, pollutant) == day(by_name, pollutant)


@pytest.mark.parametrize(
    ("standard", "sulphur_ppm"),
    [
        ("US", 15),
        ("eu-2008", 10),
        ("EU 2024", 10),
        ("england", 10),
        ("india", 10),
        ("australia", 10),
    ],
)
def test_sulphur_is_that_of_the_standards_law(field, standard, sulphur_ppm):
    path = field.scenario(trains=[COAL | {"locomotive": ENGINE}], assessment={"standard": standard})
    record = make_plan(path).trains[0]
    # US EPA's 3.1 g of SO2 from a gallon at 500 ppm, which gives 20.8 bhp-hr.
    so2_g_bhp_hr = 3.1 / 20.8 * sulphur_ppm / 500
    assert record.so2_g_s / record.nox_g_s == pytest.approx(so2_g_bhp_hr / 4.95, rel=0.01)
    assert not exhaust.lacks_sulphur(corridor.Scenario.load(path))


@pytest.mark.parametrize("standard", ["who-2021", "nigeria"])
@pytest.mark.parametrize("given", [{}, {"sulphur_ppm": 50}, {"so2_g_kwh": 0}])
def test_any_engine_may_lack_its_sulphur(field, standard, given):
    engine = ENGINE | given
    for tables in (
        {"trains": [COAL | {"locomotive": engine}]},
        {"timetables": [{"gtfs": "feed.zip", "train": {"locomotive": engine}}]},
        {"sources": [yard(field, locomotive=engine)]},
    ):
        path = field.scenario(assessment={"standard": standard}, **tables)
        assert exhaust.lacks_sulphur(corridor.Scenario.load(path)) == (not given)
    assert not exhaust.lacks_sulphur(corridor.Scenario.load(field.scenario(trains=[COAL])))


def test_the_range_of_an_unknown_sulphur_holds_the_cleanest_fuel_and_a_dirty_one(field):
    unknown, clean, dirty = (
        hq_range(field.run(None, trains=[COAL | {"locomotive": ENGINE | keys}]), "so2")
        for keys in ({}, {"sulphur_ppm": 10}, {"sulphur_ppm": 3000})
    )
    assert unknown.low <= clean.central and dirty.central <= unknown.high


@pytest.mark.parametrize(
    ("tier", "nox", "pm"), [("1+", 11.0, 0.26), ("2+", 8.1, 0.13), (3, 5.0, 0.1)]
)
def test_a_yard_works_all_day_at_the_factors_of_shunters(field, tier, nox, pm):
    """The factors are those of 40 CFR 1033.101, Table 2, in g/bhp-hr."""
    figures = {"nox_g_kwh": nox / KW_PER_BHP, "pm_g_kwh": pm / KW_PER_BHP}
    by_tier = field.run(None, sources=[yard(field, locomotive={"power_kw": 900, "tier": tier})])
    by_figures = field.run(
        None, sources=[yard(field, locomotive={"power_kw": 900} | figures, hours_per_day=24)]
    )
    for pollutant in ("nox", "diesel_pm"):
        assert day(by_tier, pollutant) == pytest.approx(day(by_figures, pollutant), rel=1e-4)


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """A line long enough to stop on, with receptors before a station, beside it and after it."""
    site = OpenField(tmp_path_factory.mktemp("line"))
    site.site["length_m"] = 240
    site.layer("rail", [shapely.LineString([(-3000, 0), (3000, 0)])])
    site.receptors([(-100, 30), (0, 30), (100, 30)])
    return site


@pytest.mark.parametrize(
    ("keys", "mass_t"),
    [
        (COAL | {"locomotive": ENGINE}, 3120),
        (COAL | {"wagons": 0, "empty_wagons": 30, "locomotive": ENGINE}, 870),
        ({"speed_kmh": 80, "wear": "freight", "locomotive": ENGINE}, 1440),
        ({"speed_kmh": 120, "locomotive": {"tier": "uic2", "power_kw": 485}}, 72),
        ({"speed_kmh": 140, "wear": "regional", "locomotive": ENGINE}, 426),
    ],
    ids=["coal", "empties", "goods", "railcar", "regional"],
)
def test_with_no_notch_a_train_works_as_a_real_one_of_its_kind(field, keys, mass_t):
    typical, real = (field.run(None, trains=[keys | mass]) for mass in ({}, {"mass_t": mass_t}))
    assert day(typical, "nox") == pytest.approx(day(real, "nox"), rel=0.1)


@pytest.mark.parametrize("speed_kmh", [10, 50])
@pytest.mark.parametrize("engine", [ENGINE, FIGURES], ids=["tier", "figures"])
def test_the_high_estimate_reaches_notch_8(field, speed_kmh, engine):
    limits = [{"pollutant": "nox", "statistic": "max_24h", "limit_ug_m3": 30}]
    typical, flat_out = (
        hq_range(
            field.run(
                None,
                trains=[COAL | {"speed_kmh": speed_kmh, "locomotive": engine | notch}],
                assessment={"limits": limits},
            ),
            "nox",
        )
        for notch in ({}, {"notch": 8})
    )
    assert 3 * typical.central < flat_out.central <= typical.high <= flat_out.high


def test_a_train_too_long_for_its_engine_works_at_full_power_and_no_more(field):
    train = {"wagons": 200, "speed_kmh": 100, "locomotive": {"tier": 2, "power_kw": 360}}
    for stop in ({}, {"stop_at": field.lon_lat(0, 0)}):
        record = make_plan(field.scenario(trains=[train | stop])).trains[0]
        assert record.nox_g_s == pytest.approx(4.95 / KW_PER_BHP * 360 / 3600)


@pytest.mark.parametrize("hours", [None, steady_hours(1)], ids=["condition", "period"])
def test_a_train_with_no_mass_brakes_and_pulls_away(line, hours):
    keys = {"speed_kmh": 100, "per_day": 24, "wear": "regional", "locomotive": ENGINE}
    stop = {"stop_at": line.lon_lat(0, 0), "stop_min": 1}
    through, typical, real = (
        line.run(hours, trains=[keys | more]) for more in ({}, stop, stop | {"mass_t": 426})
    )
    for pollutant in ("nox", "pm10"):
        assert day(typical, pollutant) == pytest.approx(day(real, pollutant), rel=0.05)
    before, _, after = day(typical, "nox") / day(through, "nox")
    assert before < 1 and after > 4


def test_a_given_notch_is_held_at_speed_and_raised_to_pull_away(line):
    keys = {"speed_kmh": 60, "per_day": 24, "locomotive": ENGINE | {"notch": 3}}
    through, far_from_its_stop, at_its_stop = (
        day(line.run(None, trains=[keys | stop]), "nox")
        for stop in ({}, {"stop_at": line.lon_lat(-2500, 0)}, {"stop_at": line.lon_lat(0, 0)})
    )
    assert far_from_its_stop == pytest.approx(through, rel=0.02)
    assert at_its_stop[2] > 2 * through[2]


def test_an_electric_train_needs_no_mass_to_wear_its_brakes(line):
    keys = {"speed_kmh": 100, "per_day": 24, "wear": "commuter"}
    through, stopping = (
        day(line.run(None, trains=[keys | stop]), "pm10")
        for stop in ({}, {"stop_at": line.lon_lat(100, 0)})
    )
    assert stopping[0] > 3 * through[0]


def test_idling_far_from_the_site_still_reaches_it(line):
    """The wind blows along the line, from a stop 800 m away."""
    keys = {"speed_kmh": 40, "per_day": 24, "locomotive": ENGINE, "stop_at": line.lon_lat(-800, 0)}
    none, half, whole = (
        day(line.run(None, {"wind_from_deg": 270}, trains=[keys | {"stop_min": minutes}]), "nox")
        for minutes in (0, 30, 60)
    )
    assert (half > 1.1 * none).all()
    assert whole - none == pytest.approx(2 * (half - none), rel=0.1)


def test_a_train_with_no_mass_halts_to_reverse(line):
    path = [line.lon_lat(x_m, 0) for x_m in (-1000, 0, -900)]
    record = make_plan(line.scenario(trains=[COAL | {"path": path}])).trains[0]
    assert record.slowest_kmh == 0


@pytest.mark.parametrize("mass_t", [None, 1500])
def test_a_route_that_reverses_at_a_switch_halts_there_as_a_path_does(tmp_path, mass_t):
    site = OpenField(tmp_path)
    branch = shapely.LineString([(0, 0), (100, 15), (3000, 1400)])
    site.layer("rail", [shapely.LineString([(-3000, 0), (0, 0), (3000, 0)]), branch])
    ends = {"start": site.lon_lat(300, 0), "end": site.lon_lat(300, 111), "around": None}
    train = COAL | {"locomotive": ENGINE} | ({"mass_t": mass_t} if mass_t else {})
    record = make_plan(site.scenario(ends, trains=[train])).trains[0]
    assert record.slowest_kmh == 0


def test_a_through_train_has_one_release_for_each_thing_that_it_emits(line):
    (line.folder / "w.csv").write_text(own_csv(made_up_hours(2)))
    train = COAL | {"speed_kmh": 20, "wear": "freight", "locomotive": ENGINE}
    assert len(make_plan(line.scenario(None, {"file": "w.csv"}, trains=[train])).emitters) == 3


def test_a_dumped_scenario_gives_the_same_run(field):
    train = COAL | {"locomotive": ENGINE}
    trains = [train, train | {"stop_at": field.lon_lat(0, 0)}]
    path = field.scenario(trains=trains, sources=[yard(field, locomotive=ENGINE)])
    scenario = corridor.Scenario.load(path)
    first, second = corridor.run(scenario), corridor.run(corridor.Scenario(**scenario.model_dump()))
    assert first.summary["limits"] == second.summary["limits"]
    assert first.receptors.equals(second.receptors)


def test_a_yard_with_no_times_has_a_wider_range_than_one_with_a_shift(field):
    limits = [{"pollutant": "nox", "statistic": "mean", "limit_ug_m3": 30}]
    untimed, timed = (
        hq_range(
            field.run(
                steady_hours(1),
                sources=[yard(field, locomotive=FIGURES, **times)],
                assessment={"limits": limits},
            ),
            "nox",
        )
        for times in ({"hours_per_day": 8}, {"hours": ["22:00", "06:00"]})
    )
    assert untimed.high / untimed.central > 1.2 * timed.high / timed.central


def test_over_half_of_a_roads_pm10_is_pm2_5(field):
    """Inventories of exhaust and wear together give 0.5 to 0.7. Coal dust has 0.15."""
    shape = shapely.LineString([(-300, 0), (300, 0)])
    road = field.source("road", [shape], vehicles_per_day=9000, g_km_vehicle={"pm10": 0.03})
    result = field.run(None, sources=[road])
    assert 0.5 < day(result, "pm2_5") / day(result, "pm10") < 0.7


def test_tiles_agree_with_one_grid_about_a_stop_and_its_range(line, in_this_process):
    keys = {"speed_kmh": 40, "per_day": 48, "locomotive": ENGINE, "stop_at": line.lon_lat(-60, 0)}
    whole, tiled = (
        line.run(steady_hours(1), trains=[keys], compute=compute)
        for compute in ({}, {"tile_m": 120})
    )
    assert day(tiled, "nox") == pytest.approx(day(whole, "nox"), rel=0.03)
    assert hq_range(tiled, "no2") == pytest.approx(hq_range(whole, "no2"), rel=0.05)
