"""What it would take to meet a limit, and runs side by side."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import corridor
from tests import weather_files
from tests.builders import Town, command, train

SITE = {"length_m": 60, "half_width_m": 40}


def hamlet(folder):
    town = Town(folder)
    town.layer("rail", [shapely.LineString([(-300, 0), (300, 0)])])
    town.layer(
        "buildings",
        [shapely.box(-20, 8, 0, 20), shapely.box(0, -35, 20, -25)],
        name=["Near", "Upwind"],
    )
    return town


@pytest.mark.parametrize("period", [False, True], ids=["one wind", "hours"])
def test_a_rerun_with_the_remedy_passes_and_with_one_more_train_fails(tmp_path, period):
    town = hamlet(tmp_path)
    (tmp_path / "w.csv").write_text(
        weather_files.own_csv(weather_files.made_up_hours(2).assign(deg=180, speed=3.0))
    )

    def finding(limit_ug_m3, **keys):
        assessment = {
            "background_ug_m3": {"pm10": {"mean": 5, "max_24h": 5}},
            "limits": [{"pollutant": "pm10", "statistic": "max_24h", "limit_ug_m3": limit_ug_m3}],
        }
        scenario = town.scenario(
            SITE,
            {"file": "w.csv"} if period else None,
            trains=[train(**{"per_day": 20} | keys)],
            assessment=assessment,
        )
        return next(
            f for f in corridor.run(scenario).summary["limits"] if f["source"] == "Own limit"
        )

    hopeless = finding(4)
    assert hopeless["remedy"] == {"background_alone": True}
    limit_ug_m3 = 5 + 0.825 * hopeless["max_ug_m3"]
    remedy = finding(limit_ug_m3)["remedy"]
    assert remedy["reduction"] == pytest.approx(0.175, abs=0.0015)
    assert (remedy["protections"], remedy["most_trains_per_day"]) == (
        ["wing", "inner_wing", "veneer", "cover"],
        16,
    )
    assert finding(limit_ug_m3, protection="wing")["max_hq"] <= 1
    assert (
        finding(limit_ug_m3, per_day=16)["max_hq"] <= 1 < finding(limit_ug_m3, per_day=17)["max_hq"]
    )


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    town = hamlet(tmp_path_factory.mktemp("runs"))
    for name, cell_m, protection in (
        ("bare", 4, "none"),
        ("veneer", 4, "veneer"),
        ("fine", 3, "none"),
    ):
        trains = [train(wagons=30, per_day=24, protection=protection)]
        corridor.run(town.scenario(SITE | {"cell_m": cell_m}, trains=trains), town.folder / name)
    return town.folder


def band(path):
    with rasterio.open(path) as raster:
        return raster.read(1)


def test_a_comparison_gives_the_difference_and_the_buildings_brought_under(runs, capsys):
    status, printed, error = command(
        capsys, "compare", runs / "bare", runs / "veneer", "--out", runs / "both"
    )
    assert status == 0 and "“veneer” brings 1 building under the limit" in printed, error
    difference = band(runs / "both/rasters/run2_minus_run1_pm10_max_24h.tif")
    assert difference == pytest.approx(
        -0.85 * band(runs / "bare/rasters/pm10_max_24h.tif"), rel=1e-4, abs=1e-6, nan_ok=True
    )
    buildings = gpd.read_file(runs / "both/comparison.gpkg", layer="buildings")
    assert list(buildings.query("run2_change_pm10_max_24h == 'brought under'")["name"]) == ["Near"]
    assert list(
        pd.read_csv(runs / "both/comparison.csv").query("pollutant == 'pm10'")["buildings"]
    ) == [1, 0]


def test_a_comparison_with_no_buildings_speaks_of_the_ground(town, capsys):
    folders = [town.folder / name for name in ("none", "veneer")]
    for folder in folders:
        trains = [train(wagons=30, per_day=96, protection=folder.name)]
        corridor.run(town.scenario(SITE, trains=trains), folder)
    assert np.nanmax(band(folders[0] / "rasters/hq_pm10_max_24h.tif")) > 1
    printed = " ".join(
        command(capsys, "compare", *folders, "--out", town.folder / "both")[1].split()
    )
    assert "daily PM10 limit is exceeded" in printed and "“veneer” has a highest HQ of" in printed
    assert "every building" not in printed


def test_another_grid_is_resampled_and_not_shifted(runs, capsys):
    assert command(capsys, "compare", runs / "bare", runs / "fine", "--out", runs / "grids")[0] == 0
    assert "resampled" in {
        w["code"] for w in json.loads((runs / "grids/summary.json").read_text())["warnings"]
    }
    before = band(runs / "bare/rasters/pm10_max_24h.tif")
    difference = band(runs / "grids/rasters/run2_minus_run1_pm10_max_24h.tif")
    assert np.nanmean(np.abs(difference)) < np.nanmean(np.abs(np.diff(before, axis=0)))


def test_what_cannot_be_compared_is_refused(runs, tmp_path, capsys):
    corridor.run(Town(tmp_path, (29.95, 60.0)).scenario(SITE), tmp_path / "far")
    for other, out, cause in (
        (tmp_path / "far", tmp_path / "c", "none of the ground"),
        (tmp_path, tmp_path / "c", "whole results"),
        (runs / "fine", runs / "bare", "another folder"),
    ):
        status, _, error = command(capsys, "compare", runs / "bare", other, "--out", out)
        assert status == 2 and cause in error


@pytest.mark.parametrize(
    ("order", "change"), [(1, "brings 1 building under"), (-1, "puts 1 over it")]
)
def test_a_pollutant_that_one_option_does_not_emit_is_zero_in_it(tmp_path, capsys, order, change):
    town, engines = (
        hamlet(tmp_path),
        {"diesel": {"tier": 0, "power_kw": 4000}, "electric 12:30": None},
    )
    for name, locomotive in engines.items():
        trains = [train(per_day=400, protection=0.999, locomotive=locomotive)]
        corridor.run(town.scenario(SITE, trains=trains), tmp_path / name)
    folders = [tmp_path / name for name in engines][::order]
    status, printed, error = command(capsys, "compare", *folders, "--out", tmp_path / "both")
    summary = json.loads((tmp_path / "both/summary.json").read_text())
    assert status == 0 and "NO₂ limit" in summary["verdict"] and change in summary["verdict"], error
    assert "differs" not in printed + error
    assert band(tmp_path / "both/rasters/run2_minus_run1_no2_max_24h.tif") == pytest.approx(
        -order * band(tmp_path / "diesel/rasters/no2_max_24h.tif"), nan_ok=True
    )


def test_another_command_does_not_replace_a_runs_results(runs, capsys):
    status, _, error = command(capsys, "wagon", "--out", runs / "fine")
    assert status == 2 and "results of a run" in error and (runs / "fine/results.gpkg").exists()
