import numpy as np
import pytest
import shapely

from corridor import InputError
from tests.builders import make_plan, track_source


def line(*points):
    return shapely.LineString(points)


def segment(town, **site):
    return make_plan(town.scenario(site)).site.route.segment


def between(town, start, end):
    return segment(town, around=None, start=town.lon_lat(*start), end=town.lon_lat(*end))


def test_pieces_join_across_small_gaps_in_any_order_and_direction(town):
    town.layer(
        "rail",
        [line((500, 0), (20.004, 0)), line((-500, 0), (-20, 0.003)), line((20, 0), (-20, 0))],
    )
    assert segment(town, length_m=300).length == pytest.approx(300, abs=0.1)


def test_trams_and_dead_lines_are_left_out(town):
    lines = [line((-500, y), (500, y)) for y in (0, 10, 30)]
    town.layer("rail", lines, railway=["tram", "abandoned", "rail"])
    assert segment(town).centroid.y == pytest.approx(30, abs=0.1)


def test_start_and_end_take_the_shorter_of_two_ways(town):
    loop = line((-200, 0), (-100, 60), (100, 60), (200, 0))
    town.layer(
        "rail",
        [line((-600, 0), (-200, 0)), loop, line((-200, 0), (200, 0)), line((200, 0), (600, 0))],
    )
    found = between(town, (300, 5), (-300, 5))
    assert found.length == pytest.approx(600, abs=0.5)
    assert found.coords[0][0] > found.coords[-1][0]


def test_a_branch_that_starts_in_the_middle_of_a_line_is_joined(town):
    town.layer("rail", [line((-600, 0), (600, 0)), line((0, 0), (400, 300))])
    assert between(town, (-100, 0), (240, 180)).length == pytest.approx(400, abs=0.5)


def test_a_gap_between_start_and_end_is_named_with_its_width(town):
    town.layer("rail", [line((-600, 0), (0, 0)), line((35, 0), (600, 0))])
    with pytest.raises(InputError, match="35"):
        between(town, (-300, 0), (300, 0))


@pytest.mark.parametrize("order", [1, -1])
def test_forward_is_northward_however_the_line_was_drawn(town, order):
    town.layer("rail", [line(*[(400, -300), (-400, 300)][::order])])
    assert np.diff(np.array(segment(town).coords)[[0, -1], 1]) > 0


def test_a_station_is_found_whatever_its_case_accents_and_spaces(town):
    town.layer(
        "stations", [shapely.Point(700, 10), shapely.Point(0, 10)], name=["Genève\u00a0II", "Other"]
    )
    plan = make_plan(town.scenario({"around": " geneve  ii"}))
    assert [plan.site.frame.lon, plan.site.frame.lat] == pytest.approx(town.lon_lat(700, 10))
    with pytest.raises(InputError, match="Did you mean 'Other'"):
        make_plan(town.scenario({"around": "Otter"}))


def test_a_ring_is_followed_both_ways_and_only_once(town):
    ring = shapely.Point(0, 300).buffer(300, quad_segs=64).exterior
    town.layer("rail", [line(*ring.coords)])
    plan = make_plan(town.scenario({"length_m": 200}))
    route = plan.site.route
    assert (route.segment.length, route.track.length) == pytest.approx((200, ring.length), rel=1e-3)
    assert route.segment.centroid.x == pytest.approx(0, abs=1)
    assert not {"route-short", "track-beyond"} & {notice.code for notice in plan.notices}


@pytest.mark.parametrize(
    "status", ["Out of Service", "Abandoned Freight", "Not operational", "light-rail"]
)
def test_a_dead_line_is_known_by_a_phrase(town, status):
    town.layer("rail", [line((-500, y), (500, y)) for y in (0, 10)], status=[status, "Active"])
    assert len(make_plan(town.scenario()).site.rail) == 1


@pytest.mark.parametrize(("reach_m", "code"), [(100, "track-ends"), (30_000, "track-far")])
def test_track_past_the_map_is_told_from_track_past_our_reach(town, reach_m, code):
    town.layer("rail", [line((-reach_m, 0), (reach_m, 0))])
    weather = {"wind_from_deg": 270, "wind_speed_m_s": 3, "stability": "F"}
    plan = make_plan(
        town.scenario({"half_width_m": 300, "cell_m": 20}, weather, sources=[track_source()])
    )
    assert {"track-ends", "track-far"} & {notice.code for notice in plan.notices} == {code}


def test_a_tunnel_does_not_thin_the_dust_a_wagon_loses(town):
    open_air = make_plan(town.scenario()).trains[0].dust_g_km_wagon
    town.layer("rail", [line((-500, 0), (0, 0)), line((0, 0), (500, 0))], tunnel=["yes", ""])
    assert make_plan(town.scenario()).trains[0].dust_g_km_wagon == pytest.approx(open_air, rel=1e-3)


def test_no_data_is_no_tunnel_and_a_freight_line_is_alive(town):
    town.layer(
        "rail", [line((-500, 0), (500, 0))], tunnel=["<Null>"], status=["Closed to passengers"]
    )
    plan = make_plan(town.scenario())
    assert plan.trains[0].dust_g_km_wagon > 0
    assert "tunnel-unreadable" in {notice.code for notice in plan.notices}


def messages(plan):
    return {notice.code: notice.message for notice in plan.notices}


def test_a_gap_is_named_and_either_cure_closes_it(town):
    town.layer("bridges", [line((20, 0), (32, 0))], bridge=["yes"])
    del town.site["bridges"]
    # The stub beside the gap points the other way, and is no part of it.
    town.layer("rail", [line((-600, 0), (20, 0)), line((32, 0), (600, 0)), line((-99, 5), (24, 5))])
    assert "gap 12.0 m wide" in messages(make_plan(town.scenario()))["route-short"]
    ends = {"around": None, "start": town.lon_lat(-150, 0), "end": town.lon_lat(45, 0)}
    assert "moved 25 m" in messages(make_plan(town.scenario(ends)))["place-moved"]
    for cure, bridges in (({"also": ["bridges.shp"]}, 1), ({"span_gaps_m": 13}, 0)):
        site = make_plan(town.scenario(ends | {"rail": {"path": "rail.shp", **cure}})).site
        assert site.route.segment.length == pytest.approx(195, abs=0.1)
        assert site.rail["bridge"].sum() == bridges


def test_open_track_is_taken_before_a_nearer_line_that_is_all_tunnel(town):
    town.layer("rail", [line((-500, y), (500, y)) for y in (5, 30)], tunnel=["yes", "no"])
    plan = make_plan(town.scenario())
    assert plan.site.route.segment.centroid.y == pytest.approx(30, abs=0.1)
    assert "open track 30 m" in messages(plan)["route-avoids-tunnel"]


@pytest.mark.parametrize("end_m", [17, 20, 24])
def test_in_a_cross_wind_the_end_of_a_track_source_lacks_half(town, end_m):
    town.layer("rail", [line((-900, 0), (end_m, 0))])
    warning = messages(make_plan(town.scenario(sources=[track_source()])))["track-ends"]
    assert 44 <= int(warning.split("about ")[1].split("%")[0]) <= 56
