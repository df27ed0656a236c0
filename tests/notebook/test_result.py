"""A result is the same whether it was run, saved or opened, whatever becomes of its folder."""

import gc
import json
import pickle
import shutil
import tempfile
from pathlib import Path

import folium
import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from geopandas.testing import assert_geodataframe_equal

import corridor
from tests.builders import OpenField, command, track_source, train
from tests.weather_files import own_csv, steady_hours

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_this_process")]
LAYERS = "route zones zones_range buildings settlements receptors corridor sections barriers trees facades"
NAME = "<script>alert(1)</script> & co"
CASE = "Крышки/é"
RELEASED = Path(__file__).parents[1] / "released"


def study(folder):
    field = OpenField(folder)
    two_parts = shapely.MultiPolygon([shapely.box(-28, 20, -18, 30), shapely.box(18, 20, 28, 30)])
    field.layer("buildings", [shapely.box(-8, 14, 8, 24), two_parts], name=["=Дом", None])
    field.layer("settlements", [shapely.box(-50, 10, 50, 50)], name=["007"])
    (folder / "w.csv").write_text(own_csv(steady_hours(2)))
    return field.scenario(
        weather={"file": "w.csv"},
        name=NAME,
        trains=[train(name="列車"), train(name="قطار", existing=True)],
        cases=[{"name": CASE, "change": {"列車": {"protection": "cover"}}}],
    )


def route(folder, rate_g_s_km=1.0):
    sources = [track_source(pollutant="pm10", rate_g_s_km=rate_g_s_km)]
    return OpenField(folder).scenario({"length_m": 120}, sources=sources, compute={"tile_m": 60})


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return corridor.run(study(tmp_path_factory.mktemp("study")))


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("saved") / "study")


def map_content(result):
    page = result.map().get_root().render()
    return json.loads(page.split('id="content"')[1].split(">", 1)[1].split("</script>")[0])


def assert_equal_results(result, other):
    incidental = dict.fromkeys(("files", "timings", "solver"))
    assert result.summary | incidental == other.summary | incidental
    assert (result.crs, result.transform) == (other.crs, other.transform)
    assert list(result.rasters) == list(other.rasters)
    for name in result.rasters:
        np.testing.assert_array_equal(result.rasters[name], other.rasters[name])
    for name in [*LAYERS.split(), "hourly", "increments", "table", "contributions"]:
        table = getattr(result, name)
        if table is None:
            assert getattr(other, name) is None
        elif name in LAYERS.split():
            assert_geodataframe_equal(table, getattr(other, name), check_geom_type=True)
        else:
            pd.testing.assert_frame_equal(table, getattr(other, name))
    xr.testing.assert_identical(result.dataset, other.dataset)
    assert map_content(result) == map_content(other)
    assert (repr(result), result._repr_html_()) == (repr(other), other._repr_html_())


def test_a_run_equals_its_saved_folder_and_its_pickle(result, saved):
    assert_equal_results(result, corridor.open(saved))
    assert_equal_results(result, pickle.loads(pickle.dumps(result)))
    assert set(corridor.open(saved).buildings.geom_type) == {"Polygon", "MultiPolygon"}


def test_the_tables_the_dataset_and_the_rasters_tell_one_story(result):
    rows = result.table.query("kind == 'receptor' and pollutant == 'pm10' and statistic == 'mean'")
    means = result.dataset["total"].sel(estimate="central", pollutant="pm10", statistic="mean")
    at_point = means.where(means["kind"] == "point", drop=True).squeeze()
    assert list(rows["case"]) == ["main", "without the scheme", CASE]
    assert rows["total"].to_numpy() == pytest.approx(at_point.values, rel=1e-6)
    assert rows["total"].iloc[0] == pytest.approx(2 * rows["total"].iloc[1], rel=1e-3)
    parts = result.contributions.query("id == 'R1' and pollutant == 'pm10' and case == 'main'")
    assert list(parts["source"]) == ["列車", "قطار"]
    assert parts["ug_m3"].sum() == pytest.approx(rows["sources"].iloc[0], rel=1e-5)
    grid = means.sel(case=CASE).where(means["kind"] == "grid", drop=True)
    pixels = result.raster("pm10_mean", CASE).sel(x=grid["x"], y=grid["y"])
    np.testing.assert_allclose(pixels, grid, rtol=1e-6)


def test_a_raster_is_placed_as_its_geotiff_is(result, saved):
    raster = result.raster("pm10_mean")
    with rasterio.open(saved / "rasters/pm10_mean.tif") as file:
        assert (raster["x"][2], raster["y"][1]) == file.xy(1, 2)
        assert raster.attrs["units"] == file.units[0]
        assert pyproj.CRS.from_cf(raster["spatial_ref"].attrs) == pyproj.CRS(file.crs)
        np.testing.assert_array_equal(raster, file.read(1))
    with pytest.raises(corridor.InputError, match=r"Did you mean 'pm10_mean'\? .*hq_pm10_mean"):
        result.raster("pm10_men")
    with pytest.raises(corridor.InputError, match=f"The cases are main, .*{CASE}"):
        result.raster("pm10_mean", "Covers")


def test_the_reprs_are_short_and_users_text_stays_text(result):
    assert NAME in repr(result) and len(repr(result)) < 2000
    page = result._repr_html_()
    assert "<script" not in page and "&lt;script&gt;" in page and len(page) < 6000
    assert "<td>pm10</td>" in page and "<td></td>" not in page


def test_the_map_takes_the_users_layers_and_is_new_each_time(result):
    web_map = result.map()
    assert isinstance(web_map, folium.Map)
    folium.Marker([6.44, 7.49], tooltip="My sensor").add_to(web_map)
    assert "My sensor" in web_map.get_root().render()
    assert "My sensor" not in result.map().get_root().render()


def test_netcdf_opens_in_other_libraries_and_follows_cf(result, saved):
    with xr.open_dataset(saved / "results.nc") as dataset:
        xr.testing.assert_identical(dataset.load(), result.dataset)
    with netCDF4.Dataset(saved / "results.nc") as file:
        assert list(file["source"][:]) == ["列車", "قطار"] and file["case"][2] == CASE
        assert pyproj.CRS.from_cf(file[file["total"].grid_mapping].__dict__) == result.crs
        assert {"x", "y", "height_m"} <= set(file["total"].coordinates.split())
        for variable in file.variables.values():
            assert variable.dtype != np.int64, "CF 1.8 has no such type"
            assert variable.long_name
            assert np.dtype(variable.dtype).kind != "f" or variable.units


@pytest.mark.parametrize("is_overview", [False, True])
def test_a_result_outlives_its_folder(tmp_path, monkeypatch, is_overview):
    if is_overview:
        monkeypatch.setattr("corridor.runs.presenting.MOST_DRAWN_PIXELS", 100)
    out = tmp_path / "out"
    first = corridor.run(route(tmp_path), out)
    opened = corridor.open(out)
    doubled = corridor.run(route(tmp_path, 2.0), out)
    shutil.rmtree(out)
    assert_equal_results(first, opened)
    np.testing.assert_allclose(
        doubled.raster("pm10_max_1h"), 2 * first.rasters["pm10_max_1h"], rtol=1e-3, atol=1e-6
    )
    first.save(out)
    assert_equal_results(first, corridor.open(out))
    (out / "map.html").unlink()
    assert map_content(corridor.open(out))["isOverview"] == is_overview


def test_a_folder_too_large_to_copy_is_never_read_after_a_rerun(saved, tmp_path, monkeypatch):
    monkeypatch.setattr("corridor.runs.held_folder.MOST_COPIED_BYTES", 0)
    out = shutil.copytree(saved, tmp_path / "out")
    large = corridor.open(out)
    assert large.raster("pm10_mean").max() > 0
    for spoil in (lambda: corridor.run(route(tmp_path), out), lambda: shutil.rmtree(out)):
        spoil()
        for use in (
            lambda: large.table,
            lambda: large.dataset,
            lambda: large.rasters["pm10_mean"],
            lambda: large.save(tmp_path / "copy"),
            large.map,
        ):
            with pytest.raises(corridor.InputError, match="written again, moved or deleted"):
                use()


def test_a_result_leaves_no_files_behind(saved, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    opened = corridor.open(saved)
    assert list(tmp_path.glob("*/summary.json"))
    del opened
    gc.collect()
    assert not list(tmp_path.glob("*/summary.json"))


def test_saving_replaces_only_unchanged_results(result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    result.save(str(tmp_path))
    (tmp_path / "results.csv").write_text("edited")
    with pytest.raises(corridor.InputError, match="has been changed"):
        result.save(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert (tmp_path / "results.csv").read_text() == "edited"


def test_changes_to_a_result_do_not_reach_its_files(tmp_path, capsys):
    changed = corridor.run(route(tmp_path), progress=True)
    assert "Tiles" in capsys.readouterr().err
    changed.receptors.loc[:, "ug_m3"] = -1.0
    changed.rasters["pm10_max_1h"][:] = -1.0
    changed.summary["limits"].clear()
    written = corridor.run(route(tmp_path), tmp_path / "run")
    assert capsys.readouterr() == ("", "")
    again = corridor.open(changed.save(tmp_path / "saved"))
    assert_equal_results(again, written)
    assert again.summary["files"] == written.summary["files"]


@pytest.mark.parametrize("release", ["85e53ce", "6e449e6"])
@pytest.mark.parametrize("name", ["condition", "tiled"])
def test_a_released_folder_has_all_that_a_result_has(release, name):
    old = corridor.open(RELEASED / release / name)
    limit = old.summary["limits"][0]
    hq = f"hq_{limit['pollutant']}_{limit['statistic']}"
    np.testing.assert_array_equal(old.raster(hq), old.rasters[hq])
    assert len(old.table) and old.dataset.sizes["receptor"] and old._repr_html_() and repr(old)
    views = {view["name"] for view in map_content(old)["views"]}
    assert {name for name in old.rasters if name.startswith("hq_")} <= views


def test_check_says_what_the_command_says(tmp_path, capsys):
    checked = corridor.check(route(tmp_path))
    _, printed, _ = command(capsys, "check", route(tmp_path))
    assert repr(checked).split() == printed.split()
    assert checked.tiles == 2 and checked.cost.time_s > 0 and checked.cost.memory_bytes > 1e8
    assert "no-background" in {warning["code"] for warning in checked.warnings}


def test_compare_takes_results_and_folders(result, saved, tmp_path):
    keys = result.summary["scenario"] | {"name": "Half", "cases": []}
    half = corridor.run(corridor.Scenario(**keys | {"trains": keys["trains"][:1]}))
    comparison = corridor.compare([saved, half], tmp_path)
    assert comparison.summary == json.loads((tmp_path / "summary.json").read_text())
    assert "corridor-result" not in json.dumps(comparison.summary)
    written = pd.read_csv(tmp_path / "comparison.csv")
    pd.testing.assert_frame_equal(comparison.table, written, check_dtype=False)
    means = comparison.table.query("pollutant == 'pm10' and statistic == 'mean'")
    assert list(means["run"]) == ["study", "Half"]
    assert means["max_ug_m3"].iloc[0] == pytest.approx(2 * means["max_ug_m3"].iloc[1], rel=0.01)
    labelled = corridor.compare({NAME: result, "B": half})
    assert set(labelled.table["run"]) == {NAME, "B"} and "<script" not in labelled._repr_html_()
    assert len(set(corridor.compare([half, half]).table["run"])) == 2
    for wrong in (saved, [result], [result, 3]):
        with pytest.raises(corridor.InputError, match="compare takes"):
            corridor.compare(wrong)
