"""A background keeps its bad days, whether it is an annual mean or a monitor with gaps."""

import math

import numpy as np
import pandas as pd
import pytest

import corridor
from tests.builders import at_receptors, track_source, warning_codes
from tests.results.test_years import needs_of, weather

pytestmark = pytest.mark.slow

YEAR = weather("2021-01-01", "2021-12-31")
DATES = pd.date_range("2021-01-01", "2021-12-31")
RANKS = ("rank36_24h", "rank19_24h", "rank4_24h", "rank19_1h")
# Each of those over the annual mean, in a measured year.
MEASURED = {
    "pm10": [(1.47, 1.66, 1.90, 2.8), (1.80, 2.21, 2.82, 6.7)],  # Marylebone Road; Stockholm.
    "pm2_5": [(1.58, 1.77, 2.36, 3.1)],  # Marylebone Road.
    "no2": [(1.86, 2.13, 3.28, 5.0), (1.56, 1.70, 2.23, 3.6)],  # North Kensington; Harlington.
}


def run(field, pollutant, statistics=(), hours=YEAR, rate_g_s_km=1e-7, **assessment):
    """By default the source adds next to nothing, so that the total is the background."""
    limits = [{"pollutant": pollutant, "statistic": name, "limit_ug_m3": 50} for name in statistics]
    source = track_source(pollutant=pollutant, rate_g_s_km=rate_g_s_km)
    return field.run(hours, sources=[source], assessment={"limits": limits} | assessment)


def totals(result, pollutant, statistic):
    columns = ("total_low_ug_m3", "total_ug_m3", "total_high_ug_m3")
    return [at_receptors(result, pollutant, statistic, column)[0] for column in columns]


def monitor(field, values, pollutant="pm10"):
    values.rename(f"{pollutant} (ug/m3)").to_csv(field.folder / "air.csv", index_label="time")
    return "air.csv"


@pytest.mark.parametrize("pollutant", MEASURED)
def test_an_annual_mean_gives_the_bad_days_of_real_years(field, pollutant):
    result = run(field, pollutant, RANKS, background_ug_m3={pollutant: 20})
    assert totals(result, pollutant, "mean") == pytest.approx([20] * 3, rel=1e-5)
    for ratios in MEASURED[pollutant]:
        for statistic, ratio in zip(RANKS, ratios, strict=True):
            low, central, high = totals(result, pollutant, statistic)
            assert low < 20 * ratio < high
            if statistic in RANKS[:2]:
                assert central == pytest.approx(20 * ratio, rel=0.25)


def test_every_rank_of_the_range_is_in_order(field):
    statistics = ("max_1h", "rank8_daily_max_1h", "rank200_24h", "rank300_24h")
    result = run(field, "pm10", statistics, background_ug_m3={"pm10": 20})
    for statistic in statistics:
        low, central, high = totals(result, "pm10", statistic)
        assert 0 < low <= central <= high


def test_still_days_have_more_background_than_windy_ones(field):
    def share_of_days_over(speed_towards_m_s, speed_away_m_s):
        is_towards = np.arange(len(YEAR)) // 24 % 2 == 0
        hours = YEAR.assign(
            speed=np.where(is_towards, speed_towards_m_s, speed_away_m_s),
            deg=np.where(is_towards, 180, 0),
        )
        added = run(field, "pm10", (), hours, rate_g_s_km=1)
        added_ug_m3 = at_receptors(added, "pm10", "max_24h")[0]
        # Only the days with the wind towards the receptor can be over, if their background is over 20.
        rate_g_s_km = 1000 / added_ug_m3
        limit = {"pollutant": "pm10", "statistic": "max_24h", "limit_ug_m3": 1020}
        result = run(
            field, "pm10", (), hours, rate_g_s_km, background_ug_m3={"pm10": 20}, limits=[limit]
        )
        return at_receptors(result, "pm10", "max_24h", "days_over")[0] / 183

    assert share_of_days_over(3.0, 6.0) > share_of_days_over(6.0, 3.0) + 0.1


def test_a_statistic_that_is_given_is_simply_added(field):
    figures = {"pm10": {"mean": 28, "rank36_24h": 49, "rank35_24h": 49}}
    for rate_g_s_km in (1e-4, 0.1):
        result = run(
            field, "pm10", rate_g_s_km=rate_g_s_km, standard="eu-2008", background_ug_m3=figures
        )
        total_ug_m3 = totals(result, "pm10", "rank36_24h")[1]
        assert total_ug_m3 == pytest.approx(49 + at_receptors(result, "pm10", "rank36_24h")[0])
        days_over = at_receptors(result, "pm10", "rank36_24h", "days_over")[0]
        assert (days_over > 35) == (total_ug_m3 > 50) == (rate_g_s_km == 0.1)
    assert "background-unused" in warning_codes(result)


def test_one_condition_takes_the_figure_as_it_is(field):
    result = run(field, "pm10", hours=None, background_ug_m3={"pm10": 20})
    assert totals(result, "pm10", "max_24h") == pytest.approx([20] * 3, rel=1e-4)


@pytest.mark.parametrize(
    ("figure", "said"),
    [
        ({"rank36_24h": 49}, "background_ug_m3 pm10: needs the annual mean"),
        ({"mean": 20, "p90": 49}, "'p90', which is not a statistic"),
        ({"mean": 20, "max_24h": 9}, "max_24h under its mean"),
        ({"mean": -1}, "background_ug_m3 pm10 mean is -1"),
        (-1, "background_ug_m3 pm10 is -1"),
    ],
)
def test_a_wrong_figure_is_refused(field, figure, said):
    with pytest.raises(corridor.InputError, match=said):
        run(field, "pm10", hours=None, background_ug_m3={"pm10": figure})


@pytest.mark.parametrize("count", [50, 61, 100, 122, 183, 350])
def test_the_98th_percentile_of_samples_is_the_one_that_us_law_takes(field, count):
    dates = DATES[np.linspace(0, 364, count).round().astype(int)]
    samples = pd.Series(np.random.default_rng(count).lognormal(2, 0.6, count), dates)
    result = run(field, "pm2_5", standard="us", background=monitor(field, samples, "pm2_5"))
    # 40 CFR 50, Appendix N: the highest of up to 50 samples, the second of up to 100, and so on.
    expected = np.sort(samples)[-math.ceil(count / 50)]
    assert totals(result, "pm2_5", "rank8_24h") == pytest.approx([expected] * 3, rel=1e-4)
    assert totals(result, "pm2_5", "mean")[1] == pytest.approx(samples.mean(), rel=1e-4)
    assert needs_of(result)["pm2_5", "rank8_24h"] == []


def test_long_gaps_and_part_days_hide_no_bad_day(field):
    times = pd.date_range("2021-01-01", "2021-12-31 23:00", freq="h")
    is_bad = times.day_of_year % 9 == 0
    values = pd.Series(np.where(is_bad, 60.0, 20.0), times)
    kept = values[~times.month.isin([6, 7]) & ~(is_bad & (times.hour >= 10))]
    result = run(field, "pm10", standard="eu-2008", background=monitor(field, kept))
    assert at_receptors(result, "pm10", "rank36_24h", "days_over")[0] == pytest.approx(40, abs=1)


def test_a_short_record_cannot_show_that_a_limit_is_met(field):
    file = monitor(field, pd.Series(60.0, DATES[:73]))
    alone = run(field, "pm10", background=file)
    assert needs_of(alone)["pm10", "mean"] == ["background"]
    assert "background-short" in warning_codes(alone)
    with_figure = run(field, "pm10", background=file, background_ug_m3={"pm10": 10})
    assert needs_of(with_figure)["pm10", "mean"] == []
    assert totals(with_figure, "pm10", "mean")[1] == pytest.approx(0.2 * 60 + 0.8 * 10, rel=1e-4)
    assert totals(with_figure, "pm10", "rank4_24h")[1] == pytest.approx(60, rel=1e-4)


def test_a_monitor_of_days_has_hours_above_their_means(field, data):
    measured = pd.read_csv(data / "trials/marylebone/hours.csv")["no2_background_ug_m3"][:8760]
    days = pd.Series(measured.groupby(measured.index // 24).mean().to_numpy(), DATES).dropna()
    result = run(field, "no2", RANKS, background=monitor(field, days, "no2"))
    assert totals(result, "no2", "rank19_1h")[1] == pytest.approx(
        measured.nlargest(19).min(), rel=0.15
    )
    assert totals(result, "no2", "rank4_24h") == pytest.approx(
        [days.nlargest(4).min()] * 3, rel=1e-4
    )
