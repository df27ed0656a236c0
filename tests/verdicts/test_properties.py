"""What must be true of any verdict, on random sites. CORRIDOR_SEEDS=FIRST:STOP tries other seeds."""

import os

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

from tests.verdicts.random_sites import RandomSite, added_ug_m3
from tests.verdicts.reruns import build_homes, finding_of, highest_hq, scenarios_of

pytestmark = pytest.mark.slow
SEEDS = range(*map(int, os.environ.get("CORRIDOR_SEEDS", "0:2").split(":")))


@pytest.fixture(params=SEEDS)
def site(request, tmp_path):
    return RandomSite(tmp_path, request.param, is_period=request.param % 2 == 1)


def assert_all_under_the_limit(finding, out):
    name = f"{finding['pollutant']}_{finding['statistic']}"
    judged = "pollutant == @finding['pollutant'] and statistic == @finding['statistic']"
    rows = pd.read_csv(out / "results.csv").query(f"case == 'main' and {judged}")
    assert len(rows) == 4
    assert (rows["high"] <= rows["limit"]).all()
    layers = {
        layer: gpd.read_file(out / "results.gpkg", layer=layer)
        for layer in ("buildings", "facades", "receptors", "zones_range")
    }
    assert (layers["buildings"].filter(regex=f"^hq_{name}").max(axis=1) <= 1).all()
    assert (layers["facades"][f"hq_{name}"] <= 1).all()
    assert (layers["receptors"].query(judged)["total_high_ug_m3"] <= finding["limit_ug_m3"]).all()
    assert layers["zones_range"].query(judged).empty
    with rasterio.open(out / f"rasters/hq_{name}.tif") as raster:
        assert np.nanmax(raster.read(1)) <= finding["max_hq_high"] <= 1


@pytest.mark.parametrize("share", [0.97, 1.03])
def test_what_is_called_met_is_under_its_limit_in_the_files(site, share):
    # A few days cannot show that a mean or a rank is met.
    site.judged = [("pm10", "max_24h"), ("no2", "max_1h")]
    site.set_limits(
        lambda f: share * added_ug_m3(f, max(f["max_hq_high"], f["at_people"]["max_hq_high"]))
    )
    out = site.town.folder / "out"
    result = site.run(out=out)
    for judged in site.judged:
        assert (finding_of(result, *judged)["confidence"] == "met") == (share > 1)
    rows = pd.read_csv(out / "results.csv").query("case == 'main'")
    kinds = result.buildings.set_index("id")["kind"]
    at_people = rows[~rows["id"].isin(kinds.index[kinds == "other"])]
    for finding in result.summary["limits"]:
        if finding["confidence"] == "met":
            assert_all_under_the_limit(finding, out)
        if finding["at_people"]["confidence"] == "met":
            judged = "pollutant == @finding['pollutant'] and statistic == @finding['statistic']"
            assert (at_people.query(judged).eval("high <= limit")).all()


def test_every_stated_remedy_holds_when_it_is_run(site):
    site.set_limits(
        lambda f: site.random.uniform(0.4, 0.95) * added_ug_m3(f, f["at_people"]["max_hq"])
    )
    result = site.run()
    reruns = {}
    for judged in site.judged:
        for key in ("remedy", "remedy_at_people"):
            # The sources may add nothing in the hour that sets a rank.
            if highest_hq(finding_of(result, *judged), key) <= 1:
                continue
            remedy = finding_of(result, *judged)[key]
            for tables in scenarios_of(site.tables, remedy):
                if repr(tables) not in reruns:
                    reruns[repr(tables)] = site.run(tables)
                finding = finding_of(reruns[repr(tables)], *judged)
                assert highest_hq(finding, key) <= 1, (judged, key, tables)


def test_a_home_at_the_setback_is_under_the_limit(site):
    site.town.site["half_width_m"] = 96
    if site.random.random() < 0.5:
        del site.town.site["buildings"]
    site.set_limits(lambda f: site.random.uniform(0.7, 1.5) * added_ug_m3(f, f["max_hq"]))
    result = site.run()
    for judged in site.judged:
        finding = finding_of(result, *judged)
        if finding["setback_cut_off"]:
            continue
        storeys = int(site.random.choice([1, 2, 4, 8]))
        build_homes(site.town, max(finding["setback_m"], 12), storeys, 16, middles_m=(-28, 0, 28))
        assert finding_of(site.run(), *judged)["max_building_hq"] <= 1


def test_leaving_out_the_background_or_the_buildings_never_gives_met(site):
    site.set_limits(lambda f: 0.98 * added_ug_m3(f, f["at_people"]["max_hq"]))
    whole = site.run()
    exceeded = [each for each in whole.summary["limits"] if each["at_people"]["max_hq"] > 1]
    assert exceeded
    no_background = site.tables | {"assessment": {"limits": site.tables["assessment"]["limits"]}}
    for result in (
        site.run(no_background),
        site.run(site={"buildings": None}),
        site.run(site={"buildings": None, "receptors": None}),
    ):
        for before in exceeded:
            if before["occupational"] or before["pollutant"] == "diesel_pm":
                continue
            after = finding_of(result, before["pollutant"], before["statistic"])
            assert after["confidence"] != "met"
            assert after["at_people"] is None or after["at_people"]["confidence"] != "met"
