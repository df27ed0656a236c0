"""A frame gives what the same data gives in a file."""

import copy
import json
import pickle
import tempfile
import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import corridor
from corridor.inputs.reading import opened_inputs
from corridor.support.digest import digest
from tests.builders import OpenField, track_source, train
from tests.weather_files import made_up_hours

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_this_process")]
WIND = {"wind_speed_m_s": 4, "wind_from_deg": 180}


def layer(field, shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=field.placed(shapes))


def rail(field):
    return layer(field, [shapely.LineString([(-300, 0), (300, 0)])])


def scenario(field, site=None, weather=WIND, **tables):
    keys = field.site | {"rail": rail(field), "receptors": None} | (site or {})
    return corridor.Scenario(site=keys, weather=weather, **{"trains": [train()]} | tables)


def weather():
    hours = made_up_hours(2)
    columns = {"wind_speed_m_s": hours["speed"], "wind_from_deg": hours["deg"], "stability": "D"}
    return pd.DataFrame(columns).tz_localize(None).tz_localize("UTC").rename_axis(None)


def assert_same_values(result, other):
    assert result.summary["limits"] == other.summary["limits"]
    assert list(result.rasters) == list(other.rasters)
    for name in result.rasters:
        np.testing.assert_array_equal(result.rasters[name], other.rasters[name])
    pd.testing.assert_frame_equal(result.receptors, other.receptors)
    pd.testing.assert_frame_equal(result.buildings, other.buildings)


def test_every_kind_of_input_gives_what_its_file_gives(field, tmp_path):
    hours = weather().assign(wind_from_deg=180, wind_speed_m_s=4)
    frames = {
        "rail": rail(field),
        "buildings": layer(field, [shapely.box(-8, 20, 8, 30)], name=["Дом"], height=[6.0]),
        "receptors": layer(field, [shapely.Point(20, 25)], name=["=門"]),
        "land": layer(field, [shapely.box(-99, -9, 99, 9)]),
        "road": layer(field, [shapely.LineString([(-99, -20), (99, -20)])], cars=[900]),
        "weather": hours,
        "monitor": pd.DataFrame({"pm10 (ug/m3)": np.arange(48.0)}, index=hours.index),
    }
    files = {}
    for name, frame in frames.items():
        if isinstance(frame, gpd.GeoDataFrame):
            frame.to_file(files.setdefault(name, tmp_path / f"{name}.gpkg"))
        else:
            frame.to_csv(files.setdefault(name, tmp_path / f"{name}.csv"), index_label="time")

    def study(given):
        road = {"kind": "road", "name": "Road", "lines": given["road"], "vehicles_per_day": "cars"}
        road["g_km_vehicle"] = {"pm10": 0.05}
        return scenario(
            field,
            {name: given[name] for name in ("rail", "buildings", "receptors")},
            {"file": given["weather"]},
            assessment={"background": given["monitor"], "railway_land": given["land"]},
            cases=[{"name": "With a road", "sources": [road]}],
        )

    of_frames = corridor.run(study(frames), tmp_path / "out")
    of_files = corridor.run(study(files))
    assert_same_values(of_frames, of_files)
    assert of_frames.summary["cases"] == of_files.summary["cases"]
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["inputs"]["rail"]["path"] == summary["scenario"]["site"]["rail"]["path"]
    assert summary["inputs"]["weather"]["path"].startswith("<DataFrame of 48 rows")
    for page in ("summary.json", "report.html", "map.html"):
        text = (tmp_path / "out" / page).read_text(encoding="utf-8")
        assert tempfile.gettempdir() not in text and ".parquet" not in text
    with pytest.raises(corridor.InputError, match=r"\[site\] rail path .* Give the frame itself"):
        corridor.Scenario(**summary["scenario"])


def test_a_tiled_route_takes_frames_and_keeps_its_tiles(tmp_path):
    field = OpenField(tmp_path)
    field.layer("buildings", [shapely.box(-8, 20, 8, 30)])
    tables = {"sources": [track_source(pollutant="pm10")], "compute": {"tile_m": 60}}
    file = field.scenario({"length_m": 120}, **tables)
    keys = tomllib.loads(file.read_text())
    for name in ("rail", "buildings"):
        keys["site"][name] = gpd.read_file(tmp_path / f"{name}.shp")
    keys["site"]["receptors"] = pd.read_csv(tmp_path / "receptors.csv", dtype=str)
    assert_same_values(corridor.run(keys, tmp_path / "out"), corridor.run(file))
    assert corridor.run(keys, tmp_path / "out").summary["solver"]["tiles_reused"] == 2


@pytest.mark.parametrize(
    "spelt",
    [
        lambda table: table,
        lambda table: {"file": table.tz_convert("Africa/Lagos")},
        lambda table: table.tz_convert("Africa/Lagos").tz_localize(None),
        lambda table: table.tz_convert("Africa/Lagos").tz_localize(None).to_period("h"),
        lambda table: {"file": table.tz_localize(None), "stamp_timezone": "UTC"},
        lambda table: table.tz_localize(None).rename_axis("valid_utc"),
        lambda table: {"file": table.rename_axis("ts"), "columns": {"time": "ts"}},
        lambda table: table.reset_index(names="time"),
        lambda table: table.assign(year=2001, month=1, day=1, hour=table.index.hour),
        lambda table: table.assign(member=1).set_index("member", append=True),
        lambda table: table.iloc[::-1].convert_dtypes(),
    ],
)
def test_the_time_of_weather_may_be_given_in_many_ways(field, spelt):
    weather().to_csv(field.folder / "hours.csv", index_label="time")
    with (
        opened_inputs(scenario(field, weather={"file": field.folder / "hours.csv"})) as of_file,
        opened_inputs(scenario(field, weather=spelt(weather()))) as of_frame,
    ):
        assert digest(of_frame.hours) == digest(of_file.hours)


def test_a_scenario_keeps_its_frames_as_they_were_and_gives_them_back(field):
    lines = rail(field)
    yard = layer(field, [shapely.box(0, 0, 9, 9)])
    source = {"kind": "area", "name": "Heap", "area": yard, "pollutant": "pm10", "rate_g_s": 1}
    moved = [{"name": "Moved", "change": {"Heap": {"area": yard.translate(5, 5)}}}]
    tables = {"weather": weather(), "sources": [source], "cases": moved}
    first = scenario(field, {"rail": lines}, **tables)
    lines.geometry = lines.translate(9000, 9000)
    assert first == scenario(field, **tables) != scenario(field, {"rail": lines}, **tables)
    for again in (
        corridor.Scenario(**first.model_dump()),
        pickle.loads(pickle.dumps(first)),
        copy.deepcopy(first),
    ):
        assert again == first
        with opened_inputs(again) as inputs:
            assert len(inputs.railway.source_shapes) == 2
    assert first.model_dump_json().count("GeoDataFrame of 1 row") == 3
    assert len(repr(first)) < 5000


def test_a_frame_may_be_as_untidy_as_those_of_osmnx(field):
    points = layer(
        field,
        [shapely.Point(0, 20), None, shapely.Point(0, 30)],
        label=pd.Categorical(["a", "b", "c"]),
        nodes=[[1, 2], "x", {"k": 1}],
        height=[4, None, "7.5 m"],
        age=pd.to_timedelta([1, 2, None], "D"),
        fid=[1, 1, 1],
    )
    points = points.rename_geometry("place").assign(other=points.geometry).set_index("label")
    with opened_inputs(scenario(field, {"receptors": points})) as inputs:
        assert list(inputs.railway.receptors["name"]) == ["a", "c"]
        assert list(inputs.railway.receptors["height_m"]) == [4, 7.5]


def test_a_frame_takes_the_keys_of_a_layer(field):
    lines = layer(field, [shapely.LineString([(-300, y), (300, y)]) for y in (0, 9)], use=[1, 2])
    bare = lines.set_crs(None, allow_override=True)
    keys = {"path": bare, "crs": lines.crs, "where": "use = 2", "also": [lines.translate(600, 0)]}
    with opened_inputs(scenario(field, {"rail": keys})) as inputs:
        assert inputs.railway.route.segment.centroid.y == pytest.approx(9, abs=0.01)


def test_messages_name_the_key_and_no_temporary_file(field):
    bare = rail(field).to_crs(32632).set_crs(None, allow_override=True)
    broken = weather().reset_index(names="time").astype({"time": str})
    broken.loc[2, "time"] = "soon"
    for keys, expected in (
        ({"site": {"rail": bare}}, 'system. Write rail = {"path": frame, "crs": "EPSG:..."}.'),
        ({"site": {"buildings": rail(field)}}, "[site] buildings needs polygons"),
        ({"site": {"rail": rail(field).iloc[:0]}}, "the GeoDataFrame of [site] rail: "),
        ({"site": {"rail": rail(field).iloc[:, [0, 0]]}}, "has two columns called 'geometry'"),
        ({"site": {"terrain": {"path": [weather()]}}}, "cannot be a DataFrame"),
        ({"weather": broken}, "the DataFrame of [weather]: row 3"),
        ({"weather": weather().iloc[:, 1:]}, "the DataFrame of [weather]: has no wind speed"),
    ):
        with pytest.raises(corridor.InputError) as refusal:
            corridor.run(scenario(field, **keys))
        assert expected in str(refusal.value)
        assert tempfile.gettempdir() not in str(refusal.value)
        assert ".parquet" not in repr(refusal.value)


def test_degrees_with_no_crs_are_read_with_the_warning_that_a_file_gets(field):
    bare = rail(field).to_crs(4326).set_crs(None, allow_override=True)
    warnings = corridor.run(scenario(field, {"rail": bare})).summary["warnings"]
    (message,) = (each["message"] for each in warnings if each["code"] == "crs-assumed")
    assert message.startswith("The GeoDataFrame of [site] rail names no coordinate system")
