"""Each named case is the scenario with changes, and gives what a run of its own does."""

import re

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import corridor
from tests.builders import OpenField, command, diesel, train
from tests.weather_files import made_up_hours, own_csv

pytestmark = pytest.mark.slow

COAL = train(name="Coal", dust_law="field", spread_m="wake", wagons=40, speed_kmh=60)
RAILCAR = diesel(name="Railcar", per_day=None, departures=["07:10", "17:40", "18:05"])
WALL = {"name": "Wall", "side": "left", "offset_m": 8, "height_m": 4}
BACKGROUND = {"pm10": 14, "pm2_5": 6, "no2": 12, "so2": 1, "o3": 60}
ASSESSMENT = {"standard": "eu-2030", "background_ug_m3": BACKGROUND, "significance": "iaqm"}
CLEANER = RAILCAR | {"locomotive": RAILCAR["locomotive"] | {"tier": 4}}
LATER = BACKGROUND | {"no2": 8, "o3": 90}
# Each case, and the same said as the tables of a scenario by itself.
CASES = {
    "Today": ({"without": ["Coal"]}, {"trains": [RAILCAR]}),
    "Covers/2030": (
        {
            "versus": "Today",
            "change": {"Coal": {"protection": "cover"}, "Railcar": {"locomotive": {"tier": 4}}},
            "assessment": {"background_ug_m3": {"no2": 8, "o3": 90}},
        },
        {
            "trains": [COAL | {"protection": "cover"}, CLEANER],
            "assessment": ASSESSMENT | {"background_ug_m3": LATER},
        },
    ),
    "Slower": (
        {"change": {"Coal": {"speed_kmh": 30}}, "trains": [RAILCAR | {"name": "Another"}]},
        {"trains": [COAL | {"speed_kmh": 30}, RAILCAR, RAILCAR | {"name": "Another"}]},
    ),
    "Walled": ({"barriers": [WALL], "versus": "main"}, {"barriers": [WALL]}),
}


class Study:
    def __init__(self, folder, is_period, compute):
        self.town = OpenField(folder)
        self.town.site["track_beyond"] = "ends"
        self.town.layer("buildings", [shapely.box(-8, 14, 8, 24)], building=["house"], height=[9])
        self.town.receptors([(20, 30), (0, -20)])
        self._weather = {"file": "w.csv"} if is_period else None
        (folder / "w.csv").write_text(own_csv(made_up_hours(1)))
        self._tables = {"trains": [COAL, RAILCAR], "assessment": ASSESSMENT, "compute": compute}
        cases = [{"name": name} | keys for name, (keys, _) in CASES.items()]
        self.out = self.run("study", cases=cases)
        self.table = pd.read_csv(self.out / "results.csv")

    def run(self, name, **tables):
        out = self.town.folder / name.replace("/", " ")
        corridor.run(self.town.scenario(None, self._weather, **self._tables | tables), out)
        return out


@pytest.fixture(
    scope="module",
    params=[(False, {}), (True, {}), (True, {"tile_m": 50, "workers": 1})],
    ids=["one condition", "a period", "tiled"],
)
def study(request, tmp_path_factory):
    return Study(tmp_path_factory.mktemp("study"), *request.param)


@pytest.mark.parametrize("name", CASES)
def test_a_case_equals_a_run_of_its_own(study, name, in_this_process):
    alone = pd.read_csv(study.run(name, **CASES[name][1]) / "results.csv").query("case == 'main'")
    keys = ["id", "pollutant", "statistic"]
    pairs = alone.merge(study.table[study.table["case"] == name], on=keys, suffixes=("", "_case"))
    assert len(pairs) == len(alone) and "no2" in set(pairs["pollutant"])
    for column in ("sources", "background", "total", "low", "high"):
        floor = 1e-3 * pairs.groupby(keys[1:])[column].transform("max")
        assert (abs(pairs[f"{column}_case"] - pairs[column]) <= 0.02 * pairs[column] + floor).all()


def test_contributions_sum_to_the_sources_mean(study):
    parts = pd.read_csv(study.out / "contributions.csv")
    sums = parts.groupby(["case", "id", "pollutant"])["ug_m3"].sum()
    mean = "mean" if "mean" in set(study.table["statistic"]) else "max_24h"
    rows = study.table[study.table["statistic"] == mean].set_index(["case", "id", "pollutant"])
    assert len(rows) > 30
    assert sums[rows.index].to_numpy() == pytest.approx(rows["sources"].to_numpy(), rel=1e-3)
    assert set(parts.query("case == 'Today'")["source"]) == {"Railcar"}
    assert set(parts.query("case == 'Slower' and pollutant == 'no2'")["source"]) == {
        "Railcar",
        "Another",
    }


def test_an_increment_is_one_case_less_the_other_at_the_same_point(study):
    rows = pd.read_csv(study.out / "increments.csv")
    assert set(zip(rows["case"], rows["versus"], strict=True)) == {
        ("Covers/2030", "Today"),
        ("Walled", "main"),
    }
    with xr.open_dataset(study.out / "results.nc") as dataset:
        total = dataset["total"].sel(estimate="central", pollutant="pm10", statistic="max_24h")
        change = (total.sel(case="Covers/2030") - total.sel(case="Today")).load()
    rows = rows.query("case == 'Covers/2030' and pollutant == 'pm10' and statistic == 'max_24h'")
    for place, increment in zip(rows["id"], rows["increment_ug_m3"], strict=True):
        at_its_points = change.values[change["feature"].values == place]
        assert np.abs(at_its_points - increment).min() < 1e-5
        assert increment >= at_its_points.max() - 1e-5 or at_its_points.max() <= 1e-3


def test_each_other_case_has_its_rasters_in_a_folder_that_any_system_allows(study):
    folders = {path.name for path in (study.out / "cases").iterdir()}
    assert folders == {"Today", "Covers%2F2030", "Slower", "Walled"}
    with (
        rasterio.open(study.out / "cases/Today/rasters/pm10_max_24h.tif") as today,
        rasterio.open(study.out / "rasters/pm10_max_24h.tif") as main,
    ):
        assert today.transform == main.transform
        added = main.read(1) - today.read(1)
    assert np.nanmin(added) >= 0 and np.nanmax(added) > 0


def test_cases_that_differ_only_in_emission_need_no_more_solves(field):
    def solves(cases):
        tables = {"trains": [COAL], "cases": cases, "compute": {"cache_mb": 0}}
        return field.run(made_up_hours(1), **tables).summary["solver"]["steady_solves"]

    cases = [{"name": f"{n} a day", "change": {"Coal": {"per_day": n}}} for n in range(1, 5)]
    assert solves(cases) == solves([]) > 0


def test_existing_is_short_for_a_case_without_the_scheme(field):
    marked = field.run(None, trains=[COAL, RAILCAR | {"existing": True}])
    spelled = field.run(
        None,
        trains=[COAL, RAILCAR],
        cases=[{"name": "Before", "without": ["Coal"]}],
        assessment={"versus": "Before"},
    )
    assert [case["name"] for case in marked.summary["cases"]] == ["main", "without the scheme"]
    assert marked.increments["increment_ug_m3"].max() > 0
    assert marked.increments.drop(columns="versus").equals(
        spelled.increments.drop(columns="versus")
    )


def test_a_case_in_which_nothing_emits_has_the_background_alone(field):
    cases = [{"name": "Nothing", "without": ["Coal", "Wall"]}]
    out = field.folder / "nothing"
    field.run(None, out=out, trains=[COAL], barriers=[WALL], cases=cases, assessment=ASSESSMENT)
    rows = pd.read_csv(out / "results.csv").query("case == 'Nothing' and pollutant == 'pm10'")
    assert list(rows["total"]) == [BACKGROUND["pm10"]] and list(rows["sources"]) == [0]


@pytest.mark.parametrize(
    ("cases", "words"),
    [
        ([{"name": "A", "without": ["Cole"]}], "without names 'Cole'.*Did you mean 'Coal'"),
        ([{"name": "A", "change": {"Coal": {"speed": 5}}}], "change.'Coal'.*'speed_kmh'"),
        ([{"name": "A", "change": {"Coal": {"per_day": -1}}}], "per_day is -1"),
        ([{"name": "A", "change": {"Coal": {}}, "without": ["Coal"]}], "both changes"),
        ([{"name": "A", "versus": "B"}], "versus = 'B' is no other case"),
        ([{"name": "A", "versus": "A"}], "versus = 'A' is no other case"),
        ([{"name": "A"}, {"name": "a"}], "name = 'a' is taken"),
        ([{"name": "main"}], "name = 'main' is taken"),
        ([{"name": "A", "assessment": {"standard": "us"}}], "unknown key 'standard'"),
        ([{"name": "A", "change": {"Coal": {"stop_at": [7.6, 6.5]}}}], "'A': 'Coal' stop_at"),
    ],
)
def test_a_wrong_case_is_refused_with_its_place(field, capsys, cases, words):
    path = field.scenario(trains=[diesel(name="Coal")], cases=cases)
    status, _, error = command(capsys, "check", path)
    assert status == 2 and path.name in error
    assert re.search(words, error), error


def test_a_warning_of_one_case_alone_names_it(field):
    cases = [{"name": "Walled", "barriers": [WALL]}]
    warnings = corridor.check(field.scenario(trains=[COAL], cases=cases)).warnings
    messages = {each["code"]: each["message"] for each in warnings}
    assert messages["shelter-unconfirmed"].startswith("In the case “Walled”: ")
    assert "Walled" not in messages["no-background"]
