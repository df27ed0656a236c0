"""Each provider's units, height, clock and codes, and the doubts that any format can raise."""

import math
import re

import numpy as np
import pandas as pd
import pytest

import corridor
from corridor.inputs.weather import read_hours
from corridor.support.messages import Notices
from tests import provider_files as files
from tests import weather_files
from tests.builders import ENUGU, track_source
from tests.inputs.test_weather import WEEK, csv

DAYS = WEEK[:48]


@pytest.fixture
def read(tmp_path):
    def read(content, place=ENUGU, roughness_m=0.03, **keys):
        (tmp_path / "w").write_bytes(weather_files.as_bytes(content))
        scenario = corridor.Scenario(
            site={"rail": "unread.shp", "roughness_m": roughness_m},
            weather={"file": tmp_path / "w"} | keys,
            sources=[track_source()],
        )
        notices = Notices()
        hours, said = read_hours(scenario, place, notices), {}
        for notice in notices:
            said[notice.code] = said.get(notice.code, "") + notice.message
        return hours, said

    return read


def hourly(speeds, directions, header="time,wind_speed_m_s,wind_from_deg"):
    times = pd.date_range("2021-01-01", periods=len(speeds), freq="h")
    return csv(
        *(f"{t},{s},{d}" for t, s, d in zip(times, speeds, directions, strict=True)), header=header
    )


@pytest.mark.parametrize("write", files.WRITERS)
def test_every_provider_gives_the_same_hours(read, write):
    hours, said = read(write(DAYS))
    assert list(map(pd.Timestamp, hours.stamps())) == list(DAYS.index.tz_localize("UTC"))
    assert hours.reported_m_s == pytest.approx(DAYS.speed.to_numpy(), abs=1e-3)
    wanted_deg = (DAYS.deg % 360).where(DAYS.speed > 0).to_numpy()
    assert hours.from_deg == pytest.approx(wanted_deg, nan_ok=True, abs=1e-4)
    assert np.nan_to_num(hours.temperature_c, nan=25) == pytest.approx(25)
    assert not {"wind-implausible", "weather-far", "times-repeated"} & set(said)


@pytest.mark.parametrize(
    ("write", "resave"),
    [
        (files.ghcnh, lambda text: text.replace("|3|", "|3.0|")),
        (files.open_meteo_in_blocks, lambda text: "sep=,\n" + text.replace("wind_", "Wind ")),
        (files.asos_by_comment, lambda text: text.replace("DNEN", "dnen", 3)),
        (files.pvgis, lambda text: text.replace("T2m:", " Temperature,")),
        (files.gral, lambda text: text.replace("\n", ".0,\n")),
        (weather_files.tmy3, lambda text: "Our station\n\n" + text),
    ],
)
def test_a_resaved_file_keeps_its_providers_meaning(read, write, resave):
    hours, wanted = (read(text, roughness_m=0.5)[0] for text in (resave(write(DAYS)), write(DAYS)))
    assert hours.stamps() == wanted.stamps() and list(hours.speed_m_s) == list(wanted.speed_m_s)


def test_real_files_give_the_figures_that_were_worked_out_for_them(data, read):
    folder = data / "weather" / "providers"
    notes = (folder / "README.md").read_text(encoding="utf-8").replace("−", "-")
    for case in pd.read_csv(folder / "expected.csv").itertuples():
        found = re.search(rf"`{case.file}` \|[^|]*; (-?[\d.]+), (-?[\d.]+) \|", notes)
        place = (float(found[1]), float(found[2])) if found else ENUGU
        content = (folder / case.file).read_bytes()
        if not case.hours_used:
            with pytest.raises(corridor.InputError, match="no wind speed"):
                read(content, place)
            continue
        hours, said = read(content, place, 0.2)
        first = int(np.flatnonzero(~np.isnan(hours.reported_m_s))[0])
        start = pd.Timestamp(hours.stamps([first])[0]).tz_convert("UTC")
        # A typical year may be given any year.
        skip = 4 if "tmy" in case.file else 0
        assert f"{start:%Y-%m-%dT%H:%MZ}"[skip:] == case.first_hour_utc[skip:], case.file
        figures = hours.counts.used, np.nanmean(hours.reported_m_s), hours.reported_m_s[first]
        wanted = case.hours_used, case.mean_wind_m_s, case.first_wind_m_s
        assert figures == pytest.approx(wanted, abs=6e-4), case.file
        assert hours.from_deg[first] == pytest.approx(case.first_from_deg, abs=0.06), case.file
        told = read(content, place, 0.2, wind_height_m=case.wind_height_m)[0]
        assert hours.speed_m_s == pytest.approx(told.speed_m_s, nan_ok=True), case.file
        assert "clock-implausible" not in said, case.file


@pytest.mark.parametrize(
    ("content", "roughness_m", "height_m"),
    [
        (files.nsrdb(DAYS), 0.03, 2),
        (files.nsrdb(DAYS, "v2.0.1"), 0.03, 10),
        (files.akterm(DAYS), 1.0, 20),
        (files.akterm(DAYS), 0.01, 4),
        (hourly(DAYS.speed, DAYS.deg, "time,Speed at 20 ft (m/s),wd"), 0.03, 6.096),
    ],
    ids=["NSRDB", "old NSRDB", "AKTerm in town", "AKTerm on grass", "feet"],
)
def test_the_wind_is_brought_from_the_providers_height(read, content, roughness_m, height_m):
    keys = {"columns": {"speed": "Speed at 20 ft (m/s)"}} if "20 ft" in content else {}
    if "\nAK " not in content:
        # The logarithmic law is that of neutral air, which an overcast sky gives.
        content = re.sub(r"(?m)^(Year|time),.*", r"\g<0>,cloud_oktas", content)
        content = re.sub(r"(?m)^2021.*", r"\g<0>,8", content)
    hours, _ = read(content, roughness_m=roughness_m, **keys)
    ratio = math.log1p(10 / roughness_m) / math.log1p(height_m / roughness_m)
    assert hours.speed_m_s == pytest.approx(ratio * DAYS.speed.to_numpy(), abs=2e-3)


def test_akterm_and_gral_count_their_classes_in_opposite_ways(read):
    stable = read(files.akterm(DAYS).replace(" 1 3 1 -999", " 1 1 1 -999"))[0]
    unstable = read(files.gral(DAYS).replace(",4\n", ",1\n"))[0]
    assert (stable.inverse_obukhov_per_m > 0).all() and (unstable.inverse_obukhov_per_m < 0).all()


def test_sunshine_is_of_the_same_hour_however_it_is_summed(read):
    ending_h = WEEK.index.hour.to_numpy()
    cloudy = np.repeat([1, 0.2, 0.9, 0.3, 1, 0.25, 1, 1], 24)[23:191]
    w_m2 = 850 * cloudy * np.clip(np.sin(np.pi * (ending_h - 6.1) / 12), 0, 1)
    day = (WEEK.index - pd.Timedelta(hours=1)).normalize()
    running = pd.Series(3600 * w_m2).groupby(day).cumsum()
    head = "latitude,longitude,utc_offset_seconds\n6.4,7.6,0\n\n"
    head += "time,wind_speed_10m (m/s),wind_direction_10m (°),shortwave_radiation (W/m²)"

    def table(values):
        return [f"{t},{s},{d},{w}" for (t, s, d), w in zip(WEEK.itertuples(), values, strict=True)]

    # Our own table has the sunshine of the hour that begins at its stamp.
    header = "time (UTC),ws (m/s),wd,shortwave_radiation (W/m²),lon,lat"
    rows = [f"{row},7.6,6.4" for row in table([*w_m2[1:], ""])]
    wanted = read(csv(*rows, header=header))[0].inverse_obukhov_per_m
    assert len(set(wanted)) > 4
    for content in (
        files.era5_in_two_files(WEEK, 3600 * w_m2),
        files.era5_in_two_files(WEEK, running),
        csv(*table(w_m2), header=head),
    ):
        hours, said = read(content)
        assert hours.inverse_obukhov_per_m == pytest.approx(wanted)
        assert "clock-implausible" not in said
    assert "clock-implausible" in read(csv(*table(np.roll(w_m2, 5)), header=header))[1]


@pytest.mark.parametrize("write", [files.nsrdb, files.pvgis, weather_files.own_csv])
def test_a_typical_year_is_one_run_of_hours(read, write):
    months = DAYS.set_axis(pd.date_range("2015-01-31", periods=48, freq="h"))
    content = re.sub(r"2015(?=[-,]?02)", "2003", write(months))
    assert "2003" in content
    counts = read(content)[0].counts
    assert (counts.total, counts.missing) == (48, 0)


def test_two_campaigns_in_different_years_are_no_typical_year(read):
    hours, said = read(csv("2015-01-10 00:00,3,90", "2016-03-10 00:00,3,90"))
    assert hours.counts.total > 8760 and "typical-year" not in said


def test_a_station_keeps_its_clock_though_its_first_row_lacks_a_place(read):
    hours, _ = read(files.eccc(DAYS).replace(f"{files.LON},", ",", 1), (-79.4, 43.9))
    assert hours.stamps([0]) == ["2021-03-10T00:00+01:00"]


def test_lcd_keeps_its_stations_clock_and_says_when_its_unit_is_unproven(read):
    hours, said = read(files.lcd(DAYS, clock_h=-6), timezone="Europe/Zurich")
    assert pd.Timestamp(hours.stamps([0])[0]) == DAYS.index[0].tz_localize("UTC")
    assert "speed-unit-assumed" not in said
    for write, unit in ((files.lcd, "mph"), (files.lcd_metric, "m/s")):
        hours, said = read(re.sub("METAR[^,]*", "", write(DAYS)))
        assert f"{unit} was assumed" in said["speed-unit-assumed"]
        assert hours.reported_m_s == pytest.approx(DAYS.speed.to_numpy(), abs=1e-3)


def test_reports_at_odd_minutes_keep_their_hour_when_the_clocks_go_back(read):
    stamps = ("00:51", "01:51", "01:15", "01:55", "02:51")
    rows = (
        f"X,2020-11-01 {stamp},90,{knots}"
        for stamp, knots in zip(stamps, (1, 2, 3, 5, 6), strict=True)
    )
    hours, _ = read(
        csv(*rows, header="#DEBUG: Time Zone -> America/New_York\nstation,valid,drct,sknt")
    )
    assert hours.reported_m_s / weather_files.KNOT_M_S == pytest.approx([1, 2, 4, 6])


def test_a_spreadsheets_count_of_days_keeps_a_late_report_in_its_hour(read):
    hours, _ = read(csv("44197.04028,2,90", "44197.08,4,90", "44197.083,6,90"))
    assert list(hours.reported_m_s) == [2, 4, 6]


def test_a_calm_with_no_speed_counts_only_if_its_report_says_so(read):
    content = weather_files.isd(DAYS).replace("9999C00001", "9999C99999")
    hours, said = read(content)
    assert (hours.counts.calm, hours.counts.missing) == (0, 1) and "calm-without-speed" in said
    assert read(content.replace("\n", "REMMET METAR 00000KT\n"))[0].counts.calm == 1


def test_knmis_codes_for_a_variable_wind_and_its_9_9_m_s_are_winds(read):
    rows = ("260,20210101,1,990,20", "260,20210101,2,0,10", "260,20210101,3,360,99")
    hours, _ = read(csv(*rows, header="# STN,YYYYMMDD,H,DD,FH"))
    assert hours.reported_m_s == pytest.approx([2, 1, 9.9])
    assert hours.from_deg == pytest.approx([np.nan, np.nan, 0], nan_ok=True)


@pytest.mark.parametrize(
    ("title", "m_s"),
    [
        ("FF (0.1 m/s)", 1.0),
        ("Vel [mp/h]", 4.4704),
        ("Vel, miles per hour", 4.4704),
        ("Wind (km/h) mean", 10 / 3.6),
        ("windspeedKmph", 10 / 3.6),
        ("U in tenths of knots", 1852 / 3600),
        ("V ft/s", 3.048),
        ("V (cm/s)", 0.1),
        ("HourlySpeed", None),
        ("WS10m", None),
    ],
)
def test_a_named_column_has_the_unit_of_its_heading_or_is_refused(read, title, m_s):
    content = hourly([10], [90], f'time,"{title}",wd')
    if m_s is None:
        with pytest.raises(corridor.InputError, match="speed_unit"):
            read(content, columns={"speed": title})
    else:
        hours, said = read(content, columns={"speed": title})
        assert hours.reported_m_s[0] == pytest.approx(m_s)
        assert "speed-unit-assumed" not in said


def test_a_formats_unit_is_not_given_to_a_column_of_the_users(read):
    content = csv("2021-01-01 00:00,3,90,6,70", header="date,ws,wd,mast,warmth")
    with pytest.raises(corridor.InputError, match="no unit for 'mast'"):
        read(content, columns={"speed": "mast"})
    assert "temperature-unit-assumed" in read(content, columns={"temperature_c": "warmth"})[1]


def test_keys_that_mended_a_file_before_its_format_was_known_still_work(read):
    named = {"speed": "HourlyWindSpeed", "direction": "HourlyWindDirection"}
    for content, keys in (
        (files.lcd(DAYS), {"columns": named, "speed_unit": "mph"}),
        (files.lcd_metric(DAYS), {"columns": named}),
        (files.meteostat(DAYS), {"speed_unit": "km/h", "stamp_timezone": "UTC"}),
        (files.ghcnh(DAYS), {"stamp_timezone": "UTC"}),
        (files.asos_by_comment(DAYS), {"stamp_timezone": "Africa/Lagos"}),
    ):
        hours, said = read(content, **keys)
        assert hours.stamps([0]) == ["2021-03-10T00:00+01:00"]
        assert hours.reported_m_s == pytest.approx(DAYS.speed.to_numpy(), abs=1e-3)
        assert not [code for code in said if "overridden" in code]
    said = read(files.knmi(DAYS), speed_unit="km/h", stamp_timezone="UTC+1")[1]
    assert {"speed-unit-overridden", "stamp-timezone-overridden"} <= set(said)


@pytest.mark.parametrize(
    ("speeds", "directions", "cause"),
    [
        (WEEK.speed, WEEK.deg // 10, 'direction_unit = "tens"'),
        (WEEK.speed, np.radians(WEEK.deg), 'direction_unit = "radians"'),
        (WEEK.speed, WEEK.deg - 90, "outside 0 to 360"),
        (6 * WEEK.speed, WEEK.deg, "km/h, knots, mph or 0.1 m/s"),
        (0 * WEEK.speed, WEEK.deg, "100% .* are calm"),
        ([*WEEK.speed[:68], *[3.3] * 100], WEEK.deg, "anemometer .* 3.3 for 100 hours"),
        (WEEK.speed, [*WEEK.deg[:68], *[123] * 100], "vane .* 123 for 100 hours"),
    ],
)
def test_what_cannot_be_weather_is_questioned(read, speeds, directions, cause):
    assert re.search(cause, read(hourly(speeds, directions))[1]["wind-implausible"])


@pytest.mark.parametrize(
    ("written", "meant", "is_signed"),
    [
        ([-90, 170, -99, -999], [270, 170], True),
        ([-91, 170, -99, "W"], [269, 170, 261, 270], True),
        ([90, 170, -99, -9], [90, 170], False),
    ],
)
def test_a_negative_direction_is_told_from_a_code_for_no_value(read, written, meant, is_signed):
    hours, said = read(hourly([3] * 4, written))
    assert list(hours.from_deg[: hours.counts.used]) == meant
    assert ("directions-signed" in said) == is_signed


def test_following_the_advice_on_directions_gives_the_right_ones(read):
    hours, said = read(hourly([3] * 3, [9, 27, "NW"]), direction_unit="tens")
    assert list(hours.from_deg) == [90, 270, 315] and "wind-implausible" not in said


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (hourly([3], [90], "time,wind (Bft),wd"), "Beaufort"),
        (hourly([3], [90], "time,ws,wd (10s deg)"), "no direction in tens"),
        (hourly([3], [90], "time,FH,DD"), "speed_unit, direction_unit and stamp_timezone"),
        (hourly([70], [90]), "over 60 m/s"),
        (csv(*(f"2021-01-1{day},3,90" for day in range(5))), "daily means"),
        (csv("260,20210101,200,30", header="# STN,YYYYMMDD,DDVEC,FG"), "daily means"),
        (files.adms(DAYS).replace("WIND SPEED", "UG"), "ADMS file without U"),
        ("2021-01-01 00:00,3,90\n2021-01-01 01:00,3,90", "no line of headings"),
        ('{"hourly": {"wind_speed_10m": [3]}}', "is JSON"),
        ("<!DOCTYPE html><title>Not found</title>", "web page"),
    ],
    ids=range(10),
)
def test_a_refusal_names_the_true_cause(read, content, cause):
    with pytest.raises(corridor.InputError, match=cause):
        read(content)
