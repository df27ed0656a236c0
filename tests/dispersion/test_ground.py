"""Terrain, earthworks, barriers, trees and portals, from the keys to the results."""

from itertools import pairwise

import numpy as np
import pytest
import rasterio
import shapely

import corridor
from corridor.inputs.site.portals import outflow_of
from corridor.inputs.site.route import Route
from tests.builders import (
    Town,
    at_receptors,
    command,
    make_plan,
    track_source,
    train,
    warning_codes,
)
from tests.grounds import terrain

pytestmark = pytest.mark.slow

SMALL = {"length_m": 60, "cell_m": 5}
WALL = {"side": "left", "offset_m": 10, "height_m": 6}


def tracer(town, site=None, height_m=1.5, weather=None, **tables):
    sources = [track_source(height_m=height_m)]
    result = corridor.run(town.scenario(SMALL | (site or {}), weather, sources=sources, **tables))
    assert result.summary["mass_balance"]["relative_error"] < 1e-3
    return at_receptors(result, "tracer", "max_1h")


def hill_m(x_m, y_m):
    return 100 + 15 * np.exp(-(((x_m - 15) / 60) ** 2) - ((y_m - 30) / 35) ** 2)


def rail(town, edges_m, **columns):
    spans_m = pairwise(edges_m)
    town.layer("rail", [shapely.LineString([(a, 0), (b, 0)]) for a, b in spans_m], **columns)


def test_level_terrain_at_500_m_is_flat_ground(town):
    town.receptors([(0, 15), (10, 40, 6)])
    level = tracer(town, {"terrain": terrain(town, lambda x, y: 500)})
    assert level == pytest.approx(tracer(town), rel=1e-3)


def test_turning_or_mirroring_a_hill_with_a_barrier_changes_nothing(tmp_path):
    values = []
    for turn_deg, flip in ((0, 1), (37, 1), (0, -1)):
        town = Town(tmp_path / f"{turn_deg} {flip}", turn_deg=turn_deg)
        town.receptors([(flip * x, y) for x, y in ((0, 20), (20, 45), (-15, 30))])
        town.layer("barriers", [shapely.LineString([(flip * -20, 9), (flip * 25, 14)])], height=[4])
        site = {"terrain": terrain(town, lambda x, y, flip=flip: hill_m(flip * x, y))}
        values.append(tracer(town, site, weather={"wind_from_deg": 180 + flip * 25 - turn_deg}))
    assert values[1] == pytest.approx(values[0], rel=0.01)
    assert values[2] == pytest.approx(values[0], rel=0.01)


def test_a_barrier_shelters_the_ground_behind_it_and_not_the_upper_floors(town):
    town.receptors([(0, 30), (0, 60), (0, 140), (0, 20, 9)])
    site = {"half_width_m": 150}
    near, middle, far, upstairs = tracer(town, site, barriers=[WALL]) / tracer(town, site)
    assert 0.35 < near < 0.85
    assert 0.35 < middle < far < 1
    assert upstairs > 1.1


def test_nothing_is_released_or_read_through_a_barrier(town):
    town.receptors([(0, 3.5)])
    plan = make_plan(town.scenario(SMALL, barriers=[WALL | {"offset_m": 3}]))
    grid, release = plan.domain.grid, plan.emitters[0].release
    by_row = release.columns.sum(axis=0).reshape(grid.shape[:2]).sum(axis=0)
    assert by_row[grid.centres_m[1] > 3].sum() < 1e-9 * by_row.sum()
    behind = np.broadcast_to((grid.centres_m[1] > 3)[:, None], grid.shape)
    assert plan.domain.read(behind)[-1] == pytest.approx(1)


def test_a_viaduct_is_a_raised_source(town):
    town.receptors([(0, 20), (0, 45, 9)])
    raised = tracer(town, {"track_level_m": 6, "viaduct": True})
    assert raised == pytest.approx(tracer(town, height_m=7.5), rel=0.05)


def test_a_bridge_spans_its_valley_and_a_train_releases_on_it(town):
    rail(town, [-300, -25, 25, 300], bridge=["", "yes", ""])
    dem = terrain(town, lambda x, y: 200 + 0.01 * x - 8 * np.maximum(1 - abs(x) / 20, 0), cell_m=2)
    scenario = town.scenario(SMALL | {"terrain": dem})
    plan = make_plan(scenario)
    track, release, z_m = plan.domain.track, plan.emitters[0].release, plan.domain.grid.centres_m[2]
    assert track.gradients[track.assessed] == pytest.approx(0.01, abs=1e-3)
    middle = np.abs(track.middles_m[:, 0]).argmin()
    by_tier = release.columns[[middle]].toarray().reshape(len(release.layers), -1).sum(axis=1)
    assert by_tier @ release.layers @ z_m == pytest.approx(
        8 + plan.scenario.trains[0].height_m, abs=1
    )
    assert corridor.run(scenario).summary["mass_balance"]["relative_error"] < 1e-3


def test_an_earthwork_has_the_shape_that_was_asked_for(town):
    ground = make_plan(town.scenario(SMALL | {"track_level_m": -4, "side_slope": 2})).site.surface
    across_m = np.c_[np.zeros(4), [0, -6, 10, 14]]
    assert ground.elevation_m(across_m) == pytest.approx([-4, -4, -2, 0], abs=0.02)


def test_what_stands_in_a_tunnel_leaves_by_its_nearer_portal():
    tunnels_m = np.array([[0, 100], [400, 500], [500, 700.0]])
    route = Route(shapely.LineString([(0, 0), (1000, 0)]), 0, 1000, tunnels_m, np.empty((0, 2)))
    out_m = outflow_of(route, np.array([0, 250, 475, 625, 900])).along_m
    assert out_m == pytest.approx([130, 250, 385, 715, 900])


def test_portals_are_hot_spots(town):
    town.receptors([(0, 15), (115, 15)])
    in_the_open = tracer(town, {"length_m": 260})
    rail(town, [-1500, -100, 100, 1500], tunnel=["", "yes", ""])
    above, at_portal = tracer(town, {"length_m": 260}) / in_the_open
    assert above < 0.02
    assert 2.5 < at_portal < 1 + 100 / 30


def test_trees_take_dust_from_a_passing_train_and_the_mass_still_closes(town):
    def deposited():
        balance = corridor.run(town.scenario(SMALL)).summary["mass_balance"]
        assert balance["relative_error"] < 1e-3
        return balance["deposited_g"] / balance["emitted_g"]

    rail(town, [-100, 100])
    bare = deposited()
    town.layer("trees", [shapely.LineString([(-100, 12), (100, 12)])], height=[10])
    assert deposited() > 1.3 * bare


def test_tiles_agree_with_one_grid_on_a_hill(town):
    town.receptors([(-40, 25), (45, 30)])
    site = {"terrain": terrain(town, hill_m), "length_m": 200}
    town.layer("trees", [shapely.box(-20, -30, 20, -20)], height=[8])
    whole = tracer(town, site, barriers=[WALL])
    assert tracer(
        town, site, barriers=[WALL], compute={"tile_m": 100, "workers": 1}
    ) == pytest.approx(whole, rel=0.03)


@pytest.mark.parametrize(
    "keys",
    [
        {"site": {"track_level_m": 3}},
        {"site": {"track_level_m": 3, "viaduct": True}},
        {"barriers": [WALL]},
    ],
)
def test_only_level_bare_ground_is_open(town, keys):
    assert make_plan(town.scenario()).domain.is_open_ground
    assert not make_plan(town.scenario(**keys)).domain.is_open_ground


def test_the_files_show_the_ground_and_what_a_barrier_buys(town, tmp_path, capsys):
    town.layer("buildings", [shapely.box(-10, 25, 10, 35)], height=[8])
    site = SMALL | {"terrain": terrain(town, lambda x, y: 300 + 0.1 * y)}
    for name, barriers in (("open", []), ("walled", [WALL])):
        sources = [track_source(pollutant="pm10", height_m=1.5)]
        result = corridor.run(
            town.scenario(site, sources=sources, barriers=barriers), tmp_path / name
        )
    assert not {"terrain-coarse", "terrain-filled", "track-off-ground"} & warning_codes(result)
    with rasterio.open(tmp_path / "walled/rasters/ground.tif") as raster:
        place = town.placed([shapely.Point(0, -40)]).to_crs(raster.crs).iloc[0]
        assert next(raster.sample(place.coords))[0] == pytest.approx(296, abs=0.3)
    report = (tmp_path / "walled/report.html").read_text(encoding="utf-8")
    assert "Section across the track" in report
    assert "Buildings are grey. Barriers are magenta." in report
    assert "wind →" in report
    assert "taken as flat" not in report
    folders = tmp_path / "open", tmp_path / "walled"
    assert command(capsys, "compare", *folders, "--out", tmp_path / "both")[0] == 0
    assert "with barriers" in (tmp_path / "both/report.html").read_text(encoding="utf-8")
    with rasterio.open(tmp_path / "both/rasters/run2_minus_run1_pm10_max_24h.tif") as raster:
        place = town.placed([shapely.Point(25, 20)]).to_crs(raster.crs).iloc[0]
        assert next(raster.sample(place.coords))[0] < 0
    assert not list(tmp_path.glob("both/rasters/*ground*"))


def test_the_kinds_of_site_that_may_be_too_low_are_warned_of(town):
    def warned(site=None, **tables):
        codes = {n.code for n in make_plan(town.scenario(SMALL | (site or {}), **tables)).notices}
        return codes & {"street-coarse", "terrain-steep", "shelter-unconfirmed"}

    def hillside(slope):
        return {"terrain": terrain(town, lambda x, y: 300 + slope * y + 3 * (abs(y) < 6))}

    assert warned({"track_level_m": 6}) == warned(hillside(0.1)) == set()
    assert warned(hillside(0.4)) == {"terrain-steep"}
    assert warned({"track_level_m": -6}) == warned(barriers=[WALL]) == {"shelter-unconfirmed"}
    town.layer("buildings", [shapely.box(-30, y, 30, y + 12) for y in (-17, 8)], height=[12, 12])
    assert warned() == {"street-coarse"}
    assert warned({"cell_m": 4}) == set()


def test_a_load_on_a_viaduct_loses_dust_in_the_wind_up_there(town):
    def loss_g_km(site, height_m):
        trains = [train(height_m=height_m, dust_law="laboratory")]
        return make_plan(town.scenario(SMALL | site, trains=trains)).trains[0].dust_g_km_wagon

    on_viaduct = loss_g_km({"track_level_m": 6, "viaduct": True}, 3)
    assert on_viaduct == pytest.approx(loss_g_km({}, 9), rel=1e-3)
