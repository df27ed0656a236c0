"""What a train, a yard and a road emit when their keys are left out. No builder fills these in."""

from typing import NamedTuple

import pytest
import shapely

import corridor
from corridor.emissions import exhaust
from tests.builders import at_receptors, make_plan

ENGINE = {"tier": 2, "power_kw": 3000}
COAL = {"wagons": 30, "speed_kmh": 50, "per_day": 24}
KW_PER_BHP = 0.7457


def day(result, pollutant):
    return at_receptors(result, pollutant, "max_24h")


class Range(NamedTuple):
    low: float
    central: float
    high: float


def hq_range(result, pollutant):
    finding = next(each for each in result.summary["limits"] if each["pollutant"] == pollutant)
    return Range(finding["max_hq_low"], finding["max_hq"], finding["max_hq_high"])


def yard(site, **keys):
    return site.source("yard", [shapely.box(-40, -5, 20, 5)], **keys)


def test_a_train_follows_the_field_law_and_its_wake(field):
    plain = COAL | {"locomotive": ENGINE}
    named = COAL | {"dust_law": "field", "spread_m": "wake"}
    named["locomotive"] = ENGINE | {"spread_m": "wake"}
    by_default, by_name = (field.run(None, trains=[keys]) for keys in (plain, named))
    for pollutant in ("tsp", "nox"):
        assert day(by_default, pollutant) == day(by_name, pollutant)


@pytest.mark.parametrize(
    ("standard", "sulphur_ppm"),
    [
        ("US", 15),
        ("eu-2008", 10),
        ("EU 2024", 10),
        ("england", 10),
        ("india", 10),
        ("australia", 10),
    ],
)
def test_sulphur_is_that_of_the_standards_law(field, standard, sulphur_ppm):
    path = field.scenario(trains=[COAL | {"locomotive": ENGINE}], assessment={"standard": standard})
    record = make_plan(path).trains[0]
    # US EPA's 3.1 g of SO2 from a gallon at 500 ppm, which gives 20.8 bhp-hr.
    so2_g_bhp_hr = 3.1 / 20.8 * sulphur_ppm / 500
    assert record.so2_g_s / record.nox_g_s == pytest.approx(so2_g_bhp_hr / 4.95, rel=0.01)
    assert not exhaust.lacks_sulphur(corridor.Scenario.load(path))


@pytest.mark.parametrize("standard", ["who-2021", "nigeria"])
@pytest.mark.parametrize("given", [{}, {"sulphur_ppm": 50}, {"so2_g_kwh": 0}])
def test_any_engine_may_lack_its_sulphur(field, standard, given):
    engine = ENGINE | given
    for tables in (
        {"trains": [COAL | {"locomotive": engine}]},
        {"timetables": [{"gtfs": "feed.zip", "train": {"locomotive": engine}}]},
        {"sources": [yard(field, locomotive=engine)]},
    ):
        path = field.scenario(assessment={"standard": standard}, **tables)
        assert exhaust.lacks_sulphur(corridor.Scenario.load(path)) == (not given)
    assert not exhaust.lacks_sulphur(corridor.Scenario.load(field.scenario(trains=[COAL])))


def test_the_range_of_an_unknown_sulphur_holds_the_cleanest_fuel_and_a_dirty_one(field):
    unknown, clean, dirty = (
        hq_range(field.run(None, trains=[COAL | {"locomotive": ENGINE | keys}]), "so2")
        for keys in ({}, {"sulphur_ppm": 10}, {"sulphur_ppm": 3000})
    )
    assert unknown.low <= clean.central and dirty.central <= unknown.high


@pytest.mark.parametrize(
    ("tier", "nox", "pm"), [("1+", 11.0, 0.26), ("2+", 8.1, 0.13), (3, 5.0, 0.1)]
)
def test_a_yard_works_all_day_at_the_factors_of_shunters(field, tier, nox, pm):
    """The factors are those of 40 CFR 1033.101, Table 2, in g/bhp-hr."""
    figures = {"nox_g_kwh": nox / KW_PER_BHP, "pm_g_kwh": pm / KW_PER_BHP}
    by_tier = field.run(None, sources=[yard(field, locomotive={"power_kw": 900, "tier": tier})])
    by_figures = field.run(
        None, sources=[yard(field, locomotive={"power_kw": 900} | figures, hours_per_day=24)]
    )
    for pollutant in ("nox", "diesel_pm"):
        assert day(by_tier, pollutant) == pytest.approx(day(by_figures, pollutant), rel=1e-4)
