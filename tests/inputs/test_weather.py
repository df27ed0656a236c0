import gzip
import math

import numpy as np
import pandas as pd
import pytest

import corridor
from corridor.inputs.weather import read_hours
from corridor.support.messages import Notices
from tests import weather_files
from tests.builders import ENUGU, track_source

WEEK = weather_files.made_up_hours()


def read(path, content=None, site=None, **keys):
    if content is not None:
        path.write_bytes(weather_files.as_bytes(content))
    scenario = corridor.Scenario(
        site={"rail": "unread.shp"} | (site or {}),
        weather={"file": path} | keys,
        sources=[track_source()],
    )
    notices = Notices()
    return read_hours(scenario, ENUGU, notices), {notice.code for notice in notices}


@pytest.mark.parametrize("packed", [False, True], ids=["plain", "gzip"])
@pytest.mark.parametrize("write", weather_files.WRITERS)
def test_one_week_gives_the_same_hours_in_every_format(tmp_path, write, packed):
    content = weather_files.as_bytes(write(WEEK))
    hours, _ = read(tmp_path / "weather", gzip.compress(content) if packed else content)
    assert vars(hours.counts) == {"total": 168, "used": 168, "calm": 1, "missing": 0, "filled": 0}
    # A typical year has no year of its own.
    assert [stamp[5:] for stamp in hours.stamps()] == list(
        (WEEK.index + pd.Timedelta(hours=1)).strftime("%m-%dT%H:%M+01:00")
    )
    assert hours.reported_m_s == pytest.approx(WEEK.speed.to_numpy(), abs=1e-3)
    assert hours.from_deg == pytest.approx(
        (WEEK.deg % 360).where(WEEK.speed > 0).to_numpy(), nan_ok=True
    )


@pytest.mark.parametrize(
    ("name", "total", "mean_m_s", "calm"),
    [
        ("chicago_ohare_tmy3.epw", 8760, 4.6, 0.035),
        ("720538-00164-2020.gz", 8784, 2.0, None),
        ("725300-2016.gz", 8784, 4.3, 0.057),
        ("DEN_2016.SFC", 8784, 4.7, 0.045),
        ("HOUSTON_ADJU.SFC", 8784, 3.3, 0.181),
        ("JFK_asos.txt", 426 * 24, 5.2, None),
        ("produkt_ff_stunde_20180209_20190812_02812.txt", 550 * 24, 2.7, 0),
        ("mydata_2003.csv", 8760, 4.3, 0),
        ("open-meteo-subset.csv", 365 * 24, 3.7, 0),
        ("berlin_2017.nc", 8760, 3.55, 0),
    ],
)
def test_real_files_give_the_figures_that_are_listed_for_them(data, name, total, mean_m_s, calm):
    hours, codes = read(data / "weather" / name)
    assert hours.counts.total == pytest.approx(total, abs=24)
    assert np.nanmean(hours.reported_m_s) == pytest.approx(mean_m_s, abs=0.15)
    assert calm is None or hours.counts.calm / total == pytest.approx(calm, abs=0.002)
    assert "wind-implausible" not in codes


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("berlin_NO_WIND_raw_header.csv", "has no wind: neither"),
        ("malta_NO_DIRECTION.csv", "has no wind direction"),
        ("EHVL_asos.txt", r"28 stations.*\[weather\] station"),
        ("HOUSTON_ADJU.PFL", "Give the surface file"),
    ],
)
def test_real_files_that_cannot_serve_are_refused_with_the_cause(data, name, cause):
    with pytest.raises(corridor.InputError, match=cause):
        read(data / "weather" / name)


def test_aermet_hours_with_wind_but_no_direction_or_stability_are_missing(data):
    file = data / "weather" / "HOUSTON_ADJU.SFC"
    obukhov_m, speed_m_s, from_deg = np.loadtxt(file, skiprows=1, usecols=(11, 15, 16)).T
    flagged = (speed_m_s > 0) & ((from_deg == 999) | (obukhov_m == -99999))
    assert read(file)[0].counts.missing == flagged.sum() > 0


def test_one_station_is_taken_from_many(data):
    assert read(data / "weather" / "EHVL_asos.txt", station="ehvl")[0].counts.total == 24


def csv(*rows, header="time,wind_speed_m_s,wind_from_deg"):
    return "\n".join([header, *rows])


def test_day_and_month_that_cannot_be_told_apart_are_refused_until_settled(tmp_path):
    content = csv(*(f"03/04/2021 {hour:02d}:00,3,NW" for hour in range(24)))
    with pytest.raises(corridor.InputError, match="date_order"):
        read(tmp_path / "w", content)
    hours, _ = read(tmp_path / "w", date_order="dmy")
    assert (hours.stamps([0]), hours.from_deg[0]) == (["2021-04-03T00:00+01:00"], 315)


def test_a_file_with_no_usable_hour_says_so(tmp_path):
    with pytest.raises(corridor.InputError, match="no usable hour"):
        read(tmp_path / "w", csv("2021-01-01 00:00,-999,10", "2021-01-01 01:00,NA,20"))


def test_reports_within_an_hour_are_averaged_as_vectors(tmp_path):
    hours, _ = read(
        tmp_path / "w",
        csv("2021-01-01 00:10,4,350", "2021-01-01 00:40,4,30", "2021-01-01 02:00,1,90"),
    )
    assert (hours.reported_m_s[0], hours.from_deg[0]) == (4, 10)
    assert hours.counts.missing == 1


def test_a_clock_with_summer_time_loses_and_repeats_no_hour(tmp_path):
    stamps = pd.date_range("2021-03-27", "2021-11-01", freq="h", tz="Europe/Zurich")
    content = csv(
        *(f"{stamp:%Y-%m-%d %H:%M},{1 + index % 7},90" for index, stamp in enumerate(stamps))
    )
    hours, _ = read(tmp_path / "w", content, timezone="Europe/Zurich")
    assert list(hours.reported_m_s) == [1 + index % 7 for index in range(len(stamps))]


def test_the_wind_is_carried_to_rougher_ground_by_the_logarithmic_law(tmp_path):
    hours, codes = read(
        tmp_path / "w", csv("2021-01-01 00:00,5,90"), {"roughness_m": 1.0}, station_roughness_m=0.03
    )
    at_60_m = 5 * math.log(60.03 / 0.03) / math.log(10.03 / 0.03)
    assert hours.speed_m_s[0] == pytest.approx(at_60_m * math.log(11) / math.log(61))
    assert {"wind-carried-over", "stability-assumed", "timezone-assumed"} <= codes


def test_a_light_wind_is_unstable_in_sun_stable_at_night_and_neutral_under_cloud(tmp_path):
    rows = ("2021-03-21 00:00,1.5,90,0", "2021-03-21 12:00,1.5,90,0", "2021-03-21 23:00,6,90,8")
    hours, codes = read(
        tmp_path / "w", csv(*rows, header="time,wind_speed_m_s,wind_from_deg,cloud_oktas")
    )
    assert list(np.sign(hours.inverse_obukhov_per_m[hours.modelled])) == [1, -1, 0]
    assert "hours-missing" in codes


def test_a_gale_all_week_and_a_far_station_are_doubted(tmp_path):
    content = weather_files.epw(WEEK.assign(speed=20.0)).replace(str(ENUGU[1]), "11.0", 1)
    assert {"wind-implausible", "weather-far"} <= read(tmp_path / "w", content)[1]


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("corridor.support.limits.WEATHER_BYTES", 10**6)
    with pytest.raises(corridor.InputError, match="limit of 1 MB"):
        read(tmp_path / "w", gzip.compress(b"0" * 2 * 10**6))


@pytest.mark.parametrize("write", weather_files.WRITERS)
def test_the_timetables_clock_does_not_move_weather_whose_zone_is_known(tmp_path, write):
    plain, codes = read(tmp_path / "w", write(WEEK))
    zone = (
        "Africa/Lagos" if "timezone-assumed" in codes or plain.format == "AERMET" else "UTC+05:00"
    )
    moved, _ = read(tmp_path / "w", timezone=zone)
    assert list(map(pd.Timestamp, moved.stamps())) == list(map(pd.Timestamp, plain.stamps()))


def test_aermet_keeps_standard_time_under_a_clock_with_summer_time(data):
    hours, codes = read(data / "weather" / "DEN_2016.SFC", timezone="America/Denver")
    assert hours.stamps([24 * 182]) == ["2016-07-01T01:00-06:00"] and "times-repeated" not in codes
    assert hours.counts == read(data / "weather" / "DEN_2016.SFC")[0].counts


@pytest.mark.parametrize(
    ("header", "row", "keys", "first"),
    [
        ("Time (UTC+3),ws,wd", "2021-07-10 {h:02d}:00,{s},90", {}, "00:00+03:00"),
        ("Date,Time,WS,WD", "2021-07-10,{h:02d}:00,{s},90", {}, "00:00+01:00"),
        ("date,time,ws,wd", "2021-07-10,{h:02d}00,{s},90", {}, "00:00+01:00"),
        ("date,hour,speed,wd", "2021-07-10,{h},{s},90", {}, "00:00+01:00"),
        ("date,time,ws,wd", "2021-07-10 00:00:00,{h:02d}:00:00,{s},90", {}, "00:00+01:00"),
        ("date,ws,wd", "2021-07-10 {h:02d}:00,{s},90", {}, "01:00+01:00"),
        ("date,ws,wd", "2021-07-10 {h:02d}:00,{s},90", {"stamp_timezone": "UTC+1"}, "00:00+01:00"),
        (
            "year,month,day,hour,minute,ws,wd",
            "2021,7,10,{h},0,{s},90\n2021,7,10,{h},30,{s},90\n2021,7,10,{h},40,,",
            {},
            "00:00+01:00",
        ),
    ],
)
def test_ways_to_type_the_time(tmp_path, header, row, keys, first):
    content = csv(*(row.format(h=hour, s=1 + hour) for hour in range(24)), header=header)
    hours, _ = read(tmp_path / "w", content, speed_unit="m/s", **keys)
    assert hours.stamps([0]) == [f"2021-07-10T{first}"]
    assert list(hours.reported_m_s) == list(range(1, 25))


@pytest.mark.parametrize("order", [range(1, 25), range(24, 0, -1), [*range(2, 25), 25]])
def test_hours_from_1_to_24_end_at_their_stamp_in_any_order(tmp_path, order):
    rows = (f"2021-07-{10 + (h - 1) // 24} {(h - 1) % 24 + 1}:00,{h},90" for h in order)
    hours, codes = read(tmp_path / "w", csv(*rows))
    assert "hours-ending" in codes and hours.reported_m_s[0] == 1 + hours.starts[0].hour


@pytest.mark.parametrize(
    ("title", "at_10_m"),
    [("Wind 2 min mean (m/s)", True), ("Sensor 2 (m/s)", True), ("U 2 m (m/s)", False)],
)
def test_only_metres_in_a_heading_are_the_anemometers_height(tmp_path, title, at_10_m):
    content = csv("2021-01-01 00:00,5,90,D", header=f"time,{title},wd,stability")
    hours, codes = read(tmp_path / "w", content, columns={"speed": title})
    assert hours.speed_m_s[0] == pytest.approx(
        5 if at_10_m else 5 * math.log(10.3 / 0.3) / math.log(2.3 / 0.3)
    )
    assert ("anemometer-from-heading" in codes) != at_10_m


def test_no_wind_is_made_up_from_opposed_reports_or_a_code_for_missing(tmp_path):
    rows = ("2021-01-01 00:10,18,90", "2021-01-01 00:40,18,270", "2021-01-01 01:00,99.9,90")
    hours, _ = read(tmp_path / "w", csv(*rows), speed_unit="km/h")
    assert hours.reported_m_s == pytest.approx([5, np.nan], nan_ok=True)
    assert np.isnan(hours.from_deg).all()
