"""Trains run on where the map stops short, so a short map gives what a long one does."""

import numpy as np
import pytest
import shapely

import corridor
from tests.builders import (
    at_receptors,
    command,
    diesel,
    make_plan,
    track_source,
    warning_codes,
)
from tests.grounds import terrain
from tests.runs.test_feeds import write_feed
from tests.weather_files import own_csv, steady_hours

pytestmark = pytest.mark.slow

# The wind comes nearly along the track, from its western end.
ALONG = {"wind_from_deg": 260}
SITE = {"length_m": 60, "half_width_m": 40, "cell_m": 8}
DRIVEN = {"mass_t": 400, "speed_kmh": 60}


def line(from_m, to_m, y_m=0):
    return shapely.LineString([(from_m, y_m), (to_m, y_m)])


def run(town, site=None, weather=ALONG, **tables):
    town.receptors([(0, 30)])
    if "sources" not in tables:
        tables.setdefault("trains", [diesel()])
    return corridor.run(town.scenario(SITE | (site or {}), weather, **tables))


def nox(town, site=None, weather=ALONG, **tables):
    return at_receptors(run(town, site, weather, **tables), "nox", "max_24h")[0]


def assumed_m(town, site=None, **tables):
    """Return how much track is assumed before the map and after it."""
    route = make_plan(town.scenario(SITE | (site or {}), **tables)).site.route
    return route.mapped_m[0], route.track.length - route.mapped_m[1]


@pytest.mark.parametrize("kind", ["condition", "period", "tiled", "driven", "path", "feed"])
def test_a_short_map_gives_what_a_long_one_does(town, in_this_process, kind):
    (town.folder / "w.csv").write_text(own_csv(steady_hours(1).assign(deg=260)))
    path = [town.lon_lat(-70, 6), town.lon_lat(70, 6)]
    keys = {
        "condition": {},
        "period": {"weather": {"file": "w.csv"}},
        "tiled": {"site": {"length_m": 160}, "compute": {"tile_m": 100, "workers": 1}},
        "driven": {"trains": [diesel(**DRIVEN, stop_at=town.lon_lat(0, 0), direction="backward")]},
        "path": {"trains": [diesel(**DRIVEN, path=path)]},
        "feed": {"trains": [], "timetables": [write_feed(town)]},
    }[kind]

    def with_map(reach_m, **site):
        town.layer("rail", [line(-reach_m, reach_m), line(-reach_m, reach_m, 6)])
        return nox(town, **keys | {"site": keys.get("site", {}) | site})

    long = with_map(10_000)
    assert with_map(100) == pytest.approx(long, rel=0.03)
    assert with_map(100, track_beyond="ends") < 0.7 * long


def test_a_track_source_stays_as_drawn_beside_trains_that_run_on(town):
    town.layer("rail", [line(-100, 100)])
    alone = run(town, {"track_beyond": "ends"}, sources=[track_source()])
    beside = run(town, sources=[track_source()], trains=[diesel()])
    expected = at_receptors(alone, "tracer", "max_1h")
    assert at_receptors(beside, "tracer", "max_1h") == pytest.approx(expected, rel=0.03)
    assert "track-ends" in warning_codes(beside) - warning_codes(alone)


@pytest.mark.parametrize("shown_in", ["rail", "stations", "also", "package"])
def test_a_buffer_stop_ends_the_track(town, shown_in):
    rail = [line(-100, 100)]
    stop = [shapely.Point(-97, 0)]
    site = {}
    town.layer("rail", rail, suffix=".gpkg")
    if shown_in == "rail":
        town.layer("rail", rail + stop, suffix=".geojson", railway=["rail", "buffer_stop"])
    elif shown_in == "stations":
        town.layer("stations", stop, railway=["buffer_stop"])
    elif shown_in == "also":
        town.layer("stops", stop, crs=32632, type=["Prellbock"])
        site = {"rail": {"path": "rail.gpkg", "also": ["stops.shp"]}, "stops": None}
    else:
        tags = ['"railway"=>"buffer_stop"']
        town.layer("rail", stop, suffix=".gpkg", options={"layer": "points"}, other_tags=tags)
    assert assumed_m(town, site) == pytest.approx((0, 9930), abs=1)
    codes = {notice.code for notice in make_plan(town.scenario(SITE | site)).notices}
    assert "features-dropped" not in codes


def test_a_sidings_buffer_stop_does_not_end_the_main_line(town):
    shapes = [line(-100, 100), line(-100, 0, 4), shapely.Point(-100, 4)]
    town.layer("rail", shapes, suffix=".geojson", railway=["rail", "rail", "buffer_stop"])
    assert assumed_m(town) == pytest.approx((9930, 9930), abs=1)


def test_only_the_train_that_stops_at_the_end_goes_no_further(town):
    town.layer("rail", [line(-30, 100)])
    terminating = diesel(stop_at=town.lon_lat(-30, 0), stop_min=1)
    alone = nox(town, trains=[terminating])
    assert alone == pytest.approx(nox(town, {"track_beyond": "ends"}, trains=[terminating]), 0.03)
    both = nox(town, trains=[terminating, diesel()])
    assert both == pytest.approx(alone + nox(town), rel=0.03)


def test_assumed_track_opens_no_building_and_loses_no_mass(town):
    town.layer("rail", [line(-30, 100)])
    bare = run(town)
    town.layer("buildings", [shapely.box(-70, -24, -36, 24)], height=[12], building=["house"])
    plan = make_plan(town.scenario(SITE))
    ended = make_plan(town.scenario(SITE | {"track_beyond": "ends"}))
    assert plan.site.buildings["solid"].all()
    assert (plan.domain.blocks.floor > 0).sum() == (ended.domain.blocks.floor > 0).sum()
    built = run(town)
    assert "track-beyond-blocked" in warning_codes(built)
    balance = built.summary["mass_balance"]
    assert balance["emitted_g"] == pytest.approx(bare.summary["mass_balance"]["emitted_g"], 0.01)
    assert balance["relative_error"] < 1e-3


def test_a_hill_past_the_map_stalls_no_train(town):
    town.layer("rail", [line(-100, 100)])
    dem = terrain(town, lambda x_m, y_m: 100 + 0.3 * np.maximum(x_m - 110, 0))
    plan = make_plan(town.scenario(SITE | {"terrain": dem}, trains=[diesel(mass_t=9000)]))
    assert np.ptp(plan.domain.track.levels_m) < 0.1


def test_track_that_ends_in_a_tunnel_does_not_come_out(town):
    town.layer("rail", [line(-100, 20), line(20, 100)], tunnel=["", "yes"])
    assert assumed_m(town) == pytest.approx((9930, 0), abs=1)
    assert "tunnel-unmapped" in {notice.code for notice in make_plan(town.scenario()).notices}


def test_check_says_what_was_assumed(town, capsys):
    town.layer("rail", [line(-100, 100)])
    status, out, _ = command(capsys, "check", town.scenario(SITE))
    assert status == 0 and "taken to run straight on" in " ".join(out.split())


def test_a_map_of_sixty_kilometres_gives_no_more_in_a_wind_along_the_track(town):
    def with_map(reach_m):
        town.layer("rail", [line(-reach_m, reach_m)])
        sources = make_plan(town.scenario(SITE, {"wind_from_deg": 270})).emitters
        return sources[0].release.sizes.sum()

    assert with_map(100) == pytest.approx(with_map(30_000), rel=0.02)


def test_init_keeps_the_buffer_stops_of_an_extract(town, capsys):
    tags = ['<tag k="railway" v="buffer_stop"/>', ""]
    nodes = "".join(
        '<node id="{}" lon="{}" lat="{}">{}</node>'.format(number, *town.lon_lat(x_m, 0), tag)
        for number, x_m, tag in zip((1, 2), (-400, 400), tags, strict=True)
    )
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="railway" v="rail"/></way>'
    extract = town.folder / "town.osm"
    extract.write_text(f'<?xml version="1.0"?><osm version="0.6">{nodes}{way}</osm>')
    scenario = town.folder / "new" / "scenario.toml"
    assert command(capsys, "init", "--osm", extract, "--out", scenario)[0] == 0
    said = " ".join(command(capsys, "check", scenario)[1].split())
    assert said.count("end at the buffer stop") == said.count("taken to run straight on") == 1
