"""Every format of layer and of receptors gives the same site, and none opens a connection."""

import gzip
import shutil
import socket
import sqlite3
import struct
from contextlib import closing, nullcontext

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import corridor
from corridor.inputs.site.coordinates import parse_degrees, parse_grid_number
from tests.builders import track_source
from tests.inputs.test_schemas import HOUSE, read

UTM = "EPSG:32632"


def houses(town, crs=UTM):
    return gpd.GeoDataFrame(
        {"name": ["Mühle"], "height": [9.5]}, geometry=town.placed([HOUSE])
    ).to_crs(crs)


def saved(town, name):
    path, table = town.folder / name, houses(town, 4326 if "json" in name or "csv" in name else UTM)
    if name.endswith(".zip"):
        inner = saved(town, f"inner/{name.removesuffix('.zip')}")
        shutil.make_archive(str(path.with_suffix("")), "zip", inner.parent)
        return path
    path.parent.mkdir(exist_ok=True)
    if name.endswith(".gz"):
        path.write_bytes(gzip.compress(saved(town, name.removesuffix(".gz")).read_bytes()))
    elif name.endswith(".parquet"):
        table.drop(columns="name").assign(names=[{"primary": "Mühle"}]).to_parquet(path)
    elif name.endswith(".csv"):
        table.to_csv(path, index=False)
    else:
        driver = {
            ".gdb": "OpenFileGDB",
            ".geojsonl": "GeoJSONSeq",
            ".gml": "GML",
            ".sqlite": "SQLite",
        }.get(path.suffix, "MapInfo File")
        pyogrio.write_dataframe(table, path, driver=driver)
    return path


@pytest.mark.parametrize(
    "name",
    [
        "b.gdb",
        "b.gdb.zip",
        "b.tab",
        "b.tab.zip",
        "b.mif",
        "b.gml",
        "b.gml.gz",
        "b.sqlite",
        "b.parquet",
        "b.geojsonl",
        "b.csv.gz",
    ],
)
def test_every_format_gives_the_house(town, name):
    saved(town, name)
    before = set(town.folder.rglob("*"))
    (house,) = read(town, buildings=name)[0].buildings.itertuples()
    assert (house.name, house.height_m) == ("Mühle", 9.5)
    assert house.geometry.hausdorff_distance(HOUSE) < 0.05
    assert set(town.folder.rglob("*")) - before == {town.folder / "scenario.toml"}


def test_a_title_above_a_table_of_stations_is_passed_over(town):
    lon, lat = town.lon_lat(0, 9)
    (town.folder / "s.csv").write_text(f"Stops\n\nstop_name;stop_lat;stop_lon\nMill;{lat};{lon}\n")
    assert list(read(town, stations="s.csv")[0].stations["name"]) == ["Mill"]


def test_a_feature_that_gdal_would_skip_is_refused(town):
    path = town.layer("buildings", [HOUSE, HOUSE.buffer(1)], suffix=".geojson")
    path.write_text(path.read_text().replace('"Feature"', '"feature"', 1))
    with pytest.raises(corridor.InputError, match="1 shape without"):
        read(town)


def test_a_run_records_the_files_of_a_geodatabase(town):
    saved(town, "b.gdb")
    result = corridor.run(
        town.scenario({"buildings": "b.gdb", "cell_m": 12}, sources=[track_source()])
    )
    assert "a00000001.gdbtable" in str(result.summary["inputs"]["buildings"])


def test_a_drawing_needs_a_crs_and_its_closed_lines_are_outlines(town):
    shapes = town.placed(
        [shapely.LineString(HOUSE.exterior.coords), shapely.box(20, 9, 40, 30).boundary]
    )
    gpd.GeoDataFrame({"Layer": ["Buildings", "Parcels"]}, geometry=shapes.to_crs(UTM)).to_file(
        town.folder / "b.dxf"
    )
    with pytest.raises(corridor.InputError, match="crs = "):
        read(town, buildings="b.dxf")
    site, _ = read(town, buildings={"path": "b.dxf", "crs": UTM})
    assert list(site.buildings.area) == pytest.approx([120], rel=1e-3)


def test_an_arc_is_followed_to_a_few_centimetres(town):
    radius_m = 4000
    turns = np.array([-0.2, 0.03, 0.2])
    arc = shapely.LineString(np.c_[radius_m * np.sin(turns), radius_m * (1 - np.cos(turns))])
    numbers = " ".join(map(str, shapely.get_coordinates(town.placed([arc]).to_crs(UTM)).ravel()))
    (town.folder / "r.gml").write_text(
        f'<c xmlns:gml="http://www.opengis.net/gml"><gml:featureMember><rail><g><gml:Curve srsName="{UTM}"><gml:segments>'
        f"<gml:Arc><gml:posList>{numbers}</gml:posList></gml:Arc></gml:segments></gml:Curve></g></rail></gml:featureMember></c>"
    )
    x_m, y_m = shapely.get_coordinates(read(town, rail="r.gml")[0].route.open_track.segmentize(5)).T
    assert np.abs(np.hypot(x_m, y_m - radius_m) - radius_m).max() < 0.03


@pytest.mark.parametrize("kind", ["gml", "tab", "dxf", "csv", "sqlite"])
def test_no_format_opens_a_connection(town, kind, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "2")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/b"
        virtual = f"<OGRVRTDataSource><OGRVRTLayer name='b'><SrcDataSource>{address}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
        path = saved(town, f"b.{kind}") if kind != "dxf" else town.folder / "b.dxf"
        if kind == "gml":
            request = f"{address}?SERVICE=WFS&amp;VERSION=1.1.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=b"
            path.write_text(
                path.read_text("utf-8")
                .replace(" b.xsd", f" {request}")
                .replace("ogr:FeatureC", "wfs:FeatureC")
                .replace("xmlns:ogr", 'xmlns:wfs="http://www.opengis.net/wfs" xmlns:ogr'),
                "utf-8",
            )
        elif kind == "sqlite":
            with closing(sqlite3.connect(path)) as database:
                database.executescript(
                    "PRAGMA writable_schema = 1; INSERT INTO sqlite_master VALUES "
                    f"""('table', 'v', 'v', 0, "CREATE VIRTUAL TABLE v USING VirtualOGR('{address}')")"""
                )
        else:
            path.write_text(
                {
                    "tab": f'!table\nOpen Table "/vsicurl/{address}" Hide\ncreate view',
                    "dxf": f"0\n{virtual}",
                    "csv": virtual,
                }[kind]
            )
        with nullcontext() if kind == "gml" else pytest.raises(corridor.InputError):
            assert len(read(town, buildings=path.name)[0].buildings) == 1
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("b.gml.gz", "TEXT_LAYER_BYTES"),
        ("b.parquet", "TABLE_ROWS"),
        ("b.csv", "TABLE_ROWS"),
        ("b.gdb", "LAYER_BYTES"),
    ],
)
def test_a_new_format_past_its_limit_is_refused(town, monkeypatch, name, limit):
    saved(town, name)
    monkeypatch.setattr(f"corridor.support.limits.{limit}", 5000 if limit == "LAYER_BYTES" else 0)
    with pytest.raises(corridor.InputError, match=r"buildings.* limit of"):
        read(town, buildings=name)


@pytest.mark.parametrize(
    ("name", "page", "driver"),
    [("Příbram", "cp852", 0x64), ("大甲", "cp950", 0x4F), ("새마을", "cp949", 0)],
)
def test_a_dbf_header_names_its_code_page_or_the_refusal_does(town, name, page, driver):
    path = town.layer("stations", [shapely.Point(0, 9)], options={"encoding": page}, name=[name])
    path.with_suffix(".cpg").unlink()
    content = path.with_suffix(".dbf").read_bytes()
    path.with_suffix(".dbf").write_bytes(content[:29] + struct.pack("B", driver) + content[30:])
    try:
        site, warned = read(town, around=name)
    except corridor.InputError as error:
        assert not driver and f'encoding = "{page}"' in str(error)
    else:
        assert list(site.stations["name"]) == [name] and ("encoding-guessed" in warned) == (
            not driver
        )


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("39°30'36\"N", 39.51),
        ("S 39 30.6", -39.51),
        ("39° 30′ 36,0″ s", -39.51),
        ("-0:30:00", -0.5),
        ("39.51°", 39.51),
        ("39d30m36N", 39.51),
        ("39°30'36\"W", np.nan),
        ("39°61'N", np.nan),
        ("39.5 30", np.nan),
        ("-39°N", np.nan),
    ],
)
def test_latitudes_as_people_type_them(text, degrees):
    assert parse_degrees(text, "NS") == pytest.approx(degrees, nan_ok=True)


@pytest.mark.parametrize("text", ["4 374 574,5", "4'374'574.5", "4,374,574.5", "4.374.574,5"])
def test_grouped_northings(text):
    assert parse_grid_number(text) == 4374574.5


@pytest.mark.parametrize("name", ["r.csv", "r.xlsx", "r.ods"])
def test_projected_receptors_in_a_table_or_a_workbook(town, name):
    x, y = town.placed([shapely.Point(5, 20)]).to_crs(UTM).iloc[0].coords[0]
    table = pd.DataFrame(
        {"Name": ["Yard"], "Northing (m)": [y], "Easting (m)": [x], "Height": [4.5]}
    )
    if name == "r.csv":
        table.to_csv(town.folder / name, index=False)
    else:
        pyogrio.write_dataframe(
            pd.DataFrame({"Notes": ["None"]}), town.folder / name, layer="Cover"
        )
        pyogrio.write_dataframe(table, town.folder / name, layer="Points", append=True)
    with pytest.raises(corridor.InputError, match="crs = "):
        read(town, receptors=name)
    (point,) = read(town, receptors={"path": name, "crs": UTM})[0].receptors.itertuples()
    assert (point.name, point.height_m) == ("Yard", 4.5)
    assert point.geometry.coords[0] == pytest.approx((5, 20), abs=0.01)


@pytest.mark.parametrize(
    ("z_m", "is_height", "height_m", "advice"),
    [
        (8, False, 1.7, "z_is_height"),
        (8, True, 8, None),
        (0, False, 1.7, None),
        (150, False, 1.7, "height_m"),
    ],
)
def test_z_is_a_height_only_if_the_scenario_says_so(town, z_m, is_height, height_m, advice):
    town.layer("receptors", [shapely.Point(0, 20, z_m)], suffix=".gpkg")
    site, warned = read(town, receptors={"path": "receptors.gpkg", "z_is_height": is_height})
    assert site.receptors["height_m"][0] == height_m
    assert advice in warned["receptor-z-unread"] if advice else "receptor-z-unread" not in warned
