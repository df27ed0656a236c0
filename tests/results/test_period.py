import numpy as np
import pandas as pd
import pytest
import shapely

import corridor
from tests import weather_files
from tests.builders import at_receptors, track_source, train, warning_codes
from tests.validation import hour_by_hour

pytestmark = pytest.mark.slow

SMALL = {"length_m": 40, "half_width_m": 30, "cell_m": 6}


@pytest.fixture
def town(town, tmp_path, monkeypatch):
    monkeypatch.setenv("CORRIDOR_CACHE", str(tmp_path / "cache"))
    town.layer("rail", [shapely.LineString([(-300, 0), (300, 0)])])
    town.receptors([(0, 20), (0, -20)])
    return town


def run(town, hours, out=None, **tables):
    (town.folder / "w.csv").write_text(weather_files.own_csv(hours))
    return corridor.run(town.scenario(SMALL, {"file": "w.csv"}, **tables), out)


def southerly(days):
    return weather_files.made_up_hours(days).assign(deg=180).replace({"speed": {0: 3}})


def test_a_steady_wind_all_day_is_that_one_condition(town):
    day = run(town, southerly(1).assign(speed=4.0), trains=[train(per_day=24)])
    one = corridor.run(town.scenario(SMALL, trains=[train(per_day=24)]))
    for pollutant in ("pm2_5", "tsp"):
        assert at_receptors(day, pollutant, "mean")[0] == pytest.approx(
            at_receptors(one, pollutant, "max_24h")[0], rel=0.03
        )
    assert day.summary["mass_balance"]["relative_error"] < 1e-3


def test_classes_agree_with_solving_every_hour(data):
    for (_, statistic), ratios in hour_by_hour.compare("chicago_ohare_tmy3.epw", 190, 1).items():
        assert np.median(ratios) == pytest.approx(1, abs=0.03 if statistic == "mean" else 0.1)


def test_trains_run_at_their_local_times(town):
    run(
        town,
        southerly(2),
        town.folder / "out",
        trains=[train(per_day=None, departures=["06:30", "22:10"])],
    )
    series = pd.read_csv(town.folder / "out" / "receptors_hourly.csv")
    assert set(series["time"][series["r0 pm10_ug_m3"] > 0].str[11:]) == {
        "06:00+01:00",
        "22:00+01:00",
    }


def test_statistics_are_those_of_the_hourly_series(town):
    limit = {"pollutant": "so2", "statistic": "rank4_24h", "limit_ug_m3": 75}
    days = pd.date_range("2021-03-10", periods=365).strftime("%Y-%m-%d")
    pd.DataFrame({"date": days, "so2 (ug/m3)": 10}).to_csv(town.folder / "air.csv", index=False)
    assessment = {"standard": "eu-2008", "limits": [limit], "background": "air.csv"}
    result = run(
        town, southerly(365), sources=[track_source(pollutant="so2")], assessment=assessment
    )
    hourly = result.hourly["r0 so2_ug_m3"].to_numpy()
    daily = np.sort(hourly.reshape(-1, 24).mean(axis=1))
    expected = {
        "mean": hourly.mean(),
        "max_1h": hourly.max(),
        "max_24h": daily[-1],
        "rank4_24h": daily[-4],
        "rank25_1h": np.sort(hourly)[-25],
    }
    for statistic, value in expected.items():
        assert at_receptors(result, "so2", statistic)[0] == pytest.approx(value, rel=1e-4)
    assert at_receptors(result, "so2", "rank4_24h", "hq")[0] == pytest.approx(
        (10 + daily[-4]) / 75, rel=1e-4
    )
    limit["limit_ug_m3"] = 10 + float(daily[-101:-99].mean())
    again = run(
        town, southerly(365), sources=[track_source(pollutant="so2")], assessment=assessment
    )
    assert at_receptors(again, "so2", "rank4_24h", "days_over")[0] == 100


@pytest.mark.parametrize("days", [400, 550, 730])
def test_days_over_a_limit_are_counted_in_a_whole_year(town, days):
    source = track_source(pollutant="so2", rate_g_s_km=100)
    result = run(town, southerly(days), sources=[source])
    assert at_receptors(result, "so2", "rank4_24h", "days_over")[0] == 365


def test_a_calm_is_modelled_on_both_sides_and_a_gap_is_counted(town):
    hours = southerly(1).assign(speed=4.0)
    hours.iloc[7] = 0
    result = run(town, hours.drop(hours.index[10:14]), sources=[track_source()])
    assert result.summary["hours"] == {
        "total": 24,
        "used": 20,
        "calm": 1,
        "missing": 4,
        "filled": 4,
    }
    assert {"calm", "hours-missing"} <= warning_codes(result)
    assert result.summary["worst_hour"]["time"] == "2021-03-10T07:00+01:00"
    assert result.hourly.iloc[7, -1] == pytest.approx(result.hourly.iloc[7, -2], rel=0.02)


def test_the_cache_spares_the_solves_and_never_changes_a_result(town, tmp_path):
    other = {"trains": [train(per_day=9, protection="wall")], "assessment": {"standard": "india"}}
    hours = southerly(1).assign(speed=np.linspace(0.6, 5, 24))  # Light winds need heavy dust.
    run(town, hours)
    reused = run(town, hours, **other)
    assert reused.summary["solver"]["steady_solves"] == 0
    files = sorted((tmp_path / "cache").iterdir())
    files[0].write_bytes(files[0].read_bytes()[:-9])
    files[1].write_bytes(files[2].read_bytes())
    for file in files[3::2]:  # Dust starts from lighter dust, whether that was kept or not.
        file.unlink()
    mended, fresh = (
        run(town, hours, **other),
        run(town, hours, compute={"cache_mb": 0}, **other),
    )
    for name, values in fresh.rasters.items():
        np.testing.assert_array_equal(values, reused.rasters[name])
        np.testing.assert_array_equal(values, mended.rasters[name])


def test_a_new_building_is_not_served_from_the_cache(town):
    before = run(town, southerly(1), sources=[track_source()])
    town.layer("buildings", [shapely.box(-12, 6, 12, 16)], height=[9])
    after = run(town, southerly(1), sources=[track_source()])
    assert (
        before.summary["solver"]["steady_solves"] and not after.summary["solver"]["fields_reused"]
    )


def test_the_cache_keeps_to_its_size_and_to_its_own_files(town, tmp_path):
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache" / "mine.field").write_text("mine")
    run(town, southerly(1), compute={"cache_mb": 0.01})
    assert 1000 < sum(file.stat().st_size for file in (tmp_path / "cache").iterdir()) <= 10_004
    assert (tmp_path / "cache" / "mine.field").exists()


@pytest.mark.parametrize(
    ("standard", "statistic", "limit_ug_m3"),
    [
        ("who-2021", "rank4_24h", 45),
        ("eu-2008", "rank36_24h", 50),
        ("EU 2030", "rank19_24h", 45),
        ("us", "rank2_24h", 150),
        ("nigeria", "max_24h", 150),
        ("australia", "max_24h", 50),
        ("india", "rank8_24h", 100),
    ],
)
def test_each_standard_asks_for_its_own_daily_rank(town, standard, statistic, limit_ug_m3):
    result = run(
        town,
        southerly(365),
        sources=[track_source(pollutant="pm10")],
        assessment={"standard": standard},
    )
    daily = next(
        f for f in result.summary["limits"] if f["pollutant"] == "pm10" and f["statistic"] != "mean"
    )
    assert (daily["statistic"], daily["limit_ug_m3"], daily["confirmed"]) == (
        statistic,
        limit_ug_m3,
        standard == "us",
    )


def test_a_weekly_train_is_over_a_limit_once_a_week(town):
    limits = [
        {"pollutant": "tsp", "statistic": statistic, "limit_ug_m3": 1e-6}
        for statistic in ("rank5_24h", "rank20_24h", "rank20_1h")
    ]
    result = run(
        town,
        southerly(70).assign(speed=4.0),
        trains=[train(per_day=1 / 7)],
        assessment={"limits": limits},
    )
    highest = at_receptors(result, "tsp", "max_24h")[0]
    assert highest == pytest.approx(7 * at_receptors(result, "tsp", "mean")[0], rel=1e-4)
    assert at_receptors(result, "tsp", "rank5_24h")[0] == pytest.approx(highest, rel=1e-4)
    assert at_receptors(result, "tsp", "rank5_24h", "days_over")[0] == pytest.approx(10, abs=1)
    assert (
        at_receptors(result, "tsp", "rank20_24h")[0]
        == at_receptors(result, "tsp", "rank20_1h")[0]
        == 0
    )


def test_missing_days_earn_no_allowance(town):
    hours = southerly(365)
    result = run(
        town, pd.concat([hours[: 24 * 31], hours[-24 * 31 :]]), assessment={"standard": "eu-2008"}
    )
    assert f"rank{35 * 62 // 365 + 1}_24h" in {f["statistic"] for f in result.summary["limits"]}
    assert "period-short" in warning_codes(result)


@pytest.mark.parametrize("day", ["2021-03-28", "2021-10-31"])
def test_a_train_runs_once_on_the_day_that_clocks_change(town, day):
    hours = southerly(1).assign(speed=4.0)
    hours.index = pd.date_range(day, periods=24, freq="h") - pd.Timedelta(hours=2)
    (town.folder / "w.csv").write_text(weather_files.own_csv(hours))
    weather, trains = (
        {"file": "w.csv", "timezone": "Europe/Zurich"},
        [train(per_day=None, departures=["02:30"])],
    )
    hourly = corridor.run(town.scenario(SMALL, weather, trains=trains)).hourly["r0 tsp_ug_m3"]
    assert hourly.sum() == pytest.approx(hourly.max()) and hourly.max() > 0


def test_stabilities_solved_in_fewer_directions_give_what_all_of_them_do(tmp_path, monkeypatch):
    town = hour_by_hour.curved_hamlet(tmp_path)
    starts = pd.date_range("2021-06-01", periods=288, freq="h")
    rows = (
        f"{start:%Y-%m-%dT%H:%M},2.5,{hour * 70 % 360},{'ADEF'[hour // 36 % 4]}"
        for hour, start in enumerate(starts)
    )
    (tmp_path / "w.csv").write_text(
        "\n".join(["time,wind_speed_m_s,wind_from_deg,stability", *rows])
    )
    site = {"length_m": 100, "half_width_m": 45, "cell_m": 8}
    path = town.scenario(
        site, {"file": "w.csv"}, trains=[train(per_day=24)], compute={"cache_mb": 0}
    )
    thinned = corridor.run(path)
    monkeypatch.setattr("corridor.dispersion.responses.tables._THINNING", (1, 1, 1))
    full = corridor.run(path)
    assert thinned.summary["solver"]["wind_fields"] == 36 + 36 + 18 + 12
    assert full.summary["solver"]["wind_fields"] == 4 * 36
    for name, within in (("tsp_mean", 0.01), ("pm10_mean", 0.01), ("tsp_max_24h", 0.03)):
        telling = full.rasters[name] > np.nanmax(full.rasters[name]) / 20
        assert thinned.rasters[name][telling] == pytest.approx(
            full.rasters[name][telling], rel=within
        )
