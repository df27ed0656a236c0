"""Every storey of a block of flats beside a raised source."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import corridor
from tests.builders import Town, at_receptors, command, track_source

SOURCE = track_source(height_m=13.7, rate_g_s_km=1)


def run(town, limit_ug_m3=1e6, storeys="all", out=None):
    limit = {"pollutant": "tracer", "statistic": "max_1h", "limit_ug_m3": limit_ug_m3}
    keys = {"storeys": storeys, "limits": [limit]}
    return corridor.run(town.scenario(sources=[SOURCE], assessment=keys), out and town.folder / out)


@pytest.fixture(scope="module")
def flats(tmp_path_factory):
    town = Town(tmp_path_factory.mktemp("flats"))
    town.site |= {"length_m": 60, "half_width_m": 40}
    town.layer("rail", [shapely.LineString([(-200, 0), (200, 0)])])
    shapes = [shapely.box(-6, 14, 6, 26), shapely.box(6, 14, 18, 26)]
    town.layer("buildings", shapes, levels=[8, 2], building=["apartments", "house"], people=[80, 0])
    # The middle of a section of the front wall, on the fourth floor.
    town.receptors([(-3.15, 13.7, 13.7)])
    return town, run(town)


def test_the_worst_storey_is_near_the_sources_height(flats):
    block = flats[1].buildings.iloc[0]
    assert block["storeys_assessed"] == 8 and block["worst_storey_tracer_max_1h"] in (3, 4, 5)
    assert block["tracer_max_1h_any_storey_ug_m3"] > 1.5 * block["tracer_max_1h_ug_m3"]


def test_a_facade_has_the_value_of_a_receptor_there(flats):
    result = flats[1]
    points = result.facades[result.facades["storey"] == 4]
    (at_the_wall,) = points["tracer_max_1h_ug_m3"][
        points.distance(result.receptors.geometry[0]) < 0.01
    ]
    assert at_the_wall == pytest.approx(at_receptors(result, "tracer", "max_1h")[0], rel=1e-3)


def test_a_party_wall_is_a_facade_only_above_the_neighbours_roof(flats):
    result = flats[1]
    block, house = result.buildings["number"]
    over_the_house = result.facades[result.facades.within(result.buildings.geometry[1])]
    assert set(over_the_house["building"]) == {block} and over_the_house["storey"].min() == 2
    assert set(result.facades["storey"][result.facades["building"] == house]) == {0, 1}


def test_people_are_counted_by_storey_and_the_plain_columns_stay_at_breathing_height(flats, capsys):
    town, first = flats
    by_storey = first.facades.query("building == 1").groupby("storey")["tracer_max_1h_ug_m3"].max()
    limit_ug_m3 = float(np.sort(by_storey)[-4:-2].mean())  # Three storeys are over it.
    every, ground = (run(town, limit_ug_m3, name, name) for name in ("all", "ground"))
    (judged,), (below,) = (each.summary["limits"] for each in (every, ground))
    assert (judged["buildings"], judged["people"], below["buildings"]) == (1, pytest.approx(30), 0)
    over = [each["storey"] for each in judged["storeys"] if each["buildings"]]
    assert over == list(by_storey.index[by_storey > limit_ug_m3])
    saved = gpd.read_file(town.folder / "all" / "results.gpkg", layer="buildings")
    assert saved["clean_from_storey_tracer_max_1h"][0] == over[-1] + 1
    for column in ("tracer_max_1h_ug_m3", "hq_tracer_max_1h"):
        assert list(saved[column]) == pytest.approx(list(ground.buildings[column]), rel=1e-3)
    said = f"up to floor {over[-1]}"
    assert said in (town.folder / "all" / "report.html").read_text(encoding="utf-8")

    folders = [town.folder / name for name in ("ground", "all", "both")]
    assert command(capsys, "compare", *folders[:2], "--out", folders[2])[0] == 0
    compared = gpd.read_file(folders[2] / "comparison.gpkg", layer="buildings")
    assert compared["run2_change_tracer_max_1h"][0] == "pushed over"
