"""Which buildings are judged as places where people live."""

import shapely

import corridor
from tests.builders import make_plan

LIVED_IN = [
    *("hut", "Huts", "cabin", "static_caravan", "mobile home", "houseboat", "ger", "yurt"),
    *("shack", "dormitory", "Care Home", "retirement_home", "prison", "общежитие"),
]
MAYBE_LIVED_IN = ["yes", "", "hotel", "construction", "allotment_house", "station house"]
NOT_LIVED_IN = ["train_station", "warehouse", "roof", "beach_hut", "signal hut", "caravan storage"]


def test_a_building_of_nine_square_metres_is_judged_unless_the_map_shows_another_use(town):
    uses = LIVED_IN + MAYBE_LIVED_IN + NOT_LIVED_IN
    outlines = [shapely.box(4 * n - 55, 20, 4 * n - 52, 23) for n in range(len(uses))]
    town.layer("buildings", outlines, suffix=".gpkg", building=uses, name=uses)
    buildings = make_plan(town.scenario()).site.buildings
    assert dict(zip(buildings["name"], buildings["kind"], strict=True)) == (
        dict.fromkeys(LIVED_IN, "home")
        | dict.fromkeys(MAYBE_LIVED_IN, "assumed_home")
        | dict.fromkeys(NOT_LIVED_IN, "other")
    )


def test_a_prison_is_a_home_and_lodgings_may_be_by_a_providers_code(town):
    outlines = [shapely.box(x, 20, x + 9, 30) for x in (0, 10)]
    for columns in ({"gebruiksdoel": ["celfunctie", "logiesfunctie"]}, {"GFK": [3075, 2071]}):
        town.layer("buildings", outlines, suffix=".geojson", **columns)
        assert list(make_plan(town.scenario()).site.buildings["kind"]) == ["home", "assumed_home"]


def test_a_building_of_unknown_use_is_judged_over_the_track_and_on_stilts(town):
    outlines = [shapely.box(-10, -8, 10, 8), shapely.box(20, 20, 30, 30)]
    town.layer("buildings", outlines, height=[9, 6], min_height=[0, 3])
    result = corridor.run(town.scenario({"cell_m": 8}))
    assert list(result.buildings["kind"]) == ["assumed_home"] * 2
    assert (result.buildings.filter(like="pm10_max_24h").iloc[:, 0] > 0).all()
