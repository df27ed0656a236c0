"""What the map's controls show, against a real run of the lines that they give."""

import json
import re
import tomllib

import numpy as np
import pytest
import shapely
import tomli_w
from playwright.sync_api import expect

import corridor
from corridor.scenario.study import study_of
from tests.browsing import choose, opened, serious_findings, tab_to
from tests.builders import Town, diesel, train
from tests.weather_files import made_up_hours, own_csv
from tests.what_if import copied_lines, set_controls, settle, shown_hq, with_lines

pytestmark = pytest.mark.slow

ODD = 'Coal"\nper_day = 999\n<b>{{7*7}}</b>'
PERIOD = {"file": "w.csv"}
COAL = train(name=ODD, wagons=20, per_day=10, dust_factor=0.6)
TIMED = diesel(
    name="Mixed", wagons=3, per_day=None, departures=["06:10", "07:40", "12:00", "18:30", "23:50"]
)
BACKGROUND = {"pm10": 9, "pm2_5": 3, "no2": 7}
USES = ["clinic", None, "house", "shed", *["house"] * 6]
LIMITS = [
    {"pollutant": "pm10", "statistic": "rank2_24h", "limit_ug_m3": 25},
    {"pollutant": "no2", "statistic": "rank3_1h", "limit_ug_m3": 30},
]


def street(folder):
    town, y_m = Town(folder), np.array([6, 9, 13, 18, 24, 31, -12, -17, -23, -30])
    town.site |= {"length_m": 100, "half_width_m": 40, "cell_m": 8}
    town.layer("rail", [shapely.LineString([(-250, 0), (250, 0)])])
    x_m = np.linspace(-45, 40, len(y_m))
    town.layer("buildings", shapely.box(x_m, y_m, x_m + 5, y_m + 5), use=USES)
    town.receptors([(0, 12)])
    (town.folder / "w.csv").write_text(own_csv(made_up_hours(5)))
    return town


def scenario(town, case):
    tables = {
        "trains": [COAL, TIMED],
        "model": {"buildings": False},
        "assessment": {"background_ug_m3": BACKGROUND, "limits": LIMITS},
        "cases": [{"name": "No coal", "without": [ODD]}],
    }
    if case == "station":
        road = [shapely.LineString([(-90, -35), (90, -35)])]
        traffic = {"vehicles_per_day": 9000, "g_km_vehicle": {"nox": 0.4, "pm10": 0.05}}
        tables["sources"] = [town.source("road", road, **traffic)]
        tables["trains"] = [COAL | {"days": ["wed", "thu", "sat"]}, TIMED]
        tables["assessment"] |= {"dust_fall_limit_mg_m2_day": 200}
    if case == "condition":
        del tables["assessment"]["limits"]
    if case == "tiled":
        tables["compute"] = {"tile_m": 50}
    return town.scenario(None, None if case == "condition" else PERIOD, **tables)


def assert_rounded_up(shown, truth, share):
    """Far upwind, values that are all but zero are kept as zero."""
    assert (shown >= 0.9995 * truth - 1e-5).all() and (shown <= (1 + share) * truth + 1e-5).all()


def buildings_hq(result, name, estimate):
    column = name if estimate == "Central" else f"{name}_{estimate.lower()}"
    return result.buildings.get(f"{column}_any_storey", result.buildings[column])


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize(
    ("case", "settings"),
    [
        (
            "period",
            {
                "number-0": "5 a day",
                "protection": "Veneer",
                "background-pm10-mean": "12,5",
                "background-pm10-rank2_24h": "21",
                "background-pm10-max_24h": "30",
            },
        ),
        ("condition", {"number-0": "20", "background-pm10-mean": "17.5", "estimate": "Low"}),
        ("station", {"protection": "Veneer", "estimate": "High"}),
        ("tiled", {"number-1": "2", "protection": "Cover"}),
    ],
)
def test_the_controls_agree_with_a_rerun(browser, tmp_path, case, settings):
    path = scenario(street(tmp_path), case)
    first = corridor.run(path, tmp_path / "out")
    estimate = settings.get("estimate", "Central")
    with opened(browser, tmp_path / "out/map.html") as page:
        choose(page, "hq_pm10_max_24h")
        set_controls(page, settings)
        assert page.inner_text("#choice-note") == ""
        lines = copied_lines(page)
        rerun = corridor.run(with_lines(path, lines))
        is_over_any = np.zeros(len(rerun.buildings), bool)
        for name in (name for name in rerun.rasters if name.startswith("hq_")):
            choose(page, name)
            truth = buildings_hq(rerun, name, estimate)
            assert_rounded_up(shown_hq(page, "buildings"), truth, 0.003)
            if name != "hq_tsp_peak":
                is_over_any |= truth > 1
            if estimate == "Central":
                truth = rerun.rasters[name].ravel()
                is_drawn = np.isfinite(truth)
                # A tile keeps the highest value in each square.
                share = 1e9 if case == "tiled" else 0.006
                assert_rounded_up(shown_hq(page, "ground")[is_drawn], truth[is_drawn], share)
        counts = page.evaluate("window.corridorShown.overAny")
        counts.pop("receptor", None)
        assert counts == rerun.buildings["kind"][is_over_any].value_counts().to_dict()
    changed = "no2_max_1h" if "number-1" in settings else "pm10_max_24h"
    assert not np.allclose(rerun.rasters[changed], first.rasters[changed], 0.1, 0, True)
    # The lines are a case that a scenario takes as they stand.
    keys = tomllib.loads(path.read_text(encoding="utf-8")) | tomllib.loads(lines)
    path.write_text(tomli_w.dumps(keys), encoding="utf-8")
    assert len(study_of(corridor.Scenario.load(path)).cases) == 2


@pytest.fixture(scope="module")
def page_file(tmp_path_factory):
    town = street(tmp_path_factory.mktemp("street"))
    corridor.run(scenario(town, "station"), town.folder / "out")
    return town.folder / "out/map.html"


def test_a_name_stays_text_in_the_controls_and_in_the_copied_lines(browser, page_file):
    with opened(browser, page_file) as page:
        set_controls(page, {"number-0": "5 a day"})
        assert page.locator("label[for=number-0]").text_content() == ODD
        (case,) = tomllib.loads(copied_lines(page))["cases"]
    assert case["change"] == {ODD: {"per_day": 5}}


def test_a_named_case_is_counted_as_its_findings_count_it(browser, page_file):
    summary = json.loads(page_file.with_name("summary.json").read_text(encoding="utf-8"))
    with opened(browser, page_file) as page:
        set_controls(page, {"number-1": "10", "estimate": "Low"})
        assert "Mixed" in page.inner_text("#choice-note")
        set_controls(page, {"estimate": "Central", "protection": "Cover", "case": "No coal"})
        assert "Coal protection" in page.inner_text("#choice-note")
        for finding in summary["cases"][1]["limits"]:
            choose(page, f"hq_{finding['pollutant']}_{finding['statistic']}")
            counts = page.evaluate("window.corridorShown.onShow.counts")
            assert [counts.get(kind, 0) for kind in ("home", "assumed_home", "hospital")] == [
                finding[key] for key in ("homes", "homes_assumed", "hospitals")
            ]


def test_the_answer_speaks_of_every_limit_and_of_a_clinic(browser, page_file):
    with opened(browser, page_file) as page:
        choose(page, "hq_no2_mean")
        set_controls(page, {"background-no2-mean": "500"})
        choose(page, "hq_so2_max_24h")
        assert (shown_hq(page, "buildings") < 1).all()
        everyone = "7 homes, 1 building of unknown use, 1 hospital or clinic and 1 receptor"
        assert f"{everyone} would be over a limit" in page.inner_text("#banner")
        assert "cannot be called met" in page.inner_text("#answer")
        # The background of its days follows the mean, in a way that only a run can tell.
        choose(page, "hq_no2_max_24h")
        assert "not worked out" in page.inner_text("#answer")
        assert np.isnan(shown_hq(page, "buildings")).all()


def test_a_background_that_could_mean_two_things_is_refused(browser, page_file):
    with opened(browser, page_file) as page:
        choose(page, "hq_pm10_mean")
        for text in ("1,500", "-3", "1.2.3"):
            set_controls(page, {"background-pm10-mean": text})
            assert "Type a number" in page.inner_text("#background-note")
            assert np.isnan(shown_hq(page, "buildings")).all()


def test_paper_has_the_settings_and_no_controls(browser, page_file):
    with opened(browser, page_file) as page:
        set_controls(page, {"protection": "Cover"})
        page.emulate_media(media="print")
        assert page.locator(":is(select, input, #copy, #reset):visible").count() == 0
        expect(page.locator("#settings")).to_be_visible()
        assert "Cover" in page.inner_text("#settings")


def test_after_back_the_controls_and_the_map_agree(browser, page_file):
    page = browser.new_page()
    page.goto(page_file.as_uri())
    choose(page, "hq_no2_mean")
    set_controls(page, {"protection": "Cover", "estimate": "Low", "background-no2-mean": "5"})
    page.click("text=Open the report")
    page.wait_for_url("**/report.html")
    page.go_back()
    settle(page)
    assert page.input_value("#view") == page.get_attribute("body", "data-shown")
    values = [page.input_value(f"#{x}") for x in ("protection", "estimate", "background-no2-mean")]
    assert values == (["1", "low", "5"] if page.is_visible("#banner") else ["0", "central", ""])
    page.close()


@pytest.mark.parametrize("width", [1200, 380])
def test_a_keyboard_works_the_map_and_axe_finds_nothing_serious(browser, page_file, width):
    with opened(browser, page_file, width) as page:
        choose(page, "hq_pm10_mean")
        tab_to(page, ".leaflet-container")
        page.keyboard.press("Enter")
        expect(page.locator(".leaflet-popup")).to_contain_text("HQ")
        tab_to(page, "#exposed-list button")
        page.keyboard.press("Enter")
        expect(page.locator(".leaflet-popup .storeys")).to_contain_text("Worst on")
        assert serious_findings(page) == []
        tab_to(page, "#number-0")
        page.keyboard.press("ArrowUp")
        expect(page.locator("#banner")).to_contain_text("What if")
        assert page.inner_text("#number-0 option:checked") == "5 a day"
        assert serious_findings(page) == []
        assert page.locator("#traffic li").all_inner_texts() == ["Source 1"]


@pytest.mark.usefixtures("in_this_process")
def test_from_afar_a_route_shows_its_homes_over_the_limit(browser, town):
    town.layer("rail", [shapely.LineString([(-3000, 0), (3000, 0)])])
    # Two hamlets beside the line, and houses all along it that stand well back.
    x_m = np.r_[-2000 + 15 * np.arange(4), 1500 + 15 * np.arange(3), np.arange(-2400, 2400, 40)]
    y_m = np.r_[np.full(7, 6), np.full(120, -45)]
    town.layer("buildings", shapely.box(x_m, y_m, x_m + 8, y_m + 8), use=["house"] * len(x_m))
    site = {"length_m": 5000, "cell_m": 12}
    limit = {"pollutant": "tracer", "statistic": "max_1h", "limit_ug_m3": 5}
    source = {"kind": "track", "pollutant": "tracer", "rate_g_s_km": 1, "height_m": 1}
    tables = {"sources": [source], "model": {"buildings": False}, "assessment": {"limits": [limit]}}
    result = corridor.run(town.scenario(site, **tables), town.folder / "out")
    assert result.summary["limits"][0]["homes"] == 7
    with opened(browser, town.folder / "out/map.html") as page:
        assert page.locator(".spot-mark").all_inner_texts() == ["4", "3"]
        expect(page.locator(".leaflet-buildings-pane")).to_be_hidden()
        set_controls(page, {"estimate": "High"})
        marks = map(int, page.locator(".spot-mark").all_inner_texts())
        assert sum(marks) == result.summary["limits"][0]["buildings_high"]
        tab_to(page, ".spot-mark")
        page.keyboard.press("Enter")
        expect(page.locator(".leaflet-buildings-pane")).not_to_have_attribute(
            "hidden", re.compile("")
        )
