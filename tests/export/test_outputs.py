import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely

import corridor
from tests.builders import Town, train

pytestmark = pytest.mark.slow

LIMIT = {"pollutant": "pm10", "statistic": "max_1h", "limit_ug_m3": 60}


@pytest.fixture(scope="module", params=[(7.49356, 0.0), (29.95, 60.0)], ids=["equator", "60N"])
def out(request, tmp_path_factory):
    town = Town(tmp_path_factory.mktemp("outputs"), request.param, turn_deg=35)
    houses = [shapely.box(-40, 8, -20, 20), shapely.box(0, -45, 20, -35)]
    town.layer("buildings", houses, name=["Downwind", "Upwind"], height=[6, 6])
    town.layer("settlements", [shapely.box(-200, 0, 0, 200)], name=["Quarter"])
    town.receptors([(30, 14), (20, 40), (0, -20), (0, 300)])
    assessment = {"background_ug_m3": {"pm10": 20}, "limits": [LIMIT]}
    corridor.run(
        town.scenario({"cell_m": 2}, trains=[train(wagons=60)], assessment=assessment),
        town.folder / "out",
    )
    return town.folder / "out"


def summary_of(out):
    return json.loads((out / "summary.json").read_text())


def sampled(path, lon, lat):
    with rasterio.open(path) as raster:
        x, y = pyproj.Transformer.from_crs(4326, raster.crs, always_xy=True).transform(lon, lat)
        return np.array([value[0] for value in raster.sample(zip(x, y, strict=True))])


def test_rasters_are_north_up_utm_floats_with_a_unit(out):
    for path in (out / "rasters").glob("*.tif"):
        with rasterio.open(path) as raster:
            assert raster.dtypes == ("float32",) and raster.units[0] and raster.descriptions[0]
            assert raster.crs.to_epsg() in (32632, 32635)
            assert raster.transform.b == raster.transform.d == 0 > raster.transform.e


def test_rasters_lie_where_the_receptors_are(out):
    table = pd.read_csv(out / "receptors.csv")
    assert ",".join(table.columns) == "name,lon,lat,height_m,pollutant,statistic,ug_m3,hq"
    rows = table.query("pollutant == 'pm10' and statistic == 'max_1h'")
    values = sampled(out / "rasters/pm10_max_1h.tif", rows.lon, rows.lat)
    assert values == pytest.approx(rows.ug_m3.to_numpy(), rel=0.04, abs=0.2, nan_ok=True)
    assert rows.hq.to_numpy() == pytest.approx((20 + rows.ug_m3.to_numpy()) / 60, nan_ok=True)
    assert values[0] > 100 * values[2] and np.isnan(values[3])


def test_there_is_no_value_inside_a_building(out):
    middles = gpd.read_file(out / "results.gpkg", layer="buildings").centroid.to_crs(4326)
    assert np.isnan(sampled(out / "rasters/tsp_peak.tif", middles.x, middles.y)).all()


def test_zone_raster_buildings_and_summary_agree(out):
    finding = next(f for f in summary_of(out)["limits"] if f["limit_ug_m3"] == 60)
    layer = {
        n: gpd.read_file(out / "results.gpkg", layer=n)
        for n in ("zones", "buildings", "route", "settlements")
    }
    zone = layer["zones"].query("statistic == 'max_1h' and hq_min == 1").union_all()
    with rasterio.open(out / "rasters/hq_pm10_max_1h.tif") as raster:
        over = shapely.points(*raster.xy(*np.nonzero(raster.read(1) > 1)))
    assert shapely.dwithin(zone, over, 0.1).all()
    assert finding["area_m2"] == pytest.approx(zone.area) == pytest.approx(4 * len(over), rel=0.04)
    assert finding["setback_m"] == pytest.approx(
        shapely.distance(over, layer["route"].geometry[0]).max(), abs=2
    )
    assert list(layer["buildings"].query("hq_pm10_max_1h > 1")["name"]) == ["Downwind"]
    assert finding["buildings"] == 1
    assert layer["settlements"]["exposed_pm10_max_1h_m2"][0] == pytest.approx(
        zone.intersection(layer["settlements"].geometry[0]).area
    )


def test_the_recorded_scenario_runs_again_to_the_same_result(out):
    summary = summary_of(out)
    again = corridor.run(corridor.Scenario(**summary["scenario"])).summary
    assert again["limits"] == summary["limits"]
