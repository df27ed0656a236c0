"""Limits hold in each calendar year, with all of that year's traffic."""

import numpy as np
import pandas as pd
import pytest

from tests.builders import at_receptors, diesel, track_source, train, warning_codes

pytestmark = pytest.mark.slow

TOWARDS, AWAY = 180, 0  # The receptor.
WINTER = {"from_date": "11-01", "to_date": "02-28"}


def weather(first, last, shift_h=0):
    """Return one wind towards the receptor, from one local date to another, by the hour in UTC."""
    starts = pd.date_range(first, f"{last} 23:00", freq="h") + pd.Timedelta(hours=shift_h - 1)
    return pd.DataFrame({"speed": 4.0, "deg": TOWARDS}, starts)


def local(hours):
    return hours.index + pd.Timedelta(hours=1)


def daily_monitor(field, days):
    days.rename("pm10").to_csv(field.folder / "air.csv", index_label="date")
    return {"standard": "eu-2008", "background": "air.csv"}


def mean_of(result, pollutant="pm10", column="ug_m3"):
    return at_receptors(result, pollutant, "mean", column)[0]


@pytest.fixture(scope="module")
def always(field):
    """The mean of a steady source in a wind that never turns."""
    result = field.run(weather("2021-06-01", "2021-06-01"), sources=[track_source()])
    return mean_of(result, "tracer")


@pytest.mark.parametrize(
    ("first", "last", "towards", "share"),
    [
        ("2021-01-01", "2022-12-31", ("2022-01-01", "2022-12-31"), 1),
        # The part years round a whole one have no mean.
        ("2020-07-01", "2022-06-30", ("2020-07-01", "2021-03-14"), 73 / 365),
        # With no whole year, the first and the last 365 days.
        ("2021-04-01", "2022-09-30", ("2021-04-01", "2021-06-12"), 73 / 365),
        ("2021-02-01", "2022-09-30", ("2022-07-20", "2022-09-30"), 73 / 365),
    ],
)
def test_the_mean_is_that_of_the_worst_year(field, always, first, last, towards, share):
    hours = weather(first, last)
    is_towards = (local(hours) >= towards[0]) & (local(hours) <= f"{towards[1]} 23:00")
    hours["deg"] = np.where(is_towards, TOWARDS, AWAY)
    result = field.run(hours, sources=[track_source()])
    assert mean_of(result, "tracer") == pytest.approx(share * always, rel=2e-3)


def test_the_worst_year_is_that_of_the_total(field):
    hours = weather("2021-01-01", "2022-12-31")
    hours["deg"] = np.where(local(hours).year == 2021, TOWARDS, AWAY)
    dates = pd.date_range("2021-01-01", "2022-12-31")
    source = track_source(pollutant="pm10", rate_g_s_km=0.01)
    assessment = daily_monitor(field, pd.Series(np.where(dates.year == 2021, 10, 30), dates))
    result = field.run(hours, sources=[source], assessment=assessment)
    assert 0.1 < mean_of(result) < 20
    assert mean_of(result, column="total_ug_m3") == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize(
    ("first", "last", "shift_h", "bad_days", "days_over"),
    [
        ("2022-07-01", "2024-06-30", 0, pd.date_range("2023-06-06", periods=50), 50),
        # Forty days in half a year are too many, whatever the other half held.
        ("2022-07-01", "2024-06-30", 0, pd.date_range("2024-02-01", periods=40), 40),
        ("2022-01-01", "2023-12-31", -6, pd.date_range("2022-12-12", periods=45), 25),
        ("2022-01-01", "2023-12-31", 9, pd.date_range("2022-12-12", periods=45), 25),
    ],
)
def test_days_over_are_counted_by_calendar_year(field, first, last, shift_h, bad_days, days_over):
    dates = pd.date_range("2021-12-01", "2024-12-31")
    assessment = daily_monitor(field, pd.Series(np.where(dates.isin(bad_days), 70, 20), dates))
    source = track_source(pollutant="pm10", rate_g_s_km=1e-4)
    result = field.run(weather(first, last, shift_h), sources=[source], assessment=assessment)
    assert at_receptors(result, "pm10", "rank36_24h", "days_over")[0] == days_over
    assert (at_receptors(result, "pm10", "rank36_24h", "hq")[0] > 1) == (days_over > 35)


@pytest.mark.parametrize(
    "timetable", [{"per_day": 6}, {"per_day": None, "departures": ["06:30"]}], ids=str
)
def test_a_winter_train_has_its_whole_year_whichever_days_the_weather_lacks(field, timetable):
    def results(hours):
        limit = {"pollutant": "pm10", "statistic": "rank100_24h", "limit_ug_m3": 1e-3}
        result = field.run(
            hours, trains=[train(**timetable, **WINTER)], assessment={"limits": [limit]}
        )
        return mean_of(result), at_receptors(result, "pm10", "rank100_24h", "days_over")[0]

    year = weather("2021-01-01", "2021-12-31")
    mean_ug_m3, days_over = results(year)
    assert days_over == 120
    for hours in (
        weather("2021-02-01", "2021-12-28"),
        weather("2021-03-01", "2022-01-28"),
        year[(local(year) < "2021-01-10") | (local(year) >= "2021-02-10")],
        weather("2021-04-01", "2022-09-30"),
    ):
        assert results(hours) == pytest.approx((mean_ug_m3, 120), rel=1e-3)


def test_a_gap_in_the_weather_hides_none_of_the_monitors_days(field):
    hours = weather("2021-01-01", "2021-12-31")
    dates = pd.date_range("2021-01-01", "2021-12-31")
    assessment = daily_monitor(field, pd.Series(np.where(dates.month.isin([3, 4]), 70, 20), dates))
    source = track_source(pollutant="pm10", rate_g_s_km=1e-4)
    result = field.run(hours[local(hours).month != 3], sources=[source], assessment=assessment)
    assert at_receptors(result, "pm10", "rank36_24h", "days_over")[0] == 61
    assert "days-filled" in warning_codes(result)


def test_half_a_day_of_weather_gives_the_daily_mean_of_a_whole_one(field, always):
    result = field.run(weather("2021-06-01", "2021-06-01")[:12], sources=[track_source()])
    assert at_receptors(result, "tracer", "max_24h")[0] == pytest.approx(always, rel=1e-4)


def needs_of(result):
    """Leave out the buildings, which an open field always lacks."""
    return {
        (x["pollutant"], x["statistic"]): [need for need in x["needs"] if need != "buildings"]
        for x in result.summary["limits"]
    }


def test_each_limit_says_what_met_would_still_need(field):
    year = weather("2021-01-01", "2021-12-31")
    tables = {"trains": [diesel()], "assessment": {"background_ug_m3": {"pm10": 10}}}
    whole = needs_of(field.run(year, **tables))
    assert whole["pm10", "mean"] == whole["diesel_pm", "mean"] == []
    assert whole["no2", "max_1h"] == ["background"]
    for hours in (year[: 24 * 300], year[local(year).hour < 12]):
        needs = needs_of(field.run(hours, **tables))
        assert needs["pm10", "mean"] == needs["diesel_pm", "mean"] == ["year"]
        assert needs["no2", "mean"] == ["background", "year"]
    condition = needs_of(field.run(None, **tables))
    assert condition["pm10", "max_24h"] == ["year"]
    assert condition["tsp", "peak"] == []


@pytest.mark.parametrize(("background", "needs"), [(None, ["background", "year"]), (0, ["year"])])
def test_dust_fall_needs_a_background_that_may_be_nothing(field, background, needs):
    assessment = {"dust_fall_limit_mg_m2_day": 200}
    if background is not None:
        assessment["background_dust_fall_mg_m2_day"] = background
    result = field.run(None, trains=[train()], assessment=assessment)
    assert result.summary["dust_fall"]["needs"] == needs
