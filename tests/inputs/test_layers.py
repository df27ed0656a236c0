"""One site, saved in the ways that people really save it."""

import json
import socket
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely

import corridor
from tests.builders import Town, at_receptors, make_plan, track_source

pytestmark = pytest.mark.slow

NAMES = ["Школа на улице Королёва", "Жилой дом у вокзала"]
HOUSES = [shapely.box(-31, 9, -9, 23), shapely.box(5, 13, 27, 31)]


def saved(folder, crs=4326, suffix=".shp", **options):
    town = Town(folder, (37.6033, 55.8173), 20)
    town.layer("rail", [shapely.LineString([(-600, 0), (600, 0)])], crs, suffix)
    town.layer("buildings", HOUSES, crs, suffix, options, Name=NAMES, HEIGHT=["9 m", "12,5"])
    town.receptors([(-20, 32), (0, 20), (40, 15)])
    return town


def run(town, **site):
    return corridor.run(town.scenario(site, sources=[track_source()]))


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return at_receptors(run(saved(tmp_path_factory.mktemp("clean"))), "tracer", "max_1h")


def assert_same(result, clean):
    assert at_receptors(result, "tracer", "max_1h") == pytest.approx(clean, rel=0.01)
    assert sorted(zip(result.buildings["height_m"], result.buildings["name"], strict=True)) == [
        (9, NAMES[0]),
        (12.5, NAMES[1]),
    ]


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".fgb", ".kml"])
def test_every_format(tmp_path, clean, suffix):
    assert_same(run(saved(tmp_path, suffix=suffix)), clean)


@pytest.mark.parametrize(
    "crs", [32637, 3857, 28407, "+proj=tmerc +lon_0=41 +datum=WGS84 +units=us-ft"]
)
def test_every_coordinate_system(tmp_path, clean, crs):
    assert_same(run(saved(tmp_path, crs)), clean)


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
@pytest.mark.parametrize("cpg", [None, "UTF-8", "1251", "ISO-8859-1"])
def test_a_missing_or_wrong_cpg(tmp_path, clean, encoding, cpg):
    town = saved(tmp_path, encoding=encoding)
    (tmp_path / "buildings.cpg").write_text(cpg) if cpg else (tmp_path / "buildings.cpg").unlink()
    assert_same(run(town), clean)


def test_sidecars_in_mixed_case_with_no_shx_or_prj(tmp_path, clean):
    town = saved(tmp_path)
    (tmp_path / "buildings.dbf").rename(tmp_path / "Buildings.DBF")
    for ending in ("shx", "prj"):
        (tmp_path / f"buildings.{ending}").unlink()
    assert_same(run(town), clean)
    assert not (tmp_path / "buildings.shx").exists()


def test_a_zip_from_a_mac_and_a_kmz(tmp_path, clean):
    town = saved(tmp_path)
    town.layer("rail", [shapely.LineString([(-600, 0, 5), (600, 0, 9)])], suffix=".kml")
    with (
        zipfile.ZipFile(tmp_path / "b.zip", "w") as archive,
        zipfile.ZipFile(tmp_path / "r.kmz", "w") as kmz,
    ):
        kmz.write(tmp_path / "rail.kml", "doc.kml")
        for file in tmp_path.glob("buildings.*"):
            archive.write(file, f"My layers/{file.name}")
            archive.writestr(f"__MACOSX/My layers/._{file.name}", b"\x00\x05\x16\x07")
    assert_same(run(town, buildings="b.zip", rail="r.kmz"), clean)


def test_swapped_axes_are_named_and_can_be_settled(tmp_path, clean):
    town = saved(tmp_path)
    table = gpd.read_file(tmp_path / "buildings.shp")
    table.set_geometry(table.geometry.transform(lambda xy: xy[:, ::-1])).to_file(
        tmp_path / "buildings.shp"
    )
    with pytest.raises(corridor.InputError, match="swap_axes = true"):
        run(town)
    assert_same(run(town, buildings={"path": "buildings.shp", "swap_axes": True}), clean)


def test_a_site_across_the_antimeridian(tmp_path, clean):
    town = Town(tmp_path, (180.0, 55.8173), 20)
    town.layer("rail", [shapely.LineString([(-600, 0), (600, 0)])], 32660)
    town.layer("buildings", HOUSES, name=NAMES, height=[9, 12.5])
    town.receptors([(-20, 32), (0, 20), (40, 15)])
    assert_same(run(town), clean)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: (folder / "buildings.prj").unlink(), "crs = "),
        (
            lambda folder: (folder / "buildings.shp").write_bytes(
                (folder / "buildings.shp").read_bytes()[:200]
            ),
            "cut short",
        ),
    ],
)
def test_what_cannot_be_mended_is_refused_with_its_cause(tmp_path, spoil, cause):
    town = saved(tmp_path, 32637)
    spoil(tmp_path)
    with pytest.raises(corridor.InputError, match=cause):
        run(town)


def test_a_self_crossing_outline_is_mended_and_a_412_m_house_doubted(town):
    town.layer("buildings", [shapely.Polygon([(0, 10), (20, 30), (20, 10), (0, 30)])], height=[412])
    plan = make_plan(town.scenario())
    assert plan.site.buildings.area.sum() == pytest.approx(200, rel=1e-3)
    assert {"features-repaired", "building-height-implausible"} <= {n.code for n in plan.notices}


def test_homes_are_told_from_sheds_and_share_the_population_by_floor_space(town):
    plots = [shapely.box(x, 10, x + 10, 20) for x in (-40, -20, 0, 20)]
    town.layer(
        "buildings", plots, Building=["house", "apartments", "shed", "school"], Floors=[1, 3, 1, 2]
    )
    town.layer("settlements", [shapely.box(-50, 5, 50, 40)], POPULATION=["1 200"])
    buildings = make_plan(town.scenario()).site.buildings
    assert list(buildings["kind"]) == ["home", "home", "other", "school"]
    assert buildings["people"].to_numpy() == pytest.approx(
        [300, 900, np.nan, np.nan], rel=1e-4, nan_ok=True
    )


def test_an_archive_writes_nothing_outside_its_scratch_folder(tmp_path, monkeypatch):
    town, scratch = saved(tmp_path / "town"), tmp_path / "a" / "b"
    scratch.mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    with zipfile.ZipFile(town.folder / "b.zip", "w") as archive:
        for file in town.folder.glob("buildings.*"):
            archive.writestr(f"../../{file.name}", file.read_bytes())
    assert len(make_plan(town.scenario({"buildings": "b.zip"})).site.buildings) == 2
    assert list((tmp_path / "a").rglob("*")) == [scratch]


@pytest.mark.parametrize("kind", ["virtual", "linked crs", "address"])
def test_no_layer_opens_a_connection(town, kind, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "2")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/b.geojson"
        linked = {
            "type": "FeatureCollection",
            "crs": {"properties": {"href": address}, "type": "link"},
            "features": [],
        }
        virtual = f"<OGRVRTDataSource><OGRVRTLayer name='b'><SrcDataSource>{address}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
        (town.folder / "b.geojson").write_text(virtual if kind == "virtual" else json.dumps(linked))
        with pytest.raises(corridor.InputError):
            make_plan(
                town.scenario(
                    {"buildings": f"/vsicurl/{address}" if kind == "address" else "b.geojson"}
                )
            )
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("limit", ["LAYER_BYTES", "FEATURES", "FEATURES_READ", "VERTICES_READ"])
def test_a_layer_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    town = saved(tmp_path)
    monkeypatch.setattr(f"corridor.support.limits.{limit}", 1)
    with pytest.raises(corridor.InputError, match="limit of"):
        run(town)


@pytest.mark.parametrize(
    ("encoding", "form"),
    [
        ("utf-8-sig", "name,lon,lat\n{},{},{}"),
        ("utf-16", "Name\tLongitude\tLatitude\r\n{}\t{}\t{}\r\n"),
        ("cp1251", "Точки замера;;\n;;\nNAME;LON;LAT\n{};{};{}\n;;\n"),
    ],
)
def test_receptors_as_spreadsheets_save_them(town, encoding, form):
    lon, lat = (round(degrees, 6) for degrees in town.lon_lat(0, 20))
    text = form.format(NAMES[0], lon, lat)
    (town.folder / "r.csv").write_bytes(
        (text.replace(".", ",") if ";" in form else text).encode(encoding)
    )
    table = make_plan(town.scenario({"receptors": ".\\r.csv"})).site.receptors
    assert table[["name", "lon", "lat"]].to_numpy().tolist() == [[NAMES[0], lon, lat]]


@pytest.mark.parametrize(
    ("title", "columns", "height_m"),
    [
        ("Height above ground (m)", {}, 12),
        ("Höhe", {}, 12),
        ("Height (ft)", {}, 12 * 0.3048),
        ("h", {"height_ft": "h"}, 12 * 0.3048),
        ("Elevation", {}, None),
    ],
)
@pytest.mark.parametrize("suffix", [".csv", ".gpkg"])
def test_a_receptors_height_is_read_or_said_to_be_unread(town, title, columns, height_m, suffix):
    town.layer("receptors", [shapely.Point(0, 20)], suffix=".gpkg", **{title: [12]})
    lon, lat = town.lon_lat(0, 20)
    (town.folder / "receptors.csv").write_text(f"lon,lat,{title}\n{lon},{lat},12", encoding="utf-8")
    plan = make_plan(
        town.scenario({"receptors": {"path": f"receptors{suffix}", "columns": columns}})
    )
    assert plan.site.receptors["height_m"][0] == pytest.approx(height_m or 1.7)
    assert ("receptor-height-unread" in {n.code for n in plan.notices}) == (height_m is None)


def test_a_phrase_gives_the_use_that_it_means_and_a_doubled_outline_counts_once(town):
    kinds = {
        "Non-residential": "other",
        "Pump house": "other",
        "Residential garage": "other",
        "School bus depot": "other",
        "Primary school": "school",
        "Single family house": "home",
        "Retail / residential": "home",
        "House with garage": "home",
        "Public housing": "home",
        "Hospital (government)": "hospital",
        "Нежилой": "other",
        "Club house": "assumed_home",
    }
    boxes = [shapely.box(-55 + 9 * n, 10, -48 + 9 * n, 20) for n in range(len(kinds))]
    town.layer("buildings", [*boxes, boxes[4].reverse()], use=[*kinds, ""])
    town.layer("settlements", [shapely.box(-58, 5, 58, 45)], population=["1.200"])
    buildings = make_plan(town.scenario()).site.buildings
    assert list(buildings["kind"]) == list(kinds.values())
    assert buildings["people"].sum() == pytest.approx(1200)


def test_a_windows_path_whose_backslash_toml_took_for_an_escape(town):
    town.layer("rail", [shapely.LineString([(-500, 0), (500, 0)])], suffix=".gpkg")
    (town.folder / "data").mkdir()
    (town.folder / "rail.gpkg").rename(town.folder / "data" / "rail.gpkg")
    assert len(make_plan(town.scenario({"rail": "data\rail.gpkg"})).site.rail) == 1


def test_a_quarters_people_are_part_of_their_towns(town):
    town.layer("buildings", HOUSES)
    outlines = [shapely.box(-50, 5, 50, 45), shapely.box(-40, 6, 0, 40)]
    town.layer("settlements", outlines, population=[1000.0, 12.375])
    assert list(make_plan(town.scenario()).site.buildings["people"]) == pytest.approx(
        [12.375, 987.625]
    )


def test_an_empty_shapefile_is_said_to_be_so(town):
    town.layer("buildings", [], options={"geometry_type": "Polygon"})
    assert "no-buildings" in {notice.code for notice in make_plan(town.scenario()).notices}


def test_rows_with_one_outline_are_one_solid_house_with_all_its_people(town):
    rows = {"building": ["roof", "house", "house"], "name": ["", "Flat 1", "Flat 2"]}
    town.layer("buildings", 3 * HOUSES[:1], height=[3, 12, 12], people=[0, 2, 2], **rows)
    (house,) = make_plan(town.scenario()).site.buildings.itertuples()
    assert (house.solid, house.kind, house.height_m, house.people) == (True, "home", 12, 4)


def test_each_receptor_takes_the_first_height_column_that_it_has(town):
    points = [shapely.Point(x_m, 20) for x_m in (0, 10, 20)]
    heights = {"height_m": [5, None, None], "height_ft": [99, 10, None]}
    town.layer("receptors", points, suffix=".gpkg", **heights)
    assert list(make_plan(town.scenario()).site.receptors["height_m"]) == pytest.approx(
        [5, 3.048, 1.7]
    )
