"""A train never vanishes with its hour. In steady weather, gaps change nothing."""

import numpy as np
import pytest

from tests.builders import at_receptors, diesel, track_source, train, warning_codes
from tests.weather_files import steady_hours

pytestmark = pytest.mark.slow

STATISTICS = ("mean", "max_24h", "max_1h")
WEEK = steady_hours(7)
CLOCK = np.arange(len(WEEK)) % 24  # Local, as the week starts at midnight.
DAY = np.arange(len(WEEK)) // 24


def results(field, hours, pollutant="pm10", weather=None, **tables):
    result = field.run(hours, weather, **tables)
    return np.array([at_receptors(result, pollutant, name)[0] for name in STATISTICS]), result


TIMETABLES = {
    "04:30": train(per_day=None, departures=["04:30"]),
    "03:30": train(per_day=None, departures=["03:30"]),
    "23:30": train(per_day=None, departures=["23:30"]),
    "six a day": train(per_day=6),
}
GAPS = {
    "every third hour": (CLOCK % 3 == 0, "hours-filled"),
    "every sixth hour": (CLOCK % 6 == 0, "hours-filled"),
    "half of most nights": (~((DAY > 1) & (CLOCK < 10)), "hours-weighted"),
    "every night": ((CLOCK >= 9) | (np.arange(len(WEEK)) == 0), "hours-weighted"),
}


@pytest.mark.parametrize("timetable", TIMETABLES)
@pytest.mark.parametrize("gaps", GAPS)
def test_gaps_in_steady_weather_change_no_statistic(field, timetable, gaps):
    kept, code = GAPS[gaps]
    whole, _ = results(field, WEEK, trains=[TIMETABLES[timetable]])
    gappy, result = results(field, WEEK[kept], trains=[TIMETABLES[timetable]])
    assert gappy == pytest.approx(whole, rel=1e-4) and whole.all()
    assert code in warning_codes(result)
    is_homeless = gaps == "every night" and timetable[:2] in ("03", "04")
    assert ("trains-without-weather" in warning_codes(result)) == is_homeless


def test_filled_hours_are_counted_apart_and_leave_the_mean_wind_alone(field):
    hours = WEEK.assign(speed=np.where(CLOCK == 5, 8.0, 4.0))[(CLOCK < 6) | (CLOCK > 9)]
    summary = field.run(hours, sources=[track_source()]).summary
    assert summary["hours"] == {"total": 168, "used": 140, "calm": 0, "missing": 28, "filled": 28}
    assert summary["weather"]["mean_speed_m_s"] == pytest.approx((19 * 4 + 8) / 20)


def test_a_filled_hour_has_the_weather_of_the_nearest_report(field):
    hours = WEEK.assign(deg=np.where(CLOCK < 12, 180, 0))[(CLOCK < 10) | (CLOCK > 13)]
    values = field.run(hours, sources=[track_source()]).hourly["r0 tracer_ug_m3"][9:15]
    assert list(values > values.max() / 2) == [True] * 3 + [False] * 3


def test_omitted_calms_are_never_filled_and_take_no_train_with_them(field):
    hours = WEEK.assign(speed=np.where((CLOCK == 4) & (DAY < 5), 0.0, 4.0))
    timed = [TIMETABLES["04:30"]]
    omitted, result = results(field, hours, weather={"calm_hours": "omit"}, trains=timed)
    assert omitted == pytest.approx(results(field, WEEK, trains=timed)[0], rel=1e-4)
    assert (
        result.summary["hours"]["filled"] == 0 and result.hourly["r0 pm10_ug_m3"].isna().sum() == 5
    )


def test_a_long_gap_is_weighted_by_the_same_hours_of_other_days(field):
    # Nights are still and days windy, so the mean of the hours that are left would be too low.
    hours = WEEK.assign(speed=np.where(CLOCK < 10, 3.0, 6.0))
    whole, gappy = (
        results(field, weather, "tracer", sources=[track_source()])[0][0]
        for weather in (hours, hours[GAPS["half of most nights"][0]])
    )
    assert gappy == pytest.approx(whole, rel=1e-4)


@pytest.mark.parametrize("first_hour", [2, 5])
def test_a_part_day_at_the_start_does_not_crowd_its_trains(field, first_hour):
    timed = [diesel(per_day=None, departures=["12:30"])]
    whole, cut = (
        results(field, weather, "nox", trains=timed)[0] for weather in (WEEK, WEEK[first_hour:])
    )
    assert cut[1:] == pytest.approx(whole[1:], rel=1e-4)
